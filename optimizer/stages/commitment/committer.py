"""Decide the status of a fleet's units over the hours of one problem."""

import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from cases.common.arrays import Bools, Floats, Ints
from cases.system import System
from optimizer.devices.thermal.fleet import Fleet
from optimizer.errors import SolveError
from optimizer.model.problem import Problem
from optimizer.network.lossless import Grid
from optimizer.solvers.pyomo_milp import check_available
from optimizer.stages.commitment.diving import INTEGRAL, is_fractional
from optimizer.stages.commitment.model import CommitmentModel, Milp, Shape
from optimizer.stages.commitment.restricted_master import RestrictedMaster
from optimizer.stages.commitment.search import Best, Goal, is_small, search

_NODES, _WORK_LIMIT = 20, 10


@dataclass(frozen=True)
class Schedule:
    # (hour, unit of the fleet). One that follows the scenario is as in the most probable.
    on: Floats
    objective: float  # $
    bound: float  # no schedule costs less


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
    ) -> None:
        check_available(solver)
        # Fast-start units are mostly off, so they enter the relaxation only once they pay.
        self._is_slow = ~system.commitment.is_fast_start[fleet.unit]
        self._seconds = seconds or np.inf  # for each call
        self._model = CommitmentModel(system, grid, fleet, shape)
        self._solver = solver

    def commit(
        self, problem: Problem, hours: int, gap: float, accepted_gap: float = 0.0, until: int = 0
    ) -> Schedule:
        """Decide the first hours, with the later ones relaxed; the gap is that problem's. Then
        decide the hours `until` that one (relax-and-fix). The work is bounded, so the gap may be
        missed."""
        deadline = time.monotonic() + self._seconds
        goal = Goal(gap, _NODES, self._solver, accepted_gap, deadline, _WORK_LIMIT)
        milp = self._model.milp(problem, hours)
        likely = _columns_of(milp, self._likely_units(problem, gap))
        has_guesses = len(milp.status) > 1 and not is_small(milp)
        guesses = self._guesses(problem, hours, goal) if has_guesses else None
        best = last = search(milp, goal, likely, guesses)
        if until > hours:
            decided, milp = milp.status, self._model.milp(problem, until)
            last = _completed(milp, decided, best.x, goal)
        on = np.abs(last.x[milp.status].round())
        return Schedule(on[problem.probability[: len(on)].argmax()], best.objective, best.bound)

    def _likely_units(self, problem: Problem, gap: float) -> Bools:
        """With scenarios, those that the calmest would use if it were certain."""
        if problem.scenarios == 1 or not self._is_slow.any():
            return self._is_slow
        alone = self._model.milp(_calmest(problem), 0)
        x, _ = RestrictedMaster(alone, _columns_of(alone, self._is_slow)).bound(gap)
        return self._is_slow if x is None else x[alone.columns["on"][0]].max(axis=0) > INTEGRAL

    def _guesses(self, problem: Problem, hours: int, goal: Goal) -> Iterator[Floats]:
        """The schedules for the mean, and for the calmest scenario."""
        for certain in (problem.expected(), _calmest(problem)):
            alone = self._model.milp(certain, hours)
            with suppress(SolveError):
                yield search(alone, goal).x[alone.status[0]]


def _calmest(problem: Problem) -> Problem:
    load_mw = np.zeros((problem.scenarios, 1, 1)) + problem.load_mw
    at = (problem.wind_mw.sum(axis=(1, 2)) - load_mw.sum(axis=(1, 2))).argmin()
    return problem.of_scenarios(np.array([at]))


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
