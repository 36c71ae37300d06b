"""Tell a table file's kind from its content, and read it."""

import codecs
import io
import json
import re
import zlib
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cases.common import limits
from cases.common.errors import InputError
from cases.common.files import decode, read_bytes
from cases.series.cells import split_text, split_workbook
from cases.series.keys import FileKeys
from cases.series.layout import lay_out
from cases.series.table import Table, distinct_names

_WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_table(path: Path, keys: FileKeys) -> Table:
    return parse_table(read_bytes(path, limits.SERIES_FILE_BYTES), str(path), keys)


def parse_table(data: bytes, source: str, keys: FileKeys) -> Table:
    if data.startswith(b"\x1f\x8b"):
        data = _gunzip(data, source)
    if data.startswith(b"PAR1"):
        return _parquet(data, source)
    if data.startswith(_WORKBOOK_STARTS):
        return lay_out(split_workbook(data, keys.sheet, source), source)
    text, encoding = _text(data, source, keys.encoding)
    if re.match(r"\s*(\[\s*[\[{\]]|\{)", text[:1000]):
        return _json(text, source)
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


def _parquet(data: bytes, source: str) -> Table:
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(io.BytesIO(data))
        if file.metadata.num_rows * file.metadata.num_columns > limits.SERIES_CELLS:
            raise InputError(f"{source} has more than {limits.SERIES_CELLS:,} cells. Split it.")
        table = file.read()
        table.validate(full=True)
        columns = {
            name: _from_arrow(column.combine_chunks())
            for name, column in zip(distinct_names(table.column_names), table.columns, strict=True)
            if not pa.types.is_nested(column.type)
            and not (name.startswith("__index_level_") and pa.types.is_integer(column.type))
        }
    except (pa.ArrowException, OSError, UnicodeError) as error:
        raise InputError(f"{source} is a damaged Parquet file. Write it again.") from error
    return _typed_table(source, columns, "Parquet")


def _from_arrow(column: Any) -> Any:
    kind = column.type
    if pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind):
        return column.cast(pa.float64(), safe=False)
    if pa.types.is_timestamp(kind) and kind.tz:
        text = column.cast(pa.timestamp(kind.unit)).cast(pa.large_string())
        zulu, nothing = pa.scalar("Z", pa.large_string()), pa.scalar("", pa.large_string())
        return pc.binary_join_element_wise(text, zulu, nothing).fill_null("")
    return pc.utf8_trim_whitespace(column.cast(pa.large_string())).fill_null("")


def _json(text: str, source: str) -> Table:
    try:
        try:
            document = json.loads(text)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
            document = [json.loads(line) for line in text.split("\n") if line.strip()]
        records = [_flatten(record) for record in _records(document)]
        names = list(dict.fromkeys(name for record in records for name in record))
        if len(names) * len(records) > limits.SERIES_CELLS:
            raise InputError(f"{source} has more than {limits.SERIES_CELLS:,} cells. Split it.")
        columns = [_from_json([record.get(name) for record in records]) for name in names]
    except InputError:
        raise
    except (ValueError, RecursionError, OverflowError) as error:
        raise InputError(f"{source} is not valid JSON: {error}. Export it again.") from error
    return _typed_table(source, dict(zip(distinct_names(names), columns, strict=True)), "JSON")


def _records(node: Any) -> list[dict[str, Any]]:
    """The longest list of records in a document; an object of equal lists counts as columns."""
    if isinstance(node, list):
        return [record for record in node if isinstance(record, dict)]
    if not isinstance(node, dict):
        return []
    found = max((_records(value) for value in node.values()), key=len, default=[])
    lists = {name: value for name, value in node.items() if isinstance(value, list)}
    if found or len({len(value) for value in lists.values()}) != 1:
        return found
    return [dict(zip(lists, row, strict=True)) for row in zip(*lists.values(), strict=True)]


def _flatten(record: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    flat = {}
    for name, value in record.items():
        if isinstance(value, dict):
            flat.update(_flatten(value, f"{prefix}{name} "))
        elif not isinstance(value, list):
            flat[prefix + name] = value
    return flat


def _from_json(values: list[Any]) -> Any:
    if all(value is None or type(value) in (int, float) for value in values):
        return pa.array(np.array(values, dtype=float))
    texts = ["" if v is None else f"{v:.16e}" if type(v) is float else str(v) for v in values]
    return pc.utf8_trim_whitespace(pa.array(texts, pa.large_string()))


def _typed_table(source: str, columns: dict[str, Any], form: str) -> Table:
    rows = len(next(iter(columns.values()), []))
    if not rows:
        raise InputError(f"{source} holds no records. It needs one record for each time.")
    return Table(source, columns, np.arange(1, rows + 1), form)
