"""Keep a battery from charging while it discharges, and an hour from repaying while it defers.

A linear program does the first to burn surplus in the losses, and the second to put a deadline
off. It then has many tied solutions, and which one a solver gives depends on the processor. So the
directions come from the program with a little curvature on those moves (Tikhonov regularization),
whose solution is unique. The result is sound, though a mixed-integer program could do better.
"""

from dataclasses import replace

import numpy as np

from cases.common.arrays import Floats
from cases.common.tolerances import NOTABLE_MW, VIOLATION_MW
from optimizer.devices.deadlines import hourly_moves_mwh, with_room_to_repay
from optimizer.engines.solution import ActiveSet, Solution
from optimizer.engines.wrapper import EngineWrapper
from optimizer.model.problem import Problem

_CURVATURE = 2e-2  # $/MW²h
_VARIABLES = {"storage": ("charge", "discharge"), "deferral": ("repaid", "deferred")}


class Complementarity(EngineWrapper):
    def solve(self, problem: Problem, active_set: ActiveSet = ()) -> Solution:
        return self._enforced(problem, self._engine.solve(problem, active_set))

    def solve_again(self, problem: Problem) -> Solution:
        return self._enforced(problem, self._engine.solve_again(problem))

    def cost_of(self, problem: Problem, active_set: ActiveSet = ()) -> float:
        return self.solve(problem, active_set).objective

    def _enforced(self, problem: Problem, solution: Solution) -> Solution:
        """First only the periods at fault are held, so that the others can make up for them."""
        moves = self._moves(problem, solution)
        if not any(np.any(np.minimum(*pair) > VIOLATION_MW) for pair in moves.values()):
            return solution
        curvature = {name: _CURVATURE for kind in moves for name in _VARIABLES[kind]}
        for holds_all in (False, True):
            solution = self._solved(replace(problem, curvature=curvature), solution)
            held = {
                name: _held(getattr(problem.directions, name), *pair, holds_all)
                for name, pair in self._moves(problem, solution).items()
            }
            if "deferral" in held:
                held["deferral"] = with_room_to_repay(self._system, problem, held["deferral"])
            problem = replace(problem, directions=replace(problem.directions, **held))
        return self._solved(problem, solution)

    def _solved(self, problem: Problem, last: Solution) -> Solution:
        if problem.step:
            return self._engine.solve_again(problem)
        return self._engine.solve(problem, last.active_set)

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
    is_new = ((np.minimum(into, out) > 100 * NOTABLE_MW) | holds_all) & (held == 0)
    return np.where(is_new, np.where(into < out - 100 * NOTABLE_MW, -1.0, 1.0), held)
