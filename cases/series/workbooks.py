"""Cut a workbook's sheets into rows of text cells."""

import io
from datetime import date, datetime, time, timedelta
from typing import Any

import numpy as np
import pyarrow as pa

from cases.common import limits
from cases.common.arrays import Ints
from cases.common.errors import InputError, listing, suggest
from cases.series.cells import Cells
from cases.series.stray_cells import closed_up

WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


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
        data, lines = closed_up(data)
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
    return {name: _sheet_cells(sheets.pop(name), lines) for name in names}


def _sheet_cells(sheet: list[list[Any]], lines: Ints | None) -> Cells:
    numbers = np.flatnonzero([row.count("") < len(row) for row in sheet])
    rows = [[_as_text(cell) for cell in sheet[at]] for at in numbers]
    kept = pa.array(rows, pa.large_list(pa.large_string()))
    return Cells(kept, numbers + 1 if lines is None else lines[numbers], form="workbook")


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
