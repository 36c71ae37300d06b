"""A commented study for a user's network and files, checked to load before it is written."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from cases.common.clock import DAY, iso
from cases.common.errors import InputError, listing
from cases.init.column_choice import choose_columns
from cases.init.paths import path_from
from cases.networks.library import load_case
from cases.series.catalog import RTS_GMLC_CAPACITY_MW, Catalog
from cases.series.keys import FileKeys
from cases.series.resample import Track
from cases.study.equipment.assembly import build_system
from cases.study.keys import Settings
from cases.study.loading import build_study
from cases.study.profiles.period import MAX_GAP_MINUTES
from cases.study.toml_file import StudyFile, parse_toml, validate, validate_table
from cases.system import Network, System

_WIND_SHARE = 0.25  # of the case's load, as installed capacity
_HISTORY_DAYS, _LEAST_HISTORY_DAYS, _DAYS = 60, 4, 7


def write_first_study(
    path: Path, network: str, wind: str | None, demand: str | None, reading: Mapping[str, Any]
) -> dict[str, Any]:
    """`reading` holds the keys that settle how the files are read, such as `timezone`."""
    if path.exists():
        raise InputError(f"{path} exists, and nothing is overwritten. Choose another with --out.")
    system = build_system(load_case(network), Settings(network=network), network, [])
    if system.network.load_mw.sum() <= 0:
        raise InputError(f"{network} has no load to size a study by. Fill in Pd in mpc.bus.")
    notes: list[str] = []
    catalog = Catalog(Path(), notes)
    farms = _tracks(catalog, wind, reading, is_wind=True)
    load = _tracks(catalog, demand, reading, is_wind=False)
    start, days = _period([*farms.values(), *load.values()], has_wind=bool(farms))
    minutes = min((track.step // 60 for track in farms.values()), default=5)
    minutes = minutes if minutes in (10, 15, 20, 30) else 60 if minutes > 30 else 5
    is_path = Path(network).exists() or Path(f"{network}.m").exists()
    file_keys = {key: value for key, value in reading.items() if key != "timezone"}

    lines = [
        "# A first study. Run it with: windshift run <this file>",
        "# The sites, limits and prices are starting points: put your own in their place.",
        _key("network", _relative(network, path) if is_path else network),
        _key("interval_minutes", minutes),
        _key("start", iso(start), "the wind model is fitted on what comes before"),
        _key("days", days, "more days give a narrower interval"),
        _key("seed", 1),
        _key("realized", "recorded", 'or "sampled": a path drawn from the fitted wind model'),
        *([_key("timezone", reading["timezone"])] if "timezone" in reading else []),
        "\n[generators]",
        _key(
            "ramp",
            min(minutes / 50, 1.0),
            'share of capacity per interval; "case" takes the ramp columns',
        ),
        _key("remove_at_buses", [], "units that the wind replaces"),
        "\n[demand]",
        *_source_lines(demand, path, file_keys, is_foreign=bool(wind)),
        *([_key("column", list(load) if len(load) > 1 else next(iter(load)))] if load else []),
        _key("peak", 1.0, "the series' peak becomes this multiple of the case's load"),
        "\n[wind]",
        *_source_lines(wind, path, file_keys, is_foreign=bool(demand)),
        _key("scenarios", 100),
        *_device_lines(system, list(farms) or list(RTS_GMLC_CAPACITY_MW)[:2], minutes),
    ]
    text = "\n".join(lines) + "\n"
    path.parent.mkdir(parents=True, exist_ok=True)
    settings = validate(parse_toml(text, str(path)), str(path))
    notes += build_study(StudyFile(str(path), path.parent, settings)).notes
    with path.open("x", encoding="utf-8") as stream:
        stream.write(text)
    return {
        "study": str(path),
        "start": iso(start),
        "days": days,
        "warnings": [*dict.fromkeys(notes)],
    }


def _key(name: str, value: object, comment: str = "") -> str:
    return tomli_w.dumps({name: value}).strip() + f"  # {comment}" * bool(comment)


def _relative(name: str, study: Path) -> str:
    if name.startswith("rts-gmlc:"):
        return name
    return path_from(str(study.parent), name)


def _tracks(
    catalog: Catalog, name: str | None, reading: Mapping[str, Any], *, is_wind: bool
) -> dict[str, Track]:
    if name is None:
        return {}
    keys = validate_table(FileKeys, {"file": name, **reading}, "init")
    columns = catalog.by_name(keys)
    chosen = choose_columns(columns, is_wind=is_wind)
    if not chosen:
        raise InputError(f"{name} has no column with values above zero. Choose another file.")
    if len(columns) > 1:
        role = "wind farms" if is_wind else "the load"
        catalog.notes.append(f"{name}: taken as {role}: {listing(map(repr, chosen))}. Check that.")
    return {column: catalog.track(keys, column, name) for column in chosen}


def _period(tracks: list[Track], *, has_wind: bool) -> tuple[int, int]:
    """The longest stretch of up to a week with no long gap, soon after a full history."""
    if not tracks:
        return int(np.datetime64("2020-07-01", "s").astype(int)), _DAYS
    first = -(-max(int(track.starts[0]) for track in tracks) // DAY)
    last = min(int(track.ends[-1]) for track in tracks) // DAY
    is_whole = np.ones(max(last - first, 0), dtype=bool)
    for track in tracks:
        for at in np.flatnonzero(track.starts[1:] - track.ends[:-1] > MAX_GAP_MINUTES * 60):
            begin, end = track.ends[at] // DAY - first, -(-track.starts[at + 1] // DAY) - first
            is_whole[max(begin, 0) : max(end, 0)] = False
    history = np.cumsum(is_whole) - is_whole
    least, full = (_LEAST_HISTORY_DAYS, _HISTORY_DAYS) if has_wind else (0, 0)
    for days in range(_DAYS, 0, -1):
        starts = [
            day
            for day in range(len(is_whole) - days + 1)
            if history[day] >= least and is_whole[max(day - has_wind, 0) : day + days].all()
        ]
        if starts:
            return (first + min(starts, key=lambda day: abs(history[day] - full))) * DAY, days
    spans = listing(f"{t.label}: {iso(t.starts[0])} to {iso(t.ends[-1])}" for t in tracks[:3])
    raise InputError(
        f"The files need {least + 1} whole days in common, {least} of them as history, and they "
        f"cover {spans}. Add data."
    )


def _source_lines(
    name: str | None, study: Path, file_keys: Mapping[str, Any], *, is_foreign: bool
) -> list[str]:
    if name is not None:
        return [_key("file", _relative(name, study)), *(_key(*item) for item in file_keys.items())]
    lines = ["# With no file, the series are NREL's RTS-GMLC for 2020: modelled, not metered."]
    return lines + [_key("wrap", True, "laid over your own dates")] * is_foreign


def _device_lines(system: System, columns: list[str], minutes: int) -> list[str]:
    network = system.network
    capacity_mw = float(f"{_WIND_SHARE * network.load_mw.sum() / len(columns):.3g}")
    buses = np.resize(network.bus_ids[_strongest_buses(network)], len(columns)).tolist()
    cost = system.generators.cost
    dearest = np.concatenate([cost.linear, cost.line_slope]).max(initial=0.0)
    price = max(150.0, float(f"{1.5 * dearest:.2g}"))
    lines = [f"\n# At the best-connected buses; together {_WIND_SHARE:.0%} of the case's load."]
    for count, (bus, column) in enumerate(zip(buses, columns, strict=True), 1):
        name = f"W{bus}" if buses.count(bus) == 1 else f"W{bus}_{count}"
        lines += ["[[wind.farms]]", _key("name", name), _key("bus", bus)]
        lines += [_key("capacity_mw", capacity_mw), _key("column", column), ""]
    # Within an hour of one interval, nothing could be made up.
    deadline = [_key("deadline_hours", 2, "made up by the end of the next hour")] * (minutes == 60)
    made_up = "." if deadline else ", and is made up in the hour."
    lines.append(f"# The largest loads. Each may move by these shares{made_up}")
    largest = np.argsort(-network.load_mw, kind="stable")[:3]
    for bus in network.bus_ids[largest[network.load_mw[largest] > 0]].tolist():
        lines += [
            "[[flexible]]",
            _key("bus", bus),
            _key("down", 0.1),
            _key("up", 0.1),
            *deadline,
            "",
        ]
    lines.append("# What covers a shortfall of wind. The saving depends strongly on this price.")
    for bus in buses:
        lines += ["[[balancing]]", _key("bus", bus), _key("up_mw", capacity_mw)]
        lines += [_key("price", price), ""]
    shed = max(10_000.0, 10 * price)
    return [
        *lines,
        "[prices]  # $/MWh",
        "spill = 1",
        "shift = 0",
        _key("shed", shed),
        "surplus = 1000",
    ]


def _strongest_buses(network: Network) -> list[int]:
    """In the island with most load: by the ratings that meet at a bus, then by its branches."""
    ends = np.concatenate([network.from_bus, network.to_bus])
    ratings = np.tile(np.minimum(network.rating_mw, network.load_mw.sum()), 2)
    strength = np.bincount(ends, ratings, len(network.bus_ids))
    main_island = np.bincount(network.island, network.load_mw).argmax()
    return [
        bus for bus in np.argsort(-strength, kind="stable") if network.island[bus] == main_island
    ]
