"""Dates and clock times as text. Each distinct spelling is parsed once, so long files are quick."""

import re
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import pyarrow.compute as pc

from cases.common.arrays import Floats, Ints
from cases.common.clock import DAY, HOUR
from cases.common.errors import InputError, excerpt
from cases.series.table import Table
from cases.series.zones import CHANGING_ZONE, zone_offset

_SPLIT = (
    r"^(?P<day>.*?\d[.日]?)"
    r"(?:(?:T|[ _,;-]+|\s+at\s+)(?P<clock>\d{1,2}(?:[:h]\d\d|\s?[aApP]\.?[mM]).*))?$"
)
_COMPACT = r"^(?P<day>\d{8})[T _:]?(?P<clock>\d.*)?$"
_SPACED = re.compile(r"\d+\.? \d+\.? \d+( |$)")  # as 01 01 2018, or 1. 1. 2018
_OTHER_CLOCK = r"^(?P<day>\S+?)[T _](?P<clock>\d.*)$"
_CLOCK = re.compile(
    r"(\d\d?)(?:[:h.]?(\d\d)(?:[:.]?(\d\d(?:[.,]\d+)?))?)?\s*(?:([ap])\.?m\.?)?\s*(?:h\b|uhr)?\s*(.*)",
    re.IGNORECASE,
)
_RANGE = re.compile(r"\s[-–]\s|/|\sto\s")
_REPEAT_MARK = re.compile(r"\s*(DST|\*)$")  # on the second pass through a repeated hour
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_EPOCH_ORDINAL = date(1970, 1, 1).toordinal()
ORDER_IN_DOUBT = "no date shows whether the day or the month is first."


class DateOrderError(InputError):
    """The dates read as well with the day first as with the month."""


@dataclass(frozen=True)
class Stamps:
    seconds: Ints  # what the clock showed, counted as if it were UTC
    offset: Floats  # seconds east of UTC; NaN where the stamp does not say


def read_stamps(table: Table, column: Any, date_order: str | None) -> Stamps:
    """A column of dates, with or without a time of day."""
    days, clocks = _split(_without_pass_letters(column))
    clock = read_clocks(table, clocks, column)
    return Stamps(_read_days(table, days, column, date_order) * DAY + clock.seconds, clock.offset)


def read_clocks(table: Table, clocks: Any, shown: Any) -> Stamps:
    """Times of day; an empty one is midnight. `shown` holds the cells to quote in a message."""
    encoded = _without_pass_letters(clocks).dictionary_encode()
    codes = encoded.indices.to_numpy()
    parsed = np.array([_clock(text) for text in encoded.dictionary.to_pylist()])[codes]
    _refuse_unread(table, np.isnan(parsed[:, 0]), shown)
    return Stamps(np.round(parsed[:, 0]).astype(np.int64), parsed[:, 1])


def clock_part(column: Any) -> Any:
    """A spreadsheet may put a made-up date before a time of day."""
    return pc.replace_substring_regex(column, r"^(18|19)\d\d-\d\d-\d\d[T ]", "")


def _without_pass_letters(column: Any) -> Any:
    """The two passes through a repeated hour may be written 2A:15 and 2B:15."""
    if not pc.any(pc.match_substring(column, "B:")).as_py():
        return column
    return pc.replace_substring_regex(column, r"(\d)[AB]:", r"\1:")


def _split(column: Any) -> tuple[Any, Any]:
    first = column[0].as_py()
    if re.match(r"\d{4}-\d\d-\d\d[T ]\d", first):
        is_iso = pc.match_substring_regex(column, r"^\d{4}-\d\d-\d\d([T ]|$)")
        if pc.all(is_iso).as_py():
            return pc.utf8_slice_codeunits(column, 0, 10), pc.utf8_slice_codeunits(column, 11)
    if re.match(r"\d{8}", first):
        pattern = _COMPACT
    else:
        is_unusual = not re.search(r"[:a-z]", first, re.IGNORECASE) and re.match(
            _OTHER_CLOCK, first
        )
        pattern = _OTHER_CLOCK if is_unusual and not _SPACED.match(first) else _SPLIT
    parts = pc.extract_regex(column, pattern)
    return tuple(pc.struct_field(parts, name).fill_null("") for name in ("day", "clock"))


def _clock(text: str) -> tuple[float, float]:
    if not text:
        return 0.0, np.nan
    start, *end = _RANGE.split(CHANGING_ZONE.sub("", text[:100]), maxsplit=1)
    match = _CLOCK.fullmatch(_REPEAT_MARK.sub("", start.strip()))
    if not match:
        return np.nan, np.nan
    hour, minute = int(match[1]), int(match[2] or 0)
    second = float((match[3] or "0").replace(",", "."))
    if match[4]:
        hour = hour % 12 + 12 * (match[4].lower() == "p") if hour <= 12 else hour
    seconds = hour * HOUR + minute * 60 + second
    offset = zone_offset(match[5])
    is_range = re.fullmatch(r"[-–]\s?\d\d?:\d\d", match[5]) and _is_just_after(match[5], seconds)
    is_read = not match[5] or is_range or not np.isnan(offset)
    if not is_read or seconds > DAY or minute > 59 or second > 60:
        return np.nan, np.nan
    return seconds, _offset_of_end(end[0], seconds) if end and not match[5] else offset


def _offset_of_end(end: str, start: float) -> float:
    """A zone after a range is its start's too, unless the clock changed between the two."""
    found = re.search(r"(\d\d?:\d\d)(?::\d\d)?\s*(\(?[A-Z]{3,4}\)?)\s*$", end)
    if not found:
        return np.nan
    offset = zone_offset(found[2])
    return offset if "UTC" in found[2] or _is_just_after(found[1], start) else np.nan


def _is_just_after(end: str, seconds: float) -> bool:
    hour, minute = map(int, re.findall(r"\d+", end))
    return 0 < (hour * HOUR + minute * 60 - seconds) % DAY <= HOUR


def _read_days(table: Table, days: Any, shown: Any, date_order: str | None) -> Ints:
    """Days since 1970, in the one order of day and month that fits the whole column."""
    encoded = days.dictionary_encode()
    texts, codes = encoded.dictionary.to_pylist(), encoded.indices.to_numpy()
    table.dates.update(texts)
    readings = _readings(texts, date_order)
    whole = {order: days for order, days in readings.items() if not np.isnan(days).any()}
    if not whole:
        best = min(readings.values(), key=lambda days: np.isnan(days).sum())
        _refuse_unread(table, np.isnan(best)[codes], shown)
    likely = _likely_orders(whole, texts)
    chosen = whole[likely[0]]
    if any((whole[order] != chosen).any() for order in likely):
        row = int(np.argmax((whole[likely[1]] != chosen)[codes]))
        raise DateOrderError(
            f"{table.place(row)}: {excerpt(shown[row].as_py())} may have the day or the month "
            'first. Say which with date_order = "dmy" or "mdy" in the study, or --date-order.'
        )
    if any((whole[order] != chosen).any() for order in whole if order != "ymd"):
        table.notes.append(
            f"{table.source}: {ORDER_IN_DOUBT} They are read as {likely[0]}, which fits best. "
            "To overrule, set date_order or --date-order."
        )
    return chosen.astype(np.int64)[codes]


def common_order(texts: list[str]) -> tuple[str, bool] | None:
    """The order that several files' dates favour together, and whether one of them proves it."""
    whole = {o: days for o, days in _readings(texts, None).items() if not np.isnan(days).any()}
    likely = _likely_orders(whole, texts) if whole else []
    return (likely[0], len(whole.keys() - {"ymd"}) < 2) if len(likely) == 1 else None


def _readings(texts: list[str], date_order: str | None) -> dict[str, Floats]:
    orders = (date_order,) if date_order else ("dmy", "mdy", "ymd")
    return {order: np.array([_day(text, order) for text in texts]) for order in orders}


def _likely_orders(whole: dict[str, Floats], texts: list[str]) -> list[str]:
    # A series goes from one day to the next far more often than from one month to the next.
    steps = {order: np.sum(np.diff(np.unique(days)) == 1) for order, days in whole.items()}
    likely = [order for order in whole if steps[order] == max(steps.values())]
    if "dmy" in likely and all("." in text for text in texts):
        likely = ["dmy"]  # no country writes month.day.year
    return [order for order in likely if order != "ymd"] or likely


def _day(text: str, order: str) -> float:
    words = re.findall(r"[a-z]{3,}|\d+", text[:60].lower())
    if len(words) == 1 and len(words[0]) == 8:
        words = [words[0][:4], words[0][4:6], words[0][6:]]
    months = [_MONTHS.index(word[:3]) + 1 for word in words if word[:3] in _MONTHS]
    numbers = [word for word in words if word.isdecimal()]
    if len(numbers) + len(months) != 3 or len(months) > 1:
        return np.nan
    if len(numbers[0]) == 4:
        order = "ymd"
    elif order == "ymd" and len(numbers[-1]) == 4:
        return np.nan
    parts = dict(zip(order.replace("m", "") if months else order, map(int, numbers), strict=True))
    year = parts["y"] if parts["y"] > 99 else parts["y"] + (2000 if parts["y"] < 70 else 1900)
    try:
        day = date(year, months[0] if months else parts["m"], parts["d"])
    except (ValueError, OverflowError):
        return np.nan
    return day.toordinal() - _EPOCH_ORDINAL if 1700 < year < 2200 else np.nan


def _refuse_unread(table: Table, is_unread: Any, shown: Any) -> None:
    if is_unread.any():
        row = int(is_unread.argmax())
        raise InputError(
            f"{table.place(row)}: {excerpt(shown[row].as_py())} is not a date or time like the "
            "others. Correct it or delete the row; 2020-04-01 13:05 is always understood."
        )
