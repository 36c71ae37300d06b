"""Flexible demand that may be made up in later hours, or used in earlier ones."""

from dataclasses import dataclass

import numpy as np

from optimizer.devices.equipment import Equipment
from optimizer.devices.flexible.pools import Pools
from optimizer.devices.flexible.shifting import shift_limits_mw
from optimizer.model.device import Model
from optimizer.model.problem import OWED


@dataclass
class DeferredDemand(Equipment):
    pools: Pools | None = None

    @property
    def is_present(self) -> bool:
        return bool(self.system.deadlines.names)

    def build(self, model: Model) -> None:
        system = self.system
        loads = system.deadlines
        own = self.pools.leaders if self.pools else np.arange(len(loads.names))
        limits = model.series(lambda window: shift_limits_mw(system, window.series))
        owed = model.backlog(
            OWED,
            units=[loads.names[at] for at in own],
            deadline_hours=loads.hours[own],
            advance_hours=loads.hours_ahead[own],
            growth=1 + loads.rebound[own],
            most_added_mw=limits.map(lambda mw: mw.down[:, loads.load[own]]),
            most_cleared_mw=limits.map(lambda mw: mw.up[:, loads.load[own]]),
            logged_as="owed_mwh",
        )
        shifts = [model.column(f"shift_mw:{name}") for name in loads.names]
        for u, at in enumerate(own):
            for hour in model.clock_hours:
                shifted_mwh = model.hours * sum(shifts[at][t] for t in hour)
                model.require(shifted_mwh == owed.cleared[hour[-1], u] - owed.added[hour[-1], u])
        if self.pools:
            for at in np.setdiff1d(np.arange(len(shifts)), own):
                leading = shifts[self.pools.leader[at]]
                for t in model.intervals:
                    model.require(shifts[at][t] == self.pools.size[at] * leading[t])
