"""A workbook's reader builds every blank cell up to the last filled one, however far that is."""

import io
import re
import zipfile

import numpy as np

from cases.common.arrays import Ints

_FILLED = re.compile(rb'<(?:\w+:)?c\s[^>]*?\br="([A-Z]{1,3})(\d{1,7})"[^>]*(?<!/)>(?!</)')
_EMPTY = re.compile(rb"<(?:\w+:)?c\s[^>]*(?:/>|></(?:\w+:)?c>)")
_PLACE = re.compile(rb'(<(?:\w+:)?c\s[^>]*?\br=")([A-Z]{1,3})(\d{1,7})"')
_FEW_CELLS = 200_000
_SPARSE = 20  # cells for each filled one


def closed_up(data: bytes) -> tuple[bytes, Ints | None]:
    """An .xlsx file with no blank rows and no wide gaps, if it is mostly blank, and the number
    that each of its rows had."""
    if not zipfile.is_zipfile(io.BytesIO(data)):
        return data, None
    archive = zipfile.ZipFile(io.BytesIO(data))
    sheets = [name for name in archive.namelist() if re.search(r"worksheets/[^/]+\.xml$", name)]
    rows: set[int] = set()
    columns: set[bytes] = set()
    is_sparse = False
    for name in sheets:
        own_rows, own_columns, filled = _extent(archive.read(name))
        box = max(own_rows, default=0) * max(map(_number, own_columns), default=0)
        is_sparse |= box > max(_FEW_CELLS, _SPARSE * filled)
        rows |= own_rows
        columns |= own_columns
    if not is_sparse:
        return data, None
    lines = sorted(rows)
    new_row = {row: b"%d" % at for at, row in enumerate(lines, 1)}
    ordered = sorted(columns, key=_number)
    # A blank column may part two tables, so one stays.
    steps = np.minimum(np.diff([_number(letters) for letters in ordered], prepend=0), 2)
    new_column = dict(zip(ordered, map(_letters, steps.cumsum().tolist()), strict=True))

    def moved(cell: re.Match[bytes]) -> bytes:
        return cell[1] + new_column[cell[2]] + new_row[int(cell[3])] + b'"'

    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as new:
        for name in archive.namelist():
            text = archive.read(name)
            new.writestr(name, _PLACE.sub(moved, _EMPTY.sub(b"", text)) if name in sheets else text)
    return packed.getvalue(), np.array(lines)


def _extent(sheet: bytes) -> tuple[set[int], set[bytes], int]:
    rows = set()
    columns = set()
    filled = 0
    for cell in _FILLED.finditer(sheet):
        columns.add(cell[1])
        rows.add(cell[2])
        filled += 1
    return set(map(int, rows)), columns, filled


def _number(letters: bytes) -> int:
    return sum((code - ord("A") + 1) * 26**power for power, code in enumerate(letters[::-1]))


def _letters(number: int) -> bytes:
    higher, last = divmod(number - 1, 26)
    return (_letters(higher) if higher else b"") + bytes([ord("A") + last])
