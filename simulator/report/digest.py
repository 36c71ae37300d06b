"""A stored run boiled down for charts, a piece at a time, so that a year needs little memory."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from cases.common.arrays import Floats
from cases.common.clock import HOUR, find_zone, iso, to_datetime
from simulator.folders.reader import StoredRun
from simulator.folders.tables import as_array

_MOST_POINTS = 36_000  # of one series over all policies: hourly for a year of four
Reduce = Callable[[Floats], Floats]


class Digest:
    def __init__(self, run: StoredRun) -> None:
        self.run, self.system, self.policies = run, run.info.system, run.info.policies
        self.per_hour = self.system.intervals_per_hour
        self.intervals = run.checkpoint.hours * self.per_hour
        stride = math.ceil(self.intervals * max(len(self.policies), 4) / _MOST_POINTS)
        self.stride = 1 if stride <= 1 else math.ceil(stride / self.per_hour) * self.per_hour
        self.quantities = {quantity.key: quantity for quantity in run.info.quantities}

    @cached_property
    def offset_seconds(self) -> int:
        """Of the study's time zone at the start. A chart's axis keeps it through a clock change."""
        zone = find_zone(self.run.info.settings.get("timezone") or "UTC")
        offset = to_datetime(self.run.info.start).astimezone(zone).utcoffset()
        return int(offset.total_seconds()) if offset else 0

    @property
    def zone_title(self) -> str:
        name = self.run.info.settings.get("timezone") or "UTC"
        return (
            name if name == "UTC" else f"{name} as at the start, UTC{self.offset_seconds / HOUR:+g}"
        )

    @property
    def time_title(self) -> str:
        hours = self.stride // self.per_hour
        return f"time ({self.zone_title})" + f", means over {hours} h" * (self.stride > 1)

    def clock(self, stride: int | None = None) -> dict[str, Any]:
        """A trace's times, as a start and a step."""
        step_ms = 1000 * HOUR * (stride or self.stride) // self.per_hour
        return {"x0": iso(self.run.info.start + self.offset_seconds)[:-1], "dx": step_ms}

    def drawn_in(self, chart: str) -> dict[str, Floats]:
        """By label, the totals (policy, point) that the devices declare for that chart."""
        return {
            q.drawn[1]: self.series(q.key, reduce=lambda x: x.sum(-1, keepdims=True))[:, 0]
            for q in self.quantities.values()
            if q.drawn and q.drawn[0] == chart
        }

    def units(self, quantity: str) -> tuple[str, ...]:
        return self.quantities[quantity].units

    def pieces(self, quantity: str, units: Sequence[str] | None = None) -> Iterator[Floats]:
        """(interval, policy, unit). A quantity that no device table has is one of intervals.csv."""
        table, columns = "intervals", [quantity]
        if (found := self.quantities.get(quantity)) and units != ():
            table = found.table
            columns = [f"{found.name}:{unit}" for unit in units or found.units]
        for piece in self.run.pieces(table, columns):
            shape = piece.num_rows // len(self.policies), len(self.policies), len(columns)
            yield as_array(piece, columns).reshape(shape)

    def total(self, column: str) -> Floats:
        """A column of intervals.csv: (policy, point)."""
        return self.series(column, ())[:, 0]

    def series(
        self, quantity: str, units: Sequence[str] | None = None, reduce: Reduce = lambda x: x
    ) -> Floats:
        """Means over each stride: (policy, unit, point), in single precision."""
        points = math.ceil(self.intervals / self.stride)
        sums, done = np.zeros(0), 0
        for values in map(reduce, self.pieces(quantity, units)):
            sums = sums if done else np.zeros((points, *values.shape[1:]))
            np.add.at(sums, (done + np.arange(len(values))) // self.stride, values)
            done += len(values)
        counts = np.bincount(np.arange(self.intervals) // self.stride)
        return np.ascontiguousarray((sums / counts[:, None, None]).transpose(1, 2, 0), "float32")

    def mean(self, quantity: str, reduce: Reduce = lambda x: x) -> Floats:
        """Over the whole run: (policy, unit)."""
        sums = [reduce(values).sum(axis=0) for values in self.pieces(quantity)]
        return np.sum(sums, axis=0) / self.intervals
