"""The status as a variable: units go on and off on the hour, and keep their minimum times."""

from typing import Any

import numpy as np

from cases.common.arrays import Bools, Floats, Ints
from cases.common.tolerances import SOLVER_MW
from cases.system import System
from optimizer.devices.thermal.fleet import Fleet, FleetPart
from optimizer.model.base import Stage, Terms, only_at
from optimizer.model.problem import Problem


class DecidedStatus(FleetPart):
    is_status = True

    def __init__(self, fleet: Fleet, no_load_cost: Floats) -> None:
        """`no_load_cost` is each unit's cost rate at its minimum, in $/h."""
        super().__init__(fleet)
        self._no_load_cost = no_load_cost

    def declare(self, system: System, stage: Stage) -> None:
        """on[t] − on[t−1] = start[t] − stop[t], and a unit that is on injects its minimum.

        Σ start over the last up_hours ≤ on[t], and Σ stop over the last down_hours ≤ 1 − on[t]:
        the turn-on and turn-off inequalities of Rajan and Takriti.
        """
        fleet, per_hour = self.fleet, system.intervals_per_hour
        buses = system.generators.bus[fleet.generator]
        on = stage.add_variable("on", len(fleet), bus=buses, sign=fleet.min_mw)
        start, stop = (stage.add_variable(name, len(fleet)) for name in ("start", "stop"))
        up_hours, down_hours = fleet.up_hours.tolist(), fleet.down_hours.tolist()

        def switch(t: int, u: int) -> Any:
            change = on[t, u] - (on[t - 1, u] if t else 0)
            return change if t % per_hour else change - start[t, u] + stop[t, u]

        def recent(event: Any, hour: int, u: int, hours: int) -> Any:
            return sum(event[(hour - i) * per_hour, u] for i in range(min(hours, hour + 1)))

        def up_time(hour: int, u: int) -> Any:
            return recent(start, hour, u, up_hours[u]) - on[hour * per_hour, u]

        def down_time(hour: int, u: int) -> Any:
            return recent(stop, hour, u, down_hours[u]) + on[hour * per_hour, u]

        stage.add_rows("switch", stage.intervals, len(fleet), switch)
        for rule in (up_time, down_time):
            stage.add_rows(rule.__name__, stage.intervals // per_hour, len(fleet), rule)

    def terms(self, system: System, problem: Problem) -> dict[str, Terms]:
        """Every start is priced as cold. With no initial state, the first hour's status is free."""
        fleet, per_hour, intervals = self.fleet, system.intervals_per_hour, problem.intervals
        must, may = self._bounds(problem, per_hour)
        can_switch, (least, most) = np.ones(must.shape), np.zeros((2, intervals, len(fleet)))
        if (hours_on := fleet.hours_on(problem)) is None:
            can_switch[0], most[0] = 0.0, 1.0
        else:
            least[0] = most[0] = hours_on > 0
        firsts = range(0, intervals, per_hour)
        start_price = system.commitment.start_cost[fleet.unit, -1] / system.interval_hours
        lower, upper = (np.repeat(1.0 * bound, per_hour, axis=0) for bound in (must, may))
        return {
            "on": Terms(lower, upper, self._no_load_cost),
            "start": Terms(0.0, only_at(firsts, intervals, can_switch * may), start_price),
            "stop": Terms(0.0, only_at(firsts, intervals, can_switch * ~must)),
            "switch": Terms(least, most),
            "up_time": Terms(upper=0.0),
            "down_time": Terms(upper=1.0),
        }

    def owners(self, system: System, intervals: int) -> dict[str, Ints]:
        return dict.fromkeys(("on", "start", "stop"), np.arange(len(self.fleet)))

    def _bounds(self, problem: Problem, per_hour: int) -> tuple[Bools, Bools]:
        """(hour, unit): where a unit must be on, and where it may be."""
        hours = problem.intervals // per_hour
        fleet, hour = self.fleet, np.arange(hours)[:, None]
        must = np.tile(fleet.must_run, (hours, 1))
        may = np.ones_like(must)
        if (hours_on := fleet.hours_on(problem)) is not None:
            must |= (hours_on > 0) & (hours_on + hour < fleet.up_hours - 1e-9)
            may &= (hours_on > 0) | (hour - hours_on >= fleet.down_hours - 1e-9)
            must[0] |= fleet.output_before(problem, per_hour) > fleet.stop_mw + SOLVER_MW
            if (highest_mw := problem.initial.highest_mw) is not None:
                above_mw = highest_mw[fleet.generator] - fleet.min_mw - fleet.stop_mw
                must |= (hours_on > 0) & (above_mw > hour * per_hour * fleet.fall_mw + SOLVER_MW)
        is_available = fleet.available(problem, hours)
        must &= np.logical_and.accumulate(is_available)  # an outage ends a minimum up time
        may &= is_available
        if problem.notified_on is not None:
            is_on, slow = problem.notified_on[:hours, fleet.unit] > 0, ~fleet.follows_scenario
            must[: len(is_on), slow] = may[: len(is_on), slow] = is_on[:, slow]
        return must, may
