"""Tell a table file's kind from its content, and read it."""

import codecs
import re
from pathlib import Path

from cases.common import limits
from cases.common.errors import InputError, listing
from cases.common.files import decode, read_bytes
from cases.series.archives import Unpacker
from cases.series.cells import split_text
from cases.series.keys import FileKeys
from cases.series.layout import lay_out
from cases.series.table import Table
from cases.series.typed_formats import ARROW_STARTS, arrow_table, json_table
from cases.series.workbooks import WORKBOOK_STARTS, split_workbook


def read_table(path: Path, keys: FileKeys) -> Table:
    return parse_table(read_bytes(path, limits.SERIES_FILE_BYTES), str(path), keys)


def parse_table(data: bytes, source: str, keys: FileKeys) -> Table:
    """A file that must hold one table."""
    notes: list[str] = []
    tables = []
    for name, member in Unpacker(source, notes).members(data, source):
        if member.startswith(WORKBOOK_STARTS):
            tables += lay_out(split_workbook(member, keys.sheet, name), name)
        else:
            tables += parse_tables(member, name, keys)
    if len(tables) != 1:
        places = listing(table.place(0) for table in tables)
        raise InputError(f"{source} holds {len(tables)} tables, and needs one. {places}")
    tables[0].notes.extend(notes)
    return tables[0]


def parse_tables(data: bytes, source: str, keys: FileKeys) -> list[Table]:
    """Of a file that is neither packed nor a workbook."""
    if data.startswith(ARROW_STARTS):
        return [arrow_table(data, source)]
    text, encoding = _text(data, source, keys.encoding)
    if re.match(r"\s*(\[\s*[\[{\]]|\{)", text[:1000]):
        return [json_table(text, source)]
    if re.match(r"\s*<[!?a-zA-Z]", text[:1000]):
        raise InputError(f"{source} is a web page or XML, not a table. Export it as CSV or xlsx.")
    tables = lay_out(split_text(text, source), source)
    if encoding != "cp1252" and not encoding.startswith("utf"):
        note = f"{source} is read as {encoding}. If names look wrong, set `encoding`."
        tables[0].notes.append(note)
    return tables


def _text(data: bytes, source: str, encoding: str | None) -> tuple[str, str]:
    if encoding:
        try:
            data = codecs.decode(data, encoding).encode()
        except (LookupError, ValueError, TypeError, AttributeError) as error:
            raise InputError(
                f"{source} cannot be read as '{encoding}': {error}. Correct or remove `encoding`."
            ) from error
    text, found = decode(data)
    if "\x00" in text:
        raise InputError(f"{source} is not a table. Save it as CSV, TSV, xlsx, JSON or Parquet.")
    return text, found
