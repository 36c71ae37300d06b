"""initial_status.csv: a column for each unit, with its hours on and, under that, its output."""

import numpy as np

from cases.common.errors import InputError, excerpt
from cases.networks.rts_gmlc.folder import Folder
from cases.networks.unit_data import InitialStatus

_FILE = "initial_status.csv"
_MOST_ROWS = 3  # the third is reactive power, which the DC model does not have


def read_initial_status(folder: Folder) -> dict[str, InitialStatus]:
    if not folder.has(_FILE):
        return {}
    names = folder.units.texts("GEN UID")
    records = folder.table(_FILE, *names)
    table = records.table
    if not 1 <= len(records) <= _MOST_ROWS:
        raise InputError(
            f"{table.source} has {len(records)} rows under the units' names. Give one with the "
            "hours on (below zero, hours off), and if you like a second with the output in MW."
        )
    found = {}
    for column in table.columns:
        name = " ".join(column.split())
        hours_on, mw, *_ = (
            None if np.isnan(v) else v for v in [*records.numbers(column, np.nan).tolist(), np.nan]
        )
        found[name] = InitialStatus(hours_on, mw, f"{table.source}, column {excerpt(name)}")
    return found
