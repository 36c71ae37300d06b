"""The constraints' rows, and what is logged of them. Each is soft, at its price."""

import numpy as np

from cases.common.arrays import Floats
from cases.common.tolerances import SOLVER_MW
from cases.study.periods import BUDGET_BOUNDS, PERIOD_ENDS
from optimizer.devices.constraints.budget import Budgets
from optimizer.devices.constraints.expressions import Rule, sum_rule
from optimizer.devices.constraints.sums import branches_of, interval_bounds, of_units, weighted_sums
from optimizer.devices.equipment import Equipment
from optimizer.model.columns import CONSTRAINTS, Logged, Outcome
from optimizer.model.device import Model
from optimizer.model.handles import Variable
from optimizer.model.problem import Arrays, Problem


class StudyConstraints(Equipment):
    _budgets: Budgets | None = None

    @property
    def is_present(self) -> bool:
        return bool(self.system.constraints.names)

    def build(self, model: Model) -> None:
        """What is logged and paid for comes from the other decisions, and not from these rows."""
        constraints = self.system.constraints
        self._columns = model.internal.columns
        self._flows = [model.internal.flow(at).name for at in branches_of(self.system).tolist()]
        total = sum_rule(self.system, model)
        self._add_interval_rows(model, total)
        if constraints.budgets.size:
            self._add_budgets(model, total)
            ends = model.series(lambda window: window.series[PERIOD_ENDS])
            model.log(PERIOD_ENDS, ends, units=[constraints.names[k] for k in constraints.budgets])
        bounds = model.series(self._bounds)
        model.log("value", Outcome(self._values), units=constraints.names)
        model.log("at_least", bounds.map(lambda both: both[0]), units=constraints.names)
        model.log("at_most", bounds.map(lambda both: both[1]), units=constraints.names)
        model.log("violation", Outcome(self._violations), units=constraints.names)
        model.internal.book_costs((CONSTRAINTS,), self._costs)

    def _add_interval_rows(self, model: Model, total: Rule) -> None:
        system = self.system
        constraints = system.constraints
        own = np.setdiff1d(np.arange(len(constraints.names)), constraints.budgets).tolist()
        price = (constraints.price * constraints.hourly_share)[own]
        under = model.internal.add(Variable("constraint_under", len(own), price=price))
        over = model.internal.add(Variable("constraint_over", len(own), price=price))
        bounds = model.series(lambda window: interval_bounds(system, window))
        least = bounds.map(lambda both: both[0])
        most = bounds.map(lambda both: both[1])
        rows = model.internal.watch(CONSTRAINTS, len(constraints.names))
        with model.internal.seldom_binding():
            for t in model.intervals:
                for u, k in enumerate(own):
                    softened = total(t, k) + under[t, u] - over[t, u]
                    rows[t, k] = model.require_within(least[t, k], softened, most[t, k])

    def _add_budgets(self, model: Model, total: Rule) -> None:
        constraints = self.system.constraints
        first_row = len(model.internal.rows)
        self._budgets = left = Budgets(model.internal, self._sums)

        def freedom(window: Problem) -> Floats:
            is_past = np.arange(window.intervals) < (window.step.now if window.step else 0)
            return np.where(is_past | (not left.is_in_force(window)), np.inf, 0.0)[:, None]

        is_free = model.series(freedom)
        most = model.series(lambda window: np.inf if left.is_in_force(window) else 0.0)
        use = model.internal.add(Variable("budget_use", left.units, -most, most))
        rows = model.internal.watch(CONSTRAINTS, len(constraints.names))
        for t in model.intervals:
            for u, k in enumerate(constraints.budgets.tolist()):
                rows[t, k] = model.require_within(-is_free[t], total(t, k) - use[t, u], is_free[t])
                model.require(left[t, u] == left[t - 1, u] - model.hours * use[t, u])
        left.add_settlement(model.internal, first_row, constraints.price[constraints.budgets])

    def _sums(self, problem: Problem, decisions: Arrays) -> Floats:
        logged = Logged(self._columns, problem, decisions)
        quantities = {name: logged[name] for name in self.system.constraints.terms.keys() & logged}
        quantities |= of_units(self.system, problem, logged["dispatch_mw"])
        if self._flows:
            quantities["flow_mw"] = np.concatenate([decisions[n] for n in self._flows], axis=-1)
        return weighted_sums(self.system, quantities)

    def _values(self, problem: Problem, decisions: Arrays) -> Floats:
        values = self._sums(problem, decisions)
        if self._budgets:
            values[..., self.system.constraints.budgets] = self._budgets.used(problem, decisions)
        return values

    def _bounds(self, problem: Problem) -> tuple[Floats, Floats]:
        bounds = interval_bounds(self.system, problem)
        for own, name in zip(bounds, BUDGET_BOUNDS if self._budgets else (), strict=False):
            own[:, self.system.constraints.budgets] = problem.series[name]
        return bounds

    def _violations(self, problem: Problem, decisions: Arrays) -> Floats:
        values = self._values(problem, decisions)
        least, most = self._bounds(problem)
        violations = np.maximum(least - values, values - most)
        violations[violations < SOLVER_MW] = 0.0
        if self._budgets:
            violations[..., self.system.constraints.budgets] *= self._budgets.settles(problem)
        return violations

    def _costs(self, problem: Problem, decisions: Arrays) -> Arrays:
        constraints = self.system.constraints
        price = constraints.price * constraints.hourly_share * self.system.interval_hours
        price[constraints.budgets] = constraints.price[constraints.budgets]
        return {CONSTRAINTS: self._violations(problem, decisions) @ price}
