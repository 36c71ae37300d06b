"""A unit gives nothing while it is off, and little just after a start or before a stop."""

from optimizer.devices.thermal.fleet import FleetPart
from optimizer.devices.thermal.output import Reach
from optimizer.model.device import Model


class Capacity(FleetPart):
    def build(self, model: Model) -> None:
        """output ≤ the reach of the unit's span; with its reserve, if that shares the ramp."""
        output = model.internal.variables["output"]
        generator = self.fleet.generator.tolist()
        held = self.ramping_reserve(model)
        limits = self._distinct_limits()
        for t in model.intervals:
            for reach, counts_reserve in limits:
                g = generator[reach.unit]
                used = output[t, g] + held(t, g) if counts_reserve else output[t, g]
                model.require(used <= reach.at(model, t))

    def _distinct_limits(self) -> list[tuple[Reach, bool]]:
        fleet = self.fleet
        limits: dict[tuple[int, object], tuple[Reach, bool]] = {}
        for u, span_mw in enumerate(fleet.span_mw.tolist()):
            for stops_first in (False, True):
                for counts_reserve in (fleet.reserve_shares_ramp, False):
                    # Reserve is bound by the stop limit, but not by the ramp down to it.
                    hours = 1 if counts_reserve else None
                    reach = Reach(
                        self.system, fleet, u, span_mw, stops_first=stops_first, stop_hours=hours
                    )
                    limits.setdefault((u, reach.terms), (reach, counts_reserve))
        return list(limits.values())
