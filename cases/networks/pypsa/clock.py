"""The snapshots as intervals in time."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from cases.common.arrays import Ints
from cases.common.clock import DAY, HOUR
from cases.common.errors import InputError


@dataclass(frozen=True)
class Clock:
    starts: Ints | None  # of the intervals, if the snapshots are dates
    step: int  # seconds
    snapshot: Ints  # each interval's
    weighted_hours: float  # in which a generator's energy is counted

    @property
    def hours(self) -> float:
        return len(self.snapshot) * self.step / HOUR

    @property
    def snapshot_hours(self) -> float:
        """On average. PyPSA counts ramps and minimum times in snapshots."""
        return self.hours / int(self.snapshot[-1] + 1)


def read_clock(network: Any, source: str, notes: list[str]) -> Clock:
    """A snapshot lasts as long as its weighting says, or else until the next one."""
    weights = network.snapshot_weightings
    hours = float(weights["generators"].sum())
    each = np.arange(len(weights))
    if not isinstance(network.snapshots, pd.DatetimeIndex):
        return Clock(None, HOUR, each, hours)
    starts = network.snapshots.as_unit("s").asi8
    if (step := int(np.diff(starts).min()) if len(starts) > 1 else HOUR) <= 0:
        raise InputError(f"{source}: its snapshots repeat or go back in time. Sort them.")
    if np.allclose(weights, step / HOUR):
        return Clock(starts, step, each, hours)
    minutes = np.round(60 * weights["objective"].to_numpy()).astype(np.int64)
    lengths = 60 * minutes
    is_duration = np.allclose(weights, lengths[:, None] / HOUR) and not np.allclose(weights, 1)
    if not (is_duration and lengths.min() > 0 and lengths.max() <= DAY):
        notes.append(
            f"{source}: its snapshot weightings are left out. Each snapshot lasts {step / HOUR:g} "
            "hour(s)."
        )
        return Clock(starts, step, each, hours)
    step = int(np.gcd.reduce(lengths))
    snapshot = np.repeat(each, lengths // step)
    if not np.array_equal(np.diff(starts), lengths[:-1]):
        notes.append(
            f"{source}: each snapshot lasts as long as its weighting says, so after the first they "
            "fall on other times than their stamps."
        )
    return Clock(starts[0] + step * np.arange(len(snapshot)), step, snapshot, hours)
