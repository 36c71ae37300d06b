"""Units go on and off, and keep their minimum times."""

from typing import Any

import numpy as np

from cases.common.arrays import Ints
from cases.system import System
from optimizer.commitment.fleet import FleetComponent
from optimizer.commitment.past import on_bounds
from optimizer.components.base import Stage, Terms
from optimizer.problem import Problem


class Switching(FleetComponent):
    """Its variables are priced by `Fuel` and `StartCosts`."""

    is_first_stage = True

    def declare(self, system: System, stage: Stage) -> None:
        """on[t] − on[t−1] = start[t] − stop[t].

        Σ start over the last up_hours ≤ on[t], and Σ stop over the last down_hours ≤ 1 − on[t].
        """
        count = len(self.fleet)
        on, start, stop = (stage.add_variable(name, count) for name in ("on", "start", "stop"))
        up_hours, down_hours = self.fleet.up_hours.tolist(), self.fleet.down_hours.tolist()

        def switch(t: int, u: int) -> Any:
            return on[t, u] - start[t, u] + stop[t, u] - (on[t - 1, u] if t else 0)

        def up_time(t: int, u: int) -> Any:
            return sum(start[t - i, u] for i in range(min(up_hours[u], t + 1))) - on[t, u]

        def down_time(t: int, u: int) -> Any:
            return sum(stop[t - i, u] for i in range(min(down_hours[u], t + 1))) + on[t, u]

        for rule in (switch, up_time, down_time):
            stage.add_rows(rule.__name__, stage.intervals, count, rule)

    def terms(self, system: System, problem: Problem) -> dict[str, Terms]:
        must, may = on_bounds(self.fleet, problem)
        can_switch, (least, most) = np.ones(must.shape), np.zeros((2, *must.shape))
        if problem.initial.hours_on is not None:
            least[0] = most[0] = problem.initial.hours_on > 0
        else:
            can_switch[0], most[0] = 0.0, 1.0
        return {
            "on": Terms(must.astype(float), may.astype(float)),
            "start": Terms(0.0, can_switch * may),
            "stop": Terms(0.0, can_switch * ~must),
            "switch": Terms(least, most),
            "up_time": Terms(upper=0.0),
            "down_time": Terms(upper=1.0),
        }

    def owners(self, system: System, hours: int) -> dict[str, Ints]:
        return dict.fromkeys(("on", "start", "stop"), np.arange(len(self.fleet)))
