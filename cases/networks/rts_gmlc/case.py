"""The folder as a MATPOWER case, row for row, with its AC columns."""

from collections import Counter
from dataclasses import replace

import numpy as np

from cases.common.arrays import Floats
from cases.common.errors import InputError, excerpt, listing
from cases.networks import tables as col
from cases.networks.rts_gmlc.folder import Folder, identifier
from cases.networks.rts_gmlc.initial_status import read_initial_status
from cases.networks.rts_gmlc.units import (
    NOT_GENERATORS,
    SOLAR_THERMAL,
    STORAGE,
    cost_rows,
    read_units,
    steady_renewables,
    unit_types,
)
from cases.networks.tables import Case, make_case
from cases.series.records import Records

_BASE_MVA = 100.0
_VOLTAGE_LIMITS = 1.05, 0.95  # the format has none
_BUS_TYPES = {"pq": 1, "pv": 2, "ref": 3}
_USED_POINTERS = (
    ("generator", "pmaxmw"),
    ("generator", "pminmw"),
    ("area", "mwload"),
    ("reserve", "requirement"),
)


def read_folder_case(folder: Folder) -> Case:
    branches, units = folder.table("branch.csv", "UID"), folder.units
    records = {"bus": folder.buses, "gen": units, "gencost": units, "branch": branches}
    unit_data = read_units(folder)
    fields = {
        "baseMVA": np.array(_BASE_MVA),
        "bus": _buses(folder),
        "gen": _generators(folder),
        "gencost": cost_rows(folder),
        "branch": _branches(folder, branches),
    }
    if folder.has("dc_branch.csv"):
        records["dcline"] = folder.table("dc_branch.csv", "UID")
        fields["dcline"] = _links(folder, records["dcline"])
    places = {
        name: [table.place(row) for row in range(len(table))] for name, table in records.items()
    }
    initial_status = read_initial_status(folder)
    case = make_case(folder.source, fields)
    return replace(
        case,
        units=unit_data,
        places=places,
        notes=_notes(folder, branches, list(initial_status)),
        coordinates=_coordinates(folder),
        initial_status=initial_status,
        names=_names(folder, records),
        is_numbered=folder.is_numbered,
    )


def _names(folder: Folder, records: dict[str, Records]) -> dict[str, tuple[str, ...]]:
    """Where buses have numbers, branches are named after those."""
    if folder.is_numbered:
        names = tuple(folder.buses.texts("Bus Name", ""))
        return {"bus": names} if all(names) else {}
    found = {n: tuple(t.texts(t.key)) for n, t in records.items() if not n.startswith("gen")}
    for table, names in found.items():
        counts = Counter(names)
        for row, name in enumerate(names):
            if not name or counts[name] > 1:
                raise InputError(
                    f"{records[table].place(row)} has no name of its own. Give it one."
                )
    return found


def _coordinates(folder: Folder) -> Floats | None:
    try:
        return _table(folder.buses.numbers("lng"), folder.buses.numbers("lat"))
    except InputError:  # only the report's picture uses them, and it says when it has none
        return None


def _table(*columns: Floats | float) -> Floats:
    return np.column_stack(np.broadcast_arrays(*columns)).astype(float)


def _buses(folder: Folder) -> Floats:
    buses = folder.buses
    kinds = buses.texts("Bus Type", "PQ")
    for row, kind in enumerate(kinds):
        if kind.lower() not in _BUS_TYPES:
            raise InputError(f"{buses.place(row)} has type {excerpt(kind)}. Write PQ, PV or Ref.")
    if not buses.find("MW Load"):
        raise InputError(f"{buses.table.source} has no column 'MW Load'. Add it.")
    zones = [float(z) if z.replace(".", "", 1).isdecimal() else 1 for z in buses.texts("Zone", "")]
    return _table(
        folder.bus_numbers(buses, "Bus ID"),
        np.array([_BUS_TYPES[kind.lower()] for kind in kinds]),
        *(
            buses.numbers(name, 0.0)
            for name in ("MW Load", "MVAR Load", "MW Shunt G", "MVAR Shunt B")
        ),
        np.array([folder.areas[identifier(name)] for name in buses.texts("Area")]),
        buses.numbers("V Mag", 1.0),
        buses.numbers("V Angle", 0.0),
        buses.numbers("BaseKV", 0.0),
        np.array(zones),
        *_VOLTAGE_LIMITS,
    )


def _generators(folder: Folder) -> Floats:
    """Wind farms and batteries are devices of their own, so their rows are out of service."""
    units = folder.units
    base_mva = units.numbers("Base MVA", 0.0)
    table = _table(
        folder.bus_numbers(units, "Bus ID"),
        *(units.numbers(name, 0.0) for name in ("MW Inj", "MVAR Inj", "QMax MVAR", "QMin MVAR")),
        units.numbers("V Setpoint p.u.", 1.0),
        np.where(base_mva > 0, base_mva, _BASE_MVA),
        np.array([kind not in NOT_GENERATORS for kind in unit_types(folder)]),
        folder.max_mw,
        units.numbers("PMin MW", 0.0),
        *np.zeros(11),
    )
    per_minute = units.numbers("Ramp Rate MW/Min", 0.0)
    table[:, [col.RAMP_AGC, col.RAMP_10, col.RAMP_30]] = np.outer(per_minute, [1, 10, 30])
    return table


def _branches(folder: Folder, branches: Records) -> Floats:
    return _table(
        folder.bus_numbers(branches, "From Bus"),
        folder.bus_numbers(branches, "To Bus"),
        branches.numbers("R", 0.0),
        branches.numbers("X"),
        branches.numbers("B", 0.0),
        branches.numbers("Cont Rating", 0.0),
        *(branches.numbers(name, 0.0) for name in ("LTE Rating", "STE Rating", "Tr Ratio")),
        *(0.0, 1.0, -360.0, 360.0),
    )


def _links(folder: Folder, links: Records) -> Floats:
    table = np.zeros((len(links), col.LINK_LOSS_RATE + 1))
    table[:, col.FROM_BUS] = folder.bus_numbers(links, "From Bus")
    table[:, col.TO_BUS] = folder.bus_numbers(links, "To Bus")
    table[:, [col.LINK_STATUS, col.LINK_FROM_VOLTAGE, col.LINK_TO_VOLTAGE]] = 1
    table[:, [col.LINK_MIN, col.LINK_MAX]] = np.outer(links.numbers("MW Load"), [-1, 1])
    return table


def _notes(folder: Folder, branches: Records, initial_status: list[str]) -> tuple[str, ...]:
    kinds = dict(zip(folder.units.texts("GEN UID"), unit_types(folder), strict=True))
    solar_thermal = [name for name, kind in kinds.items() if kind == SOLAR_THERMAL]
    unsized = [n for n, kind in kinds.items() if kind == STORAGE and not folder.has("storage.csv")]
    unused = [
        thing
        for category, thing, parameter in folder.pointers
        if (category, parameter) not in _USED_POINTERS
        or (category == "generator" and thing not in kinds)
        or (parameter == "pminmw" and kinds.get(thing) in NOT_GENERATORS)
    ]
    parts = {
        f"the solar-thermal unit(s) {listing(solar_thermal)}": solar_thermal,
        f"series for {listing(dict.fromkeys(unused), 5)}": unused,
        f"the storage unit(s) {listing(unsized)}, for want of a storage.csv": unsized,
        "the DC lines' losses": folder.has("dc_branch.csv"),
        "reserves from wind and solar": folder.pointers_of("Reserve", "Requirement"),
        "outages of lines, and emissions other than CO2": True,
    }
    notes = [f"{folder.source}: left out are {'; '.join(p for p, has in parts.items() if has)}."]
    if steady := steady_renewables(folder):
        notes.append(
            f"{folder.source}: {listing(steady, 5)} have no 'PMax MW' series, so they may give "
            "their maximum at any time, at no cost."
        )
    if strangers := [name for name in initial_status if name not in kinds]:
        notes.append(
            f"{folder.source}/initial_status.csv: {listing(strangers, 5)} are not in gen.csv, and "
            "are left out."
        )
    if len(branches) and not branches.find("Cont Rating"):
        notes.append(f"{folder.source}/branch.csv has no 'Cont Rating', so no line has a limit.")
    if any(name != str(number) for name, number in folder.areas.items()):
        numbers = listing(f"{name} is {number}" for name, number in folder.areas.items())
        notes.append(f"{folder.source}: its areas go by numbers: {numbers}.")
    return tuple(notes)
