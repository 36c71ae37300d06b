"""The extensive form of a window in Pyomo: every row of every scenario, on bus angles."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo
from scipy import sparse

from cases.common.arrays import Floats
from optimizer.model.formulation import Formulation
from optimizer.model.problem import Arrays, Problem
from optimizer.model.template import Filled, Template, Units
from optimizer.network.angles import Injection, add_networks


class Stage:
    """The first stage, or one scenario of the second, on a Pyomo block."""

    def __init__(self, block: Any, template: Template, terms: Filled, scenario: int) -> None:
        self.block = block
        self._template = template
        self._terms = terms
        self._scenario = scenario
        self.variables: dict[str, Any] = {}
        self.eager = self._declare(template.eager, terms.lower[scenario], terms.upper[scenario])
        lazy_upper = terms.lazy_upper[scenario % len(terms.lazy_upper)]
        self.lazy = self._declare(template.lazy, np.zeros(lazy_upper.shape), lazy_upper)
        self.rows: dict[int, Any] = {}  # by the template's number

    def _declare(self, units: Units, lower: Floats, upper: Floats) -> list[Any]:
        """Returns them in the order of the template's columns."""
        intervals = range(self._template.intervals)
        for variable in units.variables:
            made = pyo.Var(intervals, range(variable.units))
            self.block.add_component(variable.name.replace("/", "__"), made)
            self.variables[variable.name] = made
        columns = [
            self.variables[variable.name][t, unit]
            for t in intervals
            for variable in units.variables
            for unit in range(variable.units)
        ]
        for x, least, most in zip(
            columns, lower.ravel().tolist(), upper.ravel().tolist(), strict=True
        ):
            x.bounds = least, most
        return columns

    def add_rows(self, first: Sequence[Any] = ()) -> None:
        template = self._template
        matrix = sparse.hstack(
            [template.matrix, template.lazy_matrix, template.first_matrix], "csr"
        )
        columns = [*self.eager, *self.lazy, *first]
        lowers = self._terms.row_lower[self._scenario].tolist()
        uppers = self._terms.row_upper[self._scenario].tolist()
        self.block.rows = pyo.ConstraintList()
        for row, (lower, upper) in enumerate(zip(lowers, uppers, strict=True)):
            own = slice(matrix.indptr[row], matrix.indptr[row + 1])
            if own.stop > own.start and (lower > -np.inf or upper < np.inf):
                body = _weighted(matrix.data[own], [columns[at] for at in matrix.indices[own]])
                self.rows[row] = self.block.rows.add(
                    body == upper if lower == upper else (lower, body, upper)
                )

    def cost_rate(self, point: Floats | None = None) -> Any:
        """Summed over the intervals. With a point (interval, eager unit), its tangent there."""
        terms, at = self._terms, self._scenario
        price, quadratic, constant = terms.price[at], terms.quadratic[at], terms.constant[at].sum()
        lazy = _weighted(terms.lazy_price[at % len(terms.lazy_price)], self.lazy)
        if point is None:
            return float(constant) + lazy + _weighted(price, self.eager) + self.squares(quadratic)
        constant -= (quadratic * point**2).sum()
        return float(constant) + lazy + _weighted(price + 2 * quadratic * point, self.eager)

    def squares(self, weight: Floats, point: Floats | float = 0.0) -> Any:
        """Σ weight × (x − point)², by (interval, eager unit)."""
        parts = (values.ravel().tolist() for values in np.broadcast_arrays(weight, point))
        return pyo.quicksum(
            w * (x - at) ** 2 for w, at, x in zip(*parts, self.eager, strict=True) if w
        )

    def injections(self) -> Iterator[Injection]:
        for variable in (*self._template.eager.variables, *self._template.lazy.variables):
            signs = np.broadcast_to(variable.sign, variable.units).tolist()
            for unit, bus in enumerate([] if variable.bus is None else variable.bus.tolist()):
                yield bus, signs[unit], self.variables[variable.name], unit

    def values(self, value: dict[int, float]) -> Arrays:
        return {
            name: np.reshape([value[id(x)] for x in made.values()], (self._template.intervals, -1))
            for name, made in self.variables.items()
        }


class AngleForm:
    """Costs are scaled so that an average scenario has weight 1; see `dollars_per_unit`."""

    def __init__(self, formulation: Formulation, problem: Problem) -> None:
        self.model = model = pyo.ConcreteModel("windshift")
        system = formulation.system
        scenarios = problem.scenarios
        self.dollars_per_unit = system.interval_hours / scenarios
        model.first = pyo.Block()
        model.scenario = pyo.Block(range(scenarios))
        self.first = Stage(model.first, formulation.first, formulation.first_terms(problem), 0)
        if not problem.is_dispatch_fixed:
            self.first.add_rows()
        cost = scenarios * self.first.cost_rate()
        if problem.risk:
            model.threshold = pyo.Var()
            cost += scenarios * problem.risk.weight * model.threshold

        terms = formulation.second_terms(problem)
        units = formulation.second.eager
        regularization = units.add_by_name(np.zeros(terms.price.shape[1:]), problem.curvature)
        shape = scenarios, *problem.series["demand_mw"].shape
        demand_mw = np.broadcast_to(problem.load_mw + system.network.shunt_mw, shape)
        self.seconds: list[Stage] = []
        self.balances: list[list[Any]] = []  # (scenario × network, interval × bus)
        for scenario, block in model.scenario.items():
            stage = Stage(block, formulation.second, terms, scenario)
            stage.add_rows(self.first.eager)
            injections = [*self.first.injections(), *stage.injections()]
            point = problem.loss_point
            self.balances += add_networks(
                block,
                system,
                problem.series,
                injections,
                demand_mw[scenario],
                (point.slope_mw, point.level_mw) if point else None,
            )
            _tie_flows(stage, units)
            self.seconds.append(stage)
            cost += scenarios * _weighed(stage, units, terms, problem, scenario)
            cost += stage.squares(regularization)
        model.cost = pyo.Objective(expr=cost)


def _weighed(stage: Stage, units: Units, terms: Filled, problem: Problem, scenario: int) -> Any:
    """A scenario's cost; with risk, mixed with its excess over the threshold of the CVaR."""
    probability = float(problem.probability[scenario])
    cost = stage.cost_rate()
    if not (risk := problem.risk):
        return probability * cost
    block, in_row, curved = stage.block, cost, 0.0
    if risk.around:
        point = np.concatenate([risk.around.point[name][scenario] for name in units.slices], axis=1)
        in_row = stage.cost_rate(point)
        curved = stage.squares(risk.around.weight[scenario] * terms.quadratic[scenario], point)
    block.excess = pyo.Var(bounds=(0, None))
    block.tail = pyo.Constraint(expr=in_row - block.model().threshold - block.excess <= 0)
    mixed = (1 - risk.weight) * cost + risk.weight / (1 - risk.level) * block.excess
    return probability * mixed + curved


def _tie_flows(stage: Stage, units: Units) -> None:
    stage.block.flows_referred_to = ties = pyo.ConstraintList()
    for variable in units.variables:
        if variable.branch is not None:
            for (t, _), x in stage.variables[variable.name].items():
                ties.add(x == stage.block.flow[t, variable.branch])


def _weighted(weights: Floats, variables: Sequence[Any]) -> Any:
    pairs = zip(weights.ravel().tolist(), variables, strict=True)
    return pyo.quicksum(weight * x for weight, x in pairs if weight)
