"""Commit a system's units for the hours of one window."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from cases.common.arrays import Bools, Floats
from cases.system import System
from optimizer.commitment.fleet import fleet_of
from optimizer.commitment.model import Milp, Model
from optimizer.commitment.past import mended
from optimizer.commitment.restricted_master import RestrictedMaster
from optimizer.commitment.search import Goal, search
from optimizer.errors import SolveError
from optimizer.problem import Problem
from optimizer.solvers.pyomo_milp import check_available

_NODES = 20
_WORK_LIMIT = 10


@dataclass(frozen=True)
class UnitStates:
    hours_on: Floats  # (unit,): hours in its state, > 0 on and < 0 off
    dispatch_mw: Floats | None  # (generator,), just before the first hour; None if unknown


@dataclass(frozen=True)
class Schedule:
    # (hour, unit). A quick unit is on where it runs in scenarios of at least half the
    # probability, and wherever else its minimum times then ask.
    on: Bools
    objective: float  # $
    bound: float  # no schedule costs less


class Committer:
    """Compiles an hourly system once. It keeps nothing from one call to the next."""

    def __init__(self, system: System, hours: int, solver: str | None = None) -> None:
        check_available(solver)
        self._model, self._solver = Model(system, hours, fleet_of(system)), solver

    def commit(
        self,
        problem: Problem,
        before: UnitStates | None,
        fixed_on: Bools,
        gap: float,
    ) -> Schedule:
        """With no states `before`, the first hour is free of start costs and minimum times.

        `fixed_on` is (leading hour, unit). The work is bounded, so the gap may be missed.
        """
        problem = with_past(problem, before, fixed_on)
        milp = self._model.milp(problem)
        goal = Goal(gap, _NODES, self._solver, _WORK_LIMIT)
        best = search(milp, goal, self._likely_units(milp), self._guesses(problem, goal))
        share = np.tensordot(problem.probability, best.x[milp.columns["on"]].round(), axes=1)
        on = mended(milp.fleet, problem, share >= 0.5 * problem.probability.sum() - 1e-9)
        return Schedule(on, best.objective, best.bound)

    def _likely_units(self, milp: Milp) -> Bools | None:
        """The units that the calmest or the middle scenario would use if it were certain."""
        if milp.problem.scenarios == 1:
            return None
        included = np.zeros(len(milp.owner), dtype=bool)
        for alone in self._calmest_and_middle(milp.problem):
            if (x := RestrictedMaster(alone, None).solve()) is not None:
                is_used = x[alone.columns["on"][0]].max(axis=0) > 1e-6
                included[milp.columns["on"][..., is_used]] = True
        return included

    def _guesses(self, problem: Problem, goal: Goal) -> Iterator[Floats]:
        """The schedules that those two scenarios would choose."""
        for alone in self._calmest_and_middle(problem):
            with suppress(SolveError):
                yield search(alone, goal).x[alone.columns["on"][0]].round()

    def _calmest_and_middle(self, problem: Problem) -> Iterator[Milp]:
        if problem.scenarios == 1:
            return
        load_mw = np.zeros((problem.scenarios, 1, 1)) + problem.load_mw
        order = np.argsort(
            problem.wind_mw.sum(axis=(1, 2)) - load_mw.sum(axis=(1, 2)), kind="stable"
        )
        for at in order[[0, len(order) // 2]]:
            yield self._model.milp(problem.certain(problem.wind_mw[at], load_mw[at]))


def with_past(problem: Problem, before: UnitStates | None, fixed_on: Bools) -> Problem:
    """The window as the model's components read it."""
    hours_on, dispatch_mw = (before.hours_on, before.dispatch_mw) if before else (None, None)
    initial = replace(problem.initial, hours_on=hours_on, dispatch_mw=dispatch_mw)
    fixed = {"on": fixed_on[: problem.intervals].astype(float)} if len(fixed_on) else {}
    return replace(problem, initial=initial, fixed=fixed)
