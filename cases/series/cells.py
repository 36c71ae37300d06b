"""Cut delimited text, or a workbook's sheet, into rows of text cells."""

import csv
import io
import re
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cases.common import limits
from cases.common.arrays import Ints
from cases.common.errors import InputError, excerpt, listing, suggest

WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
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


def split_workbook(data: bytes, sheet: str | None, source: str) -> Cells:
    """The one sheet with data."""
    sheets = split_sheets(data, sheet, source)
    filled = well_filled({name: cells.rows_with_digits for name, cells in sheets.items()})
    if len(filled) > 1:
        raise several_sheets(source, filled)
    return sheets[filled[0]]


def well_filled(sizes: dict[str, int]) -> list[str]:
    """Covers and notes have few rows with digits beside the sheets of data."""
    most = max(sizes.values())
    filled = [name for name, size in sizes.items() if size == most or size > max(most / 4, 3)]
    return filled if most else filled[:1]


def several_sheets(source: str, names: list[str]) -> InputError:
    return InputError(
        f"{source} has data on several sheets: {listing(names)}. "
        f'Choose with sheet = "{names[0]}" in the study, or --sheet.'
    )


def split_sheets(data: bytes, sheet: str | None, source: str) -> dict[str, Cells]:
    from python_calamine import CalamineWorkbook

    _check_unpacked_size(data, source)
    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
        names = [name for name in workbook.sheet_names if sheet in (None, name)]
        sheets = {
            name: workbook.get_sheet_by_name(name).to_python(skip_empty_area=False)
            for name in names
        }
    except KeyboardInterrupt:
        raise
    except BaseException as error:  # the Rust reader's panics are not Exceptions
        raise InputError(
            f"{source} is damaged, or is not a workbook. Download or save it again."
        ) from error
    if not sheets:
        hint = suggest(str(sheet), workbook.sheet_names)
        raise InputError(f"{source} has no sheet '{sheet}'. {hint}")
    return {name: _sheet_cells(sheets.pop(name)) for name in names}


def _sheet_cells(sheet: list[list[Any]]) -> Cells:
    rows = [[_as_text(cell) for cell in row] for row in sheet]
    numbers = np.flatnonzero([any(row) for row in rows])
    kept = pa.array([rows[at] for at in numbers], pa.large_list(pa.large_string()))
    return Cells(kept, numbers + 1, form="workbook")


def _check_unpacked_size(data: bytes, source: str) -> None:
    import zipfile

    try:
        unpacked = sum(item.file_size for item in zipfile.ZipFile(io.BytesIO(data)).infolist())
    except (zipfile.BadZipFile, NotImplementedError, ValueError, OSError):
        return  # an old-style workbook, or damage that the reader reports
    if unpacked > limits.SERIES_FILE_BYTES:
        raise InputError(
            f"{source} unpacks to {unpacked / limits.MB:,.0f} MB, past the limit of "
            f"{limits.SERIES_FILE_BYTES / limits.MB:,.0f} MB. Save it as CSV or Parquet."
        )


def _as_text(cell: object) -> str:
    if isinstance(cell, float):
        # With an exponent, no later step can take the point for a thousands mark.
        return f"{cell:.0f}" if cell.is_integer() else f"{cell:.16e}"
    if isinstance(cell, datetime):
        return (cell + timedelta(milliseconds=500)).isoformat(" ", timespec="seconds")
    if isinstance(cell, timedelta):
        minutes = round(cell.total_seconds() / 60)
        return f"{minutes // 60:02d}:{minutes % 60:02d}"
    return cell.isoformat() if isinstance(cell, date | time) else str(cell)
