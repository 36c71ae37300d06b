"""Find the header and the body among a file's rows, past titles, unit rows and footers."""

import re
from collections import Counter
from dataclasses import replace
from itertools import compress, pairwise
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cases.common import limits
from cases.common.arrays import Bools, Ints
from cases.common.errors import InputError, excerpt
from cases.series.cells import Cells
from cases.series.table import Table, distinct_names, plain
from cases.series.units import unit_of
from cases.series.zones import UNIVERSAL

_SAMPLE_ROWS = 400
_MOST_COLUMNS = 200_000
_MOST_TABLES = 100
MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
MOMENT = (
    r"(?i)^(?:[a-z]{3,9},?\s+)?(?:\d{1,4}[-/.] ?\d{1,2}[-/.] ?\d{2,4}|\d{4}[-/.]\d{1,2}[-/.]\d"
    rf"|\d{{1,2}}[:h]\d\d|\d{{8}}[T _:]\d|\d{{4}}年"
    r"|\d\d? \d\d? (?:19|20)\d\d\b|(?:19|20)\d\d \d\d? \d\d?\b"
    rf"|\d{{1,4}}[-/. ]*{MONTH}[-/, ]*\d|{MONTH}[-/ ]+\d)"
)
NUMBER = r"^[-+−(]?[\d.,][\d.,' \x{a0}\x{202f}\x{2019}]*(?:[eE][-+]?\d+)?[-)%]?$"
_PATTERNS = {
    "moment": re.compile(MOMENT),
    "number": re.compile(re.sub(r"\\x\{(\w+)\}", lambda code: chr(int(code[1], 16)), NUMBER)),
}
_UNIT = re.compile(
    r"(?i)[(\[].*[)\]]|[kmg]wh?|%|-+|p\.?u\.?|utc|gmt|ces?t|local|units?|\$/mwh|[dmyhs/:. T-]+"
)


def lay_out(cells: Cells, source: str) -> list[Table]:
    """A new header, with the same first column and other names, begins another table."""
    tables: list[Table] = []
    rest: Cells | None = cells
    while rest is not None:
        table, rest = _first_table(rest, source)
        if tables:
            first = tables[0]
            table.captions.update({n: c for n, c in first.captions.items() if n < first.lines[0]})
        tables.append(table)
        if len(tables) > _MOST_TABLES:
            raise InputError(f"{source} holds over {_MOST_TABLES} tables. Split it.")
    return tables


def _first_table(cells: Cells, source: str) -> tuple[Table, Cells | None]:
    sample = [[cell.strip() for cell in row] for row in cells.rows[:_SAMPLE_ROWS].to_pylist()]
    key, kind = _key_column(sample, source)
    is_data = [len(row) > key and _kind(row[key]) == kind for row in sample]
    start = _start_of_data(sample, is_data)
    header = _header_row(sample[:start], is_data, _width(sample, is_data, start))
    rows, lines = cells.rows[header + 1 :], cells.lines[header + 1 :]
    names = sample[header] if header >= 0 else [""] * max(map(len, sample))
    rest = None
    if (end := _next_header(rows, key, kind, names)) is not None:
        rest = replace(cells, rows=rows[end:], lines=lines[end:])
        rows, lines = rows[:end], lines[:end]
    for units in sample[header + 1 : start] if header >= 0 and key < len(names) else []:
        if key < len(units) and _UNIT.fullmatch(units[key]) and UNIVERSAL.search(units[key]):
            names[key] += f" {units[key]}"
    if len(names) > _MOST_COLUMNS or len(names) * len(rows) > limits.SERIES_CELLS:
        raise InputError(
            f"{source} has {len(names):,} columns and {len(rows):,} rows, past the limits of "
            f"{_MOST_COLUMNS:,} columns and {limits.SERIES_CELLS:,} cells. Split it."
        )
    site_zone = _site_zone(sample[: max(header, 0)])
    table = Table(source, {}, lines, cells.form, cells.separator, site_zone=site_zone)
    table.captions.update(
        zip(cells.lines[: max(header, 0)].tolist(), map(" ".join, sample), strict=False)
    )
    is_body = _body_rows(rows, key, kind, names, table)
    if not is_body.all():
        rows = rows.filter(pa.array(is_body))
    table = replace(table, lines=lines[is_body])
    _refuse_extra_cells(rows, len(names), table)
    if cells.separator == "\t":
        names = _lined_up(names, rows)
    for at, name in enumerate(distinct_names(name.lstrip("# ") for name in names)):
        column = _column(rows, at)
        if names[at] or pc.any(pc.not_equal(column, "")).as_py():
            table.columns[name] = column
        for row in sample[header + 1 : start]:
            if at < len(row) and _UNIT.fullmatch(row[at]) and unit_of(row[at]):
                table.units[name] = unit_of(row[at])
    return table, rest


def _lined_up(names: list[str], rows: Any) -> list[str]:
    """Tabs may only line a table up for the eye, so that a long heading takes fewer of them."""
    named = [at for at, name in enumerate(names) if name]
    if not named or named[-1] - named[0] < len(named):
        return names
    sample = rows[:_SAMPLE_ROWS]
    filled = [at for at in range(len(names)) if any(_column(sample, at).to_pylist())]
    if len(filled) != len(named) or filled[0] != named[0]:
        return names
    moved = dict(zip(filled, named, strict=True))
    return [names[moved[at]] if at in moved else "" for at in range(len(names))]


def _next_header(rows: Any, key: int, kind: str, names: list[str]) -> int | None:
    if key >= len(names) or not names[key]:
        return None
    keys = _column(rows, key)
    again = np.flatnonzero(pc.equal(keys, names[key]).to_numpy(zero_copy_only=False))
    if not again.size:
        return None
    is_data = pc.match_substring_regex(keys, MOMENT if kind == "moment" else NUMBER)
    data = np.flatnonzero(is_data.to_numpy(zero_copy_only=False))
    again = again[(again > data.min(initial=len(rows))) & (again < data.max(initial=0))]
    for at, row in zip(again.tolist(), rows.take(again).to_pylist(), strict=True):
        if list(filter(None, map(plain, row))) != list(filter(None, map(plain, names))):
            return at
    return None


def _kind(cell: str) -> str:
    if not cell:
        return "empty"
    return next((kind for kind, pattern in _PATTERNS.items() if pattern.match(cell)), "text")


def _key_column(sample: list[list[str]], source: str) -> tuple[int, str]:
    """The column by which a row of data is known: the first of times, or else of numbers."""
    counts = Counter((at, _kind(cell)) for row in sample for at, cell in enumerate(row[:100]))
    counts = Counter({key: count for key, count in counts.items() if key[1] in _PATTERNS})
    if not counts:
        raise InputError(
            f"{source} has no rows of times or numbers. It should be a table in CSV, TSV, xlsx, "
            "JSON or Parquet."
        )
    most = max(counts.values())
    common = [key for key, count in counts.items() if count > most / 2]
    return min(common, key=lambda key: (key[1] != "moment", key[0]))


def _start_of_data(sample: list[list[str]], is_data: list[bool]) -> int:
    """A title may hold a date, but not in the data's usual shape, nor three rows running."""
    shapes = [tuple(map(_kind, row[:100])) for row in sample]
    usual = Counter(compress(shapes, is_data)).most_common(1)[0][0]
    first_run = "".join("d" if flag else " " for flag in is_data).find("ddd")
    return min(shapes.index(usual), first_run if first_run >= 0 else len(sample))


def _width(sample: list[list[str]], is_data: list[bool], start: int) -> int:
    """Without the blank cells that pad every row of data, and the row above, to a wider title."""
    rows = [*compress(sample, is_data), *sample[max(start - 1, 0) : start]]
    return max((at + 1 for row in rows for at, cell in enumerate(row) if cell), default=0)


def _site_zone(titles: list[list[str]]) -> float:
    """Hours east of UTC, from the two rows about the site that NSRDB's files begin with."""
    for names, cells in pairwise(titles):
        site = dict(zip(map(plain, names), cells, strict=False))
        if "latitude" in site and re.fullmatch(r"[-+]?\d\d?(\.\d+)?", site.get("timezone", "")):
            return float(site["timezone"])
    return np.nan


def _header_row(above: list[list[str]], is_data: list[bool], width: int) -> int:
    """The fullest row above the data, and the nearest of those; -1 if there is none."""
    filled = {
        at: min(sum(map(bool, row)) + (len(row) > 1 and not row[0]), width)
        for at, row in enumerate(above)
        if not is_data[at] and not all(_UNIT.fullmatch(cell) for cell in row if cell)
    }
    filled = filled or {at: 0 for at in range(len(above)) if not is_data[at]}
    return max(filled, key=lambda at: (filled[at], at), default=-1)


def _column(rows: Any, at: int) -> Any:
    offsets = rows.offsets.to_numpy()
    picks = pa.array(offsets[:-1] + at, mask=np.diff(offsets) <= at)
    return pc.utf8_trim_whitespace(rows.values.take(picks)).fill_null("")


def _body_rows(rows: Any, key: int, kind: str, names: list[str], table: Table) -> Bools:
    """Rows of data. Any other row that holds numbers is a footer, or else an error."""
    keys = _column(rows, key)
    pattern = MOMENT if kind == "moment" else NUMBER
    is_body = pc.match_substring_regex(keys, pattern).to_numpy(zero_copy_only=False).copy()
    if kind == "moment" and len(names) > 1:
        is_body[_day_headings(rows, key, keys)] = False
    last = np.flatnonzero(is_body).max(initial=-1)
    others = np.flatnonzero(~is_body)
    footers = []
    for at, row in zip(others.tolist(), rows.take(others).to_pylist(), strict=True):
        row = [cell.strip() for cell in row]
        if row == names:
            continue
        if row[0].startswith("#") or "number" not in map(_kind, row):
            table.captions[int(table.lines[at])] = " ".join(row)
            continue
        if at > last and not keys[at].as_py()[:1].isdigit():
            footers.append(at)
        else:
            is_body[at] = True  # its reader reports the cell, or fills it from above
    if footers:
        table.notes.append(
            f"{table.place(footers[0])}: {len(footers)} row(s) under the table are left out, "
            f"from {excerpt(' '.join(rows[footers[0]].as_py()))}."
        )
    return is_body


def _day_headings(rows: Any, key: int, keys: Any) -> Ints:
    """The rows that hold a date and nothing else, above a day's rows."""
    is_blank = pc.equal(_column(rows, int(key == 0)), "")
    dated = np.flatnonzero(is_blank.to_numpy(zero_copy_only=False))
    has_time = pc.match_substring_regex(keys.take(dated), r"^$|\d[:hT]\d")
    dated = dated[~has_time.to_numpy(zero_copy_only=False)]
    some = rows.take(dated)
    is_filled = pc.not_equal(pc.utf8_trim_whitespace(some.flatten()), "")
    filled = np.bincount(pc.list_parent_indices(some).filter(is_filled), minlength=len(dated))
    alone = dated[filled == 1]
    return alone if 2 * len(alone) < len(rows) else alone[:0]


def _refuse_extra_cells(rows: Any, width: int, table: Table) -> None:
    """A cell past the header means that the cells before it may have slipped too."""
    longer = np.flatnonzero(np.diff(rows.offsets.to_numpy()) > width)
    extra = pc.list_slice(rows.take(longer), width)
    is_filled = pc.not_equal(pc.utf8_trim_whitespace(extra.flatten()), "")
    if pc.any(is_filled).as_py():
        row = longer[pc.list_parent_indices(extra).filter(is_filled)[0].as_py()]
        raise InputError(
            f"{table.place(row)} has more cells than the header's {width}: "
            f"{excerpt((table.separator or ' ').join(rows[row].as_py()))}. Name every column, "
            "and put quotes around a number that holds the separator."
        )
