"""Find the columns that hold a table's times, and read them."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cases.common.arrays import Floats, Ints
from cases.common.clock import DAY, HOUR
from cases.common.errors import InputError, excerpt, listing
from cases.series.counters import counting_column
from cases.series.keys import FileKeys
from cases.series.layout import MOMENT
from cases.series.local_time import first_reading
from cases.series.numbers import read_numbers
from cases.series.stamps import Stamps, clock_part, read_clocks, read_stamps
from cases.series.steps import usual_step
from cases.series.table import Table, is_text, plain, require_name, says_end, spaced, without_unit
from cases.series.units import unit_of
from cases.series.zones import UNIVERSAL, read_zones

_OF_DAY = "(delivery|opr|operating|trading|market|settlement|local)?"
_PART_NAMES = {
    "year": "year|yr|yyyy|jahr|annee",
    "month": "month|mo|mm|monat|mois",
    "day": "day|dd|tag|jour",
    "hour": _OF_DAY + "(hour|hr|hh|stunde|heure|hora|he)(beginning|start|end|ending|number|ofday)?",
    "minute": "minute|min|minutes",
    "second": "second|sec|seconds",
    "period": _OF_DAY + "(period|interval)(id|number)?",
}
_PART_MOST = {
    "year": 2200, "month": 220_012, "day": 366, "hour": 8784, "minute": 1440, "second": 86_400,
    "period": np.inf,
}  # fmt: skip
_HOUR_RANGE = r"^([0-2]?\d)\s?[-–]\s?[0-2]?\d$"
_TIME_NAME = re.compile(r"time|date|epoch|unix|stamp|^ts$|^t$|zeit|datum|^index$")
_SIDE_NOTE = re.compile(
    r"creat|publish|issue|updat|modif|export|retriev|asof|lastchanged|evaluat|^run|runtime"
)
_ENDING = re.compile(
    r"(?i)(period|interval|hour)[- ]ending(?!\W*(on\W*)?(\d|[a-z]{3,9}\W+\d))"
    r"|end of (the|each) (period|interval|hour)"
)
_KNOWN_ENDS = ("settlementdate", "settlement_date", "interval_datetime")
_EXCEL_EPOCH_DAYS = 25_569


class NoDatesError(InputError):
    """No column holds dates."""


@dataclass(frozen=True)
class Times:
    stamps: Stamps
    names: list[str]  # every column that tells time, used or not
    are_ends: bool = False  # as the heading says
    # Each row's midnight, if periods are counted from it so that a day may have 23 or 25 hours.
    counted_from: Ints | None = None
    zone: str | None = None  # of stamps with no offset, as the file states it
    hinted_zone: str | None = None


def has_time_of_day(table: Table) -> bool:
    kinds = {name: _kind(name, column) for name, column in table.columns.items()}
    parts = _parts(table, [name for name, kind in kinds.items() if kind is None])
    return "clock" in kinds.values() or bool(parts.keys() & {"hour", "period"})


def read_times(table: Table, keys: FileKeys) -> Times:
    kinds = {name: _kind(name, column) for name, column in table.columns.items()}
    parts = _parts(table, [name for name, kind in kinds.items() if kind is None])
    names = [name for name, kind in kinds.items() if kind]
    dated = [name for name, kind in kinds.items() if kind in ("date", "moment", "count")]
    if keys.time_column:
        dated = [require_name(keys.time_column, table.columns, table.source)]
        names += dated
    if dated:
        name = min(dated, key=lambda name: _preference(table, name, kinds[name], keys))
        stamps = _read_column(table, name, kinds[name], keys)
        if keys.timezone and not keys.time_column and "local" in plain(name):
            name, stamps = _on_the_zones_clock(table, name, stamps, kinds, keys)
    elif {"year", "month", "day"} <= parts.keys():
        name, stamps = parts["day"], _from_parts(table, parts)
    else:
        raise NoDatesError(
            f"{table.source} has no column of dates among {listing(table.columns)}. Add one such "
            "as 2020-04-01 13:05, or name it with time_column in the study or --time-column."
        )
    times, used = Times(stamps, [], are_ends=says_end(name)), [name]
    if np.all(stamps.seconds % DAY == 0):
        clocks = [name for name, kind in kinds.items() if kind == "clock"]
        if not clocks:
            table, parts = _with_a_counter(table, kinds, parts, stamps)
        times = _add_time_of_day(table, times, clocks, parts)
        used += sorted(clocks, key=says_end)[:1] or [parts[p] for p in parts if p == "hour"]
        _compare_with_moments(table, times, kinds, keys)
    elif not (keys.stamps or times.are_ends) and (title := _title_of_ends(table, name)):
        times = replace(times, are_ends=True)
        table.notes.append(
            f"{table.source}: its stamps are taken to mark each interval's end, since it says "
            f'{excerpt(title)}. To overrule, set stamps = "start" or --stamps start.'
        )
    elif name.lower() in _KNOWN_ENDS and not keys.stamps:
        times = replace(times, are_ends=True)
        table.notes.append(
            f"{table.source}: {name} is taken to mark each interval's end, as it does in AEMO's "
            'files. To overrule, set stamps = "start" or --stamps start.'
        )
    if _closes_each_day(shown := times.stamps.seconds):
        table.notes.append(
            f"{table.source}: 0:00 follows each day's last time, so it is read as 24:00."
        )
        moved = replace(times.stamps, seconds=shown + DAY * (shown % DAY == 0))
        times = replace(times, stamps=moved, are_ends=True)
    names += [name for part, name in parts.items() if _tells_time(table, part, name, times.stamps)]
    zones = read_zones(table, used, are_ends=times.are_ends)
    own = times.stamps.offset
    stamps = Stamps(times.stamps.seconds, np.where(np.isnan(own), zones.offset, own))
    return replace(
        times, stamps=stamps, names=names + zones.names, zone=zones.stated, hinted_zone=zones.hinted
    )


def _title_of_ends(table: Table, name: str) -> str | None:
    """A line above the table that says so of its times, and not of the report's own period."""
    titles = [text for line, text in table.captions.items() if line < table.lines[0]]
    if any(re.search(r"(?i)start|begin", text) for text in (name, *titles)):
        return None
    return next((text for text in titles if _ENDING.search(text)), None)


def _compare_with_moments(
    table: Table, times: Times, kinds: dict[str, str | None], keys: FileKeys
) -> None:
    """A row may give its time twice, on two clocks."""
    shown = times.stamps.seconds
    if keys.timezone or not (step := usual_step(shown)):
        return
    for name in (n for n, kind in kinds.items() if kind == "moment"):
        if _SIDE_NOTE.search(plain(name)):
            continue
        with suppress(InputError):  # a column that is not used
            other = read_stamps(replace(table, dates=set()), table.columns[name], keys.date_order)
            ahead = shown + step * (says_end(name) - times.are_ends) - other.seconds
            if (hours := np.median(ahead) / HOUR) and hours % 1 == 0 and abs(hours) <= 14:
                table.notes.append(
                    f"{table.source}: its date and time of day are {hours:+g} h from "
                    f"{excerpt(name)}, so they are on a local clock. Give that with timezone, or "
                    "choose the other column with time_column."
                )


def _with_a_counter(
    table: Table, kinds: dict[str, str | None], parts: dict[str, str], days: Stamps
) -> tuple[Table, dict[str, str]]:
    """Whatever its heading, a column that counts through each day tells the hour or the period."""
    headed = [parts[part] for part in ("hour", "period") if part in parts]
    others = [name for name, kind in kinds.items() if not kind and name not in parts.values()]
    if not (found := counting_column(table, headed or others, days.seconds)):
        return table, parts
    part, name, table = found
    if headed:
        return table, parts
    table.notes.append(
        f"{table.source}: column {excerpt(name)} counts through each day, so it is the {part}."
    )
    return table, parts | {part: name}


def _on_the_zones_clock(
    table: Table, name: str, local: Stamps, kinds: dict[str, str | None], keys: FileKeys
) -> tuple[str, Stamps]:
    """Beside a plain column of times, which is then UTC, a local one shows its own offset."""
    assert keys.timezone
    rivals = [n for n, kind in kinds.items() if kind == "moment" and "local" not in plain(n)]
    rivals = [n for n in rivals if not (says_end(n) or _SIDE_NOTE.search(plain(n)))]
    if not rivals or not np.isnan(local.offset).any():
        return name, local
    other = _read_column(table, rivals[0], "moment", keys)
    shown = np.median(local.seconds - other.seconds)
    zoned = np.median(local.seconds - first_reading(local.seconds, keys.timezone))
    if shown in (0, zoned) or abs(shown) > 14 * HOUR:
        return name, local
    if zoned:
        raise InputError(
            f"{table.source}: {excerpt(name)} is {shown / HOUR:+g} hours from "
            f"{excerpt(rivals[0])}, "
            f"and {keys.timezone} is {zoned / HOUR:+g} from UTC. Give this file its own timezone, "
            "or "
            "choose the column with time_column or --time-column."
        )
    return rivals[0], other


def _parts(table: Table, names: list[str]) -> dict[str, str]:
    """The columns headed like a part of a time. `Min` is a minimum beside a `Max`, or in MW."""
    bare = {name: plain(without_unit(name)) for name in names if not unit_of(name)}
    has_maximum = bool({"max", "maximum"} & set(bare.values()))
    return {
        part: name
        for name, word in bare.items()
        for part, spellings in _PART_NAMES.items()
        if re.fullmatch(spellings, word)
        and (word != "min" or (not has_maximum and _is_in_range(table, part, name)))
    }


def _is_in_range(table: Table, part: str, name: str) -> bool:
    values = read_numbers(table, name, ".").values
    values = values[~np.isnan(values)]
    return bool(np.all((values >= 0) & (values <= _PART_MOST[part]) & (values % 1 == 0)))


def _tells_time(table: Table, part: str, name: str, stamps: Stamps) -> bool:
    """Beside full stamps such a column is not needed, and may hold values in spite of its name."""
    if plain(without_unit(name)) == "min":
        minutes = read_numbers(table, name, ".").values
        return np.ptp((stamps.seconds // 60 - minutes) % 60) == 0
    return _is_in_range(table, part, name)


def _closes_each_day(shown: Ints) -> bool:
    """Whether a date's 0:00 comes after its evening, and so stands for the day's end."""
    if np.mean(np.diff(shown, prepend=shown[0]) < 0) > 1 / 3:  # the rows are in no order
        return False
    midnights = np.flatnonzero(shown % DAY == 0)
    back = shown[np.maximum(midnights - 1, 0)] - shown[midnights]
    if 2 * np.count_nonzero((back > DAY / 2) & (back < DAY)) <= np.count_nonzero(back):
        return False
    # Where sites follow one another within a date, 0:00 follows an evening too.
    _, firsts, rows = np.unique(shown // DAY, return_index=True, return_counts=True)
    return not np.any((shown[firsts] % DAY == 0) & (2 * rows > np.median(rows)))


def _kind(name: str, column: Any) -> str | None:
    # Staggered, since even spacing can land on one hour of every day.
    spread = np.linspace(0, len(column) - 1, 50).astype(int) + np.arange(50)
    rows = np.unique(spread % len(column))
    cells = [str(cell) for cell in column.take(rows).to_pylist() if cell not in ("", None)]
    if len(set(cells)) > 2 and all(re.match(_HOUR_RANGE, cell) for cell in cells):
        return "clock"
    moments = [cell for cell in cells if re.match(MOMENT, cell)] if is_text(column) else []
    moments = [cell for cell in moments if not re.fullmatch(r"\d{1,3}(\.\d{3})+(,\d*)?", cell)]
    if 2 * len(moments) > len(cells):
        if all(re.match(r"(1899-12-3.[T ]|1900-01-0.[T ])?\d\d?[:h]\d\d", m) for m in moments):
            return "clock"
        return "moment" if any(re.search(r"\d[:T ]\d", cell) for cell in moments) else "date"
    is_count = cells and all(re.fullmatch(r"\d{5,19}([.,]\d+)?|\d\.\d+e\+\d+", c) for c in cells)
    return "count" if is_count and _TIME_NAME.search(plain(name)) else None


def _preference(table: Table, name: str, kind: str | None, keys: FileKeys) -> tuple[bool, ...]:
    """Of several, the one that varies, states its zone, marks starts and has the time of day."""
    column = table.columns[name]
    is_constant = kind != "date" and pc.count_distinct(column[:5000]).as_py() == 1
    is_side_note = bool(_SIDE_NOTE.search(plain(name)))
    has_zone = UNIVERSAL.search(spaced(name)) or re.search(
        r":\d\d(Z|[-+]\d\d:?\d\d)$", str(column[0])
    )
    # Beside `local_time`, a plain `time` is on another clock, and `timezone` means the local one.
    is_other_clock = ("local" in plain(name)) != bool(keys.timezone)
    is_date = kind == "date"
    return (
        is_side_note,
        is_constant,
        is_date or not has_zone,
        says_end(name),
        is_date,
        is_other_clock,
    )


def _read_column(table: Table, name: str, kind: str | None, keys: FileKeys) -> Stamps:
    column = table.columns[name]
    if kind in ("date", "moment") or (
        is_text(column) and not column[0].as_py().isdecimal() and not kind
    ):
        if kind == "date":  # a date may stand only on its day's first row
            column = pc.fill_null_forward(pc.if_else(pc.equal(column, ""), None, column))
        return read_stamps(table, column.fill_null(""), keys.date_order)
    mark = "," if is_text(column) and pc.any(pc.match_substring(column, ",")).as_py() else "."
    values = _whole_column(table, name, 1e4, 1e19, mark)
    unzoned = np.full(len(values), np.nan)
    if values.max() < 1e5:
        return Stamps(np.round((values - _EXCEL_EPOCH_DAYS) * DAY).astype(np.int64), unzoned)
    if re.fullmatch(r"(19|20)\d\d[01]\d[0-3]\d(\d\d){0,3}", f"{values[0]:.0f}"):
        return read_stamps(table, pa.array([f"{value:.0f}" for value in values]), "ymd")
    seconds = values / 1000 ** np.floor(np.log10(values.max() / 7e6) / 3)
    if seconds.min() < 1e8 or values.max() < 1e8:
        raise InputError(
            f"{table.source}: the numbers in column {excerpt(name)} are not Unix or spreadsheet "
            "times. Write times such as 2020-04-01 13:05."
        )
    return Stamps(np.round(seconds).astype(np.int64), np.zeros(len(values)))


def _whole_column(table: Table, name: str, least: float, most: float, mark: str = ".") -> Floats:
    values = read_numbers(table, name, mark).values
    if (is_bad := ~((values >= least) & (values <= most))).any():
        row = int(is_bad.argmax())
        raise InputError(
            f"{table.place(row)}: {excerpt(table.columns[name][row].as_py())} in column "
            f"{excerpt(name)} is not part of a time. Correct it or delete the row."
        )
    return values


def _from_parts(table: Table, parts: dict[str, str]) -> Stamps:
    year = _whole_column(table, parts["year"], 1701, 2199).astype(int)
    month = _whole_column(table, parts["month"], 1, 12).astype(int)
    day = _whole_column(table, parts["day"], 1, 31).astype(int)
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (day - 1)
    if (is_bad := days.astype("datetime64[M]") != months).any():
        raise InputError(f"{table.place(int(is_bad.argmax()))} has no such day. Correct it.")
    return Stamps(days.astype(np.int64) * DAY, np.full(len(days), np.nan))


def _add_time_of_day(table: Table, times: Times, clocks: list[str], parts: dict[str, str]) -> Times:
    days = times.stamps
    if clocks:
        name = min(clocks, key=says_end)
        column = table.columns[name]
        if pc.any(is_empty := pc.equal(column, "")).as_py():
            row = pc.index(is_empty, True).as_py()
            raise InputError(f"{table.place(row)} has no time of day. Add it or delete the row.")
        starts = pc.replace_substring_regex(clock_part(column), _HOUR_RANGE, r"\1:00")
        clock = read_clocks(table, _without_range_end(starts), column)
        stamps = Stamps(days.seconds + clock.seconds, clock.offset)
        return replace(times, stamps=stamps, are_ends=says_end(name))
    if "hour" in parts:
        hour = _whole_column(_without_repeat_marks(table, parts["hour"]), parts["hour"], 0, 25)
        if not parts.keys() & {"minute", "period"} and _closes_each_day(
            days.seconds + hour.astype(np.int64) * HOUR
        ):
            hour = np.where(hour == 0, 24, hour)
        counts_from_one = (hour.max() >= 24 and hour.min() >= 1) or says_end(parts["hour"])
        seconds = (hour - counts_from_one) * HOUR
        for part, length in (("minute", 60), ("second", 1)):
            seconds += _whole_column(table, parts[part], 0, 60) * length if part in parts else 0
        if "period" in parts and "minute" not in parts:
            seconds += _period_starts(table, parts["period"], HOUR)
        is_elapsed = bool(counts_from_one) and _has_uneven_days(days, hour)
    elif "period" in parts:
        seconds = _period_starts(table, parts["period"], DAY)
        is_elapsed = _has_uneven_days(days, seconds)
    else:
        return times
    stamps = Stamps(days.seconds + np.round(seconds).astype(np.int64), days.offset)
    return replace(times, stamps=stamps, counted_from=days.seconds if is_elapsed else None)


def _without_repeat_marks(table: Table, name: str) -> Table:
    """The hour that a clock change repeats may be written `02X` or `2*`."""
    if not is_text(column := table.columns[name]):
        return table
    return replace(table, columns={name: pc.replace_substring_regex(column, r"(\d)[Xx*]$", r"\1")})


def _without_range_end(column: Any) -> Any:
    """`00:00-00:15` is a range when its second part moves with the first, not an offset."""
    ends = pc.extract_regex(column[:200], r"\d-(?P<end>\d\d?:\d\d)$").flatten()[0]
    if pc.count_distinct(ends).as_py() <= 2:
        return column
    return pc.replace_substring_regex(column, r"-\d\d?:\d\d$", "")


def _period_starts(table: Table, name: str, span: int) -> Floats:
    period = _whole_column(table, name, 0, 1500)
    first = min(period.min(), 1)
    count = period.max() - first + 1
    for minutes in (60, 30, 20, 15, 10, 5, 1):
        usual = span / 60 / minutes
        if count == usual or (span == DAY and count == usual + 60 / minutes):
            return (period - first) * minutes * 60
    raise InputError(
        f"{table.source}: column {excerpt(name)} counts to {period.max():g}, which does not tell "
        "how long a period is. Give at least one whole day, or a column of times."
    )


def _has_uneven_days(days: Stamps, within: Floats) -> bool:
    """Whether a day inside the file ends at another count than the others."""
    distinct, day = np.unique(days.seconds, return_inverse=True)
    last = np.zeros(len(distinct))
    np.maximum.at(last, day, within)
    return len(set(last[:-1].tolist())) > 1
