"""Keep a battery from charging while it discharges, and an hour from repaying while it defers.

A linear program does the first to burn surplus in the losses, and the second to put a deadline
off. Where it does, the component is held to the direction of its net move, and the window is
solved again. The result is sound, though a mixed-integer program could sometimes do better.
"""

from dataclasses import replace

import numpy as np

from cases.common.arrays import Floats
from cases.common.tolerances import VIOLATION_MW
from optimizer.components.deadlines import hourly_moves_mwh, with_room_to_repay
from optimizer.problem import Problem
from optimizer.solution import ActiveSet, Solution
from optimizer.wrapper import EngineWrapper


class Complementarity(EngineWrapper):
    def solve(self, problem: Problem, active_set: ActiveSet = ()) -> Solution:
        return self._enforced(problem, self._engine.solve(problem, active_set))

    def solve_again(self, problem: Problem) -> Solution:
        return self._enforced(problem, self._engine.solve_again(problem))

    def cost_of(self, problem: Problem, active_set: ActiveSet = ()) -> float:
        return self.solve(problem, active_set).objective

    def _enforced(self, problem: Problem, solution: Solution) -> Solution:
        """First only the periods at fault are held; if that moves the fault elsewhere, all are."""
        for holds_all in (False, True):
            moves = self._moves(problem, solution)
            if not any(np.any(np.minimum(*pair) > VIOLATION_MW) for pair in moves.values()):
                break
            held = {
                name: _held(getattr(problem.directions, name), *pair, holds_all)
                for name, pair in moves.items()
            }
            if "deferral" in held:
                held["deferral"] = with_room_to_repay(self._system, problem, held["deferral"])
            problem = replace(problem, directions=replace(problem.directions, **held))
            solution = (
                self._engine.solve_again(problem)
                if problem.step
                else self._engine.solve(problem, solution.active_set)
            )
        return solution

    def _moves(self, problem: Problem, solution: Solution) -> dict[str, tuple[Floats, Floats]]:
        """By the field of `Directions`, what goes in and what comes out."""
        system, decided, moves = self._system, solution.second_stage, {}
        if system.storage.names:
            round_trip = system.storage.charge_efficiency * system.storage.discharge_efficiency
            moves["storage"] = decided["charge"], decided["discharge"] / round_trip
        if system.deadlines.names and problem.intervals > system.intervals_per_hour:
            moves["deferral"] = hourly_moves_mwh(system, decided)
        return moves


def _held(before: Floats | None, into: Floats, out: Floats, holds_all: bool) -> Floats:
    held = np.zeros(into.shape) if before is None else before
    is_new = ((np.minimum(into, out) > VIOLATION_MW) | holds_all) & (held == 0)
    return np.where(is_new, np.where(into < out, -1.0, 1.0), held)
