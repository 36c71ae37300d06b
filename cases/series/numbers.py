"""Numbers as people write them: either decimal mark, grouped thousands, words for a gap."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cases.common.arrays import Floats
from cases.common.errors import InputError, excerpt, listing
from cases.series.table import Table, is_text

_SAMPLE_CELLS = 2000
_COULD_BE_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
_GROUPED_ONLY = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}(?:\1\d{3})+")
_WITH_DECIMALS = re.compile(r"[-+−(]?[\d.,'\u2019\s]*([.,])\d+[-)%]?(?: ?[kMG]Wh?)?")
_EXPONENT = r"^[-+]?\d\.\d+[eE][-+]?\d+$"
_PLAIN = r"^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$"
_NO_VALUE = r"(?i)^(-*|–|—|\?+|\.+|n[./]?[ade]\.?|nan|null|none|nil|missing|#\S+|[-+]?inf(inity)?)$"
_NO_VALUE_CODES = (-999.0, -9999.0, -99999.0, -999.9, -9999.9, -999.99)
_OTHER_MARK = {".": ",", ",": "."}


@dataclass(frozen=True)
class Numbers:
    values: Floats  # NaN where a cell holds no number
    is_numeric: bool  # false for a column of names or remarks
    problem: str | None = None  # a cell with digits that is not a number


def find_decimal_mark(table: Table, names: Iterable[str], given: str | None) -> str:
    mark, doubts = decimal_mark_and_doubts(table, names, given)
    if doubts:
        raise InputError(next(iter(doubts.values())))
    return mark


def decimal_mark_and_doubts(
    table: Table, names: Iterable[str], given: str | None
) -> tuple[str, dict[str, str]]:
    """Decided for the whole file, by the cells that can be read only one way.

    If there are none, each column that needs the mark gets a message.
    """
    if given:
        return given, {}
    votes = {".": 0, ",": 0}
    doubts: dict[str, str] = {}
    for name in (name for name in names if is_text(table.columns[name])):
        column = table.columns[name]
        rows = np.unique(np.linspace(0, len(column) - 1, _SAMPLE_CELLS).astype(int))
        cells = column.take(rows).to_pylist()
        has_whole_numbers = any(re.fullmatch(r"-?\d{2,3}", cell) for cell in cells)
        # A point is the usual decimal mark, unless the file gives cause for doubt.
        doubts_point = table.separator == ";" or (has_whole_numbers and table.separator != ",")
        for row, cell in zip(rows.tolist(), cells, strict=True):
            if match := _COULD_BE_GROUPED.fullmatch(cell):
                if (match[1] == "," or doubts_point) and name not in doubts:
                    doubts[name] = (
                        f"{table.place(row)}: in {excerpt(cell)}, '{match[1]}' may mark decimals "
                        'or thousands. Give the decimal mark with decimal = "." or decimal = "," '
                        "in the study, or --decimal."
                    )
            elif match := _GROUPED_ONLY.fullmatch(cell):
                votes[_OTHER_MARK[match[1]]] += 1
            elif len(cell) < 40 and (match := _WITH_DECIMALS.fullmatch(cell)):
                votes[match[1]] += 1
        if max(votes.values()) > _SAMPLE_CELLS:
            break
    return "," if votes[","] > votes["."] else ".", {} if any(votes.values()) else doubts


def read_numbers(table: Table, name: str, mark: str) -> Numbers:
    column = table.columns[name]
    if not is_text(column):
        return Numbers(_finite(column), is_numeric=True)
    filled = pc.if_else(pc.equal(column, ""), None, column)
    if mark == "." or not pc.any(pc.match_substring(column, ".")).as_py():
        try:
            plain = filled if mark == "." else pc.replace_substring(filled, ",", ".")
            return Numbers(_finite(plain.cast(pa.float64())), is_numeric=True)
        except pa.ArrowInvalid:
            pass
    encoded = column.dictionary_encode()
    cells, codes = pc.utf8_normalize(encoded.dictionary, "NFKC"), encoded.indices.to_numpy()
    values = _parse(cells, mark)[codes]
    is_gap = pc.match_substring_regex(cells, _NO_VALUE).to_numpy(zero_copy_only=False)[codes]
    has_digits = pc.match_substring_regex(cells, r"\d").to_numpy(zero_copy_only=False)[codes]
    is_unread = np.isnan(values) & ~is_gap
    problem = None
    if (garbled := np.flatnonzero(is_unread & has_digits)).size:
        row = int(garbled[0])
        problem = (
            f"{table.place(row)}: {excerpt(column[row].as_py())} in column {excerpt(name)} is not "
            f"a number with the decimal mark '{mark}'. Correct it, or empty the cell."
        )
    units = pc.extract_regex(cells, r"\d ?(?P<unit>[kMG]Wh?)$").flatten()[0].unique().to_pylist()
    if len(units := sorted(filter(None, units))) > 1:
        problem = (
            f"{table.source}: column {excerpt(name)} mixes {listing(units)}. "
            "Give all its cells in one unit."
        )
    is_numeric = 4 * np.count_nonzero(~np.isnan(values)) >= np.count_nonzero(is_unread)
    return Numbers(_finite(pa.array(values)), bool(is_numeric), problem)


def _parse(cells: Any, mark: str) -> Floats:
    is_percent = pc.ends_with(cells, "%").to_numpy(zero_copy_only=False)
    text = pc.replace_substring(cells, "−", "-")
    for pattern, replacement in (
        (r"^'|^=|\s*(%|[kMG]Wh?)$", ""),
        (r"(\d)[ '\x{a0}\x{202f}\x{2009}\x{2019}](\d\d\d)", r"\1\2"),
        (r"(\d)[ '\x{a0}\x{202f}\x{2009}\x{2019}](\d\d\d)", r"\1\2"),
        (r"^\((.*)\)$|^(.*\d)-$", r"-\1\2"),
    ):
        text = pc.replace_substring_regex(text, pattern, replacement)
    group = _OTHER_MARK[mark]
    grouped = rf"^[-+]?[1-9]\d{{0,2}}(\{group}\d{{2,3}})*\{group}\d{{3}}(\{mark}\d*)?$"
    is_grouped = pc.match_substring_regex(text, grouped)
    text = pc.if_else(is_grouped, pc.replace_substring(text, group, ""), text)
    if mark == ",":
        is_foreign = pc.and_not(
            pc.match_substring(text, "."), pc.match_substring_regex(text, _EXPONENT)
        )
        text = pc.if_else(is_foreign, None, pc.replace_substring(text, ",", "."))
    text = pc.if_else(pc.match_substring_regex(text, _PLAIN), text, None)
    values = text.cast(pa.float64()).to_numpy(zero_copy_only=False)
    return np.where(is_percent, values / 100, values)


def _finite(column: Any) -> Floats:
    """Loggers write -9999 and the like, or a huge number, for no value."""
    values = column.to_numpy(zero_copy_only=False)
    is_value = np.abs(values) < 1e20
    if (values < -998).any():
        is_value &= ~np.isin(values, _NO_VALUE_CODES)
    return np.where(is_value, values, np.nan)
