"""What real time is given, and what it returns."""

from dataclasses import dataclass, replace

from cases.common.arrays import Bools, Floats
from optimizer.engines.solution import ActiveSet
from optimizer.model.problem import Arrays, Problem
from optimizer.model.series import SeriesSet


@dataclass(frozen=True)
class Hour:
    expected: Problem  # with the schedule fixed, from the real state
    outlooks: SeriesSet  # scenario k is the hour as interval k sees it, with the real past
    planned_lmp: Floats  # (interval, bus)
    is_as_planned: Bools  # (interval,): whether all has gone exactly as the plan foresaw
    active_set: ActiveSet = ()
    balances_early: bool = False

    def seen_from(self, now: int) -> Problem:
        return replace(self.expected, series=self.outlooks.of_scenarios(slice(now, now + 1)))

    @property
    def real(self) -> Problem:
        return self.seen_from(self.expected.intervals - 1)


@dataclass(frozen=True)
class Steps:
    """An hour's first intervals, or all of them."""

    decisions: Arrays  # the second stage's variables: (interval, unit)
    lmp: Floats  # (interval, bus)
