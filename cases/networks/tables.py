"""A MATPOWER case as its raw tables, and the positions of the columns that the DC model uses."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from cases.common import limits
from cases.common.arrays import Floats
from cases.common.buses import BusFinder
from cases.common.errors import InputError, listing
from cases.networks.unit_data import InitialStatus, UnitData
from cases.series.given import GivenSeries

BUS_ID, BUS_TYPE, PD, GS, BUS_AREA = 0, 1, 2, 4, 6
QD, BS, VM, VA, BASE_KV, VMAX, VMIN = 3, 5, 7, 8, 9, 11, 12
CONTROLLED, REFERENCE, ISOLATED = 2, 3, 4
PG, QG, QMAX, QMIN, VG = 1, 2, 3, 4, 5
RESISTANCE, CHARGING = 2, 4
GEN_BUS, GEN_STATUS, PMAX, PMIN, RAMP_AGC, RAMP_10, RAMP_30 = 0, 7, 8, 9, 16, 17, 18
FROM_BUS, TO_BUS, REACTANCE, RATE_A, RATE_B, RATE_C = 0, 1, 3, 5, 6, 7
TAP, SHIFT, BRANCH_STATUS, ANGLE_MIN, ANGLE_MAX = 8, 9, 10, 11, 12
LINK_STATUS, LINK_MIN, LINK_MAX, LINK_LOSS, LINK_LOSS_RATE = 2, 9, 10, 15, 16
LINK_SENT, LINK_FROM_VOLTAGE, LINK_TO_VOLTAGE = 3, 7, 8
LINK_FROM_QMIN, LINK_FROM_QMAX, LINK_TO_QMIN, LINK_TO_QMAX = 11, 12, 13, 14
COST_MODEL, START_COST, STOP_COST, COST_COUNT, COST_DATA = 0, 1, 2, 3, 4

# The columns that a table must have, and the width to which it is padded with zeros.
_WIDTHS = {
    "bus": (5, 13),
    "gen": (10, 21),
    "branch": (11, 13),
    "gencost": (4, 4),
    "dcline": (17, 17),
    "dclinecost": (4, 4),
}
TABLE_NAMES = tuple(_WIDTHS)
INTERFACE_FIELDS = ("if.map", "if.lims")
# Labels, places, and what a solve adds.
_NO_EQUIPMENT = re.compile(
    r"areas|version|\w*(name|fuel|type|coords?|geo)s?|description|source"
    r"|order|om|raw|x|mu|f|var|nl[nei]|lin|qdc|nlc|cost|et|success|iterations"
)


@dataclass(frozen=True)
class Interface:
    """A limit on the sum of some branches' flows."""

    name: str
    branches: tuple[tuple[int, int], ...]  # each one's row from 0, and its sign
    least_mw: float
    most_mw: float


@dataclass(frozen=True)
class Budget:
    """A limit on a sum of result columns over all of the data. A run gets its share."""

    name: str
    terms: dict[str, float]
    least_per_hour: float
    most_per_hour: float


@dataclass(frozen=True)
class Case:
    source: str
    base_mva: float
    tables: dict[str, Floats]
    lines: dict[str, list[int]] = field(default_factory=dict)  # each row's line in the file
    interfaces: tuple[Interface, ...] = ()
    # Only from a format that says more than MATPOWER's:
    units: tuple[UnitData, ...] = ()  # for each row of gen
    places: dict[str, list[str]] = field(default_factory=dict)  # each row's file, line and name
    notes: tuple[str, ...] = ()
    coordinates: Floats | None = None  # (row of bus, 2): longitude and latitude
    initial_status: dict[str, InitialStatus] = field(default_factory=dict)  # by unit
    names: dict[str, tuple[str, ...]] = field(default_factory=dict)  # by table, each row's own
    is_numbered: bool = True  # if not, the bus numbers are ours, and the data has only names
    series: dict[str, GivenSeries] = field(default_factory=dict)  # by the name that a study gives
    study_keys: dict[str, Any] = field(default_factory=dict)  # its farms, storage and load zones
    budgets: tuple[Budget, ...] = ()
    # Entries of a study's `units`, `lines` and `links`, which the study's own come after.
    changes: dict[str, list[dict[str, Any]]] = field(default_factory=dict)
    # By store that may be empty at the end of the data: the data's hours.
    emptied_in_hours: dict[str, float] = field(default_factory=dict)

    @cached_property
    def bus_finder(self) -> BusFinder:
        """Its positions are rows of the bus table."""
        numbers = self.tables["bus"][:, BUS_ID].astype(np.int64).tolist()
        return BusFinder(numbers, self.names.get("bus", ()), is_numbered=self.is_numbered)

    @property
    def unit_names(self) -> list[str]:
        buses = self.tables["gen"][:, GEN_BUS].tolist()
        return [unit.name for unit in self.units] or [
            f"G{row}_bus{bus:.0f}" for row, bus in enumerate(buses, 1)
        ]

    def place(self, table: str, row: int) -> str:
        if row < len(self.places.get(table, [])):
            return self.places[table][row]
        lines = self.lines.get(table, [])
        line = f", line {lines[row]}" if row < len(lines) else ""
        return f"{self.source}{line}: {table} row {row + 1}"


def make_case(
    source: str,
    fields: dict[str, Floats],
    lines: dict[str, list[int]] | None = None,
    *,
    version: str = "",
    other_tables: Iterable[str] = (),
) -> Case:
    """Check that the tables are there and wide enough, and pad the optional columns."""
    for name in ("baseMVA", "bus", "gen", "branch"):
        if name not in fields or (name != "branch" and not fields[name].size):
            raise InputError(
                f"{source} has no mpc.{name}. A MATPOWER case needs baseMVA, bus, gen, branch "
                "and gencost."
            )
    base = fields["baseMVA"]
    if base.size != 1 or not 0 < base.item() < np.inf:
        raise InputError(f"{source}: mpc.baseMVA must be one positive number.")
    tables, fields = {}, _as_version_2(fields, version)
    for name, (needed, width) in _WIDTHS.items():
        table = fields.get(name, np.zeros(0))
        table = np.atleast_2d(table) if table.size else np.zeros((0, width))
        if table.ndim != 2 or table.shape[1] < needed:
            raise InputError(
                f"{source}: mpc.{name} has {table.shape[1]} columns, and MATPOWER's format has "
                f"at least {needed}. Add the missing ones."
            )
        tables[name] = np.pad(table, ((0, 0), (0, max(0, width - table.shape[1]))))
    if len(tables["bus"]) > limits.BUSES:
        raise InputError(
            f"{source} has {len(tables['bus']):,} buses, past the limit of {limits.BUSES:,}. "
            "Reduce the network."
        )
    left_out = [f"mpc.{name}" for name in other_tables if not _NO_EQUIPMENT.fullmatch(name)]
    note = (
        f"{source}: left out, with any equipment or limits in them: {listing(left_out, 30)}. "
        "A DC link can go in mpc.dcline, and batteries and reserves in the study."
    )
    interfaces = _interfaces(source, fields, len(tables["branch"]))
    notes = (note,) * bool(left_out)
    return Case(source, float(base.item()), tables, lines or {}, interfaces, notes=notes)


def _interfaces(source: str, fields: dict[str, Floats], branches: int) -> tuple[Interface, ...]:
    """`if.map` has an interface's number and a branch's row, below zero to count it backward.
    `if.lims` has the number, and its lower and upper limit in MW."""
    members, limits_mw = (np.atleast_2d(fields.get(name, np.zeros(0))) for name in INTERFACE_FIELDS)
    if not (members.size or limits_mw.size):
        return ()
    if members.shape[1] != 2 or limits_mw.shape[1] != 3 or np.isnan(limits_mw).any():
        raise InputError(
            f"{source}: mpc.if needs a map of two columns (interface, branch) and lims of three "
            "(interface, lower, upper). Correct it."
        )
    if not (is_known := np.isin(np.abs(members[:, 1]), np.arange(1, branches + 1))).all():
        row = int(is_known.argmin())
        raise InputError(
            f"{source}: row {row + 1} of mpc.if.map names branch {members[row, 1]:g}. Choose from "
            f"1 to {branches}, with a minus sign to count one backward."
        )
    if not np.array_equal(np.unique(members[:, 0]), np.sort(limits_mw[:, 0])):
        raise InputError(f"{source}: give each interface of mpc.if.map one row in mpc.if.lims.")
    found = []
    for number, least_mw, most_mw in limits_mw.tolist():
        rows = members[members[:, 0] == number, 1].astype(int).tolist()
        own = tuple((abs(row) - 1, 1 if row > 0 else -1) for row in rows)
        found.append(Interface(f"if{number:g}", own, least_mw, most_mw))
    return tuple(found)


def _as_version_2(fields: dict[str, Floats], version: str) -> dict[str, Floats]:
    """Version 1 has no angle limits or ramps: a solved case has its results in their place."""
    gen, branch = (np.atleast_2d(fields[name]) for name in ("gen", "branch"))
    is_first = version == "1" or (not version and gen.shape[1] < _WIDTHS["gen"][1])
    if not is_first or branch.shape[1] <= _WIDTHS["branch"][1]:
        return fields
    return fields | {"gen": gen[:, : PMIN + 1], "branch": branch[:, :ANGLE_MIN]}
