"""Write a run folder so that a crash at any moment leaves it readable and resumable.

Data is written first and counted afterwards, by replacing checkpoint.json.
"""

import logging
import shutil
import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq
import tomli_w

from simulator.folders.atomic import remove, replacing, write_text
from simulator.folders.documents import Checkpoint, Restart, RunInfo, Seam, Stretch, write_document
from simulator.folders.reader import StoredRun, part_path, table_path
from simulator.folders.seams import with_start_costs
from simulator.folders.tables import INTERVALS, as_table
from simulator.loop.records import HourRecord
from simulator.loop.state import State

_COMMIT_HOURS = 24
_COMMIT_SECONDS = 60.0
_PARQUET = {
    "compression": "zstd",
    "use_dictionary": ["policy"],
    "write_statistics": False,
    "write_page_checksum": True,
}


class RunWriter:
    """Takes each partition's hours in order, and the partitions in any order.

    It changes nothing in the folder before it has an hour to add, or is asked to merge.
    """

    def __init__(
        self,
        folder: Path,
        info: RunInfo,
        checkpoint: Checkpoint,
        partitions: Sequence[range],
        restart_hour: int | None,
        write_inputs: Callable[[], None],
    ) -> None:
        self.folder, self._info, self._stored = folder, info, checkpoint
        self._partitions, self._restart_hour = partitions, restart_hour
        self._write_inputs, self._is_open = write_inputs, False
        self._waiting: dict[int, list[HourRecord]] = defaultdict(list)  # by partition's start
        self._committed_at = time.monotonic()
        ahead = tuple(each for each in checkpoint.ahead if each.hours <= info.hours)
        self.checkpoint = replace(checkpoint, ahead=ahead)
        if checkpoint.restart and checkpoint.restart.hours != restart_hour:
            # On disk the later hours stand until their replacements are counted.
            self.checkpoint = _rewound(self.checkpoint, checkpoint.restart)
        self._restart, self._seams = self.checkpoint.restart, {s.hour: s for s in checkpoint.seams}
        left = self.unfinished()
        self._states = {part.start: states for part, _, states in left}
        self.hours_done = info.hours - sum(part.stop - done for part, done, _ in left)

    def unfinished(self) -> list[tuple[range, int, dict[str, State]]]:
        """Each such partition, the hour that it goes on from, and the states there, if any."""
        first = self.checkpoint
        found, stretches = [], (Stretch(first.hours, first.parts, first.states), *first.ahead)
        for part in self._partitions:
            own = next((s for s in stretches if part.start < s.hours <= part.stop), None)
            if max(self.checkpoint.hours, own.hours if own else 0) < part.stop:
                found.append((part, own.hours, own.states) if own else (part, part.start, {}))
        return found

    def enter(self, hour: int, states: dict[str, State]) -> None:
        """The states in which a warm-up leaves the partition that begins at that hour."""
        entered = {name: state.initial for name, state in states.items()}
        self._note(replace(self._seams.get(hour, Seam(hour)), entered=entered))

    def warn(self, note: str) -> None:
        """Once, and for the summary too."""
        if note in self._info.notes:
            return
        logging.getLogger("windshift").warning("%s", note)
        self._info = replace(self._info, notes=(*self._info.notes, note))
        if self._is_open:
            write_document(self.folder / "run.json", self._info)

    def add(self, record: HourRecord) -> None:
        self.open()
        part, end = next(p for p in self._partitions if record.hour in p), record.hour + 1
        if record.hour == self._restart_hour:
            self._restart = Restart(record.hour, self._states[part.start])
        if end == part.stop and end % 24 == 0:
            left = {name: state.initial for name, state in record.states.items()}
            self._note(replace(self._seams.get(end, Seam(end)), left=left))
        self._states[part.start] = record.states
        self._waiting[part.start].append(record)
        self.hours_done += 1
        if time.monotonic() - self._committed_at > _COMMIT_SECONDS:
            self.commit()
        elif end % _COMMIT_HOURS == 0:
            self._commit(part.start)

    def commit(self) -> None:
        for first_hour in list(self._waiting):
            self._commit(first_hour)
        self._committed_at = time.monotonic()

    def merge(self) -> None:
        """Fold the parts into the tables that users open."""
        self.open()
        self.commit()
        if self.checkpoint.parts:
            run = StoredRun(self.folder)
            for table in run.columns:
                with replacing(table_path(self.folder, table)) as stream:
                    (_write_csv if table == INTERVALS else _write_parquet)(run, table, stream)
            run.checkpoint = replace(run.checkpoint, merged_hours=run.checkpoint.hours, parts=())
            run.check()  # before the parts are let go
            self._count(run.checkpoint)
        if not self.checkpoint.ahead:
            shutil.rmtree(self.folder / "parts", ignore_errors=True)

    def _note(self, seam: Seam) -> None:
        self._seams[seam.hour] = with_start_costs(self._info.system, seam)

    def open(self, *, is_outdated: bool = False) -> None:
        """A finished run's summary `is_outdated` once a variant is added."""
        if self._is_open:
            return
        folder, self._is_open = self.folder, True
        folder.mkdir(parents=True, exist_ok=True)
        if is_outdated:
            remove(folder / "summary.json")
        if self._stored.hours < self._info.hours:
            for stale in ("summary.json", "report.html", "ac.json", "ac.parquet"):
                remove(folder / stale)
            shutil.rmtree(folder / "accounts", ignore_errors=True)
            shutil.rmtree(folder / "failed-window", ignore_errors=True)
        write_document(folder / "run.json", self._info)
        write_document(folder / "checkpoint.json", self._stored)
        write_text(folder / "study.toml", tomli_w.dumps(self._info.settings))
        self._write_inputs()

    def _commit(self, first_hour: int) -> None:
        # An interrupt may have come between counting the records and letting them go.
        done = next((at for part, at, _ in self.unfinished() if part.start == first_hour), np.inf)
        if records := [record for record in self._waiting[first_hour] if record.hour >= done]:
            path = part_path(self.folder, records[0].hour)
            path.parent.mkdir(exist_ok=True)
            with replacing(path) as stream:
                pq.write_table(as_table(self._info, records), stream, **_PARQUET)
            added = Stretch(records[-1].hour + 1, (records[0].hour,), records[-1].states)
            seams = tuple(self._seams[hour] for hour in sorted(self._seams))
            self._count(
                replace(
                    _with(self.checkpoint, added, first_hour), restart=self._restart, seams=seams
                )
            )
        del self._waiting[first_hour]

    def _count(self, checkpoint: Checkpoint) -> None:
        write_document(self.folder / "checkpoint.json", checkpoint)
        self.checkpoint = checkpoint


def _with(checkpoint: Checkpoint, added: Stretch, first_hour: int) -> Checkpoint:
    """The run's first hours take in each stretch that they reach."""
    ahead = {each.parts[0]: each for each in checkpoint.ahead}
    if earlier := ahead.get(first_hour):
        added = replace(added, parts=earlier.parts + added.parts)
    ahead[added.parts[0]] = added
    while reached := ahead.pop(checkpoint.hours, None):
        parts = checkpoint.parts + reached.parts
        checkpoint = replace(checkpoint, hours=reached.hours, parts=parts, states=reached.states)
    return replace(checkpoint, ahead=tuple(ahead[hour] for hour in sorted(ahead)))


def _rewound(checkpoint: Checkpoint, restart: Restart) -> Checkpoint:
    hours, states = restart.hours, restart.states

    def before(parts: tuple[int, ...]) -> tuple[int, ...]:
        return tuple(first for first in parts if first < hours)

    ahead = tuple(
        Stretch(hours, before(each.parts), states) if each.hours > hours else each
        for each in checkpoint.ahead
        if before(each.parts)
    )
    if checkpoint.hours > hours:
        merged_hours, parts = min(checkpoint.merged_hours, hours), before(checkpoint.parts)
        checkpoint = Checkpoint(hours, merged_hours, parts, states, seams=checkpoint.seams)
    return replace(checkpoint, ahead=ahead, restart=None)


def _write_csv(run: StoredRun, table: str, stream: BinaryIO) -> None:
    stream.write(",".join(["time", "policy", *run.columns[table]]).encode() + b"\n")
    options = pyarrow.csv.WriteOptions(include_header=False, quoting_style="none")
    for piece in run.pieces(table):
        # Arrow's strftime needs a time-zone database, which older releases lack on Windows.
        instants = piece["time"].to_numpy()
        times = pa.array(np.datetime_as_string(instants, unit="s", timezone="UTC"), pa.string())
        pyarrow.csv.write_csv(piece.set_column(0, "time", times), stream, options)


def _write_parquet(run: StoredRun, table: str, stream: BinaryIO) -> None:
    writer: Any = None
    try:
        for piece in run.pieces(table):
            writer = writer or pq.ParquetWriter(stream, piece.schema, **_PARQUET)
            writer.write_table(piece)
    finally:
        if writer is not None:
            writer.close()
