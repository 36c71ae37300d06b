"""Read the network with PyPSA, and put its parts together."""

import importlib
from dataclasses import replace
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cases.common.arrays import Floats
from cases.common.clock import HOUR
from cases.common.errors import InputError, listing
from cases.networks import tables as col
from cases.networks.extras import reading_with
from cases.networks.pypsa import grid
from cases.networks.pypsa.budgets import read_budgets
from cases.networks.pypsa.clock import read_clock
from cases.networks.pypsa.components import Components, release
from cases.networks.pypsa.generators import read_plant
from cases.networks.pypsa.schema import SCHEMA
from cases.networks.pypsa.series import SeriesKeys
from cases.networks.pypsa.storage import read_storage
from cases.networks.tables import Case, make_case
from cases.series.given import GIVEN_PREFIX, GivenSeries

_KINDS = [kind for kind in SCHEMA.components if kind not in ("carriers", "global_constraints")]
_ELECTRIC = ("AC", "DC", "", "electricity", "low voltage")


def is_pypsa(path: Path) -> bool:
    return path.suffix.lower() in (".nc", ".h5") or (path / "buses.csv").is_file()


def read_pypsa(path: Path, source: str) -> Case:
    cure = "Check that pypsa.Network opens it, and save it again with export_to_netcdf."
    with reading_with("pypsa", source, cure) as pypsa:
        dataset = None
        if path.suffix.lower() == ".nc":  # PyPSA would leave it open, and so locked on Windows
            dataset = importlib.import_module("xarray").load_dataset(path)
        written_by = _written_by(path, dataset)
        try:
            network = _opened(pypsa, path, dataset)
        except Exception as error:
            if release(written_by) <= release():
                raise
            raise InputError(
                f"{source} was written by PyPSA {written_by}, and the older {pypsa.__version__} "
                "that is installed cannot read it, as when it has piecewise costs. Run: pip "
                "install --upgrade pypsa"
            ) from error
        if network.has_periods or network.has_scenarios:
            raise InputError(
                f"{source} has several investment periods or scenarios. Save one of them as a "
                "network of its own."
            )
        network.calculate_dependent_values()
        return _as_case(network, source, release(written_by))


def _written_by(path: Path, dataset: Any) -> str | None:
    if dataset is not None:
        return str(dataset.attrs.get("network_pypsa_version", "")) or None
    if not (path / "network.csv").is_file():
        return None
    numbers = pd.read_csv(path / "network.csv", dtype=str).get("pypsa_version", [None])
    return numbers[0] if isinstance(numbers[0], str) else None


def _opened(pypsa: Any, path: Path, dataset: Any) -> Any:
    with pypsa.option_context("general.allow_network_requests", False):
        if dataset is None:
            return pypsa.Network(str(path))
        network = pypsa.Network()
        network.import_from_netcdf(dataset)
        return network


def _as_case(network: Any, source: str, written_by: tuple[int, ...]) -> Case:
    notes: list[str] = []
    clock = read_clock(network, source, notes)
    parts = {kind: Components(network, kind, clock, notes, source) for kind in _KINDS}
    buses = parts["buses"]
    loads = parts["loads"]
    numbers = grid.bus_numbers(buses, source)
    _refuse_other_sectors(parts, source)
    series = SeriesKeys()
    units = parts["generators"]
    plant = read_plant(units, numbers(units, "bus"), series, network.carriers)
    bus = grid.bus_table(buses)
    drawn_mw = -loads.numbers("sign") * loads.series("p_set")
    load_mw = _by_bus(drawn_mw, numbers(loads, "bus"), len(bus))
    bus[:, col.PD] = load_mw.mean(axis=0)
    bus[:, col.QD] = _by_bus(loads.series("q_set"), numbers(loads, "bus"), len(bus)).mean(axis=0)
    controlled = plant.gen[plant.gen[:, col.QMAX] > 0, col.GEN_BUS].astype(int) - 1
    bus[controlled, col.BUS_TYPE] = col.CONTROLLED
    has_angle_limits = max(written_by, release()) >= (1, 4)
    tables, names, changes = _connections(parts, numbers, series, notes, has_angle_limits)
    tables |= {"bus": bus, "gen": plant.gen, "gencost": plant.gencost}
    stores = read_storage(parts, float(np.abs(load_mw).sum() * clock.step / HOUR), series)
    budgets = read_budgets(network, parts, {farm["name"] for farm in plant.farms}, notes)
    keys: dict[str, Any] = {"storage": stores.entries, "farms": plant.farms}
    given = {}
    if clock.starts is not None:
        keys["zones"] = [
            {"buses": [buses.names[at]], **series.add("load", buses.names[at], load_mw[:, at])}
            for at in np.flatnonzero(load_mw.any(axis=0))
        ]
        ends = clock.starts + clock.step
        series.files.setdefault(f"{GIVEN_PREFIX}load", {})  # so that it has its times
        for file, columns in series.files.items():
            _refuse_gaps(columns, source)
            label = f"{source}, {file.removeprefix(GIVEN_PREFIX)}"
            given[file] = GivenSeries(label, clock.starts, ends, columns)
    elif series.files or np.any(load_mw != load_mw[0]):
        raise InputError(f"{source}: its snapshots are no dates. Give it dates with set_snapshots.")
    _note_left_out(network, parts, notes, is_of_newer_release=written_by > release())
    places = {"gen": [f"{source}: generator '{name}'" for name in units.names]}
    places |= {table: [f"{source}: '{name}'" for name in own] for table, own in names.items()}
    coordinates = np.column_stack([buses.numbers("x"), buses.numbers("y")])
    return replace(
        make_case(source, {"baseMVA": np.array(grid.BASE_MVA)} | tables),
        units=plant.units,
        places=places | {"gencost": places["gen"], "dclinecost": places["dcline"]},
        notes=tuple(dict.fromkeys(notes)),
        coordinates=coordinates if coordinates.any(axis=1).all() else None,
        initial_status=plant.initial_status,
        names=names,
        is_numbered=False,
        series=given,
        study_keys=keys,
        budgets=budgets,
        changes=changes | {"units": plant.changes},
        emptied_in_hours=stores.emptied_in_hours,
    )


def _note_left_out(
    network: Any, parts: dict[str, Components], notes: list[str], *, is_of_newer_release: bool
) -> None:
    for components in parts.values():
        components.note_left_out(is_of_newer_release=is_of_newer_release)
    for own in network.components:
        kind = own.list_name
        if len(own.static) and kind not in (*SCHEMA.components, *SCHEMA.harmless):
            total_mw = own.static.reindex(columns=["p_nom"])["p_nom"].sum()
            meaning = SCHEMA.left_out.get(kind, "which Windshift does not know")
            notes.append(
                f"{parts['buses'].source}: its {len(own.static):,} {kind} ({total_mw:,.0f} MW), "
                f"{meaning}, are left out."
            )


def _connections(
    parts: dict[str, Components],
    numbers: grid.BusNumbers,
    series: SeriesKeys,
    notes: list[str],
    has_angle_limits: bool,
) -> tuple[dict[str, Floats], dict[str, tuple[str, ...]], dict[str, list[grid.Entry]]]:
    """The tables of branches and links, their names and the buses', and their series."""
    lines, transformers, links = (parts[kind] for kind in ("lines", "transformers", "links"))
    source = links.source
    branch = np.vstack(
        [
            grid.branch_table(each, parts["buses"], numbers, has_angle_limits=has_angle_limits)
            for each in (lines, transformers)
        ]
    )
    dcline, costs = grid.link_tables(links, numbers, source)
    every = grid.distinct(
        {"line": lines.names, "transformer": transformers.names, "link": links.names}
    )
    branch, is_free = grid.with_couplers(branch)
    own = list(compress(every, ~is_free))
    free = list(compress(every, is_free))
    if free:
        notes.append(
            f"{source}: {listing(free, 5)} have no reactance, and are taken as lossless links."
        )
    ratings = grid.rating_changes(lines, every, series)
    ratings += grid.rating_changes(transformers, every[len(lines) :], series)
    changes = {
        "lines": [entry for entry in ratings if entry["name"] not in free],
        "links": grid.link_changes(links, every[len(branch) :], series),
    }
    changes["links"] += [
        {"name": name, "max_mw": rating, "min_mw": rating | {"scale": -1.0}}
        for name, rating in ((entry["name"], entry["rating_mw"]) for entry in ratings)
        if name in free
    ]
    tables = {
        "branch": branch[~is_free],
        "dcline": np.vstack([dcline, grid.as_links(branch[is_free])]),
        "dclinecost": np.vstack([costs, np.tile([2, 0, 0, 3, 0, 0, 0], (len(free), 1))]),
    }
    names = {"bus": parts["buses"].names, "branch": own, "dcline": [*every[len(branch) :], *free]}
    return tables, {table: tuple(each) for table, each in names.items()}, changes


def _refuse_other_sectors(parts: dict[str, Components], source: str) -> None:
    """A bus of another carrier may hold a store behind links, as a battery's does."""
    carriers = dict(zip(parts["buses"].names, parts["buses"].texts("carrier"), strict=True))
    in_use = {
        carriers.get(bus, "")
        for kind in ("loads", "generators")
        for bus in parts[kind].texts("bus")
    }
    if len(in_use) > 1 and (others := sorted(in_use - set(_ELECTRIC))):
        raise InputError(
            f"{source} has loads or generators of other sectors, at buses of {listing(others)}. "
            "Remove those buses, and give what they draw or feed in as electric loads and "
            "generators."
        )


def _by_bus(values: Floats, numbers: Floats, buses: int) -> Floats:
    sums = np.zeros((len(values), buses))
    np.add.at(sums.T, numbers.astype(int) - 1, values.T)
    return sums


def _refuse_gaps(columns: dict[str, Floats], source: str) -> None:
    if bad := [name for name, values in columns.items() if not np.isfinite(values).all()]:
        raise InputError(f"{source}: the series of {listing(bad, 5)} lack values. Fill them.")
