"""Cut delimited text into rows of text cells."""

import csv
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cases.common import limits
from cases.common.arrays import Ints
from cases.common.errors import InputError, excerpt

_BETWEEN = "\x1f"  # what every separator becomes
_SEPARATORS = ("\t", ";", "|", ",")  # a comma may be a decimal mark, so it is tried last
_SAMPLE_LINES = 400
_MOST_LINES_IN_A_CELL = 20


@dataclass(frozen=True)
class Cells:
    rows: Any  # an Arrow array with a list of strings for each row that is not blank
    lines: Ints  # where each row stands in the file, from 1
    separator: str = ""
    form: str = "text"

    @property
    def rows_with_digits(self) -> int:
        """Among the first 2,000."""
        rows = self.rows[:2000]
        has_digits = pc.match_substring_regex(rows.flatten(), r"\d")
        return len(pc.list_parent_indices(rows).filter(has_digits).unique())


def split_text(text: str, source: str, separator: str | None = None) -> Cells:
    lines = pc.split_pattern(pa.array([text], pa.large_string()), "\n").flatten()
    is_blank = pc.match_substring_regex(lines, r"""^[\s,;|"\x{a0}]*$""")
    numbers = np.flatnonzero(~is_blank.to_numpy(zero_copy_only=False))
    lines = lines.take(numbers)
    sample = [line[:20_000] for line in lines[:_SAMPLE_LINES].to_pylist()]
    if separator is None or all(re.fullmatch(r'"([^"]|"")*"', line) for line in sample):
        separator = _find_separator(sample)
    if separator == "" and _is_wrapped_in_quotes(sample):
        unwrapped = re.sub(r'(?m)^"(.*)"$', lambda line: line[1].replace('""', '"'), text)
        return split_text(unwrapped, source)
    _check_size(source, text.count(separator or "\n"))
    if separator == " ":
        lines = _mark_spaces(lines, sample)
    elif '"' in text:
        lines, numbers = _mark_quoted(lines, numbers, separator or _BETWEEN, source)
    elif separator:
        return Cells(pc.split_pattern(lines, separator), numbers + 1, separator)
    return Cells(pc.split_pattern(lines, _BETWEEN), numbers + 1, separator)


def _check_size(source: str, cells: int) -> None:
    if cells > limits.SERIES_CELLS:
        raise InputError(
            f"{source} has about {cells:,} cells, past the limit of {limits.SERIES_CELLS:,}. "
            "Split it, or leave out what the study does not need."
        )


def _find_separator(sample: list[str]) -> str:
    bare = [
        re.sub(r'"[^"]*"', lambda cell: "0" * bool(re.search(r"\d", cell[0])), s) for s in sample
    ]
    # Titles and footers are mostly letters, and may hold any punctuation.
    data = [s for s in bare if 4 * sum(map(str.isdigit, s)) > sum(map(str.isalpha, s))] or bare
    counts = {mark: sum(mark in line.strip() for line in data) for mark in _SEPARATORS}
    for mark in _SEPARATORS[:-1]:
        if counts[mark] and 2 * counts[mark] >= max(counts.values()):
            return mark
    others = [line for line in bare if not re.fullmatch(r"[\d\s,.:/T+-]*", line)]
    commas_are_decimal = bool(others) and not any("," in line for line in others[-1:] + others[:1])
    commas_are_decimal &= not any(re.search(r",\d*[^\d\s]|,\s", line.strip()) for line in data)
    if counts[","] and not commas_are_decimal:
        return ","
    return " " if 2 * sum(" " in line.strip() for line in data) > len(data) else ""


def _is_wrapped_in_quotes(sample: list[str]) -> bool:
    """A spreadsheet that opened the file as one column saves each whole line in quotes."""
    return len(sample) > 1 and all(re.fullmatch(r'".*[,;\t].*"', line) for line in sample[:5])


def _mark_spaces(lines: Any, sample: list[str]) -> Any:
    is_aligned = all("  " in line.strip() for line in sample[len(sample) // 2 :][:20])
    lines = pc.replace_substring(pc.utf8_trim_whitespace(lines), '"', "")
    lines = pc.replace_substring_regex(lines, " {2,}" if is_aligned else " +", _BETWEEN)
    date_then_time = rf"(\d[-/.]\d+[-/.]\d+){_BETWEEN}(\d+:\d\d)"
    header_is_short = sample[0].count(" ") < sample[len(sample) // 2].count(" ")
    if header_is_short and not is_aligned:
        return pc.replace_substring_regex(lines, date_then_time, r"\1 \2")
    return lines


def _mark_quoted(lines: Any, numbers: Ints, separator: str, source: str) -> tuple[Any, Ints]:
    """Most quotes can simply go. Lines where they guard something go through a CSV parser."""
    mark = f"\\x{ord(separator):02x}"
    is_plain = pc.match_substring_regex(lines, f'^[^"]*(?:"[^"{mark}]*"[^"]*)*$')
    hard = np.flatnonzero(~is_plain.to_numpy(zero_copy_only=False))
    marked = pc.replace_substring(pc.replace_substring(lines, '"', ""), separator, _BETWEEN)
    is_kept = np.ones(len(lines), dtype=bool)
    parsed = []
    for at, line in zip(hard.tolist(), lines.take(hard).to_pylist(), strict=True):
        last = at
        while is_kept[at] and _is_inside_quotes(line, separator):
            last += 1
            if last == len(lines) or last - at > _MOST_LINES_IN_A_CELL:
                raise InputError(
                    f"{source}, line {numbers[at] + 1}: a quotation mark opens in {excerpt(line)} "
                    "and never closes. Remove it."
                )
            line += " " + lines[last].as_py()
            is_kept[last] = False
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error as error:
            raise InputError(f"{source}, line {numbers[at] + 1}: {error}. Mend it.") from error
        parsed.append(_BETWEEN.join(cells))
    marked = pc.replace_with_mask(marked, pc.invert(is_plain), pa.array(parsed, pa.large_string()))
    return marked.filter(pa.array(is_kept)), numbers[is_kept]


def _is_inside_quotes(line: str, separator: str) -> bool:
    opens_cell = line.lstrip().startswith('"') or separator + '"' in line
    return opens_cell and line.count('"') % 2 == 1
