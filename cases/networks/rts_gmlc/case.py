"""The folder as a MATPOWER case, row for row, with its AC columns."""

from dataclasses import replace

import numpy as np

from cases.common.arrays import Floats
from cases.common.errors import InputError, excerpt, listing
from cases.networks import tables as col
from cases.networks.rts_gmlc.folder import Folder
from cases.networks.rts_gmlc.initial_status import read_initial_status
from cases.networks.rts_gmlc.units import (
    NOT_GENERATORS,
    SOLAR_THERMAL,
    cost_rows,
    read_units,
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
        "gen": _generators(units),
        "gencost": cost_rows(units),
        "branch": _branches(branches),
    }
    if folder.has("dc_branch.csv"):
        records["dcline"] = folder.table("dc_branch.csv", "UID")
        fields["dcline"] = _links(records["dcline"])
    places = {
        name: [table.place(row) for row in range(len(table))] for name, table in records.items()
    }
    case = make_case(folder.source, fields)
    return replace(
        case,
        units=unit_data,
        places=places,
        notes=_notes(folder),
        coordinates=_coordinates(folder),
        initial_status=read_initial_status(folder),
    )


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
    zones = [float(z) if z.replace(".", "", 1).isdecimal() else 1 for z in buses.texts("Zone", "")]
    return _table(
        buses.numbers("Bus ID"),
        np.array([_BUS_TYPES[kind.lower()] for kind in kinds]),
        buses.numbers("MW Load"),
        *(buses.numbers(name, 0.0) for name in ("MVAR Load", "MW Shunt G", "MVAR Shunt B")),
        np.array([folder.areas[name] for name in buses.texts("Area")]),
        buses.numbers("V Mag", 1.0),
        buses.numbers("V Angle", 0.0),
        buses.numbers("BaseKV", 0.0),
        np.array(zones),
        *_VOLTAGE_LIMITS,
    )


def _generators(units: Records) -> Floats:
    """Wind farms and batteries are devices of their own, so their rows are out of service."""
    base_mva = units.numbers("Base MVA", 0.0)
    table = _table(
        units.numbers("Bus ID"),
        *(units.numbers(name, 0.0) for name in ("MW Inj", "MVAR Inj", "QMax MVAR", "QMin MVAR")),
        units.numbers("V Setpoint p.u.", 1.0),
        np.where(base_mva > 0, base_mva, _BASE_MVA),
        np.array([kind not in NOT_GENERATORS for kind in unit_types(units)]),
        units.numbers("PMax MW"),
        units.numbers("PMin MW"),
        *np.zeros(11),
    )
    per_minute = units.numbers("Ramp Rate MW/Min", 0.0)
    table[:, [col.RAMP_AGC, col.RAMP_10, col.RAMP_30]] = np.outer(per_minute, [1, 10, 30])
    return table


def _branches(branches: Records) -> Floats:
    return _table(
        branches.numbers("From Bus"),
        branches.numbers("To Bus"),
        branches.numbers("R", 0.0),
        branches.numbers("X"),
        branches.numbers("B", 0.0),
        branches.numbers("Cont Rating"),
        *(branches.numbers(name, 0.0) for name in ("LTE Rating", "STE Rating", "Tr Ratio")),
        *(0.0, 1.0, -360.0, 360.0),
    )


def _links(links: Records) -> Floats:
    table = np.zeros((len(links), col.LINK_LOSS_RATE + 1))
    table[:, col.FROM_BUS] = links.numbers("From Bus")
    table[:, col.TO_BUS] = links.numbers("To Bus")
    table[:, [col.LINK_STATUS, col.LINK_FROM_VOLTAGE, col.LINK_TO_VOLTAGE]] = 1
    table[:, [col.LINK_MIN, col.LINK_MAX]] = np.outer(links.numbers("MW Load"), [-1, 1])
    return table


def _notes(folder: Folder) -> tuple[str, ...]:
    kinds = dict(zip(folder.units.texts("GEN UID"), unit_types(folder.units), strict=True))
    solar_thermal = [name for name, kind in kinds.items() if kind == SOLAR_THERMAL]
    unused = [
        thing
        for category, thing, parameter in folder.pointers
        if (category, parameter) not in _USED_POINTERS
        or (parameter == "pminmw" and kinds.get(thing) in NOT_GENERATORS)
    ]
    parts = {
        f"the solar-thermal unit(s) {listing(solar_thermal)}": solar_thermal,
        f"series for {listing(unused, 5)}": unused,
        "the DC lines' losses": folder.has("dc_branch.csv"),
        "reserves from wind and solar": folder.pointers_of("Reserve", "Requirement"),
        "outages of lines, and emissions": True,
    }
    notes = [f"{folder.source}: left out are {'; '.join(p for p, has in parts.items() if has)}."]
    if any(name != str(number) for name, number in folder.areas.items()):
        numbers = listing(f"{name} is {number}" for name, number in folder.areas.items())
        notes.append(f"{folder.source}: its areas go by numbers: {numbers}.")
    return tuple(notes)
