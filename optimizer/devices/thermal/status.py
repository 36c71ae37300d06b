"""The status as a variable: units go on and off on the hour, and keep their minimum times."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from cases.common.arrays import Bools, Floats
from cases.common.tolerances import SOLVER_MW
from optimizer.devices.thermal.fleet import FleetPart
from optimizer.devices.thermal.limits import running
from optimizer.model.device import Model
from optimizer.model.handles import Term, Variable, at_intervals
from optimizer.model.problem import HIGHEST, Problem


class _Limits(NamedTuple):
    """(interval, unit)"""

    must_run: Floats
    may_run: Floats
    may_start: Floats
    may_stop: Floats
    least_before: Floats  # (unit,): the status before the first interval
    most_before: Floats


@dataclass
class DecidedStatus(FleetPart):
    no_load_cost: Floats  # each unit's cost rate at its minimum, in $/h

    def build(self, model: Model) -> None:
        """A unit that is on injects its minimum, and every start is priced as cold. The minimum
        times are the turn-on and turn-off inequalities of Rajan and Takriti."""
        system = self.system
        fleet = self.fleet
        limits = model.series(self._limits)
        no_load_cost = self.no_load_cost + self.extra_cost(model, fleet.generator) * fleet.min_mw
        on = self._add(model, "on", limits.part("may_run"), no_load_cost)
        on.lower = limits.part("must_run")
        on.bus = system.generators.bus[fleet.generator]
        on.sign = fleet.min_mw
        start_price = system.commitment.start_cost[fleet.unit, -1] / model.hours
        start = self._add(model, "start", limits.part("may_start"), start_price)
        stop_price = system.commitment.stop_costs[fleet.unit] / model.hours
        stop = self._add(model, "stop", limits.part("may_stop"), stop_price)

        least_before = limits.part("least_before")
        most_before = limits.part("most_before")
        firsts = [hour[0] for hour in model.clock_hours]
        for t in model.intervals:
            for u in range(len(fleet)):
                before = on[t, u] - start[t, u] + stop[t, u] if t in firsts else on[t, u]
                if t:
                    model.require(before == on[t - 1, u])
                else:
                    model.require_within(least_before[0, u], before, most_before[0, u])
        times = list(zip(fleet.up_hours.tolist(), fleet.down_hours.tolist(), strict=True))
        for h, t in enumerate(firsts):
            for u, (up_hours, down_hours) in enumerate(times):
                model.require(sum(start[at, u] for at in firsts[h::-1][:up_hours]) <= on[t, u])
                model.require(sum(stop[at, u] for at in firsts[h::-1][:down_hours]) + on[t, u] <= 1)

        unit = fleet.unit_of(system)
        given = model.series(lambda window: running(system, window)[1:])

        def status(t: int, g: int) -> Any:
            return given[t, g] if unit[g] < 0 else on[t, unit[g]]

        def started(t: int, g: int) -> Any:
            return 0.0 if unit[g] < 0 else start[t, unit[g]]

        model.internal.expressions.update(on=status, started=started)
        committed = system.commitment.generator.tolist()
        names = [system.generators.names[g] for g in committed]
        model.log("on", lambda t, u: status(t, committed[u]), units=names)

    def _add(self, model: Model, name: str, upper: Term, price: Term) -> Variable:
        own = self.fleet.generator
        return model.internal.add(
            Variable(
                name, len(own), 0.0, upper, price, is_scheduled=True, generator=own, is_status=True
            )
        )

    def _limits(self, window: Problem) -> _Limits:
        """With no initial state, the first hour's status is free."""
        per_hour = self.system.intervals_per_hour
        must, may = self._bounds(window, per_hour)
        can_switch = np.ones(must.shape)
        if (hours_on := self.fleet.hours_on(window)) is None:
            can_switch[0] = 0.0
            before: tuple[Floats, Floats] = np.zeros(len(self.fleet)), np.ones(len(self.fleet))
        else:
            before = (np.where(hours_on > 0, 1.0, 0.0),) * 2
        may_start = may
        if window.orders:
            may_start = may & window.orders.may_start[: len(may), self.fleet.unit]
        firsts = range(0, window.intervals, per_hour)
        return _Limits(
            np.repeat(1.0 * must, per_hour, axis=0),
            np.repeat(1.0 * may, per_hour, axis=0),
            at_intervals(firsts, window.intervals, can_switch * may_start),
            at_intervals(firsts, window.intervals, can_switch * ~must),
            *before,
        )

    def _bounds(self, problem: Problem, per_hour: int) -> tuple[Bools, Bools]:
        """(hour, unit): where a unit must be on, and where it may be."""
        hours = problem.intervals // per_hour
        fleet, hour = self.fleet, np.arange(hours)[:, None]
        must = np.tile(fleet.must_run & (problem.orders is None), (hours, 1))
        may = np.ones_like(must)
        if (hours_on := fleet.hours_on(problem)) is not None:
            must |= (hours_on > 0) & (hours_on + hour < fleet.up_hours - 1e-9)
            may &= (hours_on > 0) | (hour - hours_on >= fleet.down_hours - 1e-9)
            must[0] |= fleet.output_before(problem, per_hour) > fleet.stop_mw + SOLVER_MW
            if (highest_mw := problem.initial.get(HIGHEST)) is not None:
                above_mw = highest_mw[fleet.generator] - fleet.min_mw - fleet.stop_mw
                must |= (hours_on > 0) & (above_mw > hour * per_hour * fleet.fall_mw + SOLVER_MW)
        is_available = fleet.available(problem, hours)
        must &= np.logical_and.accumulate(is_available)  # an outage ends a minimum up time
        may &= is_available
        if orders := problem.orders:
            must |= orders.must_run[:hours, fleet.unit]
            may &= must | orders.may_run[:hours, fleet.unit]
        return must, may
