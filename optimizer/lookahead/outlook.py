"""The forecast that the look-ahead plans on."""

from dataclasses import dataclass, replace

import numpy as np

from cases.common.arrays import Floats
from cases.system import System
from optimizer.horizon import resampled
from optimizer.problem import Problem

_SHORTEST_HOURS, _LONGEST_HOURS = 24, 48


@dataclass(frozen=True)
class Outlook:
    """The hours from a window's start, as two problems of one trajectory each."""

    expected: Problem
    high_net_load: Problem
    is_exact: bool  # whether these are the real wind and load

    def changed(self, **fields: object) -> "Outlook":
        one, other = (replace(each, **fields) for each in (self.expected, self.high_net_load))  # type: ignore[arg-type]
        return Outlook(one, other, self.is_exact)

    def resampled(self, system: System, steps_per_hour: int) -> "Outlook":
        """In each step, the high net load case has the highest load and the least wind."""
        expected, high = resampled(system, self.expected, steps_per_hour), self.high_net_load

        def by_step(values: Floats) -> Floats:
            return values.reshape(expected.intervals, -1, values.shape[1])

        wind_mw = by_step(high.wind_mw[0]).min(axis=1) if high.wind_mw.size else expected.wind_mw[0]
        high = expected.certain(wind_mw, by_step(high.load_mw).max(axis=1))
        return Outlook(expected, high, self.is_exact)


def hours_ahead(system: System) -> int:
    """How far past a window the day plan looks: further for a slow store or a long deadline."""
    storage = system.storage
    filling_hours = storage.energy_mwh / np.maximum(storage.power_mw, 1e-9)
    longest = max(filling_hours.max(initial=0), system.deadlines.hours.max(initial=0))
    return int(np.clip(20 + np.ceil(longest), _SHORTEST_HOURS, _LONGEST_HOURS))
