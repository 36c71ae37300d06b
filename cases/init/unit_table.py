"""A table of units for the user to fill in, for a network that has no costs."""

import csv
from pathlib import Path

import numpy as np

from cases.networks import tables as col
from cases.networks.tables import Case

_TO_FILL = ("cost_per_mwh", "cost_per_mw2h", "cost_per_hour", "ramp_mw_per_minute", "fuel")


def lacks_costs(case: Case) -> bool:
    costs, is_on = case.tables["gencost"], case.tables["gen"][:, col.GEN_STATUS] > 0
    return not len(costs) or bool(
        np.isnan(costs[: len(is_on), col.COST_MODEL][is_on[: len(costs)]]).any()
    )


def rows_in_service(case: Case) -> list[int]:
    """From 1."""
    return (np.flatnonzero(case.tables["gen"][:, col.GEN_STATUS] > 0) + 1).tolist()


def write_unit_table(path: Path, case: Case) -> None:
    """Units go by their row, so that no name of the user's reaches a spreadsheet."""
    with path.open("x", newline="", encoding="utf-8") as stream:
        writer = csv.writer(stream)
        writer.writerow(["row", "bus", "min_mw", "max_mw", *_TO_FILL])
        for row in rows_in_service(case):
            unit = case.tables["gen"][row - 1]
            limits = (f"{mw:.10g}" if np.isfinite(mw) else "" for mw in unit[[col.PMIN, col.PMAX]])
            bus = f"{unit[col.GEN_BUS]:.0f}" if case.is_numbered else ""
            writer.writerow([row, bus, *limits, *[""] * len(_TO_FILL)])
