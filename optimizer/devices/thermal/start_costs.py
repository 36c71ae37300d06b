"""Start costs that rise with the time off: Knueven, Ostrowski and Watson's matching."""

import numpy as np

from cases.common.arrays import Floats, Ints
from optimizer.devices.thermal.fleet import FleetPart
from optimizer.devices.thermal.limits import start_costs
from optimizer.model.device import Model
from optimizer.model.handles import Variable, at_intervals
from optimizer.model.problem import Problem


class StartCosts(FleetPart):
    """A start that is matched with a recent stop gets a refund on the cost of a cold one."""

    def build(self, model: Model) -> None:
        """Each start is matched with at most one stop, or with the one before the first hour."""
        firsts = [hour[0] for hour in model.clock_hours]
        intervals = len(model.intervals)
        owner, rest = self._rests(intervals)
        tiered = self._tiered()
        is_in_window = rest <= np.arange(len(firsts))[:, None]
        restart = Variable(
            "restart",
            len(owner),
            upper=at_intervals(firsts, intervals, is_in_window.astype(float)),
            price=-self._refund(owner, rest) / model.hours,
            is_scheduled=True,
            generator=self.fleet.generator[owner],
            is_status=True,
        )
        refund = model.series(self._first_refund).map(
            lambda by_hour: at_intervals(firsts, intervals, by_hour)
        )
        first = Variable(
            "first_start",
            len(tiered),
            upper=refund.map(lambda dollars: (dollars > 0).astype(float)),
            price=-refund / model.hours,
            is_scheduled=True,
            generator=self.fleet.generator[tiered],
            is_status=True,
        )
        model.internal.add(restart)
        model.internal.add(first)
        start = model.internal.variables["start"]
        stop = model.internal.variables["stop"]
        for i, u in enumerate(tiered.tolist()):
            pairs = [(k, int(rest[k])) for k in np.flatnonzero(owner == u).tolist()]
            for h, t in enumerate(firsts):
                earlier = sum(restart[t, k] for k, off in pairs if off <= h)
                later = sum(
                    restart[firsts[h + off], k] for k, off in pairs if h + off < len(firsts)
                )
                model.require(earlier + first[t, i] <= start[t, u])
                model.require(later <= stop[t, u])
            model.require(sum(first[t, i] for t in firsts) <= 1)

    def _first_refund(self, window: Problem) -> Floats:
        """(hour, tiered unit)"""
        units = self._tiered()
        hours_on = self.fleet.hours_on(window)
        state = np.ones(len(units)) if hours_on is None else hours_on[units]
        hour = np.arange(window.intervals // self.system.intervals_per_hour)[:, None]
        return self._refund(units, hour - state) * (state <= 0)

    def _tiered(self) -> Ints:
        cost = self.system.commitment.start_cost[self.fleet.unit]
        return np.flatnonzero(cost[:, 0] < cost[:, -1])

    def _rests(self, intervals: int) -> tuple[Ints, Ints]:
        """Each pair of a unit and a number of hours off that earns a refund."""
        rest = np.arange(intervals // self.system.intervals_per_hour)[:, None]
        refund = self._refund(np.arange(len(self.fleet)), rest)
        owner, off = np.nonzero(((rest >= self.fleet.down_hours) & (refund > 0)).T)
        return owner, off

    def _refund(self, units: Ints, hours_off: Floats | Ints) -> Floats:
        """How much less than a cold start one costs after those hours (..., unit)."""
        rules, unit = self.system.commitment, self.fleet.unit[units]
        return rules.start_cost[unit, -1] - start_costs(rules, hours_off, unit)
