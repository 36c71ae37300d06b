"""Start costs that rise with the time off: Knueven, Ostrowski and Watson's matching."""

from typing import Any

import numpy as np

from cases.common.arrays import Floats, Ints
from cases.system import System
from optimizer.devices.thermal.fleet import FleetPart
from optimizer.devices.thermal.limits import start_costs
from optimizer.model.base import Stage, Terms, only_at
from optimizer.model.problem import Problem


class StartCosts(FleetPart):
    """A start that is matched with a recent stop gets a refund on the cost of a cold one."""

    is_status = True

    def declare(self, system: System, stage: Stage) -> None:
        """Σ_rest restart[h, rest] + first_start[h] ≤ start[h].

        Σ_rest restart[h + rest, rest] ≤ stop[h], and Σ_h first_start[h] ≤ 1.
        """
        firsts = range(0, stage.intervals, system.intervals_per_hour)
        hours, start, stop = len(firsts), stage.block.start, stage.block.stop
        owner, rest = self._rests(system, stage.intervals)
        units = self._tiered(system).tolist()
        restart = stage.add_variable("restart", len(owner))
        first = stage.add_variable("first_start", len(units))
        pairs = [[(k, int(rest[k])) for k in np.flatnonzero(owner == u).tolist()] for u in units]

        def matched_start(h: int, i: int) -> Any:
            matches = sum(restart[firsts[h], k] for k, off in pairs[i] if off <= h)
            return matches + first[firsts[h], i] - start[firsts[h], units[i]]

        def matched_stop(h: int, i: int) -> Any:
            matches = sum(restart[firsts[h + off], k] for k, off in pairs[i] if h + off < hours)
            return matches - stop[firsts[h], units[i]]

        for rule in (matched_start, matched_stop):
            stage.add_rows(rule.__name__, hours, len(units), rule)
        stage.add_rows(
            "one_first_start", 1, len(units), lambda _, i: sum(first[t, i] for t in firsts)
        )

    def terms(self, system: System, problem: Problem) -> dict[str, Terms]:
        intervals, hours_on = problem.intervals, self.fleet.hours_on(problem)
        firsts = range(0, intervals, system.intervals_per_hour)
        (owner, rest), units = self._rests(system, intervals), self._tiered(system)
        hour = np.arange(len(firsts))[:, None]
        state = np.ones(len(units)) if hours_on is None else hours_on[units]
        first_refund = self._refund(system, units, hour - state) * (state <= 0)
        first_price = only_at(firsts, intervals, -first_refund / system.interval_hours)
        price = -self._refund(system, owner, rest) / system.interval_hours
        return {
            "restart": Terms(0.0, only_at(firsts, intervals, (rest <= hour).astype(float)), price),
            "first_start": Terms(0.0, (first_price < 0).astype(float), first_price),
            "matched_start": Terms(upper=0.0),
            "matched_stop": Terms(upper=0.0),
            "one_first_start": Terms(upper=1.0),
        }

    def owners(self, system: System, intervals: int) -> dict[str, Ints]:
        return {"restart": self._rests(system, intervals)[0], "first_start": self._tiered(system)}

    def _tiered(self, system: System) -> Ints:
        cost = system.commitment.start_cost[self.fleet.unit]
        return np.flatnonzero(cost[:, 0] < cost[:, -1])

    def _rests(self, system: System, intervals: int) -> tuple[Ints, Ints]:
        """Each pair of a unit and a number of hours off that earns a refund."""
        rest = np.arange(intervals // system.intervals_per_hour)[:, None]
        refund = self._refund(system, np.arange(len(self.fleet)), rest)
        owner, off = np.nonzero(((rest >= self.fleet.down_hours) & (refund > 0)).T)
        return owner, off

    def _refund(self, system: System, units: Ints, hours_off: Floats | Ints) -> Floats:
        """How much less than a cold start one costs after those hours (..., unit)."""
        rules, unit = system.commitment, self.fleet.unit[units]
        return rules.start_cost[unit, -1] - start_costs(rules, hours_off, unit)
