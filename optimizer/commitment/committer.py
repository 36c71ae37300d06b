"""Decide the status of a fleet's units over the hours of one problem."""

import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from cases.common.arrays import Bools, Floats
from cases.system import System
from optimizer.commitment.model import Milp, Model, Shape
from optimizer.commitment.restricted_master import RestrictedMaster
from optimizer.commitment.search import INTEGRAL, Goal, is_small, search
from optimizer.components.thermal.fleet import Fleet
from optimizer.errors import SolveError
from optimizer.problem import Problem
from optimizer.solvers.pyomo_milp import check_available

_NODES = 20
_WORK_LIMIT = 10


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
        fleet: Fleet,
        shape: Shape,
        solver: str | None = None,
        seconds: float | None = None,
    ) -> None:
        check_available(solver)
        self._seconds = seconds or np.inf  # for each call
        self._model, self._shape, self._solver = Model(system, fleet, shape), shape, solver

    def commit(
        self, problem: Problem, hours: int, gap: float, accepted_gap: float = 0.0
    ) -> Schedule:
        """Decide the first hours, with the later ones relaxed. The work is bounded, so the gap
        may be missed."""
        milp, goal = (
            self._model.milp(problem, hours),
            Goal(
                gap,
                _NODES,
                self._solver,
                _WORK_LIMIT,
                accepted_gap,
                time.monotonic() + self._seconds,
            ),
        )
        guesses = self._guesses(problem, hours, goal)
        best = search(milp, goal, self._likely_units(problem, milp), guesses)
        on = np.abs(best.x[milp.status].round())
        return Schedule(on[problem.probability[: len(on)].argmax()], best.objective, best.bound)

    def is_small(self, problem: Problem, hours: int) -> bool:
        return is_small(self._model.milp(problem, hours))

    def _likely_units(self, problem: Problem, milp: Milp) -> Bools | None:
        """The units that the calmest or the middle scenario would use if it were certain."""
        is_likely = np.zeros(len(milp.owner), dtype=bool)
        if self._shape.fixes_dispatch:  # fast-start units are mostly off
            return is_likely
        if problem.scenarios == 1:
            return None
        for alone in self._calmest_and_middle(problem, 0):
            if (x := RestrictedMaster(alone, None).solve()) is not None:
                is_used = x[alone.columns["on"][0]].max(axis=0) > INTEGRAL
                is_likely[milp.columns["on"][..., is_used]] = True
        return is_likely

    def _guesses(self, problem: Problem, hours: int, goal: Goal) -> Iterator[Floats]:
        """The schedules that those two scenarios would choose."""
        for alone in self._calmest_and_middle(problem, hours):
            with suppress(SolveError):
                yield search(alone, goal).x[alone.status[0]].round()

    def _calmest_and_middle(self, problem: Problem, hours: int) -> Iterator[Milp]:
        if problem.scenarios == 1:
            return
        load_mw = np.zeros((problem.scenarios, 1, 1)) + problem.load_mw
        order = np.argsort(
            problem.wind_mw.sum(axis=(1, 2)) - load_mw.sum(axis=(1, 2)), kind="stable"
        )
        for at in order[[0, len(order) // 2]]:
            yield self._model.milp(problem.certain(problem.wind_mw[at], load_mw[at]), hours)
