"""A unit gives nothing while it is off, and little just after a start or before a stop."""

from optimizer.devices.thermal.fleet import FleetPart
from optimizer.devices.thermal.output import Reach
from optimizer.model.device import Model


class Capacity(FleetPart):
    def build(self, model: Model) -> None:
        """output ≤ the reach of the unit's span; with its upward reserve, where that is bound by
        the same."""
        output = model.internal.variables["output"]
        generator = self.fleet.generator.tolist()
        held = self.upward_reserve(model)
        per_hour = self.system.intervals_per_hour
        reaches = [pair for u in range(len(self.fleet)) for pair in self._reaches(u)]
        limits = [_distinct(reaches, interval) for interval in range(per_hour)]
        for t in model.intervals:
            for reach, counts_reserve in limits[t % per_hour]:
                g = generator[reach.unit]
                used = output[t, g] + held(t, g) if counts_reserve else output[t, g]
                model.require(used <= reach.at(model, t))

    def _reaches(self, u: int) -> list[tuple[Reach, bool]]:
        """With whether each counts the reserve. Those that do come first.

        Reserve is bound by the start limit, but not by the ramp up from it. If it shares the ramp,
        that is so of the stop limit instead.
        """
        fleet = self.fleet
        span_mw = float(fleet.span_mw[u])
        shares_ramp = fleet.reserve_shares_ramp
        holds_reserve = (int(fleet.generator[u]), True) in self.system.reserves.sides
        return [
            (
                Reach(
                    self.system,
                    fleet,
                    u,
                    span_mw,
                    stops_first=stops_first,
                    ramps_up=shares_ramp or not counts_reserve,
                    stop_hours=1 if shares_ramp and counts_reserve else None,
                ),
                counts_reserve,
            )
            for counts_reserve in (holds_reserve, False)
            for stops_first in (False, True)
        ]


def _distinct(reaches: list[tuple[Reach, bool]], interval: int) -> list[tuple[Reach, bool]]:
    """The first of those with the same terms, in that interval of an hour."""
    first: dict[tuple[int, object], tuple[Reach, bool]] = {}
    for reach, counts_reserve in reaches:
        first.setdefault((reach.unit, reach.terms[interval]), (reach, counts_reserve))
    return list(first.values())
