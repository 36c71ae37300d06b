"""Ramps in the tight formulation, for the generators that they can bind."""

from typing import Any

import numpy as np

from cases.common.arrays import Floats, Ints
from cases.system import System
from optimizer.devices.thermal.fleet import FleetPart, ramping_reserve
from optimizer.devices.thermal.limits import ramp_limits_mw, ramp_times
from optimizer.model.base import Stage, Terms
from optimizer.model.problem import Problem


class Ramps(FleetPart):
    def declare(self, system: System, stage: Stage) -> None:
        """output[t] − output[t−1] ≤ rise × (on[t] − start[t]) + start_mw × start[t], and
        output[t−1] − output[t] ≤ fall × (on[t] − start[t]) + stop_mw × stop[t].

        Where the status is data, the ramp limit is a bound on the change.
        """
        fleet, block, per_hour = self.fleet, stage.block, system.intervals_per_hour
        output, on, start, stop = block.output, block.on, block.start, block.stop
        units, others = self._units(system).tolist(), self._others(system).tolist()
        held = ramping_reserve(system, fleet, stage)
        rise_mw, fall_mw = (mw.tolist() for mw in self._limits_mw(system, stage.intervals))
        generator, start_mw, stop_mw = (
            values.tolist() for values in (fleet.generator, fleet.start_mw, fleet.stop_mw)
        )

        def change(t: int, g: int) -> Any:
            return output[t, g] - (output[t - 1, g] if t else 0)

        def rise(t: int, i: int) -> Any:
            u, g = units[i], generator[units[i]]
            excess = change(t, g) + held(t, g) - rise_mw[t][u] * on[t, u]
            return excess if t % per_hour else excess + (rise_mw[t][u] - start_mw[u]) * start[t, u]

        def fall(t: int, i: int) -> Any:
            u, g = units[i], generator[units[i]]
            room = change(t, g) + fall_mw[t][u] * on[t, u]
            if t % per_hour:
                return room
            return room - fall_mw[t][u] * start[t, u] + stop_mw[u] * stop[t, u]

        stage.add_rows("rise", stage.intervals, len(units), rise)
        stage.add_rows("fall", stage.intervals, len(units), fall)
        stage.add_rows(
            "ramp", stage.intervals - 1, len(others), lambda t, i: change(t + 1, others[i])
        )

    def terms(self, system: System, problem: Problem) -> dict[str, Terms]:
        fleet, units = self.fleet, self._units(system)
        before_mw = np.zeros((problem.intervals, len(fleet)))
        before_mw[0] = fleet.output_before(problem, system.intervals_per_hour)
        can_bind = np.minimum(*self._limits_mw(system, problem.intervals)) < fleet.span_mw
        can_bind &= ~np.isnan(before_mw)
        ramp_mw = ramp_limits_mw(system, problem)[1:, self._others(system)]
        return {
            "rise": Terms(upper=np.where(can_bind, before_mw, np.inf)[:, units]),
            "fall": Terms(lower=np.where(can_bind, before_mw, -np.inf)[:, units]),
            "ramp": Terms(-ramp_mw, ramp_mw),
        }

    def _limits_mw(self, system: System, intervals: int) -> tuple[Floats, Floats]:
        """(interval, unit): the most that it may rise, and fall."""
        fleet, time = self.fleet, ramp_times(system, intervals)[:, None]
        return (
            np.minimum(time * fleet.rise_mw, fleet.span_mw),
            np.minimum(time * fleet.fall_mw, fleet.span_mw),
        )

    def _units(self, system: System) -> Ints:
        least_mw = np.minimum(*self._limits_mw(system, system.intervals_per_hour)).min(axis=0)
        return np.flatnonzero(least_mw < self.fleet.span_mw)

    def _others(self, system: System) -> Ints:
        generators, shortest = (
            system.generators,
            ramp_times(system, system.intervals_per_hour).min(),
        )
        can_bind = shortest * generators.ramp_mw < generators.max_mw - generators.min_mw
        can_bind[self.fleet.generator] = False
        return np.flatnonzero(can_bind)
