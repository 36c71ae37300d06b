"""Ramps from hour to hour, for the generators that they can bind."""

from typing import Any

import numpy as np

from cases.common.arrays import Floats, Ints
from cases.system import System
from optimizer.commitment.fleet import FleetComponent
from optimizer.commitment.past import fixed_hours, output_before
from optimizer.commitment.reserves import ramping_reserve
from optimizer.components.base import Stage, Terms
from optimizer.problem import Problem


class Ramps(FleetComponent):
    def declare(self, system: System, stage: Stage) -> None:
        """output[t] − output[t−1] ≤ rise × (on[t] − start[t]) + start_mw × start[t], and
        output[t−1] − output[t] ≤ fall × (on[t] − start[t]) + stop_mw × stop[t].
        """
        fleet, block, steady = self.fleet, stage.block, self._steady(system).tolist()
        output, on, start, stop = block.output, block.on, block.start, block.stop
        units, held = self._units().tolist(), ramping_reserve(system, fleet, stage)
        generator, rise_mw, fall_mw, start_mw, stop_mw = (
            values.tolist()
            for values in (
                fleet.generator,
                fleet.rise_mw,
                fleet.fall_mw,
                fleet.start_mw,
                fleet.stop_mw,
            )
        )

        def change(t: int, g: int) -> Any:
            return output[t, g] - (output[t - 1, g] if t else 0)

        def rise(t: int, i: int) -> Any:
            u, g = units[i], generator[units[i]]
            risen = change(t, g) + held(t, g)
            return risen - rise_mw[u] * on[t, u] + (rise_mw[u] - start_mw[u]) * start[t, u]

        def fall(t: int, i: int) -> Any:
            u, g = units[i], generator[units[i]]
            return change(t, g) + fall_mw[u] * (on[t, u] - start[t, u]) + stop_mw[u] * stop[t, u]

        stage.add_rows("rise", stage.intervals, len(units), rise)
        stage.add_rows("fall", stage.intervals, len(units), fall)
        stage.add_rows("ramp", stage.intervals, len(steady), lambda t, i: change(t, steady[i]))

    def terms(self, system: System, problem: Problem) -> dict[str, Terms]:
        units, steady, generators = self._units(), self._steady(system), system.generators
        least, most = np.zeros((2, problem.intervals, len(units)))
        least[0], most[0] = -np.inf, np.inf
        if (before_mw := output_before(self.fleet, problem)) is not None:
            least[0], most[0] = (
                np.minimum(before_mw, self._stoppable_mw(problem))[units],
                before_mw[units],
            )
        ramp_mw = np.tile(generators.ramp_mw[steady], (problem.intervals, 1))
        middle_mw = np.zeros(ramp_mw.shape)
        if problem.initial.dispatch_mw is not None:
            limits = generators.min_mw, generators.max_mw
            middle_mw[0] = np.clip(problem.initial.dispatch_mw, *limits)[steady]
        else:
            ramp_mw[0] = np.inf
        return {
            "rise": Terms(upper=most),
            "fall": Terms(lower=least),
            "ramp": Terms(middle_mw - ramp_mw, middle_mw + ramp_mw),
        }

    def _stoppable_mw(self, problem: Problem) -> Floats:
        """The highest earlier output from which each unit can ramp down to a fixed stop."""
        fleet, fixed = self.fleet, fixed_hours(self.fleet, problem)
        hours_left = np.cumprod(fixed, axis=0).sum(axis=0)
        return np.where(fixed.all(axis=0), np.inf, fleet.stop_mw + hours_left * fleet.fall_mw)

    def _units(self) -> Ints:
        fleet = self.fleet
        return np.flatnonzero(np.minimum(fleet.rise_mw, fleet.fall_mw) < fleet.span_mw)

    def _steady(self, system: System) -> Ints:
        """Those that are always on. One that follows series moves as fast as they do."""
        generators = system.generators
        can_bind = generators.ramp_mw < generators.max_mw - generators.min_mw
        can_bind[self.fleet.generator] = can_bind[generators.varying] = False
        return np.flatnonzero(can_bind)
