"""What the last days say about each time of day: the usual output, and whether it is night."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from scenarios.arrays import Floats, Mask
from scenarios.record import Record

# Weight a profile keeps from one day to the next. The quick one follows the sun through the
# seasons; the slow one averages enough weather to show the wind's daily cycle.
_KEEP = np.array([0.75, 0.97])[:, None, None]
_IDLE = 1e-3
_NIGHT_SHARE_OF_PEAK = 0.02
_SHORTEST_NIGHT_DAYS = 1 / 6


@dataclass(frozen=True)
class DailyProfile:
    """Exponentially weighted output by slot, a step's number modulo the steps in a day."""

    total: Floats  # (quick or slow, farm, slot)
    weight: Floats  # (quick or slow, farm, slot)
    latest: Floats  # (farm, slot), the last value observed in the slot

    @classmethod
    def blank(cls, farms: int, slots: int) -> DailyProfile:
        return cls(
            np.zeros((2, farms, slots)), np.zeros((2, farms, slots)), np.ones((farms, slots))
        )

    @property
    def slots(self) -> int:
        return int(self.latest.shape[1])

    def updated(self, record: Record) -> DailyProfile:
        """The profile after at most one more day of steps."""
        slots = np.arange(record.start, record.stop) % self.slots
        seen = record.age == 0
        total, weight, latest = self.total.copy(), self.weight.copy(), self.latest.copy()
        total[..., slots] = _KEEP * total[..., slots] + seen * record.level
        weight[..., slots] = _KEEP * weight[..., slots] + seen
        latest[:, slots] = np.where(seen, record.level, latest[:, slots])
        return DailyProfile(total, weight, latest)

    @cached_property
    def usual(self) -> Floats:
        """(quick or slow, farm, slot): the mean output; the day's mean in a slot never seen."""
        day = self.total.sum(-1, keepdims=True) / (self.weight.sum(-1, keepdims=True) + 1e-12)
        return np.asarray((self.total + 1e-9 * day) / (self.weight + 1e-9))

    @cached_property
    def night(self) -> Mask:
        """(farm, slot): idle day after day, for hours, in a farm that produces at other times.

        A calm spell or an outage lowers every slot alike, so neither is taken for night.
        """
        slow = self.usual[1]
        dark = (self.latest < _IDLE) & (slow < _NIGHT_SHARE_OF_PEAK * slow.max(1, keepdims=True))
        return np.asarray(dark & (dark.mean(1, keepdims=True) >= _SHORTEST_NIGHT_DAYS))
