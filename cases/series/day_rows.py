"""Tables that keep the day apart from the hour, turned into a row for each time."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cases.common.errors import InputError, excerpt
from cases.series.counters import AGAIN, counting
from cases.series.layout import MONTH
from cases.series.table import NoValuesError, Table, is_text

_CLOCK = re.compile(
    rf"(?i)(\d\d?:\d\d(?::00)?(?: ?[ap]m)?(?: ?[-–] ?\d\d?:\d\d)?|\d\d ?[-–] ?\d\d)(?:\.1)?{AGAIN}"
)
_SPREADSHEET_MIDNIGHT = re.compile(r"1899-12-3.|1900-01-01")
_DATE = re.compile(
    r"(?i)(?<![\d:])(?:\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d\d(?:\d\d)?"
    rf"|\d\d?[-. ]+{MONTH}[-, ]+\d\d(?:\d\d)?|{MONTH} \d\d?,? \d{{4}})(?!\d)"
)
_NOT_THE_DAY = re.compile(r"(?i)creat|publish|issue|updat|modif|export|retriev|generated|print")
_DAY = "day's date"


def unfold_days(table: Table) -> Table:
    """For a table whose times are all midnights. Any without such columns is returned as it is."""
    clocks = {name: clock for name in table.columns if (clock := _clock(name))}
    clocks = clocks or _decimal_hours(list(table.columns))
    heading, labels = (
        ("time of day", clocks) if len(clocks) >= 24 else counting(list(table.columns))
    )
    return _unfold(table, heading, labels) if labels else table


def _decimal_hours(names: list[str]) -> dict[str, str]:
    """Headings such as 0.5, 1.0 ... 24.0, or 0, 0.25 ... 23.75, as the times of their starts."""
    numbers = [name for name in names if re.fullmatch(r"\d\d?([.,]\d+)?", name)]
    hours = np.array([float(name.replace(",", ".")) for name in numbers])
    if len(hours) <= 25 or 1440 % len(hours):
        return {}
    starts = np.arange(len(hours)) * (1440 // len(hours))
    if not any(np.allclose(hours, (starts + end) / 60, atol=0.01) for end in (0, starts[1])):
        return {}
    return {name: f"{at // 60}:{at % 60:02d}" for name, at in zip(numbers, starts, strict=True)}


def with_dates(table: Table) -> Table:
    """For a table with no column of dates: they may head its columns, or stand above its rows."""
    days = {name: found[0] for name in table.columns if (found := _DATE.search(name))}
    if len(set(days.values())) == len(days) > 1 or (days and len(table.columns) == 2):
        return _unfold(table, _DAY, days)
    above = {
        line: dates
        for line, text in sorted(table.captions.items())
        if line < table.lines[-1] and not _NOT_THE_DAY.search(text) and (dates := _dates(text))
    }
    titles = [dates for line, dates in above.items() if line < table.lines[0]]
    is_headed = len(titles) < len(above)
    # Titles that name several days do not say which is meant, unless every day has a heading.
    if not titles or max(map(len, [*above.values()][len(titles) - 1 :])) > 1:
        return table
    if not is_headed and len(set().union(*titles)) > 1:
        return table
    if not is_headed:
        table.notes.append(f"{table.source}: its date is taken from its title.")
    which = np.searchsorted(list(above), table.lines) - 1
    dates = pa.array([min(dates) for dates in above.values()], pa.large_string()).take(which)
    return replace(table, columns={_DAY: dates} | table.columns)


def _dates(text: str) -> set[str]:
    return {found[0] for found in _DATE.finditer(text[:1000])}


def _unfold(table: Table, heading: str, labels: dict[str, str]) -> Table:
    """The cells of the columns in `labels` become `value`, and their labels column `heading`."""
    if taken := {heading, "value"} & set(table.columns):
        raise InputError(
            f"{table.source} has a column for each hour or day, and one called "
            f"{excerpt(taken.pop())} beside them. Rename or delete that one."
        )
    rows = len(table.lines)
    parts = [table.columns[name] for name in labels]
    if any(map(is_text, parts)):
        parts = [part.cast(pa.large_string()).fill_null("") for part in parts]
    values = pa.concat_arrays(parts)
    # An hour that only the day of a clock change has is blank on all the others.
    is_filled = pc.not_equal(values, "") if is_text(values) else pc.invert(pc.is_nan(values))
    kept = np.flatnonzero(is_filled.fill_null(False).to_numpy(zero_copy_only=False))
    if not kept.size:
        raise NoValuesError(f"{table.source} has times and no values. Add them.")
    if heading != _DAY:  # in the order of time
        kept = kept[np.argsort(kept % rows, kind="stable")]
    label, row = np.divmod(kept, rows)
    columns = {n: c.take(row) for n, c in table.columns.items() if n not in labels}
    beside = tuple(columns)
    columns[heading] = pa.array(list(labels.values()), pa.large_string()).take(label)
    columns["value"] = values.take(kept)
    return replace(table, columns=columns, lines=table.lines[row], daily=beside)


def _clock(heading: str) -> str | None:
    if _SPREADSHEET_MIDNIGHT.match(heading):
        heading = heading[11:] or "0:00"
    found = _CLOCK.fullmatch(heading)
    return found[1] if found else None
