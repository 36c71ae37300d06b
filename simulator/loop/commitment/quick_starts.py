"""Start quick units for the hour where that pays. The rule is the same for every policy."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from cases.common.arrays import Floats, Ints
from cases.system import System
from optimizer.components.thermal.limits import start_costs
from optimizer.problem import Problem
from optimizer.solution import Solution
from optimizer.valuation.merit_order import unit_cost_rates
from simulator.loop.commitment.mending import feasible

_ROUNDS = 5
_LASTING = 0.5  # the share of this hour's gain that is expected in each later hour that it must run


def with_quick_starts(
    system: System, problem: Problem, solution: Solution, solve: Callable[[Problem], Solution]
) -> tuple[Problem, Solution]:
    """The prices show which units would gain. Those that cover the plan's shortfall are started
    together, and stay started if the plan that is solved with them bears that gain out."""
    most = len(system.commitment.generator)
    for _ in range(_ROUNDS):
        chosen = _promising(system, problem, solution)[:most]
        if not (chosen.size and problem.schedule):
            break
        on = problem.schedule.on.copy()
        on[0, chosen] = 1
        schedule = feasible(system, replace(problem.schedule, on=on), problem.initial.dispatch_mw)
        tried = solve(replace(problem, schedule=schedule))
        start_cost = _start_costs(system, schedule.hours_on)[chosen].sum()
        gain = solution.objective - tried.objective + start_cost
        if gain * _hours_of_gain(system, schedule.hours_on)[chosen].mean() > start_cost + 0.01:
            problem, solution = replace(problem, schedule=schedule), tried
        else:
            most = len(chosen) // 2
    return problem, solution


def _promising(system: System, problem: Problem, solution: Solution) -> Ints:
    """The best first, and no more than the shortfall needs."""
    schedule, units, generators = problem.schedule, system.commitment, system.generators
    if schedule is None:
        return np.zeros(0, dtype=np.int64)
    own, hour = units.generator, slice(system.intervals_per_hour)
    may_run = (schedule.hours_on > 0) | (-schedule.hours_on >= units.min_down_hours)
    price = solution.lmp[hour, generators.bus[own]].mean(axis=0)
    ends = np.clip([generators.min_mw, generators.max_mw], -1e7, 1e7)
    gain = np.max(
        [price * mw[own] - unit_cost_rates(generators.cost, mw)[own] for mw in ends], axis=0
    )
    net = gain * _hours_of_gain(system, schedule.hours_on) - _start_costs(system, schedule.hours_on)
    worth = np.flatnonzero(units.is_fast_start & may_run & (schedule.on[0] == 0) & (net > 0))
    best = worth[np.argsort(-net[worth] / generators.max_mw[own[worth]], kind="stable")]
    covered = sum(
        solution.second_stage[name][:, hour].sum(axis=2) for name in ("balancing", "shed")
    )
    short_mw = float(np.max(problem.probability @ covered))
    if "reserve_short" in solution.first_stage:
        short_mw += solution.first_stage["reserve_short"][hour].sum(axis=1).max()
    return best[: 1 + np.searchsorted(np.cumsum(generators.max_mw[own[best]]), short_mw)]


def _hours_of_gain(system: System, hours_on: Floats) -> Floats:
    return 1 + _LASTING * (system.commitment.min_up_hours - 1) * (hours_on < 0)


def _start_costs(system: System, hours_on: Floats) -> Floats:
    return start_costs(system.commitment, -hours_on, np.arange(len(hours_on))) * (hours_on < 0)
