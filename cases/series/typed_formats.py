"""Files that state their cells' types: Parquet, Feather and JSON."""

import io
import json
import re
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cases.common import limits
from cases.common.clock import iso
from cases.common.errors import InputError, excerpt, listing
from cases.series.table import Table, distinct_names

ARROW_STARTS = (b"PAR1", b"ARROW1")


def arrow_table(data: bytes, source: str) -> Table:
    form = "Parquet" if data.startswith(b"PAR1") else "Feather"
    try:
        table = _parquet(data, source) if form == "Parquet" else _feather(data, source)
        table.validate(full=True)
        named = dict(zip(distinct_names(table.column_names), table.columns, strict=True))
        nested = [name for name, column in named.items() if pa.types.is_nested(column.type)]
        columns = {
            name: _from_arrow(column.combine_chunks())
            for name, column in named.items()
            if name not in nested
            and not (name.startswith("__index_level_") and pa.types.is_integer(column.type))
        }
    except (pa.ArrowException, OSError, UnicodeError) as error:
        raise InputError(f"{source} is a damaged {form} file. Write it again.") from error
    return _typed_table(source, columns, form, nested)


def _parquet(data: bytes, source: str) -> Any:
    import pyarrow.parquet as pq

    file = pq.ParquetFile(io.BytesIO(data))
    _check_cells(source, file.metadata.num_rows * file.metadata.num_columns)
    return file.read()


def _feather(data: bytes, source: str) -> Any:
    file = pa.ipc.open_file(pa.BufferReader(data))
    batches, rows = [], 0
    for at in range(file.num_record_batches):  # each is unpacked only as it is fetched
        batches.append(file.get_batch(at))
        rows += batches[-1].num_rows
        _check_cells(source, rows * len(file.schema))
    return pa.Table.from_batches(batches, file.schema)


def _check_cells(source: str, cells: int) -> None:
    if cells > limits.SERIES_CELLS:
        raise InputError(f"{source} has more than {limits.SERIES_CELLS:,} cells. Split it.")


def _from_arrow(column: Any) -> Any:
    kind = column.type
    if pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind):
        return column.cast(pa.float64(), safe=False)
    if pa.types.is_timestamp(kind) and kind.tz:
        text = column.cast(pa.timestamp(kind.unit)).cast(pa.large_string())
        zulu, nothing = pa.scalar("Z", pa.large_string()), pa.scalar("", pa.large_string())
        return pc.binary_join_element_wise(text, zulu, nothing).fill_null("")
    return pc.utf8_trim_whitespace(column.cast(pa.large_string())).fill_null("")


def json_table(text: str, source: str) -> Table:
    try:
        try:
            document = json.loads(text)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
            document = [json.loads(line) for line in text.split("\n") if line.strip()]
        records = [_flatten(record) for record in _records(document)]
        names = list(dict.fromkeys(name for record in records for name in record))
        _check_cells(source, len(names) * len(records))
        cells = {name: [record.get(name) for record in records] for name in names}
        nested = [name for name in names if list in set(map(type, cells[name]))]
        names = [name for name in names if name not in nested]
        columns = [_from_json(cells[name]) for name in names]
    except InputError:
        raise
    except (ValueError, RecursionError, OverflowError) as error:
        raise InputError(f"{source} is not valid JSON: {error}. Export it again.") from error
    named = dict(zip(distinct_names(names), columns, strict=True))
    return _typed_table(source, named, "JSON", nested)


def _records(node: Any) -> list[dict[str, Any]]:
    """The longest list of records in a document; an object of equal lists counts as columns."""
    if isinstance(node, list):
        records = [record for record in node if isinstance(record, dict)]
        return max(records, _records(records[0]), key=len) if len(records) == 1 else records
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
        else:
            flat[prefix + name] = value
    return flat


def _from_json(values: list[Any]) -> Any:
    if all(value is None or type(value) in (int, float) for value in values):
        return pa.array(np.array(values, dtype=float))
    if any(map(_dotnet_date, values[:10])):
        values = [_dotnet_date(value) or value for value in values]
    texts = ["" if v is None else f"{v:.16e}" if type(v) is float else str(v) for v in values]
    return pc.utf8_trim_whitespace(pa.array(texts, pa.large_string()))


def _dotnet_date(value: object) -> str | None:
    """Milliseconds since 1970 in UTC, whatever zone follows them."""
    found = isinstance(value, str) and re.fullmatch(r"/Date\((\d{1,13})([-+]\d{4})?\)/", value)
    return iso(int(found[1]) // 1000) if found else None


def _typed_table(source: str, columns: dict[str, Any], form: str, nested: list[str]) -> Table:
    rows = len(next(iter(columns.values()), []))
    if not rows:
        raise InputError(f"{source} holds no records. It needs one record for each time.")
    note = f"{source}: {listing(map(excerpt, nested))} hold(s) lists, which are left out."
    return Table(source, columns, np.arange(1, rows + 1), form, notes=[note] * bool(nested))
