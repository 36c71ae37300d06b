"""A MATPOWER case as its raw tables, and the positions of the columns that the DC model uses."""

from dataclasses import dataclass, field

import numpy as np

from cases.common import limits
from cases.common.arrays import Floats
from cases.common.errors import InputError
from cases.networks.unit_data import UnitData

BUS_ID, BUS_TYPE, PD, GS, BUS_AREA = 0, 1, 2, 4, 6
REFERENCE, ISOLATED = 3, 4
GEN_BUS, GEN_STATUS, PMAX, PMIN, RAMP_AGC, RAMP_10, RAMP_30 = 0, 7, 8, 9, 16, 17, 18
FROM_BUS, TO_BUS, REACTANCE, RATE_A, RATE_B, RATE_C = 0, 1, 3, 5, 6, 7
TAP, SHIFT, BRANCH_STATUS, ANGLE_MIN, ANGLE_MAX = 8, 9, 10, 11, 12
LINK_STATUS, LINK_MIN, LINK_MAX, LINK_LOSS, LINK_LOSS_RATE = 2, 9, 10, 15, 16
LINK_FROM_VOLTAGE, LINK_TO_VOLTAGE = 7, 8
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


@dataclass(frozen=True)
class Case:
    source: str
    base_mva: float
    tables: dict[str, Floats]
    lines: dict[str, list[int]] = field(default_factory=dict)  # each row's line in the file
    # Only from a format that says more than MATPOWER's:
    units: tuple[UnitData, ...] = ()  # for each row of gen
    places: dict[str, list[str]] = field(default_factory=dict)  # each row's file, line and name
    notes: tuple[str, ...] = ()

    def place(self, table: str, row: int) -> str:
        if row < len(self.places.get(table, [])):
            return self.places[table][row]
        lines = self.lines.get(table, [])
        line = f", line {lines[row]}" if row < len(lines) else ""
        return f"{self.source}{line}: {table} row {row + 1}"


def make_case(
    source: str, fields: dict[str, Floats], lines: dict[str, list[int]] | None = None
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
    tables = {}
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
    return Case(source, float(base.item()), tables, lines or {})
