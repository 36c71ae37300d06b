"""Commit a system's units for the hours of one window."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from cases.common.arrays import Bools, Floats
from cases.system import System
from cases.window import Window
from optimizer.commitment.fleet import fleet_of
from optimizer.commitment.model import Model, Problem
from optimizer.commitment.past import mended
from optimizer.commitment.restricted_master import RestrictedMaster
from optimizer.commitment.search import Goal, search
from optimizer.errors import SolveError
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
        window: Window,
        before: UnitStates | None,
        fixed_on: Bools,
        gap: float,
    ) -> Schedule:
        """With no states `before`, the first hour is free of start costs and minimum times.

        `fixed_on` is (leading hour, unit). The work is bounded, so the gap may be missed.
        """
        window = with_past(window, before, fixed_on)
        problem = self._model.problem(window)
        goal = Goal(gap, _NODES, self._solver, _WORK_LIMIT)
        best = search(problem, goal, self._likely_units(problem), self._guesses(window, goal))
        share = np.tensordot(window.probability, best.x[problem.columns["on"]].round(), axes=1)
        on = mended(problem.fleet, window, share >= 0.5 * window.probability.sum() - 1e-9)
        return Schedule(on, best.objective, best.bound)

    def _likely_units(self, problem: Problem) -> Bools | None:
        """The units that the calmest or the middle scenario would use if it were certain."""
        if problem.window.scenarios == 1:
            return None
        included = np.zeros(len(problem.owner), dtype=bool)
        for alone in self._calmest_and_middle(problem.window):
            if (x := RestrictedMaster(alone, None).solve()) is not None:
                is_used = x[alone.columns["on"][0]].max(axis=0) > 1e-6
                included[problem.columns["on"][..., is_used]] = True
        return included

    def _guesses(self, window: Window, goal: Goal) -> Iterator[Floats]:
        """The schedules that those two scenarios would choose."""
        for alone in self._calmest_and_middle(window):
            with suppress(SolveError):
                yield search(alone, goal).x[alone.columns["on"][0]].round()

    def _calmest_and_middle(self, window: Window) -> Iterator[Problem]:
        if window.scenarios == 1:
            return
        load_mw = np.zeros((window.scenarios, 1, 1)) + window.load_mw
        order = np.argsort(
            window.wind_mw.sum(axis=(1, 2)) - load_mw.sum(axis=(1, 2)), kind="stable"
        )
        for at in order[[0, len(order) // 2]]:
            yield self._model.problem(window.certain(window.wind_mw[at], load_mw[at]))


def with_past(window: Window, before: UnitStates | None, fixed_on: Bools) -> Window:
    """The window as the model's components read it."""
    carried = {k: v for k, v in window.carried.items() if k not in ("hours_on", "dispatch")}
    if before is not None:
        carried["hours_on"] = before.hours_on
        if before.dispatch_mw is not None:
            carried["dispatch"] = before.dispatch_mw
    fixed = {"on": fixed_on[: window.intervals].astype(float)} if len(fixed_on) else {}
    return replace(window, carried=carried, fixed=fixed)
