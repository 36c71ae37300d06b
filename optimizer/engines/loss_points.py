"""Where to linearize the losses: a first estimate, and the rounds by which a solve improves it."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from cases.common.arrays import Floats
from cases.common.tolerances import VIOLATION_MW
from cases.system import System
from optimizer.devices.thermal.limits import finite_limits_mw
from optimizer.engines.solution import Solution
from optimizer.model.formulation import Formulation
from optimizer.model.problem import Arrays, LossPoint, Problem
from optimizer.network.lossless import Grid
from optimizer.network.lossy import LossyGrid

_SLOPE_ROUNDS = 3
_PLAN_ROUNDS = 12


def loss_point_of(system: System, grid: Grid, problem: Problem) -> LossPoint | None:
    """Its own, or else the flows of a merit order on the mean, as far as the lines take them."""
    if problem.loss_point or not isinstance(grid, LossyGrid):
        return problem.loss_point
    mean = problem.expected()
    units = system.generators
    most_mw = np.tile(np.maximum(finite_limits_mw(system)[1], 0.0), (mean.intervals, 1))
    if "most_mw" in mean.series:
        most_mw[:, units.varying] = mean.series["most_mw"]
    price = units.cost.linear + units.cost.quadratic * most_mw[0]
    slopes = np.bincount(units.cost.line_unit, units.cost.line_slope, len(price))
    price = price + slopes / np.bincount(units.cost.line_unit, minlength=len(price)).clip(1)
    order = np.argsort(price, kind="stable")
    offered_mw = np.hstack([mean.wind_mw[0], most_mw[:, order]])
    net_mw = -(mean.load_mw + system.network.shunt_mw)
    left_mw = -net_mw.sum(axis=1, keepdims=True) - (offered_mw.cumsum(axis=1) - offered_mw)
    np.add.at(net_mw.T, [*system.farms.bus, *units.bus[order]], np.clip(left_mw, 0, offered_mw).T)
    limits = grid.during(system, problem.series)
    flow_mw = np.clip(grid.flows(net_mw), limits.flow_min, limits.flow_max)
    return LossPoint(flow_mw, flow_mw)


def real_flows(
    formulation: Formulation, grid: LossyGrid, problem: Problem, decisions: Arrays
) -> tuple[Floats, Floats]:
    """Of one scenario: (interval, branch), and by how many MW the model is off in each."""
    assert problem.loss_point
    net_mw = formulation.injections(problem, decisions)
    flow_mw = grid.power_flow(net_mw)
    modelled_mw = grid.flows(net_mw - grid.losses.by_bus(problem.loss_point.level_mw))
    off_mw = np.abs(flow_mw - modelled_mw).max(axis=1, initial=0.0)
    return flow_mw, np.maximum(off_mw, grid.imbalance_mw(net_mw, flow_mw))


def planned_with_losses(
    formulation: Formulation,
    grid: LossyGrid,
    problem: Problem,
    solve: Callable[[Problem], Solution],
) -> tuple[Problem, Solution]:
    """The loss factors are those of the mean's plan, by the method of successive averages, since
    plain iteration swings between vertices. A certain plan then iterates on the losses."""
    mean = problem if problem.scenarios == 1 else replace(problem.expected(), risk=None)
    point = loss_point_of(formulation.system, grid, mean)
    assert point
    for done in range(_PLAN_ROUNDS if problem.scenarios == 1 else _SLOPE_ROUNDS):
        mean = replace(mean, loss_point=point)
        solution = solve(mean)
        second = {name: values[0] for name, values in solution.second_stage.items()}
        flow_mw, off_mw = real_flows(formulation, grid, mean, solution.first_stage | second)
        slope_mw = point.slope_mw
        if done < _SLOPE_ROUNDS:
            slope_mw = slope_mw + (flow_mw - slope_mw) / (done + 1)
        elif off_mw.max() <= VIOLATION_MW:
            break
        point = LossPoint(slope_mw, flow_mw)
    if problem.scenarios == 1:
        return mean, solution
    problem = replace(problem, loss_point=point)
    return problem, solve(problem)
