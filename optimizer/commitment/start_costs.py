"""Start costs that rise with the time off: Knueven, Ostrowski and Watson's matching."""

from typing import Any

import numpy as np

from cases.common.arrays import Floats, Ints
from cases.system import System
from optimizer.commitment.fleet import FleetComponent
from optimizer.components.base import Stage, Terms
from optimizer.problem import Problem


class StartCosts(FleetComponent):
    """Every start is priced as cold. One that is matched with a recent stop gets a refund."""

    is_first_stage = True

    def declare(self, system: System, stage: Stage) -> None:
        """Σ_rest restart[t, rest] + first_start[t] ≤ start[t].

        Σ_rest restart[t + rest, rest] ≤ stop[t], and Σ_t first_start[t] ≤ 1.
        """
        hours, start, stop = stage.intervals, stage.block.start, stage.block.stop
        owner, rest = self._rests(system, hours)
        units = self._tiered(system).tolist()
        restart = stage.add_variable("restart", len(owner))
        first = stage.add_variable("first_start", len(units))
        pairs = [[(k, int(rest[k])) for k in np.flatnonzero(owner == u).tolist()] for u in units]

        def matched_start(t: int, i: int) -> Any:
            matches = sum(restart[t, k] for k, off in pairs[i] if off <= t)
            return matches + first[t, i] - start[t, units[i]]

        def matched_stop(t: int, i: int) -> Any:
            matches = sum(restart[t + off, k] for k, off in pairs[i] if t + off < hours)
            return matches - stop[t, units[i]]

        for rule in (matched_start, matched_stop):
            stage.add_rows(rule.__name__, hours, len(units), rule)
        stage.add_rows(
            "one_first_start", 1, len(units), lambda _, i: sum(first[t, i] for t in range(hours))
        )

    def terms(self, system: System, problem: Problem) -> dict[str, Terms]:
        owner, rest = self._rests(system, problem.intervals)
        units, hour = self._tiered(system), np.arange(problem.intervals)[:, None]
        hours_on = problem.initial.hours_on
        state = np.ones(len(units)) if hours_on is None else hours_on[units]
        first_refund = _refund(system, units, hour - state) * (state <= 0)
        return {
            "restart": Terms(0.0, (rest <= hour).astype(float), -_refund(system, owner, rest)),
            "first_start": Terms(0.0, (first_refund > 0).astype(float), -first_refund),
            "matched_start": Terms(upper=0.0),
            "matched_stop": Terms(upper=0.0),
            "one_first_start": Terms(upper=1.0),
        }

    def prices(self, system: System) -> dict[str, Floats]:
        return {"start": _tiers(system)[1][:, -1]}

    def owners(self, system: System, hours: int) -> dict[str, Ints]:
        return {"restart": self._rests(system, hours)[0], "first_start": self._tiered(system)}

    def _tiered(self, system: System) -> Ints:
        cost = _tiers(system)[1]
        return np.flatnonzero(cost[:, 0] < cost[:, -1])

    def _rests(self, system: System, hours: int) -> tuple[Ints, Ints]:
        """Each pair of a unit and a number of hours off that earns a refund."""
        rest, units = np.arange(hours)[:, None], np.arange(len(self.fleet))
        earns = (rest >= self.fleet.down_hours) & (_refund(system, units, rest) > 0)
        owner, off = np.nonzero(earns.T)
        return owner, off


def _tiers(system: System) -> tuple[Ints, Floats]:
    units = system.commitment
    if not units.start_cost.size:
        shape = len(units.generator), 1
        return np.ones(shape, dtype=np.int64), np.zeros(shape)
    return units.start_after_hours, units.start_cost


def _refund(system: System, units: Ints, hours_off: Floats | Ints) -> Floats:
    """How much less than a cold start one costs after those hours (..., unit)."""
    after, cost = _tiers(system)
    tier = (hours_off[..., None] >= after[units, 1:] - 1e-9).sum(axis=-1)
    return cost[units, -1] - cost[units, tier]
