"""Output in the tight formulation, and how much of it a unit can reach near a start or a stop."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cases.common.arrays import Floats
from cases.common.tolerances import EQUAL_MW
from cases.system import System
from optimizer.devices.thermal.dispatch import log_varying_limits
from optimizer.devices.thermal.fleet import Fleet, FleetPart
from optimizer.devices.thermal.limits import (
    capacity_limits_mw,
    dispatch_limits_mw,
    elapsed,
    finite_limits_mw,
    output_limits_mw,
)
from optimizer.model.device import Model
from optimizer.model.handles import Variable
from optimizer.model.problem import MOST_ERROR, Problem

_LONGEST_RAMP_HOURS = 200  # later terms would only tighten what the ramp limits hold anyway


@dataclass
class Output(FleetPart):
    """`output` is above the minimum for a unit of the fleet, and whole for the others."""

    price: Floats

    def build(self, model: Model) -> None:
        system = self.system
        fleet = self.fleet
        units = system.generators
        bounds = model.series(self._bounds)
        upper = bounds.map(lambda both: both[1])
        output = Variable(
            "output",
            len(units.names),
            lower=bounds.map(lambda both: both[0]),
            upper=upper,
            price=self.price + self.extra_cost(model),
            is_scheduled=True,
            bus=units.bus,
            generator=np.arange(len(units.names)),
        )
        model.internal.add(output)
        on = model.internal.variables["on"]
        unit = fleet.unit_of(system)
        min_mw = fleet.min_mw.tolist()
        capacity = model.series(lambda window: output_limits_mw(system, window))
        least = capacity.map(lambda both: both[0])
        most = capacity.map(lambda both: both[1])

        def whole(t: int, g: int) -> Any:
            u = unit[g]
            return output[t, g] if u < 0 else output[t, g] + min_mw[u] * on[t, u]

        derated = set(system.series_units.get("max_mw", np.zeros(0)).tolist())
        floors = self._add_floors(model, output)

        def room(t: int, g: int, is_up: bool) -> list[Any]:
            if (u := unit[g]) < 0:
                return [most[t, g] - output[t, g] if is_up else output[t, g] - least[t, g]]
            if not is_up:
                return [output[t, g] - floors[g][t] if g in floors else output[t, g]]
            ceilings = [] if fleet.reserve_shares_ramp else self._far_ceilings(model, t, u)
            limits = [ceiling - output[t, g] for ceiling in ceilings]
            return [*limits, upper[t, g] - output[t, g]] if g in derated else limits

        model.internal.expressions["room"] = room
        model.log("dispatch_mw", whole, units=units.names)
        log_varying_limits(self, model)

    def _far_ceilings(self, model: Model, t: int, u: int) -> list[Any]:
        """On output and reserve together, on the way down to a stop. `Capacity` has the nearer
        stops, which the minimum up time keeps apart from a start."""
        fleet = self.fleet
        per_hour = self.system.intervals_per_hour
        on, stop = (model.internal.variables[name] for name in ("on", "stop"))
        span_mw = float(fleet.span_mw[u])
        ceilings = []
        left = float(np.ptp(elapsed(self.system, np.array([t % per_hour, per_hour - 1]))))
        later = list(enumerate(model.intervals[t - t % per_hour + per_hour :: per_hour]))
        for hours, at in later[max(fleet.up_hours[u] - 1, 1) :]:
            less_mw = span_mw - fleet.stop_mw[u] - fleet.fall_mw[u] * (left + hours * per_hour)
            if less_mw <= EQUAL_MW:
                break
            is_on = on[t, u] if hours < fleet.up_hours[u] else 1.0  # else it may start in between
            ceilings.append(span_mw * is_on - float(less_mw) * stop[at, u])
        return ceilings

    def _add_floors(self, model: Model, output: Variable) -> dict[int, list[Any]]:
        """By generator and interval, the least output of the units whose minimum is a series.

        A series cannot multiply the status, so the row is switched off by the unit's span.
        """
        system = self.system
        fleet = self.fleet
        on = model.internal.variables["on"]
        own = np.isin(fleet.generator, system.series_units.get("min_mw", ()))
        # The standing schedule may have the unit off, and this model may keep it on.
        least = model.series(
            lambda window: capacity_limits_mw(system, replace(window, schedule=None))[0]
        )
        floors = {}
        for u in np.flatnonzero(own).tolist():
            g = int(fleet.generator[u])
            min_mw = float(fleet.min_mw[u])
            span_mw = float(fleet.span_mw[u])
            floor = model.internal.add(Variable(f"floor/{g}", 1, is_scheduled=True))
            floors[g] = [floor[t] for t in model.intervals]
            for t in model.intervals:
                model.require(floor[t] >= least[t, g] - min_mw - span_mw * (1 - on[t, u]))
                model.require(output[t, g] >= floor[t])
        return floors

    def _bounds(self, window: Problem) -> tuple[Floats, Floats]:
        least, most, _ = dispatch_limits_mw(self.system, window)
        lowest, highest = finite_limits_mw(self.system)
        least = np.where(np.isinf(least), lowest, least)
        most = np.where(np.isinf(most), highest, most)
        least[..., self.fleet.generator] = 0.0
        max_mw = self.system.over_time("max_mw", window.series, highest)[..., self.fleet.generator]
        most[..., self.fleet.generator] = np.clip(max_mw - self.fleet.min_mw, 0, self.fleet.span_mw)
        if MOST_ERROR not in window.series:
            return least, most
        own = self.system.generators.varying
        drawn_mw = np.maximum(most[:, own] + window.series[MOST_ERROR], 0.0) * (most[:, own] > 0)
        share = drawn_mw / np.maximum(most[:, own], EQUAL_MW)
        least, most = (np.tile(mw, (window.scenarios, 1, 1)) for mw in (least, most))
        least[..., own] = np.minimum(least[..., own] * share, drawn_mw)
        most[..., own] = drawn_mw
        return least, most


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
        ramps_up: bool = True,
        stop_hours: int | None = None,
    ) -> None:
        """Without `ramps_up`, a start limits only its own interval."""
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
            starts = starts if ramps_up else starts[: int(since == 0)]
            stops = stops[:stop_hours]
            _keep_apart(*((stops, starts) if stops_first else (starts, stops)), up_hours)
            terms.append((tuple(starts), tuple(stops)))
        self.terms = tuple(terms)  # for each interval of an hour

    def at(self, model: Model, t: int) -> Any:
        variables = model.internal.variables
        per_hour = self._per_hour
        starts, stops = self.terms[t % per_hour]
        first = t - t % per_hour
        reach = self._level_mw * variables["on"][t, self.unit]
        for at, less_mw in zip(range(first, -1, -per_hour), starts, strict=False):
            reach -= less_mw * variables["start"][at, self.unit]
        for at, less_mw in zip(model.intervals[first + per_hour :: per_hour], stops, strict=False):
            reach -= less_mw * variables["stop"][at, self.unit]
        return reach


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
