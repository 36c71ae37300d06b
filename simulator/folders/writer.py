"""Write a run folder so that a crash at any moment leaves it readable and resumable.

Data is written first and counted afterwards, by replacing checkpoint.json.
"""

import shutil
import time
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq
import tomli_w

from simulator.folders.atomic import remove, replacing, write_text
from simulator.folders.documents import Checkpoint, Restart, RunInfo, write_document
from simulator.folders.reader import StoredRun, part_path, table_path
from simulator.folders.tables import INTERVALS, as_table
from simulator.loop.records import HourRecord

_COMMIT_HOURS = 24
_COMMIT_SECONDS = 60.0
_PARQUET = {
    "compression": "zstd",
    "use_dictionary": ["policy"],
    "write_statistics": False,
    "write_page_checksum": True,
}


class RunWriter:
    def __init__(
        self, folder: Path, info: RunInfo, checkpoint: Checkpoint, unreached_notice: int | None
    ) -> None:
        """The run goes on from the `checkpoint` attribute, which may lie before the one given."""
        self._folder, self._info, self.checkpoint = folder, info, checkpoint
        self._unreached_notice, self._restart = unreached_notice, checkpoint.restart
        self._waiting: list[HourRecord] = []
        self._committed_at = time.monotonic()
        if checkpoint.hours < info.hours:
            for stale in ("summary.json", "report.html", "ac.json", "ac.parquet"):
                remove(folder / stale)
            shutil.rmtree(folder / "failed-window", ignore_errors=True)
        write_document(folder / "run.json", info)
        write_document(folder / "checkpoint.json", checkpoint)
        write_text(folder / "study.toml", tomli_w.dumps(info.settings))
        if (restart := self._restart) and restart.hours != unreached_notice:
            self.merge()  # on disk the later hours stand until their replacements are counted
            self.checkpoint = Checkpoint(restart.hours, restart.hours, states=restart.states)
            self._restart = None
        self._states = self.checkpoint.states

    def add(self, record: HourRecord) -> None:
        if record.hour == self._unreached_notice:
            self._restart = Restart(record.hour, self._states)
        self._states = record.states
        self._waiting.append(record)
        is_overdue = time.monotonic() - self._committed_at > _COMMIT_SECONDS
        if is_overdue or (record.hour + 1) % _COMMIT_HOURS == 0:
            self.commit()

    def commit(self) -> None:
        # An interrupt may have come between counting the records and letting them go.
        records = [record for record in self._waiting if record.hour >= self.checkpoint.hours]
        if not records:
            return
        path = part_path(self._folder, records[0].hour)
        path.parent.mkdir(exist_ok=True)
        with replacing(path) as stream:
            pq.write_table(as_table(self._info, records), stream, **_PARQUET)
        parts = (*self.checkpoint.parts, records[0].hour)
        last, merged_hours = records[-1], self.checkpoint.merged_hours
        self._count(Checkpoint(last.hour + 1, merged_hours, parts, last.states, self._restart))
        self._waiting, self._committed_at = [], time.monotonic()

    def merge(self) -> None:
        """Fold the parts into the tables that users open."""
        self.commit()
        if self.checkpoint.parts:
            run = StoredRun(self._folder)
            for table in run.columns:
                with replacing(table_path(self._folder, table)) as stream:
                    (_write_csv if table == INTERVALS else _write_parquet)(run, table, stream)
            run.checkpoint = replace(self.checkpoint, merged_hours=self.checkpoint.hours, parts=())
            run.check()  # before the parts are let go
            self._count(run.checkpoint)
        shutil.rmtree(self._folder / "parts", ignore_errors=True)

    def _count(self, checkpoint: Checkpoint) -> None:
        write_document(self._folder / "checkpoint.json", checkpoint)
        self.checkpoint = checkpoint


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
