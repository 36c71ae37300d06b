"""A table with a row for each thing, such as a unit or a bus, in place of each time."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from cases.common.arrays import Floats
from cases.common.errors import InputError, excerpt
from cases.common.files import decode
from cases.series.cells import Cells, split_text
from cases.series.numbers import find_decimal_mark, read_numbers
from cases.series.table import Table, distinct_names, find_name, plain, require_name
from cases.series.workbooks import WORKBOOK_STARTS, split_workbook

_BLANKS = ("", "na", "n/a", "nan", "null", "none", "-")
_SEPARATORS = ",;\t|"


@dataclass(frozen=True)
class Records:
    table: Table
    key: str  # the column that says what each row is about
    mark: str

    def __len__(self) -> int:
        return len(self.table.lines)

    def place(self, row: int) -> str:
        return f"{self.table.place(row)} ({self.key} {excerpt(self.texts(self.key)[row])})"

    def find(self, *spellings: str) -> str | None:
        names = (find_name(s, self.table.columns, self.table.source) for s in spellings)
        return next(filter(None, names), None)

    def texts(self, wanted: str, default: str | None = None) -> list[str]:
        """With a default, the column may be absent."""
        if default is not None and not self.find(wanted):
            return [default] * len(self)
        name = require_name(wanted, self.table.columns, self.table.source)
        return [" ".join(cell.split()) for cell in self.table.columns[name].to_pylist()]

    def numbers(self, wanted: str, default: float | None = None) -> Floats:
        """With a default, the column may be absent and its cells blank."""
        if default is not None and not self.find(wanted):
            return np.full(len(self), default)
        name = require_name(wanted, self.table.columns, self.table.source)
        values = read_numbers(self.table, name, self.mark).values
        for row in np.flatnonzero(np.isnan(values)).tolist():
            cell = self.table.columns[name][row].as_py()
            if default is None or cell.lower() not in _BLANKS:
                raise InputError(
                    f"{self.place(row)}: column {excerpt(name)} holds {excerpt(cell)}. "
                    "Write a number."
                )
        return values if default is None else np.where(np.isnan(values), default, values)


def parse_records(data: bytes, source: str, keys: Sequence[str]) -> Records:
    """The header is the first row with one of `keys`, and every row under it is a record.

    A row that starts with # is a comment, unless it fills the header's columns.
    """
    cells = _cells(data, source)
    rows = [[cell.strip() for cell in row] for row in cells.rows.to_pylist()]
    wanted = set(map(plain, keys))
    first = next((at for at, row in enumerate(rows) if wanted & set(map(plain, row))), None)
    if first is None:
        names = " or ".join(map(repr, keys))
        raise InputError(f"{source} has no column {names}. Add one, with that heading.")
    header = rows[first]
    kept = [
        at
        for at in range(first + 1, len(rows))
        if rows[at] != header and not _is_comment(rows[at], header)
    ]
    table = Table(source, {}, cells.lines[kept], cells.form, cells.separator)
    for row, at in enumerate(kept):
        if any(rows[at][len(header) :]):
            raise InputError(
                f"{table.place(row)} has more cells than the header's {len(header)}. Name every "
                "column, and put quotes around a cell that holds the separator."
            )
    for column, name in enumerate(distinct_names(header)):
        texts = [rows[at][column] if column < len(rows[at]) else "" for at in kept]
        if header[column] or any(texts):
            table.columns[name] = pa.array(texts, pa.large_string())
    key = next(filter(None, (find_name(key, table.columns, source) for key in keys)), None)
    key = key or require_name(keys[0], table.columns, source)
    return Records(table, key, _decimal_mark(table))


def _is_comment(row: list[str], header: list[str]) -> bool:
    has_numbers = any(cell[:1].isdecimal() for cell in row[1:])
    return row[0].startswith("#") and not (len(row) >= len(header) and has_numbers)


def _cells(data: bytes, source: str) -> Cells:
    if data.startswith(WORKBOOK_STARTS):
        return split_workbook(data, None, source)
    text = decode(data)[0]
    if "\x00" in text:
        raise InputError(f"{source} is not a table. Save it as CSV or xlsx.")
    # Rows of names have too few digits for the series' way of finding the separator.
    lines = text.split("\n")[:400]
    spread = {mark: sum(mark in line for line in lines) for mark in _SEPARATORS}
    separator = max(reversed(_SEPARATORS), key=lambda mark: spread[mark])
    return split_text(text, source, separator)


def _decimal_mark(table: Table) -> str:
    try:
        return find_decimal_mark(table, table.columns, None) if len(table.lines) else "."
    except InputError as error:
        problem = str(error).partition(" Give the decimal mark")[0]
        raise InputError(
            f"{problem} Write it with no thousands mark, or a fourth decimal."
        ) from None
