"""Read a run folder's tables a piece at a time, so that memory does not grow with the days."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq

from cases.common.arrays import Floats
from cases.common.errors import InputError
from simulator.folders.documents import Checkpoint, RunInfo, damaged, read_document
from simulator.folders.tables import (
    INTERVALS,
    KEYS,
    as_array,
    keys_of,
    rows_per_hour,
    value_columns,
)

_PIECE_CELLS = 1_500_000
_WIDE_PIECE = 6  # times as many, to reach a day: each column of each piece has a cost of its own


def table_path(folder: Path, table: str) -> Path:
    return folder / (f"{table}.csv" if table == INTERVALS else f"{table}.parquet")


def part_path(folder: Path, first_hour: int) -> Path:
    return folder / "parts" / f"hour-{first_hour:06d}.parquet"


class StoredRun:
    def __init__(self, folder: Path) -> None:
        if not any((folder / name).exists() for name in ("run.json", "checkpoint.json")):
            raise InputError(f"{folder} is not a run folder: it has no run.json. Check the path.")
        self.folder = folder
        self.info = read_document(folder / "run.json", RunInfo)
        self.checkpoint = Checkpoint()
        has_results = (folder / "parts").exists() or table_path(folder, INTERVALS).exists()
        if has_results or (folder / "checkpoint.json").exists():
            self.checkpoint = read_document(folder / "checkpoint.json", Checkpoint)
        self.columns = value_columns(self.info)
        width = sum(map(len, self.columns.values()))
        hours = _PIECE_CELLS / (width * rows_per_hour(self.info))
        self._piece_hours = int(max(1, hours, min(24, _WIDE_PIECE * hours)))

    def pieces(self, table: str, columns: Sequence[str] | None = None) -> Iterator[Any]:
        """Whole hours in order. Every table is cut at the same hours, and at each seam."""
        columns = [*KEYS, *(self.columns[table] if columns is None else columns)]
        per_hour, hour = rows_per_hour(self.info), 0
        starts = {0, *(seam.hour for seam in self.checkpoint.seams if seam.entered)}
        ends = _piece_ends(starts, self.checkpoint.hours, self._piece_hours)
        for piece in _recut(self._batches(table, columns), np.diff([0, *ends]) * per_hour):
            hours = piece.num_rows // per_hour
            for name, expected in keys_of(self.info, hour, hours).items():
                if not piece[name].combine_chunks().equals(expected):
                    raise damaged(table_path(self.folder, table), f"its {name} column is changed")
            hour += hours
            yield piece

    def check(self) -> None:
        """Read every table, so that any damage shows now."""
        for table in self.columns:
            for _ in self.pieces(table):
                pass

    def whole(self, table: str, columns: Sequence[str] | None = None) -> Any:
        names = self.columns[table] if columns is None else columns
        empty = keys_of(self.info, 0, 0) | {name: pa.array([], pa.float64()) for name in names}
        return pa.concat_tables([pa.table(empty), *self.pieces(table, columns)])

    def hourly_sums(self, table: str, names: list[str] | None = None) -> dict[str, Floats]:
        """Each column's sums, by hour and then policy."""
        names = names or self.columns[table]
        shape = -1, self.info.system.intervals_per_hour, len(self.info.policies), len(names)
        sums = [as_array(each, names).reshape(shape).sum(1) for each in self.pieces(table, names)]
        joined = np.concatenate([np.zeros((0, *shape[2:])), *sums]).reshape(-1, len(names))
        return dict(zip(names, joined.T, strict=True))

    def _batches(self, table: str, columns: list[str]) -> Iterator[Any]:
        checkpoint = self.checkpoint
        ends = (*checkpoint.parts[1:], checkpoint.hours)
        files: list[tuple[Path, int, dict[str, float] | None]]
        files = [(table_path(self.folder, table), checkpoint.merged_hours, None)]
        start_costs = {seam.hour: seam.start_cost for seam in checkpoint.seams}
        for first, end in zip(checkpoint.parts, ends, strict=False):
            files.append((part_path(self.folder, first), end - first, start_costs.get(first)))
        for path, hours, start_cost in files:
            # A merge that was cut short leaves more rows in a table than the checkpoint counts.
            rows = hours * rows_per_hour(self.info)
            try:
                for batch in _read(path, columns) if rows else ():
                    yield _charged(batch.slice(0, rows), start_cost)
                    start_cost = None
                    if batch.num_rows > rows and not checkpoint.parts:
                        raise ValueError("it has more rows than the run")
                    rows -= min(rows, batch.num_rows)
            except (OSError, KeyError, ValueError, pa.ArrowException) as error:
                raise damaged(path, error) from error
            if rows:
                raise damaged(path, f"{rows:,} rows are missing")


def _read(path: Path, columns: list[str]) -> Iterator[Any]:
    kinds = {name: pa.float64() for name in columns}
    kinds.update(time=pa.timestamp("ms", tz="UTC"), policy=pa.string())
    with path.open("rb") as stream:
        if path.suffix == ".csv":
            options = pyarrow.csv.ConvertOptions(
                column_types=kinds, include_columns=columns, null_values=[]
            )
            names = stream.readline().decode("utf-8-sig").strip().replace('"', "").split(",")
            reading = pyarrow.csv.ReadOptions(column_names=names, use_threads=False)
            while lines := stream.readlines(1_000_000):
                yield pyarrow.csv.read_csv(pa.py_buffer(b"".join(lines)), reading, None, options)
        else:
            file = pq.ParquetFile(stream, page_checksum_verification=True)
            for group in range(file.num_row_groups):
                batch = file.read_row_group(group, columns, use_threads=False)
                yield batch.select(columns).cast(pa.schema(kinds))


def _charged(batch: Any, start_cost: dict[str, float] | None) -> Any:
    """A partition's first part is written before the one before it may have ended, and so before
    the starts at their seam are known. They reach the tables when the parts are merged."""
    for name in ("cost", "cost:start"):
        if start_cost and name in batch.column_names:
            cost = batch[name].to_numpy().copy()
            cost[: len(start_cost)] += [
                start_cost[p] for p in batch["policy"][: len(start_cost)].to_pylist()
            ]
            batch = batch.set_column(batch.column_names.index(name), name, pa.array(cost))
    return batch


def _piece_ends(starts: set[int], hours: int, length: int) -> list[int]:
    edges = sorted({hour for hour in starts if hour < hours} | {hours})
    return [
        min(at + length, end) for begin, end in pairwise(edges) for at in range(begin, end, length)
    ]


def _recut(batches: Iterator[Any], sizes: Iterable[int]) -> Iterator[Any]:
    """Pieces of one chunk each: for an empty first chunk, Arrow's CSV writer puts out garbage."""
    held, waiting = None, deque(sizes)
    for batch in batches:
        held = batch if held is None else pa.concat_tables([held, batch])
        while waiting and held.num_rows >= waiting[0]:
            yield held.slice(0, waiting[0]).combine_chunks()
            held = held.slice(waiting.popleft())
