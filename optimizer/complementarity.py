"""Keep a battery from charging while it discharges, and an hour from repaying while it defers.

A linear program does the first to burn surplus in the losses, and the second to make an old debt
look young. Where it does, the component is held to the direction of its net move, and the window is
solved again. The result is sound, though a mixed-integer program could sometimes do better.
"""

from dataclasses import replace

import numpy as np

from cases.common.arrays import Floats
from cases.common.tolerances import VIOLATION_MW
from cases.system import System
from cases.window import Window
from optimizer.components.deadlines import hourly_moves_mwh, with_room_to_repay
from optimizer.solution import ActiveSet, Engine, Solution


class Complementarity:
    def __init__(self, system: System, engine: Engine) -> None:
        self._system, self._engine = system, engine

    def solve(self, window: Window, active_set: ActiveSet = ()) -> Solution:
        return self._enforced(window, self._engine.solve(window, active_set))

    def solve_again(self, window: Window) -> Solution:
        return self._enforced(window, self._engine.solve_again(window))

    def cost_of(self, window: Window, active_set: ActiveSet = ()) -> float:
        return self.solve(window, active_set).objective

    def prices_near(self, target: Floats, intervals: slice) -> Floats:
        return self._engine.prices_near(target, intervals)

    def _enforced(self, window: Window, solution: Solution) -> Solution:
        """First only the cells at fault are held; if that moves the fault elsewhere, all are."""
        for holds_all in (False, True):
            moves = self._moves(window, solution)
            if not any(np.any(np.minimum(*pair) > VIOLATION_MW) for pair in moves.values()):
                break
            held = {n: _held(getattr(window, n), *pair, holds_all) for n, pair in moves.items()}
            if "debt_direction" in held:
                way = with_room_to_repay(self._system, window, held["debt_direction"])
                window = replace(window, debt_direction=way)
            window = replace(window, direction=held.get("direction"))
            solution = (
                self._engine.solve_again(window)
                if window.now is not None
                else self._engine.solve(window, solution.active_set)
            )
        return solution

    def _moves(self, window: Window, solution: Solution) -> dict[str, tuple[Floats, Floats]]:
        """By the window's field for it, what goes in and what comes out."""
        system, decided, moves = self._system, solution.second_stage, {}
        if system.storage.names:
            round_trip = system.storage.charge_efficiency * system.storage.discharge_efficiency
            moves["direction"] = decided["charge"], decided["discharge"] / round_trip
        if system.deadlines.names and window.intervals > system.intervals_per_hour:
            moves["debt_direction"] = hourly_moves_mwh(system, decided)
        return moves


def _held(before: Floats | None, into: Floats, out: Floats, holds_all: bool) -> Floats:
    held = np.zeros(into.shape) if before is None else before
    is_new = ((np.minimum(into, out) > VIOLATION_MW) | holds_all) & (held == 0)
    return np.where(is_new, np.where(into < out, -1.0, 1.0), held)
