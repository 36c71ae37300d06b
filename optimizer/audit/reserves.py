"""The audit of reserves."""

from collections.abc import Iterator

import numpy as np

from cases.common.arrays import Floats
from optimizer.audit.checks import Check, ComponentAudit, Results, generator_limits


class ReserveAudit(ComponentAudit):
    def is_present(self) -> bool:
        return bool(self.system.reserves.names)

    def checks(self, results: Results, before: Results) -> Iterator[Check]:
        reserves, units = self.system.reserves, self.system.generators
        held, short = results["reserve_held_mw"], results["reserve_short_mw"]
        of_reserve = reserves.reserve[:, None] == np.arange(len(reserves.names))
        of_unit = reserves.generator[:, None] == np.arange(len(units.names))
        lacking = results["reserve_need_mw"] - held @ of_reserve - short
        yield "reserve need", reserves.names, np.maximum(lacking, -short)
        yield "no negative reserve", units.names, np.maximum(-held, 0.0) @ of_unit
        least, most = generator_limits(self.system, results)
        output = results.get("scheduled_mw", results["dispatch_mw"])
        minutes = reserves.response_minutes[reserves.reserve]
        for is_up, room_mw in ((True, most - output), (False, output - least)):
            own = held * (reserves.is_up[reserves.reserve] == is_up)
            yield "room for reserve", units.names, own @ of_unit - np.maximum(room_mw, 0.0)
            for within in np.unique(minutes):
                ramp_mw = units.ramp_mw * within / self.system.interval_minutes
                yield (
                    "reserve response time",
                    units.names,
                    own * (minutes <= within) @ of_unit - ramp_mw,
                )

    def cost_rate(self, results: Results) -> Floats:
        return results["reserve_short_mw"] @ self.system.reserves.shortfall_price
