"""Read the network with PyPSA, and put its parts together."""

import importlib
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cases.common.arrays import Floats, Ints
from cases.common.clock import HOUR
from cases.common.errors import InputError, listing
from cases.networks import tables as col
from cases.networks.extras import reading_with
from cases.networks.pypsa import grid, storage
from cases.networks.pypsa.components import Components
from cases.networks.pypsa.generators import read_plant
from cases.networks.tables import Case, make_case
from cases.series.given import GivenSeries

LOAD_FILE = "network:load"
_KINDS = (
    "buses",
    "lines",
    "transformers",
    "links",
    "generators",
    "loads",
    "storage_units",
    "stores",
)
_NO_EQUIPMENT = ("carriers", "line_types", "transformer_types", "shapes", "sub_networks")
_ELECTRIC = ("AC", "DC", "", "electricity", "low voltage")


def is_pypsa(path: Path) -> bool:
    return path.suffix.lower() in (".nc", ".h5") or (path / "buses.csv").is_file()


def read_pypsa(path: Path, source: str) -> Case:
    cure = "Check that pypsa.Network opens it, and save it again with export_to_netcdf."
    with reading_with("pypsa", source, cure) as pypsa:
        if path.suffix.lower() == ".nc":  # PyPSA would leave it open, and so locked on Windows
            network = pypsa.Network()
            network.import_from_netcdf(importlib.import_module("xarray").load_dataset(path))
        else:
            network = pypsa.Network(str(path))
        if network.has_periods or network.has_scenarios:
            raise InputError(
                f"{source} has several investment periods or scenarios. Save one of them as a "
                "network of its own."
            )
        network.calculate_dependent_values()
        return _as_case(network, source)


def _as_case(network: Any, source: str) -> Case:
    notes: list[str] = []
    parts = {kind: Components(network, kind, notes, source) for kind in _KINDS}
    buses, loads = parts["buses"], parts["loads"]
    numbers = grid.bus_numbers(buses, source)
    _refuse_other_sectors(parts, source)
    starts, step = _clock(network, source, notes)
    plant = read_plant(
        parts["generators"], numbers(parts["generators"], "bus"), step / HOUR, source
    )
    bus = grid.bus_table(buses)
    load_mw = _by_bus(
        -loads.numbers("sign") * loads.series("p_set"), numbers(loads, "bus"), len(bus)
    )
    load_mvar = _by_bus(loads.series("q_set"), numbers(loads, "bus"), len(bus))
    bus[:, col.PD], bus[:, col.QD] = load_mw.mean(axis=0), load_mvar.mean(axis=0)
    bus[plant.gen[plant.gen[:, col.QMAX] > 0, col.GEN_BUS].astype(int) - 1, col.BUS_TYPE] = (
        col.CONTROLLED
    )
    tables, names = _connections(parts, numbers, source, notes)
    fields = {
        "baseMVA": np.array(grid.BASE_MVA),
        "bus": bus,
        "gen": plant.gen,
        "gencost": plant.gencost,
    }
    batteries = storage.storage_units(parts["storage_units"]) + storage.stores(
        parts["stores"], step / HOUR
    )
    loaded = {buses.names[at]: load_mw[:, at] for at in np.flatnonzero(load_mw.any(axis=0))}
    coordinates = np.column_stack([buses.numbers("x"), buses.numbers("y")])
    keys: dict[str, Any] = {"storage": batteries, "farms": plant.farms}
    series = {}
    if starts is not None:
        keys["zones"] = [{"buses": [name], "file": LOAD_FILE, "column": name} for name in loaded]
        for file, columns in (plant.series | {LOAD_FILE: loaded}).items():
            _refuse_gaps(columns, source)
            series[file] = GivenSeries(
                f"{source}, {file.partition(':')[2]}", starts, starts + step, columns
            )
    elif any(plant.series.values()) or np.any(load_mw != load_mw[0]):
        raise InputError(f"{source}: its snapshots are no dates. Give it dates with set_snapshots.")
    for components in parts.values():
        components.note_unused()
    known = (*_KINDS, *_NO_EQUIPMENT)
    if others := [
        c.list_name for c in network.components if len(c.static) and c.list_name not in known
    ]:
        notes.append(f"{source}: its {listing(others)} have no equivalent, and are left out.")
    places = {"gen": [f"{source}: generator '{name}'" for name in parts["generators"].names]}
    places |= {table: [f"{source}: '{name}'" for name in own] for table, own in names.items()}
    return replace(
        make_case(source, fields | tables),
        units=plant.units,
        places=places | {"gencost": places["gen"], "dclinecost": places["dcline"]},
        notes=tuple(dict.fromkeys(notes)),
        coordinates=coordinates if coordinates.any(axis=1).all() else None,
        initial_status=plant.initial_status,
        names=names,
        is_numbered=False,
        series=series,
        study_keys=keys,
    )


def _connections(
    parts: dict[str, Components], numbers: grid.BusNumbers, source: str, notes: list[str]
) -> tuple[dict[str, Floats], dict[str, tuple[str, ...]]]:
    """The tables of branches and links, and their names and the buses'."""
    lines, transformers, links = (parts[kind] for kind in ("lines", "transformers", "links"))
    branch = np.vstack(
        [grid.branch_table(each, parts["buses"], numbers) for each in (lines, transformers)]
    )
    dcline, costs = grid.link_tables(links, numbers, source)
    every = np.array(
        grid.distinct(
            {"line": lines.names, "transformer": transformers.names, "link": links.names}
        ),
        dtype=str,
    )
    is_free = branch[:, col.REACTANCE] == 0
    own, free = every[: len(branch)][~is_free], every[: len(branch)][is_free]
    if free.size:
        notes.append(
            f"{source}: {listing(free, 5)} have no reactance, and are taken as lossless links."
        )
    tables = {
        "branch": branch[~is_free],
        "dcline": np.vstack([dcline, grid.as_links(branch[is_free])]),
        "dclinecost": np.vstack([costs, np.tile([2, 0, 0, 3, 0, 0, 0], (len(free), 1))]),
    }
    names = {"bus": parts["buses"].names, "branch": own, "dcline": [*every[len(branch) :], *free]}
    return tables, {table: tuple(map(str, each)) for table, each in names.items()}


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


def _clock(network: Any, source: str, notes: list[str]) -> tuple[Ints | None, int]:
    """The snapshots as instants, if they are dates, and their step in seconds."""
    if not isinstance(network.snapshots, pd.DatetimeIndex):
        return None, HOUR
    starts = network.snapshots.as_unit("s").asi8
    if (step := int(np.diff(starts).min()) if len(starts) > 1 else HOUR) <= 0:
        raise InputError(f"{source}: its snapshots repeat or go back in time. Sort them.")
    if not np.allclose(network.snapshot_weightings, step / HOUR):
        notes.append(
            f"{source}: its snapshot weightings are left out. Each snapshot lasts {step / HOUR:g} "
            "hour(s)."
        )
    return starts, step


def _by_bus(values: Floats, numbers: Floats, buses: int) -> Floats:
    sums = np.zeros((len(values), buses))
    np.add.at(sums.T, numbers.astype(int) - 1, values.T)
    return sums


def _refuse_gaps(columns: dict[str, Floats], source: str) -> None:
    if bad := [name for name, values in columns.items() if not np.isfinite(values).all()]:
        raise InputError(f"{source}: the series of {listing(bad, 5)} lack values. Fill them.")
