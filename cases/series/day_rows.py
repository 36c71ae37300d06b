"""A table with a row for each day and a column for each hour, turned into a row for each time."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cases.common.errors import InputError, excerpt
from cases.series.table import Table, is_text

# The hour that a clock change repeats has a marked heading, or the same one again.
_AGAIN = r"(?: ?(?:\(?DST\)?|[x*ab]|\(\d+\)))?"
_HOUR = re.compile(
    rf"(?i)(?:he?|hr|hour|hour[ _]?ending|stunde|heure|hora)?[ _]?(\d\d?)(?:\.1)?{_AGAIN}"
)
_CLOCK = re.compile(
    rf"(?i)(\d\d?:\d\d(?::00)?(?: ?[ap]m)?(?: ?[-–] ?\d\d?:\d\d)?|\d\d ?[-–] ?\d\d)(?:\.1)?{_AGAIN}"
)
_SPREADSHEET_MIDNIGHT = re.compile(r"1899-12-3.|1900-01-01")
_PERIODS = [[str(period + 1) for period in range(count)] for count in (48, 50, 96, 100, 288)]


def unfold_days(table: Table) -> Table:
    """For a table whose times are all midnights. Any without such columns is returned as it is."""
    hours = {name: found[1] for name in table.columns if (found := _HOUR.fullmatch(name))}
    clocks = {name: clock for name in table.columns if (clock := _clock(name))}
    heading, labels = ("time of day", clocks) if len(clocks) >= 24 else ("hour", hours)
    if (numbered := [n for n in table.columns if n.isdecimal()]) in _PERIODS:
        heading, labels = "period", {name: name for name in numbered}
    if len(labels) < 24 or (labels is hours and max(map(int, hours.values())) > 25):
        return table
    if taken := {heading, "value"} & set(table.columns):
        raise InputError(
            f"{table.source} has a column for each hour, and one called {excerpt(taken.pop())} "
            "beside them. Rename or delete that one."
        )
    days = len(table.lines)
    day, label = np.divmod(np.arange(days * len(labels)), len(labels))
    parts = [table.columns[name] for name in labels]
    if any(map(is_text, parts)):
        parts = [part.cast(pa.large_string()).fill_null("") for part in parts]
    values = pa.concat_arrays(parts).take(label * days + day)
    # An hour that only the day of a clock change has is blank on all the others.
    is_filled = pc.not_equal(values, "") if is_text(values) else pc.invert(pc.is_nan(values))
    kept = np.flatnonzero(is_filled.fill_null(False).to_numpy(zero_copy_only=False))
    if not kept.size:
        return table
    columns = {n: c.take(day[kept]) for n, c in table.columns.items() if n not in labels}
    beside = tuple(columns)
    columns[heading] = pa.array(list(labels.values()), pa.large_string()).take(label[kept])
    columns["value"] = values.take(kept)
    return replace(table, columns=columns, lines=table.lines[day[kept]], daily=beside)


def _clock(heading: str) -> str | None:
    if _SPREADSHEET_MIDNIGHT.match(heading):
        heading = heading[11:] or "0:00"
    found = _CLOCK.fullmatch(heading)
    return found[1] if found else None
