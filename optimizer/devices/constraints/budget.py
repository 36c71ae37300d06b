"""The budgets as a state. It is minus the amount used, so that more of it is better, as in a store.

A problem with no terminal value for them leaves them out: the seasonal plan has found them slack.
What is used is then still counted.
"""

from collections.abc import Callable

import numpy as np

from cases.common.arrays import Floats
from cases.study.periods import BUDGET_BOUNDS, PERIOD_ENDS
from optimizer.devices.constraints.sums import largest_sums
from optimizer.model.declarations import Declarations
from optimizer.model.problem import Arrays, Carried, Problem, ValueCurve
from optimizer.model.seasonal import SeasonalLevel

BUDGETS = "budgets"


class Budgets(SeasonalLevel):
    def __init__(self, declared: Declarations, rates: Callable[[Problem, Arrays], Floats]) -> None:
        """`rates` gives every constraint's sum from some decisions."""
        constraints = declared.system.constraints
        self._own = constraints.budgets
        self._rates = rates
        largest, power_mw = (each[self._own] for each in largest_sums(declared.system))
        self._reach = largest
        self._mwh_per_unit = (power_mw + 1e-9) / (largest + 1e-9)
        # No period can use this much, starts and the hours past its end included.
        most = 2 * largest * (constraints.period_hours[self._own] + 200)
        none = np.zeros(len(most))
        super().__init__(declared, BUDGETS, (-most, most), none, none + np.nan, none)
        self.lower = -np.inf
        self.upper = np.inf

    def is_in_force(self, problem: Problem) -> bool:
        return self.name in problem.cost_to_go.curves

    def ends(self, problem: Problem) -> Floats:
        return problem.series[PERIOD_ENDS]

    def bounds_at_end(self, problem: Problem) -> tuple[Floats, Floats]:
        at_least, at_most = (problem.series[name] for name in BUDGET_BOUNDS)
        free = 0.0 if self.is_in_force(problem) else np.inf
        return -at_most - free, -at_least + free

    def used(self, problem: Problem, decisions: Arrays) -> Floats:
        """(..., interval, budget), so far in each period."""
        amounts = self._rates(problem, decisions)[..., self._own] * self._system.interval_hours
        used = np.cumsum(amounts, axis=-2) - self._held(problem.initial)
        for t, budget in np.argwhere(self.settles(problem)[:-1]):
            used[..., t + 1 :, budget] -= used[..., t, None, budget]
        return used

    def after_hour(self, hour: Problem, decisions: Arrays, planned_from: Carried) -> Floats:
        return -self.used(hour, decisions)[-1] * (1 - self.settles(hour)[-1])

    def hourly_reach(self, problem: Problem) -> Floats:
        return self._reach

    def horizon_value(self, refill_price: Floats, problem: Problem) -> ValueCurve:
        return super().horizon_value(0 * refill_price, problem)

    def terminal_cost(self, problem: Problem, decisions: Arrays) -> tuple[float, Floats]:
        """What is left of a budget is no asset."""
        return 0.0, np.zeros(self.units)

    def scale(self, problem: Problem, energy_price: float) -> Floats:
        return self._mwh_per_unit
