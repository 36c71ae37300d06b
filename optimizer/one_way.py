"""Keep batteries from charging and discharging at once.

A linear program does that to burn surplus in the losses. Where it does, the battery is held to
the direction in which its charge moved, and the window is solved again. The result is sound,
though a mixed-integer program could sometimes burn a little more by alternating.
"""

from dataclasses import replace

import numpy as np

from cases.system import System
from cases.window import Window
from optimizer.solution import Engine, Hints, Solution

_AT_ONCE_MW = 1e-5


class OneWay:
    def __init__(self, system: System, engine: Engine) -> None:
        self._units, self._engine = system.storage, engine

    def solve(self, window: Window, hints: Hints = ()) -> Solution:
        return self._mended(window, self._engine.solve(window, hints))

    def solve_again(self, window: Window) -> Solution:
        return self._mended(window, self._engine.solve_again(window))

    def cost_of(self, window: Window, hints: Hints = ()) -> float:
        return self.solve(window, hints).objective

    def _mended(self, window: Window, solution: Solution) -> Solution:
        """First only the cells at fault are held; if that moves the fault elsewhere, all are."""
        held = np.zeros(solution.second_stage["charge"].shape)
        for holds_all in (False, True):
            charge, discharge = solution.second_stage["charge"], solution.second_stage["discharge"]
            is_both = np.minimum(charge, discharge) > _AT_ONCE_MW
            if not is_both.any():
                break
            gained = (
                charge * self._units.charge_efficiency
                - discharge / self._units.discharge_efficiency
            )
            held = np.where(
                (is_both | holds_all) & (held == 0), np.where(gained < 0, -1.0, 1.0), held
            )
            again = replace(window, direction=held)
            is_step = window.now is not None
            solution = (
                self._engine.solve_again(again)
                if is_step
                else self._engine.solve(again, solution.hints)
            )
        return solution
