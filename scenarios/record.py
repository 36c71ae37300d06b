"""A stretch of observed output, with its gaps held at the last known value."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from scenarios.arrays import Floats, Integers

_NEVER_SEEN = 10**6


@dataclass(frozen=True)
class Record:
    """Consecutive steps of output. Time is the last axis, as windows are cut along it."""

    level: Floats  # (farm, step), the last value observed at or before the step
    age: Integers  # (farm, step), steps since that value; 0 where the step was observed
    stop: int  # the number of the step after the last; the history's first step is 0

    @classmethod
    def blank(cls, farms: int, steps: int) -> Record:
        """The unobserved steps before a history begins."""
        return cls(np.zeros((farms, steps)), np.full((farms, steps), _NEVER_SEEN, np.intp), 0)

    @property
    def start(self) -> int:
        return self.stop - int(self.level.shape[1])

    def extended(self, observed: Floats) -> Record:
        """This record followed by `observed`, which is (step, farm) with NaN for gaps."""
        level = np.concatenate([self.level[:, -1:], observed.T], axis=1)
        age = np.zeros(level.shape, np.intp)
        missing = np.isnan(level)
        if missing.any():
            steps = np.arange(level.shape[1])
            source = np.maximum.accumulate(np.where(missing, 0, steps), axis=1)
            level = np.take_along_axis(level, source, axis=1)
            age = steps - source + np.where(source == 0, self.age[:, -1:], 0)
        return Record(
            np.concatenate([self.level, level[:, 1:]], axis=1),
            np.concatenate([self.age, age[:, 1:]], axis=1),
            self.stop + len(observed),
        )

    def between(self, start: int, stop: int) -> Record:
        """The steps numbered from `start` up to, but not including, `stop`."""
        part = slice(start - self.start, stop - self.start)
        return Record(self.level[:, part], self.age[:, part], stop)

    def moves(self) -> Floats:
        """(farm, step - 1): the change per step, spread evenly over a gap that it ends."""
        return np.asarray((self.level[:, 1:] - self.level[:, :-1]) / (1 + self.age[:, :-1]))
