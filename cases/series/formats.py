"""Tell a table file's kind from its content, and read it."""

import codecs
import re
import zlib
from pathlib import Path

from cases.common import limits
from cases.common.errors import InputError
from cases.common.files import decode, read_bytes
from cases.series.cells import split_text, split_workbook
from cases.series.keys import FileKeys
from cases.series.layout import lay_out
from cases.series.table import Table
from cases.series.typed_formats import ARROW_STARTS, arrow_table, json_table

_WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_table(path: Path, keys: FileKeys) -> Table:
    return parse_table(read_bytes(path, limits.SERIES_FILE_BYTES), str(path), keys)


def parse_table(data: bytes, source: str, keys: FileKeys) -> Table:
    if data.startswith(b"\x1f\x8b"):
        data = _gunzip(data, source)
    if data.startswith(ARROW_STARTS):
        return arrow_table(data, source)
    if data.startswith(_WORKBOOK_STARTS):
        return lay_out(split_workbook(data, keys.sheet, source), source)
    text, encoding = _text(data, source, keys.encoding)
    if re.match(r"\s*(\[\s*[\[{\]]|\{)", text[:1000]):
        return json_table(text, source)
    if re.match(r"\s*<[!?a-zA-Z]", text[:1000]):
        raise InputError(f"{source} is a web page or XML, not a table. Export it as CSV or xlsx.")
    table = lay_out(split_text(text, source), source)
    if encoding != "cp1252" and not encoding.startswith("utf"):
        table.notes.append(f"{source} is read as {encoding}. If names look wrong, set `encoding`.")
    return table


def _gunzip(data: bytes, source: str) -> bytes:
    unpacker = zlib.decompressobj(wbits=31)
    try:
        data = unpacker.decompress(data, limits.SERIES_FILE_BYTES)
    except zlib.error as error:
        raise InputError(f"{source} is a damaged gzip file. Download it again.") from error
    if not unpacker.eof or unpacker.unused_data.strip(b"\0"):
        raise InputError(f"{source} is cut short, in several parts, or too large. Unpack it first.")
    return data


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
