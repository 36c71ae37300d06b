"""Decide which of the coming hours clear a backlog and which add to it, since none may do both.

The nearer hours are decided. The later ones may do some of each.
"""

from dataclasses import replace

import numpy as np

from cases.common.arrays import Floats
from cases.common.tolerances import EQUAL_MW, NOTABLE_MW
from optimizer.devices.flexible.pools import FEW_LOADS
from optimizer.engines.fast import FastEngine
from optimizer.engines.solution import Solution
from optimizer.model.backlog import Backlog
from optimizer.model.declarations import Exclusive
from optimizer.model.problem import Arrays, Problem
from optimizer.solvers.either_or import first_of_pairs

_GAP = 0.003  # of the value of an hour's room for clearing
_LEAST_GAIN = 1e-6  # share of the plan's cost, for which another round of turns is tried


def decided_hours(backlogs: list[Backlog], window_hours: int) -> int:
    """Until what the window adds is due, and about as long again."""
    deadline = max((backlog.longest_hours for backlog in backlogs), default=0)
    return window_hours + 2 * deadline + 2


def with_directions(
    engine: FastEngine, problem: Problem, relaxed: Solution, window_hours: int
) -> Solution:
    """The plan in which none of the nearer hours does both. The engine has just solved it."""
    backlogs = engine.formulation.backlogs
    hours = slice(decided_hours(backlogs, window_hours))
    pairs = [backlog.exclusive for backlog in backlogs]
    moves = [pair.values(relaxed.second_stage) for pair in pairs]
    if all(np.minimum(*both)[:, hours].max() <= NOTABLE_MW for both in moves):
        return relaxed
    if sum(backlog.units for backlog in backlogs) > FEW_LOADS:
        return _improved(engine, problem, _dived(engine, problem, relaxed, hours))
    start = {pair.name: _leaning(pair, problem, relaxed, hours) for pair in pairs}
    directions = _searched(engine, problem, relaxed, start, hours)
    return engine.solve_again(replace(problem, directions=directions))


def _leaning(pair: Exclusive, problem: Problem, plan: Solution, hours: slice) -> Floats:
    cleared, added = pair.values(plan.second_stage)
    way = pair.allowed(problem, np.where(cleared < added, -1.0, 1.0))
    way[:, hours.stop :] = 0.0
    return way


def _dived(engine: FastEngine, problem: Problem, plan: Solution, hours: slice) -> Arrays:
    """Hour by hour, round the units that do both, and solve again."""
    pairs = [backlog.exclusive for backlog in engine.formulation.backlogs]
    directions = {pair.name: 0 * pair.values(plan.second_stage)[0] for pair in pairs}
    while True:
        rounded = {p.name: p.allowed(problem, _rounded(p, directions, plan, hours)) for p in pairs}
        if all(np.array_equal(rounded[name], directions[name]) for name in rounded):
            return {pair.name: _leaning(pair, problem, plan, hours) for pair in pairs}
        directions = rounded
        plan = engine.solve_again(replace(problem, directions=directions))


def _rounded(pair: Exclusive, directions: Arrays, plan: Solution, hours: slice) -> Floats:
    """Its first hour that does both, by sum-up rounding: some units clear and others add, so that
    together they do about as much of each."""
    way = directions[pair.name].copy()
    cleared, added = (mwh[0, hours] for mwh in pair.values(plan.second_stage))
    does_both = (np.minimum(cleared, added) > NOTABLE_MW) & (way[0, hours] == 0)
    hour = does_both.any(axis=1).argmax()
    moved_mwh = (cleared + added)[hour]
    lacking_mwh = 0.0
    for u in sorted(np.flatnonzero(does_both[hour]), key=lambda u: -moved_mwh[u]):
        lacking_mwh += cleared[hour, u]
        clears = lacking_mwh > moved_mwh[u] / 2
        lacking_mwh -= clears * moved_mwh[u]
        way[0, hour, u] = 1.0 if clears else -1.0
    return way


def _searched(
    engine: FastEngine, problem: Problem, relaxed: Solution, start: Arrays, hours: slice
) -> Arrays:
    """By a mixed-integer program."""
    backlogs = engine.formulation.backlogs
    pairs = [backlog.exclusive for backlog in backlogs]
    way = np.concatenate([start[pair.name] for pair in pairs], axis=2)
    program, columns = engine.last_program()
    clearing, adding = np.concatenate([pair.values(columns) for pair in pairs], axis=3)[:, 0, hours]
    limits = problem.cost_to_go.backlogs
    room_mwh = np.hstack([limits[backlog.name].room_mwh[: len(clearing)] for backlog in backlogs])
    program.upper[clearing] = room_mwh
    gap = _GAP * float(room_mwh.mean(axis=0).sum() * np.abs(relaxed.lmp).mean())
    gap /= engine.formulation.system.interval_hours  # the program sums cost rates
    clears = way[0, hours].ravel() > 0
    clears = first_of_pairs(program, clearing.ravel(), adding.ravel(), gap, clears)
    way[0, hours] = np.where(clears, 1.0, -1.0).reshape(clearing.shape)
    parts = np.split(way, np.cumsum([backlog.units for backlog in backlogs])[:-1], axis=2)
    return {pair.name: own for pair, own in zip(pairs, parts, strict=True)}


def _improved(engine: FastEngine, problem: Problem, directions: Arrays) -> Solution:
    """A local optimum: an hour that does neither is turned where its reduced cost calls for it."""
    pairs = [backlog.exclusive for backlog in engine.formulation.backlogs]
    last_cost = np.inf
    while True:
        plan = engine.solve_again(replace(problem, directions=directions))
        reduced_costs = engine.reduced_costs()
        turned = {
            pair.name: pair.allowed(
                problem, _turned(pair, directions[pair.name], plan, reduced_costs)
            )
            for pair in pairs
        }
        has_gained = plan.objective < last_cost - _LEAST_GAIN * abs(plan.objective)
        if not has_gained or all(np.array_equal(turned[n], directions[n]) for n in turned):
            return plan
        directions = turned
        last_cost = plan.objective


def _turned(pair: Exclusive, way: Floats, plan: Solution, reduced_costs: Arrays) -> Floats:
    """The plan stays feasible, so it can only gain."""
    is_idle = np.maximum(*pair.values(plan.second_stage)) <= EQUAL_MW
    of_clearing, of_adding = pair.values(reduced_costs)
    would_gain = np.where(way > 0, of_adding, of_clearing) < -1e-6
    return np.where(is_idle & would_gain, -way, way)
