"""Generators' output and its limits."""

from typing import Any

import numpy as np

from cases.common.arrays import Floats, Ints
from cases.system import System
from optimizer.commitment.fleet import Fleet, FleetComponent, finite_limits_mw
from optimizer.components.base import Stage, Terms
from optimizer.problem import Problem


class Output(FleetComponent):
    """`output` is above the minimum for a unit that can be committed, and whole for the others."""

    def declare(self, system: System, stage: Stage) -> None:
        """A unit that follows series keeps to them while it is on."""
        generators, fleet = system.generators, self.fleet
        output = stage.add_variable("output", len(generators.names), bus=generators.bus)
        on, units = stage.block.on, self._varying(system).tolist()

        def short_of_span(t: int, i: int) -> Any:
            u = units[i]
            return output[t, int(fleet.generator[u])] - float(fleet.span_mw[u]) * on[t, u]

        stage.add_rows("series_least", stage.intervals, len(units), short_of_span)

    def terms(self, system: System, problem: Problem) -> dict[str, Terms]:
        fleet, (least, most) = self.fleet, limits_mw(system, problem)
        at, units = fleet.generator, self._varying(system)
        series_least = (least[:, at] - fleet.min_mw - fleet.span_mw)[:, units]
        least[:, at], most[:, at] = 0.0, np.clip(most[:, at] - fleet.min_mw, 0.0, fleet.span_mw)
        return {"output": Terms(least, most), "series_least": Terms(lower=series_least)}

    def owners(self, system: System, hours: int) -> dict[str, Ints]:
        return {"output": np.array(self.fleet.unit_of(system))}

    def _varying(self, system: System) -> Ints:
        return np.flatnonzero(np.isin(self.fleet.generator, system.generators.varying))


def limits_mw(system: System, problem: Problem) -> tuple[Floats, Floats]:
    """(hour, generator): the least and the most of each one while it is on."""
    least, most = (np.tile(mw, (problem.intervals, 1)) for mw in finite_limits_mw(system))
    conditions, varying = problem.conditions, system.generators.varying
    if conditions.most_mw is not None:
        most[:, varying] = conditions.most_mw
    if conditions.least_mw is not None:
        least[:, varying] = conditions.least_mw
    return np.minimum(least, most), most


class Reach:
    """How much of a level of output a unit can reach, given its nearby starts and stops.

    level × on[t] − Σ_i (level − start_mw − i × rise)⁺ start[t − i]
                  − Σ_j (level − stop_mw − j × fall)⁺ stop[t + 1 + j]

    The sums end where the minimum up time no longer keeps two of those events apart.
    """

    def __init__(
        self, fleet: Fleet, unit: int, level_mw: float, *, stops_first: bool, stop_hours: int = 99
    ) -> None:
        up_hours = int(fleet.up_hours[unit])
        starts = _cuts(level_mw - fleet.start_mw[unit], fleet.rise_mw[unit], up_hours)
        stops = _cuts(level_mw - fleet.stop_mw[unit], fleet.fall_mw[unit], up_hours)[:stop_hours]
        first, second = (stops, starts) if stops_first else (starts, stops)
        if up_hours == 1 and first and second:
            # Both may happen around one hour, so together they cut no more than the larger.
            second[:] = [second[0] - first[0]] * (second[0] > first[0])
        elif first and second:
            del first[up_hours - 1 :]
            del second[up_hours - len(first) :]
        self.unit, self.level_mw, self.starts, self.stops = unit, level_mw, starts, stops

    def exceeded_by(self, mw: Any, stage: Stage, t: int) -> Any:
        block, u = stage.block, self.unit
        excess = mw - self.level_mw * block.on[t, u]
        for i, cut in enumerate(self.starts[: t + 1]):
            excess += cut * block.start[t - i, u]
        for j, cut in enumerate(self.stops[: stage.intervals - t - 1]):
            excess += cut * block.stop[t + 1 + j, u]
        return excess


def _cuts(first_mw: float, ramp_mw: float, hours: int) -> list[float]:
    cuts = first_mw - ramp_mw * np.arange(hours)
    return cuts[cuts > 1e-9].tolist()
