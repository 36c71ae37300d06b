"""The units whose status is a variable, in the terms that the tight formulation uses."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from cases.common.arrays import Bools, Floats, Ints
from cases.system import System
from optimizer.devices.equipment import Equipment
from optimizer.devices.thermal.limits import finite_limits_mw, ramp_times
from optimizer.model.device import Model
from optimizer.model.problem import DISPATCH, HOURS_ON, Problem


@dataclass(frozen=True)
class Fleet:
    """Arrays are (unit of the fleet,). A unit's output is counted from its minimum up."""

    unit: Ints  # places among the system's committed units
    generator: Ints
    min_mw: Floats
    span_mw: Floats
    rise_mw: Floats  # in an interval; finite
    fall_mw: Floats
    start_mw: Floats  # the most in its first interval on
    stop_mw: Floats  # the most in its last
    up_hours: Ints
    down_hours: Ints
    is_fast_start: Bools  # otherwise its status is one for all scenarios
    must_run: Bools
    # As in PGLib-UC: output plus upward reserve keeps to the ramp, start and stop limits.
    reserve_shares_ramp: bool = False

    def __len__(self) -> int:
        return len(self.generator)

    def unit_of(self, system: System) -> list[int]:
        """Each generator's place in the fleet, or −1 if its status is data."""
        unit = np.full(len(system.generators.names), -1)
        unit[self.generator] = np.arange(len(self))
        return unit.tolist()

    def hours_on(self, problem: Problem) -> Floats | None:
        hours_on = problem.initial.get(HOURS_ON)
        return None if hours_on is None else hours_on[self.unit]

    def available(self, problem: Problem, hours: int) -> Bools:
        """(hour, unit)"""
        if problem.available is None:
            return np.ones((hours, len(self)), dtype=bool)
        return problem.available[1 : 1 + hours, self.generator] > 0

    def output_before(self, problem: Problem, per_hour: int) -> Floats:
        """Just before the first interval; NaN where it is not known.

        An outage does not wait, so it counts as no higher than lets the unit stop in time for one.
        """
        hours_on, dispatch_mw = self.hours_on(problem), problem.initial.get(DISPATCH)
        if hours_on is None or dispatch_mw is None:
            return np.full(len(self), np.nan)
        is_out = ~self.available(problem, problem.intervals // per_hour)
        in_time_mw = self.stop_mw + self.fall_mw * per_hour * is_out.argmax(axis=0)
        most_mw = np.minimum(np.where(is_out.any(axis=0), in_time_mw, np.inf), self.span_mw)
        above_mw = np.clip(dispatch_mw[self.generator] - self.min_mw, 0.0, most_mw)
        return np.where(hours_on > 0, above_mw, 0.0)


def fleet_of(system: System, is_decided: Bools | None = None) -> Fleet:
    """Of all committed units, or of those marked."""
    units = system.commitment
    unit = np.arange(len(units.generator)) if is_decided is None else np.flatnonzero(is_decided)
    at = units.generator[unit]
    least, most = (mw[at] for mw in finite_limits_mw(system))
    span_mw, shortest = most - least, ramp_times(system, system.intervals_per_hour).min()
    ramp_mw = np.minimum(system.generators.ramp_mw[at], span_mw / shortest)
    return Fleet(
        unit=unit,
        generator=at,
        min_mw=least,
        span_mw=span_mw,
        rise_mw=ramp_mw,
        fall_mw=ramp_mw,
        start_mw=np.clip(units.start_mw[unit] - least, 0.0, span_mw),
        stop_mw=np.clip(units.stop_mw[unit] - least, 0.0, span_mw),
        up_hours=np.maximum(units.min_up_hours[unit], 1),
        down_hours=np.maximum(units.min_down_hours[unit], 1),
        is_fast_start=units.is_fast_start[unit],
        must_run=units.must_run[unit],
    )


@dataclass
class FleetPart(Equipment):
    """A part of the tight formulation."""

    fleet: Fleet

    def upward_reserve(self, model: Model) -> Callable[[int, int], Any]:
        """By interval and generator."""
        sides = self.system.reserves.sides
        variables = model.internal.variables
        return lambda t, g: sum(variables["reserve_held"][t, k] for k in sides.get((g, True), ()))
