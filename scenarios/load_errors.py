"""The load forecast's errors: how large the next will be, and the past ones to draw from."""

from typing import NamedTuple

import numpy as np

from scenarios.arrays import Floats

_KEPT_HOURS = 42 * 24
_SAME_HOUR_KEEP = 0.85  # from one day to the next
_RECENT_KEEP = np.array([0.6, 0.96])[:, None]  # from one hour to the next
_RECENT_POWER = np.array([0.3, 0.4])[:, None]
_SAME_HOUR_SHARE = 0.7  # the rest of the scale is the earlier days' disagreement
_LEAST_SCALE = 1e-6
_MOST_SURPRISE = 6.0  # scales; a meter fault must not come back as a scenario at its full size
_PLAUSIBLE_ERROR = 0.005  # per unit; always believed, so that a flat load can come to life

_MISS_RATE = 0.1
_WIDTH_STEP = 0.04
_WIDTH_LIMITS = (0.5, 3.0)
_LEAST_HOURS = 20  # fewer errors have no 5% quantile


class Spread(NamedTuple):
    """What was expected of one forecast's error."""

    usual: Floats  # (zone,): its size at that time of day
    scale: Floats  # (zone,): the same, given the last hours' errors
    band: Floats | None  # the central 90% of the error in the hour's energy


class ErrorRecord:
    """Whole error trajectories (lead, zone), made out of sample and divided by their scales."""

    def __init__(self, horizon: int, hour: slice, size: Floats) -> None:
        """`hour` is the leads whose energy is calibrated, and `size` (zone,) weighs the zones."""
        zones = len(size)
        self._hour, self._size = hour, size
        self._errors = np.zeros((_KEPT_HOURS, horizon, zones))
        self._energy = np.zeros((_KEPT_HOURS, zones))
        self._count = 0
        self._sizes, self._days = np.zeros((24, zones)), np.zeros((24, 1))
        self._recent = np.ones((len(_RECENT_KEEP), zones))
        self._width = 1.0

    def spread(self, hour_of_day: int, disagreement: Floats) -> Spread:
        overall = self._sizes.sum(axis=0) / max(self._days.sum(), 1e-9)
        same_hour = (self._sizes[hour_of_day] + 0.5 * overall) / (self._days[hour_of_day] + 0.5)
        usual = same_hour**_SAME_HOUR_SHARE * (disagreement + 0.1 * overall) ** (
            1 - _SAME_HOUR_SHARE
        )
        usual = np.maximum(usual, _LEAST_SCALE)
        scale = usual * np.prod(self._recent**_RECENT_POWER, axis=0)
        if self._count < _LEAST_HOURS:
            return Spread(usual, scale, None)
        ranked = np.sort(self._totals(scale))
        tail = int(len(ranked) * _MISS_RATE / 2)
        return Spread(usual, scale, self._width * ranked[[tail, -1 - tail]])

    def draw(self, spread: Spread, uniforms: Floats) -> Floats:
        """Errors (scenario, lead, zone), at these quantiles of the error in the hour's energy."""
        order = np.argsort(self._totals(spread.scale), kind="stable")
        chosen = order[np.minimum(uniforms * len(order), len(order) - 1).astype(np.intp)]
        return np.asarray(self._width * spread.scale * self._errors[chosen])

    def add(self, hour_of_day: int, spread: Spread, error: Floats) -> None:
        """Learn from an error (lead, zone) whose `spread` was stated before it was seen."""
        total = error[self._hour].mean(axis=0) @ self._size
        if spread.band is not None and spread.band[1] > spread.band[0]:
            is_missed = not spread.band[0] <= total <= spread.band[1]
            width = self._width * np.exp(_WIDTH_STEP * (is_missed - _MISS_RATE))
            self._width = float(np.clip(width, *_WIDTH_LIMITS))
        size = np.abs(error).mean(axis=0)
        if self._days.any():
            error = error / np.maximum(size / (_MOST_SURPRISE * spread.scale), 1.0)
            row = self._count % _KEPT_HOURS
            self._errors[row] = error / spread.scale
            self._energy[row] = self._errors[row, self._hour].mean(axis=0)
            self._count += 1
            surprise = np.clip(size / spread.usual, 0.05, _MOST_SURPRISE)
            self._recent = _RECENT_KEEP * self._recent + (1 - _RECENT_KEEP) * surprise
        if self._count >= _LEAST_HOURS:
            size = np.minimum(size, np.maximum(_MOST_SURPRISE * spread.scale, _PLAUSIBLE_ERROR))
        self._sizes[hour_of_day] = _SAME_HOUR_KEEP * self._sizes[hour_of_day] + size
        self._days[hour_of_day] = _SAME_HOUR_KEEP * self._days[hour_of_day] + 1

    def _totals(self, scale: Floats) -> Floats:
        return self._energy[: max(self._count, 1)] @ (scale * self._size)
