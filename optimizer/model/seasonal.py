"""Levels that outlast the look-ahead. The seasonal plan gives each a target and a water value.

Such a level is settled at the end of each of its periods, and then begins again from its final
value. So the hours after a period have no say in how it ends. A store's one period is the run.
"""

from dataclasses import replace

import numpy as np

from cases.common.arrays import Floats
from cases.study.periods import RUN_ENDS
from optimizer.model.backlog import hour_ends
from optimizer.model.declarations import Declarations
from optimizer.model.handles import Filling, Term, Variable
from optimizer.model.linear import Linear
from optimizer.model.problem import Arrays, Problem, ValueCurve
from optimizer.model.states import Level, State, TrialRange

_KINK = 0.01  # share of the water value; between equal costs, a plan keeps to the target


class SeasonalLevel(Level):
    """Its units that are not `is_seasonal` are those of a plain level."""

    @property
    def target_series(self) -> str:
        return f"{self.name}/target"

    @property
    def value_series(self) -> str:
        return f"{self.name}/value"

    def ends(self, problem: Problem) -> Floats:
        """(interval, unit): 1 in the last hour of each period."""
        return problem.series.get(RUN_ENDS, np.zeros((problem.intervals, 1))) * self.is_seasonal

    def bounds_at_end(self, problem: Problem) -> tuple[Floats, Floats]:
        return self.final, np.full(self.units, np.inf)

    def add_settlement(self, declared: Declarations, first_row: int, price: Term) -> None:
        """`price` is for each unit by which a period ends outside its bounds."""
        self._price = price
        equations = self.equations(declared, first_row)
        self._rows = declared.watch(self.name, self.units)
        self._carry_weight = np.zeros(self._rows.shape)
        self._movers = [declared.rows[equations[0, u][0]] for u in range(self.units)]
        self._mover_weights = [equations[0, u][1] for u in range(self.units)]
        settles = declared.derived(lambda filling: self.settles(filling.problem))
        is_open = settles.map(lambda flags: np.where(flags, np.inf, 0.0))
        is_free = settles.map(lambda flags: np.where(flags, 0.0, np.inf))
        bounds = declared.derived(lambda filling: self.bounds_at_end(filling.problem))
        least = bounds.map(lambda both: both[0]) - is_free
        most = bounds.map(lambda both: both[1]) + is_free
        rate = price / self._system.interval_hours
        under = declared.add(Variable(f"{self.name}_under", self.units, 0.0, is_open, rate))
        over = declared.add(Variable(f"{self.name}_over", self.units, 0.0, is_open, rate))
        reset = declared.add(Variable(f"{self.name}_reset", self.units, -is_open, is_open))
        for u in np.flatnonzero(self.is_seasonal).tolist():
            final = float(self.final[u])
            for t in hour_ends(self._system, declared.intervals):
                settled = self[t, u] + under[t, u] - over[t, u]
                declared.add_row(*map(Linear.of, (least[t, u], settled, most[t, u])))
                if t + 1 < declared.intervals:
                    at = equations[t + 1, u][0]
                    terms = declared.rows[at].terms
                    weight = sum(value for entry, value in terms if entry is self[t, u])
                    terms.append((reset[t, u], weight))
                    restart = -is_free[t, u], self[t, u] + reset[t, u] - final, is_free[t, u]
                    declared.add_row(*map(Linear.of, restart))
                    self._rows[t, u] = at
                    self._carry_weight[t, u] = weight

    def water_values(self, duals: Floats) -> Floats:
        """(interval, unit): of one more after each hour but the last, from its watched rows."""
        return duals * self._carry_weight

    def hourly_reach(self, problem: Problem) -> Floats:
        """(unit,): how far apart two ways of running it for an hour can leave it."""
        filling = Filling(replace(problem, directions={}))
        reach = np.zeros(self.units)
        for u, (row, weight) in enumerate(zip(self._movers, self._mover_weights, strict=True)):
            for entry, value in row.terms:
                variable = entry.source
                assert isinstance(variable, Variable)
                if not isinstance(variable, State) and variable not in self.slack:
                    span = filling[variable.upper] - filling[variable.lower]
                    span = (span + np.zeros(variable.units))[..., entry.unit].max()
                    reach[u] += abs(value / weight) * span
        return np.minimum(reach / self._system.interval_hours, self._most - self._least)

    def most_worth(self, problem: Problem, energy_price: float) -> Floats:
        """A water value comes from prices beyond the look-ahead."""
        return np.where(self.is_seasonal, np.inf, super().most_worth(problem, energy_price))

    def horizon_value(self, refill_price: Floats, problem: Problem) -> ValueCurve:
        curve = super().horizon_value(refill_price, problem)
        if self.target_series not in problem.series:
            return curve
        target = np.clip(problem.series[self.target_series][-1], self._least, self._most)
        value = problem.series[self.value_series][-1][:, None]
        own = self.is_seasonal
        curve.step_mwh[own, :2] = np.column_stack([target - self._least, self._most - target])[own]
        side = np.where(np.arange(curve.price.shape[1]), -1, 1)
        curve.price[own] = (value + side * _KINK * np.abs(value))[own]
        return curve

    def trial_range(self, problem: Problem, plan: Arrays, hours: int) -> TrialRange:
        """As far from the plan as those hours can take it."""
        whole = super().trial_range(problem, plan, hours)
        has_ended = self.ends(problem)[hours * self._system.intervals_per_hour - 1] > 0
        planned = np.where(has_ended, self.final, whole.planned)
        reach = np.where(self.is_seasonal, hours * self.hourly_reach(problem) * ~has_ended, np.inf)
        least = np.maximum(planned - reach, self._least)
        return replace(
            whole, least=least, planned=planned, most=np.minimum(planned + reach, self._most)
        )

    def value_curve(
        self, found: ValueCurve, tried: TrialRange, *, follows_plan: bool
    ) -> ValueCurve:
        """The outer steps go on to its bounds. It is accounted at one price, that of the plan."""
        planned = tried.planned - tried.least
        at_plan = found.mean_accounting_price(planned, planned)[:, None]
        step_mwh = found.step_mwh.copy()
        step_mwh[:, 0] += tried.least - self._least
        step_mwh[:, -1] += self._most - tried.most
        accounting_price = np.where(self.is_seasonal[:, None], at_plan, found.accounting_price)
        widened = ValueCurve(step_mwh, found.price, accounting_price)
        return super().value_curve(widened, tried, follows_plan=follows_plan)

    def terminal_cost(self, problem: Problem, decisions: Arrays) -> tuple[float, Floats]:
        """At the run's end, what it lacks of its final value is paid for, and no more counts."""
        lacking = self.final - decisions[self.name][-1]
        price = super().terminal_cost(problem, decisions)[1]
        settled = Filling(problem)[self._price] * (lacking > 0)
        price = np.where(self.ends(problem)[-1] > 0, settled, price)
        return float(price @ lacking), price

    def settles(self, problem: Problem) -> Floats:
        """(interval, unit): 1 at the last interval of each period."""
        per_hour = self._system.intervals_per_hour
        return (
            self.ends(problem) * (np.arange(problem.intervals) % per_hour == per_hour - 1)[:, None]
        )

    def _costs(self, problem: Problem) -> ValueCurve:
        curve = super()._costs(problem)
        return replace(curve, price=curve.price * (1 - self.settles(problem)[-1][:, None]))
