"""Decide the status of a fleet's units over the hours of one problem."""

import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache, partial

import numpy as np

from cases.common.arrays import Bools, Floats, Ints
from cases.system import System
from optimizer.devices.flexible.pools import Pools
from optimizer.devices.thermal.fleet import Fleet
from optimizer.devices.thermal.moves import Moves
from optimizer.engines import separation
from optimizer.errors import SolveError
from optimizer.model.problem import LossPoint, Problem
from optimizer.network.lossless import Grid
from optimizer.solvers.program import Answer
from optimizer.solvers.pyomo_milp import check_available
from optimizer.stages.commitment.diving import INTEGRAL, is_fractional
from optimizer.stages.commitment.model import CommitmentModel, Milp, Shape
from optimizer.stages.commitment.restricted_master import RestrictedMaster
from optimizer.stages.commitment.search import Best, Goal, is_small, search


@dataclass(frozen=True)
class Schedule:
    on: Floats  # (hour, unit of the fleet). A fast-start unit is as in the most probable group.
    objective: float  # $
    bound: float  # no schedule costs less
    shed_mwh: Floats  # (hour,): the median of the scenarios
    costs: Floats  # $ (scenario, hour)


class Committer:
    """Compiles a planning system once. It keeps nothing from one call to the next."""

    def __init__(
        self,
        system: System,
        grid: Grid,
        fleet: Fleet,
        shape: Shape,
        solver: str | None = None,
        seconds: float | None = None,
        moves: Moves | None = None,
    ) -> None:
        check_available(solver)
        self.fleet = fleet
        self._has_losses = system.network.resistance is not None
        self._per_hour = system.intervals_per_hour
        self._seconds = seconds or np.inf  # for each call
        self._system = system
        self._compiled = lru_cache(2)(partial(CommitmentModel, system, grid, fleet, shape, moves))
        self._solver = solver

    def commit(
        self,
        problem: Problem,
        hours: int,
        gap: float,
        accepted_gap: float = 0.0,
        until: int = 0,
        leader: Ints | None = None,
    ) -> Schedule:
        """Decide the first hours, with the later ones relaxed; the gap is that problem's. Then
        decide the hours `until` that one (relax-and-fix). The work is bounded, so the gap may be
        missed. `leader` is the first scenario of each one's group."""
        leader = np.arange(problem.scenarios) if leader is None else leader
        deadline = time.monotonic() + self._seconds
        goal = Goal(gap, self._solver, accepted_gap, deadline)
        problem = self._with_loss_point(problem, gap)
        milp = self._milp(problem, hours, leader)
        has_groups = len(milp.status) > 1
        likely = _columns_of(milp, self._likely_units(problem, gap, has_groups=has_groups))
        guesses = self._guesses(problem, hours, goal) if has_groups and not is_small(milp) else None
        best = last = search(milp, goal, likely, guesses)
        if until > hours:
            decided = milp.status
            milp = self._milp(problem, until, leader)
            last = _completed(milp, decided, best.x, goal)
        likeliest = np.bincount(leader, problem.probability)[np.unique(leader)].argmax()
        on = np.abs(last.x[milp.status[likeliest]].round())
        shed_mwh = milp.shed_mw(last.x).reshape(problem.scenarios, -1, self._per_hour).mean(axis=2)
        median = np.quantile(shed_mwh, 0.5, 0, weights=problem.probability, method="inverted_cdf")
        costs = milp.costs(last.x).reshape(problem.scenarios, -1, self._per_hour).sum(axis=2)
        return Schedule(on, best.objective, best.bound, median, costs)

    def _milp(self, problem: Problem, hours: int, leader: Ints | None = None) -> Milp:
        return self._compiled(Pools.of(self._system, problem)).milp(problem, hours, leader)

    def _with_loss_point(self, problem: Problem, gap: float) -> Problem:
        """At the flows of the mean's relaxation."""
        if not self._has_losses:
            return problem
        alone = self._milp(problem.expected(), 0)
        x, _ = RestrictedMaster(alone, _columns_of(alone, ~self.fleet.is_fast_start)).bound(gap)
        if x is None:
            return problem
        flow_mw = separation.flows(alone.form, Answer(x, np.zeros(0)))[0]
        return replace(problem, loss_point=LossPoint(flow_mw, flow_mw))

    def _likely_units(self, problem: Problem, gap: float, *, has_groups: bool) -> Bools:
        """Fast-start units are mostly off, so they enter the relaxation only once they pay. With
        groups of scenarios, take those that the calmest would use if it were certain."""
        is_slow = ~self.fleet.is_fast_start
        if problem.orders:
            is_slow &= problem.orders.may_run[:, self.fleet.unit].any(axis=0)
        if not (has_groups and is_slow.any()):
            return is_slow
        alone = self._milp(_calmest(problem), 0)
        x, _ = RestrictedMaster(alone, _columns_of(alone, is_slow)).bound(gap)
        return is_slow if x is None else x[alone.columns["on"][0]].max(axis=0) > INTEGRAL

    def _guesses(self, problem: Problem, hours: int, goal: Goal) -> Iterator[Floats]:
        """The schedules for the mean, and for the calmest scenario."""
        for certain in (problem.expected(), _calmest(problem)):
            alone = self._milp(certain, hours)
            with suppress(SolveError):
                yield search(alone, goal).x[alone.status[0]]


def _calmest(problem: Problem) -> Problem:
    return problem.of_scenarios(np.array([problem.net_load_mw.sum(axis=1).argmax()]))


def _columns_of(milp: Milp, units: Bools) -> Bools:
    is_theirs = np.zeros(len(milp.owner), dtype=bool)
    is_theirs[milp.columns["on"][..., units]] = True
    return is_theirs


def _completed(milp: Milp, decided: Ints, x: Floats, goal: Goal) -> Best:
    """In a large problem, a unit whose relaxed status is whole keeps it."""
    on, columns = milp.columns["on"], decided.ravel()
    if not is_small(milp):
        columns = np.append(columns, on[..., ~is_fractional(x[on]).any(axis=(0, 1))])
    return search(
        milp.with_fixed(columns, x[columns]), replace(goal, accepted_gap=np.inf), x > INTEGRAL
    )
