"""Flexible demand that may be made up in later hours, or used in earlier ones."""

from optimizer.devices.equipment import Equipment
from optimizer.devices.flexible.shifting import shift_limits_mw
from optimizer.model.device import Model

OWED = "owed"


class DeferredDemand(Equipment):
    @property
    def is_present(self) -> bool:
        return bool(self.system.deadlines.names)

    def build(self, model: Model) -> None:
        system = self.system
        loads = system.deadlines
        limits = model.series(lambda window: shift_limits_mw(system, window.series))
        owed = model.backlog(
            OWED,
            units=loads.names,
            deadline_hours=loads.hours,
            advance_hours=loads.hours_ahead,
            growth=1 + loads.rebound,
            most_added_mw=limits.map(lambda mw: mw.down[:, loads.load]),
            most_cleared_mw=limits.map(lambda mw: mw.up[:, loads.load]),
            logged_as="owed_mwh",
        )
        for u, name in enumerate(loads.names):
            shift = model.column(f"shift_mw:{name}")
            for hour in model.clock_hours:
                shifted_mwh = model.hours * sum(shift[t] for t in hour)
                model.require(shifted_mwh == owed.cleared[hour[-1], u] - owed.added[hour[-1], u])
