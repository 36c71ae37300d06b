"""Hour records as Arrow tables: a row per interval and policy, a column per `quantity:unit`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from cases.common.arrays import Floats
from cases.common.clock import HOUR
from simulator.folders.documents import RunInfo
from simulator.loop.records import HourRecord, interval_totals

KEYS = ("time", "policy")
INTERVALS = "intervals"


def value_columns(info: RunInfo) -> dict[str, list[str]]:
    """Each table's columns besides time and policy."""
    empty = {quantity.key: np.zeros((0, len(quantity.units))) for quantity in info.quantities}
    columns = {INTERVALS: list(interval_totals(info.system, info.quantities, empty))}
    for quantity in info.quantities:
        columns.setdefault(quantity.table, []).extend(quantity.columns)
    return columns


def rows_per_hour(info: RunInfo) -> int:
    return info.system.intervals_per_hour * len(info.policies)


def keys_of(info: RunInfo, first_hour: int, hours: int) -> dict[str, Any]:
    """Rows run through the policies within each interval."""
    steps = np.arange(hours * info.system.intervals_per_hour) * info.system.interval_minutes * 60
    seconds = np.repeat(info.start + first_hour * HOUR + steps, len(info.policies))
    return {
        "time": pa.array(seconds * 1000, pa.timestamp("ms", tz="UTC")),
        "policy": pa.array(list(info.policies) * len(steps), pa.string()),
    }


def as_table(info: RunInfo, records: Sequence[HourRecord]) -> Any:
    """Every table's columns side by side."""
    rows = len(records) * rows_per_hour(info)

    def stacked(name: str, units: int) -> Floats:
        by_hour = [[record.quantities[p][name] for p in info.policies] for record in records]
        return np.array(by_hour).swapaxes(1, 2).reshape(rows, units)

    quantities = {each.key: stacked(each.key, len(each.units)) for each in info.quantities}
    columns = keys_of(info, records[0].hour, len(records))
    columns |= interval_totals(info.system, info.quantities, quantities)
    for each in info.quantities:
        columns.update(zip(each.columns, quantities[each.key].T.copy(), strict=True))
    return pa.table(columns)


def as_array(table: Any, columns: Sequence[str]) -> Floats:
    """(row, column)"""
    values = np.empty((len(columns), table.num_rows))
    for at, name in enumerate(columns):
        values[at] = table[name].to_numpy()
    return values.T
