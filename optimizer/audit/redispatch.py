"""The audit of schedules, and of the moves from them."""

from collections.abc import Iterator

import numpy as np

from cases.common.arrays import Floats
from cases.common.tolerances import AUDIT_MW
from optimizer.audit.checks import (
    Check,
    ComponentAudit,
    Results,
    generator_limits,
    has_failed,
    moves_mw,
    outside,
    preceding,
    stays_on,
)


class RedispatchAudit(ComponentAudit):
    def is_present(self) -> bool:
        return self.system.redispatch is not None

    def checks(self, results: Results, before: Results) -> Iterator[Check]:
        """Across hours the ramp binds the output, from which each hour's schedule starts anew."""
        system, units, keys = self.system, self.system.generators, self.system.redispatch
        assert keys
        schedule, output = results["scheduled_mw"], results["dispatch_mw"]
        past = outside(schedule, *generator_limits(system, results))
        yield "schedule limits", units.names, np.where(has_failed(system, results), 0.0, past)
        is_within_hour = (np.arange(len(schedule)) % system.intervals_per_hour > 0)[:, None]
        change = np.abs(schedule - preceding(schedule, None)) * is_within_hour
        yield "schedule's ramp limit", units.names, change - units.ramp_mw
        move, is_listed = (
            moves_mw(system, results),
            np.isin(np.arange(len(units.names)), keys.generator),
        )
        yield "keeping to the schedule", units.names, np.abs(move) * ~is_listed
        if keys.response_minutes is not None:
            limit_mw = (
                units.ramp_mw * (keys.response_minutes / system.interval_minutes)
                if keys.response_minutes
                else 0.0
            )
            # A schedule that was made with a lead time may be out of reach, at the full ramp.
            nearer = -np.sign(move) * (output - preceding(output, before.get("dispatch")))
            is_hurrying = stays_on(system, results, before) & (nearer > units.ramp_mw - AUDIT_MW)
            yield "response limit", units.names, np.abs(move) * ~is_hurrying - limit_mw

    def cost_rate(self, results: Results) -> Floats:
        keys, move = self.system.redispatch, moves_mw(self.system, results)
        assert keys
        return np.maximum(keys.up_premium * move, -keys.down_premium * move).sum(axis=-1)
