"""Ramps in the tight formulation, for the generators that they can bind."""

import numpy as np

from cases.common.arrays import Floats
from optimizer.devices.thermal.fleet import FleetPart
from optimizer.devices.thermal.limits import can_be_ramp_limited, ramp_limits_mw, ramp_times
from optimizer.model.device import Model


class Ramps(FleetPart):
    def build(self, model: Model) -> None:
        self._of_the_fleet(model)
        self._of_the_others(model)

    def _of_the_fleet(self, model: Model) -> None:
        """A start or a stop has its own limit in place of the ramp."""
        fleet = self.fleet
        per_hour = self.system.intervals_per_hour
        output, on, start, stop = (
            model.internal.variables[n] for n in ("output", "on", "start", "stop")
        )
        held = self.upward_reserve(model) if fleet.reserve_shares_ramp else lambda t, g: 0.0
        rise_mw, fall_mw = self._limits_mw(len(model.intervals))
        can_bind = np.minimum(rise_mw, fall_mw) < fleet.span_mw
        # An output that is not known binds nothing.
        before = model.series(lambda window: fleet.output_before(window, per_hour))
        highest = before.map(lambda mw: np.where(np.isnan(mw), np.inf, mw))
        lowest = before.map(lambda mw: np.where(np.isnan(mw), -np.inf, mw))
        for t, u in np.argwhere(can_bind).tolist():
            g = int(fleet.generator[u])
            rise = float(rise_mw[t, u]) * on[t, u]
            fall = float(fall_mw[t, u]) * on[t, u]
            if t % per_hour == 0:
                rise += float(fleet.start_mw[u] - rise_mw[t, u]) * start[t, u]
                fall += float(fleet.stop_mw[u]) * stop[t, u] - float(fall_mw[t, u]) * start[t, u]
            model.require(
                output[t, g] + held(t, g) - rise <= (output[t - 1, g] if t else highest[0, u])
            )
            model.require((output[t - 1, g] if t else lowest[0, u]) <= output[t, g] + fall)

    def _of_the_others(self, model: Model) -> None:
        system = self.system
        output = model.internal.variables["output"]
        others = np.setdiff1d(np.flatnonzero(can_be_ramp_limited(system)), self.fleet.generator)
        rise = model.series(lambda window: ramp_limits_mw(system, window))
        fall = -rise
        for t in model.intervals[1:]:
            for g in others.tolist():
                model.require_within(fall[t, g], output[t, g] - output[t - 1, g], rise[t, g])

    def _limits_mw(self, intervals: int) -> tuple[Floats, Floats]:
        """(interval, unit): the most that it may rise, and fall."""
        fleet = self.fleet
        time = ramp_times(self.system, intervals)[:, None]
        return (
            np.minimum(time * fleet.rise_mw, fleet.span_mw),
            np.minimum(time * fleet.fall_mw, fleet.span_mw),
        )
