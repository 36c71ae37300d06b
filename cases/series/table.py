"""A file as named columns, whatever its kind, which is told by content."""

import fnmatch
import math
import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import pyarrow as pa

from cases.common.arrays import Ints
from cases.common.errors import InputError, excerpt, listing, suggest


class NoValuesError(InputError):
    """A table that is laid out and not filled in, as a month that is yet to come."""


@dataclass(frozen=True)
class Table:
    source: str
    columns: dict[str, Any]  # Arrow arrays of trimmed strings, or of floats
    lines: Ints  # where each row stands in the file, from 1
    form: str
    separator: str = ""
    notes: list[str] = field(default_factory=list)
    units: dict[str, str] = field(default_factory=dict)  # by column, from a row under the header
    # Titles and day headings, by their lines: the rows that are neither header nor data.
    captions: dict[int, str] = field(default_factory=dict)
    # Filled as its dates are read: their spellings, for files that leave their order open.
    dates: set[str] = field(default_factory=set)
    daily: tuple[str, ...] = ()  # the columns that stood beside a day's or an hour's values
    site_zone: float = math.nan  # hours east of UTC, if its title gives them

    def place(self, row: int) -> str:
        return f"{self.source}, {'line' if self.form == 'text' else 'row'} {self.lines[row]}"


def is_text(column: Any) -> bool:
    return not pa.types.is_floating(column.type)


def plain(name: str) -> str:
    """A name without case, accents, spacing or punctuation."""
    return "".join(c for c in unicodedata.normalize("NFKD", name.casefold()) if c.isalnum())


def spaced(name: str) -> str:
    """`HourUTC` as `Hour UTC`."""
    return re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)


def says_end(name: str) -> bool:
    words = r"(?i)(?<![a-z])(end|ending|ende|until|bis|fin|to|he)(?![a-z])"
    return bool(re.search(words, spaced(name)) or re.search(r"end(time|ing)|hourend", plain(name)))


def without_unit(name: str) -> str:
    return re.sub(r"\s*(\([^()]*\)|\[[^\[\]]*\]|[ _/]+[kmg]wh?)\s*$", "", name, flags=re.I)


def find_name(wanted: str, names: Iterable[str], source: str) -> str | None:
    """The column meant: exactly, or but for case, spacing and a unit. `*` is any text."""
    if isinstance(names, Mapping) and wanted in names:
        return wanted
    names = tuple(names)
    pattern = _pattern(wanted)
    by_plain, by_bare = _indexes(names)
    for matches in (
        [wanted] * names.count(wanted),
        names_like(wanted, names) if "*" in pattern else by_plain.get(pattern, []),
        by_bare.get(pattern, []),
    ):
        if len(matches) == 1:
            return matches[0]
        if matches:
            raise InputError(
                f"{source}: {excerpt(wanted)} fits several columns: "
                f"{listing(repr(name) for name in matches)}. Write one of these exactly."
            )
    return None


@lru_cache(maxsize=16)
def _indexes(names: tuple[str, ...]) -> tuple[dict[str, list[str]], dict[str, list[str]]]:
    """The names by their plain form, with their unit and without. A file is searched often."""
    by_plain: dict[str, list[str]] = {}
    by_bare: dict[str, list[str]] = {}
    for name in names:
        by_plain.setdefault(plain(name), []).append(name)
        by_bare.setdefault(plain(without_unit(name)), []).append(name)
    return by_plain, by_bare


def names_like(wanted: str, names: Iterable[str]) -> list[str]:
    pattern = _pattern(wanted)
    return [name for name in names if fnmatch.fnmatchcase(plain(name), pattern)]


def _pattern(wanted: str) -> str:
    return "*".join(map(plain, wanted.split("*")))


def require_name(wanted: str, names: Iterable[str], source: str) -> str:
    names = list(names)
    found = find_name(wanted, names, source)
    if found is None:
        raise InputError(f"{source} has no column {excerpt(wanted)}. {suggest(wanted, names)}")
    return found


def distinct_names(names: Iterable[str]) -> list[str]:
    """Unnamed columns get their position; repeated names all get a number, so none wins unseen."""
    named = [" ".join(name.split()) or f"column {at}" for at, name in enumerate(names, 1)]
    counts = dict.fromkeys(named, 0)
    for name in named:
        counts[name] += 1
    return [name if counts[name] == 1 else f"{name} ({at})" for at, name in enumerate(named, 1)]
