"""The extensive form of a window in Pyomo: the components, and equations (1), (2) and (8c)."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn

from cases.common.arrays import Floats
from cases.system import Network, System
from optimizer.devices import (
    declare_stage,
    first_stage,
    is_dispatch_fixed,
    second_stage,
    stage_terms,
)
from optimizer.model.base import Stage, Terms, Values
from optimizer.model.problem import Problem


class AngleForm:
    """Costs are scaled so that an average scenario has weight 1; see `dollars_per_unit`."""

    def __init__(self, system: System, problem: Problem) -> None:
        self.model = model = pyo.ConcreteModel("windshift")
        scenarios, intervals = problem.scenarios, problem.intervals
        self.dollars_per_unit = system.interval_hours / scenarios
        model.first = pyo.Block()
        model.scenario = pyo.Block(range(scenarios))
        self.first = declare_stage(first_stage(system), system, model.first, intervals)
        terms = stage_terms(first_stage(system), system, problem)
        cost = scenarios * _bound_variables(self.first, terms, 0)
        if not is_dispatch_fixed(problem):
            _bound_rows(self.first, terms, 0)

        terms = stage_terms(second_stage(system), system, problem)
        shape = scenarios, *problem.conditions.demand_mw.shape
        demand_mw = np.broadcast_to(problem.load_mw + system.network.shunt_mw, shape)
        if problem.risk:
            model.threshold = pyo.Var()
            cost += scenarios * problem.risk.weight * model.threshold
        self.seconds: list[Stage] = []
        self.balances: list[list[Any]] = []  # (scenario × network, interval × bus)
        for scenario, probability in enumerate(problem.probability.tolist()):
            block = model.scenario[scenario]
            stage = declare_stage(second_stage(system), system, block, intervals, model.first)
            own = _bound_variables(stage, terms, scenario)
            if problem.risk:
                cost += scenarios * _weighed(stage, terms, own, problem, scenario)
            else:
                cost += scenarios * probability * own
            for name, value in problem.curvature.items():
                cost += value * pyo.quicksum(x**2 for x in stage.variables[name].pyomo.values())
            _bound_rows(stage, terms, scenario)
            _add_network(block, system.network, (self.first, stage), demand_mw[scenario])
            block.outage = pyo.Block(system.security.outages.tolist())
            for lost, outage in block.outage.items():
                _add_network(
                    outage, _without(system, lost), (self.first, stage), demand_mw[scenario]
                )
            self.seconds.append(stage)
            self.balances += [list(b.balance.values()) for b in (block, *block.outage.values())]
        model.cost = pyo.Objective(expr=cost)


def _weighed(
    stage: Stage, terms: dict[str, Terms], cost: Any, problem: Problem, scenario: int
) -> Any:
    """A scenario's cost, mixed with its excess over the threshold of the CVaR."""
    block, risk, curved = stage.block, problem.risk, 0.0
    assert risk
    in_row = cost
    if risk.around:
        squares = []
        for name, variable in stage.variables.items():
            shape = stage.intervals, variable.units
            parts = (
                _pick(part, scenario, shape)
                for part in (terms[name].quadratic, risk.around.point[name])
            )
            squares += [
                q * (x - at) ** 2
                for x, q, at in zip(variable.pyomo.values(), *parts, strict=True)
                if q
            ]
        curved = pyo.quicksum(squares)
        tangent = generate_standard_repn(cost - curved)  # the squares cancel
        in_row = tangent.constant + pyo.quicksum(
            c * x for c, x in zip(tangent.linear_coefs, tangent.linear_vars, strict=True)
        )
        curved = float(risk.around.weight[scenario]) * curved
    block.excess = pyo.Var(bounds=(0, None))
    block.tail = pyo.Constraint(expr=in_row - block.model().threshold - block.excess <= 0)
    mixed = (1 - risk.weight) * cost + risk.weight / (1 - risk.level) * block.excess
    return float(problem.probability[scenario]) * mixed + curved


def _without(system: System, lost: int) -> Network:
    """The network after an outage, with its emergency ratings and no angle limits."""
    susceptance_mw, unlimited = (
        system.network.susceptance_mw.copy(),
        system.security.rating_mw + np.inf,
    )
    susceptance_mw[lost] = 0.0
    return replace(
        system.network,
        susceptance_mw=susceptance_mw,
        rating_mw=system.security.rating_mw,
        angle_min_rad=-unlimited,
        angle_max_rad=unlimited,
    )


def _pick(values: Values, scenario: int, shape: tuple[int, int]) -> list[float]:
    array = np.asarray(values, dtype=float)
    return np.broadcast_to(array[scenario] if array.ndim == 3 else array, shape).ravel().tolist()


def _bound_variables(stage: Stage, terms: dict[str, Terms], scenario: int) -> Any:
    """Set the bounds, and return the sum of the cost rates."""
    rates = []
    for name, variable in stage.variables.items():
        term, shape = terms[name], (stage.intervals, variable.units)
        parts = (term.lower, term.upper, term.price, term.quadratic)
        rates.append(sum(_pick(term.constant, scenario, shape)))
        for x, lower, upper, price, quadratic in zip(
            variable.pyomo.values(), *(_pick(part, scenario, shape) for part in parts), strict=True
        ):
            x.bounds = lower, upper
            rates.append(price * x + quadratic * x**2 if quadratic else price * x)
    return pyo.quicksum(rates)


def _bound_rows(stage: Stage, terms: dict[str, Terms], scenario: int) -> None:
    for name, rows in stage.rows.items():
        limits = pyo.ConstraintList()
        stage.block.add_component(f"{name}_limits", limits)
        lowers = _pick(terms[name].lower, scenario, rows.shape)
        uppers = _pick(terms[name].upper, scenario, rows.shape)
        for body, lower, upper in zip(rows.pyomo.values(), lowers, uppers, strict=True):
            if lower == upper:
                limits.add(body.expr == upper)
            elif lower > -np.inf or upper < np.inf:
                limits.add((lower, body.expr, upper))


def _add_network(block: Any, network: Network, stages: Sequence[Stage], demand_mw: Floats) -> None:
    """flow = susceptance × (angle difference − shift), and injection − outflow = demand."""
    intervals, buses = map(range, demand_mw.shape)
    branches = range(len(network.from_bus))
    start, end = network.from_bus.tolist(), network.to_bus.tolist()
    rating = network.rating_mw.tolist()
    block.angle = angle = pyo.Var(intervals, buses)
    block.flow = flow = pyo.Var(intervals, branches, bounds=lambda _, t, k: (-rating[k], rating[k]))
    for bus in np.unique(network.island, return_index=True)[1].tolist():
        for t in intervals:
            angle[t, bus].bounds = 0.0, 0.0

    def flow_follows_angles(_: Any, t: int, k: int) -> Any:
        difference = angle[t, start[k]] - angle[t, end[k]] - float(network.shift_rad[k])
        return flow[t, k] == float(network.susceptance_mw[k]) * difference

    def angle_limit(_: Any, t: int, k: int) -> Any:
        low, high = float(network.angle_min_rad[k]), float(network.angle_max_rad[k])
        if low == -np.inf and high == np.inf:
            return pyo.Constraint.Skip
        return low, angle[t, start[k]] - angle[t, end[k]], high

    at_bus: list[list[tuple[float, Any, int]]] = [[] for _ in buses]
    for k in branches:
        at_bus[start[k]].append((-1.0, flow, k))
        at_bus[end[k]].append((1.0, flow, k))
    for variable in (v for stage in stages for v in stage.variables.values()):
        signs = np.broadcast_to(variable.sign, variable.units).tolist()
        for unit, bus in enumerate([] if variable.bus is None else variable.bus.tolist()):
            at_bus[bus].append((signs[unit], variable.pyomo, unit))

    def balance(_: Any, t: int, bus: int) -> Any:
        return sum(sign * x[t, unit] for sign, x, unit in at_bus[bus]) == float(demand_mw[t, bus])

    block.flow_follows_angles = pyo.Constraint(intervals, branches, rule=flow_follows_angles)
    block.angle_limit = pyo.Constraint(intervals, branches, rule=angle_limit)
    block.balance = pyo.Constraint(intervals, buses, rule=balance)
