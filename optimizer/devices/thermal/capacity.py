"""A unit gives nothing while it is off, and little just after a start or before a stop."""

from typing import Any

from cases.system import System
from optimizer.devices.thermal.fleet import FleetPart, ramping_reserve
from optimizer.devices.thermal.output import Reach
from optimizer.model.base import Stage, Terms
from optimizer.model.problem import Problem


class Capacity(FleetPart):
    def declare(self, system: System, stage: Stage) -> None:
        """output ≤ the reach of the unit's span; with its reserve, if that shares the ramp."""
        fleet, output = self.fleet, stage.block.output
        generator, held = fleet.generator.tolist(), ramping_reserve(system, fleet, stage)
        limits: dict[tuple[int, object], tuple[Reach, bool]] = {}
        for u, span_mw in enumerate(fleet.span_mw.tolist()):
            for stops_first in (False, True):
                for counts_reserve in (fleet.reserve_shares_ramp, False):
                    # Reserve is bound by the stop limit, but not by the ramp down to it.
                    hours = 1 if counts_reserve else None
                    reach = Reach(
                        system, fleet, u, span_mw, stops_first=stops_first, stop_hours=hours
                    )
                    limits.setdefault((u, reach.terms), (reach, counts_reserve))
        rows = list(limits.values())

        def excess(t: int, row: int) -> Any:
            reach, counts_reserve = rows[row]
            g = generator[reach.unit]
            return reach.exceeded_by(output[t, g] + (held(t, g) if counts_reserve else 0), stage, t)

        stage.add_rows("capacity", stage.intervals, len(rows), excess)

    def terms(self, system: System, problem: Problem) -> dict[str, Terms]:
        return {"capacity": Terms(upper=0.0)}
