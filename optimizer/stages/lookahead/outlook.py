"""The forecast that the commitment and the look-ahead plan on."""

from dataclasses import dataclass, replace
from typing import Any

from cases.common.arrays import Floats
from cases.system import System
from optimizer.model.problem import Problem
from optimizer.stages.horizon import hours_of, resampled


@dataclass(frozen=True)
class Outlook:
    """The hours from a window's start, as two problems of one trajectory each."""

    expected: Problem
    high_net_load: Problem
    is_exact: bool  # whether these are the real wind and load
    steps_per_hour: int = 1  # at which they are planned

    def changed(self, **fields: Any) -> "Outlook":
        expected, high = (replace(case, **fields) for case in (self.expected, self.high_net_load))
        return replace(self, expected=expected, high_net_load=high)

    def first_hours(self, system: System, hours: int) -> "Outlook":
        both = self.expected, self.high_net_load
        expected, high = (hours_of(system, case, 0, hours) for case in both)
        return replace(self, expected=expected, high_net_load=high)

    def resampled(self, system: System) -> "Outlook":
        """In a step of an hour, the high net load case has its highest load and its least wind."""
        steps, high = self.steps_per_hour, self.high_net_load
        expected = resampled(system, self.expected, steps)

        def by_hour(values: Floats) -> Floats:
            return values.reshape(expected.intervals, system.intervals_per_hour, values.shape[1])

        if steps == 1:
            extremes = by_hour(high.wind_mw[0]).min(axis=1), by_hour(high.load_mw).max(axis=1)
        else:
            high = resampled(system, high, steps)
            extremes = high.wind_mw[0], high.load_mw
        return replace(self, expected=expected, high_net_load=expected.certain(*extremes))

    def with_series(self, **series: Floats | None) -> "Outlook":
        expected, high = (
            case.with_series(**series) for case in (self.expected, self.high_net_load)
        )
        return replace(self, expected=expected, high_net_load=high)
