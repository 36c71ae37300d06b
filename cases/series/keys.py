"""The keys that say which files hold a series, and how they are read."""

from typing import Literal

from cases.common.key_types import Number, Table, Text, Texts, Whole, Zone


class FileKeys(Table):
    """Which files hold a series, and what settles how they are read."""

    file: Texts | None = None
    timezone: Zone | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    stamps: Literal["start", "end"] | None = None
    decimal: Literal[".", ","] | None = None
    encoding: Text | None = None
    sheet: Text | None = None
    time_column: Text | None = None
    repeats: Literal["first", "last", "mean", "sum"] | None = None
    max_gap_minutes: Whole | None = None
    wrap: bool | None = None


class SeriesValue(FileKeys):
    """A limit or price that varies with time."""

    column: Text | None = None
    scale: Number = 1.0
