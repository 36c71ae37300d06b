"""What a file says about its clock: in a heading, beside its stamps, or in a column of zones."""

import re
from dataclasses import dataclass
from zoneinfo import available_timezones

import numpy as np

from cases.common.arrays import Floats
from cases.common.clock import HOUR, offset_seconds
from cases.series.table import Table, is_text, plain, says_end, spaced

_HOURS = {
    "Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "BST": 1, "CET": 1, "MEZ": 1, "CEST": 2,
    "MESZ": 2, "EET": 2, "EEST": 3, "EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7,
    "MDT": -6, "PST": -8, "PDT": -7, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13, "JST": 9,
}  # fmt: skip
_CHANGING = {
    "GMT/BST": "Europe/London", "WET/WEST": "Europe/Lisbon", "CET/CEST": "Europe/Brussels",
    "MEZ/MESZ": "Europe/Berlin", "EET/EEST": "Europe/Athens", "AEST/AEDT": "Australia/Sydney",
    "NZST/NZDT": "Pacific/Auckland", "EST/EDT": "America/New_York", "EPT": "America/New_York",
    "CST/CDT": "America/Chicago", "CPT": "America/Chicago", "MST/MDT": "America/Denver",
    "MPT": "America/Denver", "PST/PDT": "America/Los_Angeles", "PPT": "America/Los_Angeles",
}  # fmt: skip
CHANGING_ZONE = re.compile(rf"(?i)\(?(?<![a-z])({'|'.join(_CHANGING)})(?![a-z])\)?")
# Joined to any word, but not inside "outcome", "Dutch" or "mgmt".
UNIVERSAL = re.compile(r"(?i)(?<![odm])(?:utc|gmt)(?!/)\s*(?:[-+]\d\d?(?::?\d\d)?)?")
_ABBREVIATION = re.compile(rf"(?i)(?<![a-z])({'|'.join(n for n in _HOURS if n != 'Z')})(?![a-z])")
_ZONE_COLUMN = re.compile(r"(timezone|zeitzone|fuseau|utcoffset).*|tz")


@dataclass(frozen=True)
class Zones:
    offset: Floats  # (row,): seconds east of UTC; NaN where the file does not say
    names: list[str]  # the columns of zones
    stated: str | None = None  # of the other rows, whatever the study says
    hinted: str | None = None  # of the other rows, if the study says nothing


def zone_offset(text: str) -> float:
    """Seconds east of UTC for `+01:00`, `UTC+1` or `CET`; NaN for anything else."""
    text = text.strip("()[] ").upper()
    if text in _HOURS:
        return _HOURS[text] * HOUR
    offset = offset_seconds(text)
    return np.nan if offset is None else offset


def read_zones(table: Table, used: list[str], *, are_ends: bool) -> Zones:
    """`used` names the columns that the times are read from."""
    heading = spaced(" ".join(used))
    names = [n for n, c in table.columns.items() if _ZONE_COLUMN.fullmatch(plain(n)) and is_text(c)]
    unknown = np.full(len(table.lines), np.nan)
    texts = [heading, *(str(table.columns[name][0].as_py()) for name in used + names)]
    if universal := UNIVERSAL.search(heading):
        return Zones(np.full(len(unknown), zone_offset(universal[0])), names)
    if changing := CHANGING_ZONE.search(" ".join(texts)):
        return Zones(unknown, names, stated=_CHANGING[changing[1].upper()])
    if names:
        name = min(names, key=lambda name: says_end(name) != are_ends)
        encoded = table.columns[name].dictionary_encode()
        cells = encoded.dictionary.to_pylist()
        offsets = np.array([zone_offset(cell) for cell in cells])[encoded.indices.to_numpy()]
        is_named = len(cells) == 1 and "/" in cells[0] and cells[0] in available_timezones()
        return Zones(offsets, names, hinted=cells[0] if is_named else None)
    if not np.isnan(table.site_zone):
        return Zones(np.full(len(unknown), table.site_zone * HOUR), names)
    # People write CET for a clock that keeps summer time too, so in a heading it is only a hint.
    if short := _ABBREVIATION.search(heading):
        return Zones(unknown, names, hinted=f"{_HOURS[short[1].upper()]:+03d}:00")
    return Zones(unknown, names)
