"""Output in the tight formulation, and how much of it a unit can reach near a start or a stop."""

from typing import Any

import numpy as np

from cases.common.arrays import Floats, Ints
from cases.common.tolerances import EQUAL_MW
from cases.system import System
from optimizer.devices.thermal.fleet import Fleet, FleetPart
from optimizer.devices.thermal.limits import dispatch_limits_mw, elapsed, finite_limits_mw
from optimizer.model.base import Stage, Terms
from optimizer.model.problem import Problem

_LONGEST_RAMP_HOURS = 200  # later terms would only tighten what the ramp limits hold anyway


class Output(FleetPart):
    """`output` is above the minimum for a unit of the fleet, and whole for the others."""

    def __init__(self, fleet: Fleet, price: Floats) -> None:
        super().__init__(fleet)
        self._price = price

    def declare(self, system: System, stage: Stage) -> None:
        stage.add_variable("output", len(system.generators.names), bus=system.generators.bus)

    def terms(self, system: System, problem: Problem) -> dict[str, Terms]:
        least, most, _ = dispatch_limits_mw(system, problem)
        lowest, highest = finite_limits_mw(system)
        least, most = (
            np.where(np.isinf(least), lowest, least),
            np.where(np.isinf(most), highest, most),
        )
        least[:, self.fleet.generator], most[:, self.fleet.generator] = 0.0, self.fleet.span_mw
        return {"output": Terms(least, most, self._price)}

    def owners(self, system: System, intervals: int) -> dict[str, Ints]:
        return {"output": np.array(self.fleet.unit_of(system))}


class Reach:
    """How much of a level of output a unit can reach, given its nearby starts and stops.

    level × on[t] − Σ_i (level − start_mw − rise × time since)⁺ start[hour − i]
                  − Σ_j (level − stop_mw − fall × time until)⁺ stop[hour + 1 + j]

    The sums end where the minimum up time no longer keeps two of those events apart.
    """

    def __init__(
        self,
        system: System,
        fleet: Fleet,
        unit: int,
        level_mw: float,
        *,
        stops_first: bool = False,
        stop_hours: int | None = None,
    ) -> None:
        self.unit, self._level_mw, self._per_hour = unit, level_mw, system.intervals_per_hour
        up_hours, times = int(fleet.up_hours[unit]), elapsed(system, np.arange(self._per_hour))
        hours = self._per_hour * np.arange(min(up_hours, _LONGEST_RAMP_HOURS))
        terms = []
        for since, until in zip(times, times[-1] - times, strict=True):
            starts = _above_zero(
                level_mw - fleet.start_mw[unit] - fleet.rise_mw[unit] * (since + hours)
            )
            stops = _above_zero(
                level_mw - fleet.stop_mw[unit] - fleet.fall_mw[unit] * (until + hours)
            )
            stops = stops[:stop_hours]
            _keep_apart(*((stops, starts) if stops_first else (starts, stops)), up_hours)
            terms.append((tuple(starts), tuple(stops)))
        self.terms = tuple(terms)  # for each interval of an hour

    def exceeded_by(self, mw: Any, stage: Stage, t: int) -> Any:
        block, u, per_hour = stage.block, self.unit, self._per_hour
        (starts, stops), first = self.terms[t % per_hour], t - t % per_hour
        excess = mw - self._level_mw * block.on[t, u]
        for at, less_mw in zip(range(first, -1, -per_hour), starts, strict=False):
            excess += less_mw * block.start[at, u]
        for at, less_mw in zip(
            range(first + per_hour, stage.intervals, per_hour), stops, strict=False
        ):
            excess += less_mw * block.stop[at, u]
        return excess


def _above_zero(falling_mw: Floats) -> list[float]:
    return falling_mw[falling_mw > EQUAL_MW].tolist()


def _keep_apart(first: list[float], second: list[float], up_hours: int) -> None:
    """Shorten the two sums so that they hold together, the second the more."""
    if up_hours == 1 and first and second:
        # Both may happen around one hour, so together they take off no more than the larger.
        second[:] = [second[0] - first[0]] if second[0] > first[0] else []
    elif first and second:
        del first[up_hours - 1 :]
        del second[up_hours - len(first) :]
