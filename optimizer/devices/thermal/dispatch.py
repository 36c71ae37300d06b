"""Output where the status is data: the paper's equations (5) and (6)."""

from dataclasses import replace
from typing import Any

import numpy as np

from cases.system import CostCurves, System
from optimizer.devices.curves import add_curves
from optimizer.devices.equipment import Equipment
from optimizer.devices.thermal.limits import (
    can_be_ramp_limited,
    dispatch_limits_mw,
    output_limits_mw,
    running,
)
from optimizer.devices.thermal.redispatch import is_redispatched
from optimizer.model.device import Model
from optimizer.model.problem import DISPATCH


class Dispatch(Equipment):
    def build(self, model: Model) -> None:
        """Of a redispatched unit this is only the schedule, which injects and costs nothing."""
        system = self.system
        units = system.generators
        limits = model.series(lambda window: dispatch_limits_mw(system, window))
        output = model.variable(
            "dispatch",
            units=units.names,
            lower=limits.part("least_mw"),
            upper=limits.part("most_mw"),
            injects_at=self.buses(units.bus),
            scheduled=True,
            logged_as="dispatch_mw",
        )
        output.sign = np.where(is_redispatched(system), 0.0, 1.0)
        model.internal.carried[DISPATCH] = lambda _, decisions: decisions["dispatch"][-1]

        rise = limits.part("ramp_mw")
        fall = -rise
        ramps = model.internal.watch("ramp", len(units.names))
        slow = np.flatnonzero(can_be_ramp_limited(system)).tolist()
        for t in model.intervals[1:]:
            for g in slow:
                change = output[t, g] - output[t - 1, g]
                ramps[t, g] = model.require_within(fall[t, g], change, rise[t, g])

        is_on = model.series(lambda window: running(system, window)[1:])
        cost = fixed_costs(system)
        if system.has_cost_segments:
            cost = replace(cost, quadratic=0 * cost.quadratic)
        add_curves(model, output, cost, is_on)
        output.price = cost.linear + self.extra_cost(model) * output.sign

        capacity = model.series(lambda window: output_limits_mw(system, window))
        least = capacity.map(lambda both: both[0])
        most = capacity.map(lambda both: both[1])

        def room(t: int, g: int, is_up: bool) -> list[Any]:
            return [most[t, g] - output[t, g] if is_up else output[t, g] - least[t, g]]

        model.internal.expressions.update(room=room, on=lambda t, g: is_on[t, g])
        log_varying_limits(self, model)


def log_varying_limits(device: Equipment, model: Model) -> None:
    system = device.system
    device.log_series(model, system.generators.names, "min_mw", "max_mw", "extra_cost")
    names = [system.generators.names[at] for at in system.generators.varying]
    for name in ("least_mw", "most_mw") if names else ():
        model.log(name, model.series(lambda window, name=name: window.series[name]), units=names)


def fixed_costs(system: System) -> CostCurves:
    """Of the units that keep to their schedule."""
    cost = system.generators.cost
    if not system.redispatch:
        return cost
    keeps = ~is_redispatched(system)
    lines = keeps[cost.line_unit]
    return CostCurves(
        cost.constant * keeps,
        cost.linear * keeps,
        cost.quadratic * keeps,
        cost.line_unit[lines],
        cost.line_slope[lines],
        cost.line_intercept[lines],
    )
