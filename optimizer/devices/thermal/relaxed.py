"""Units with a fractional status and no ramps, for steps that are long beside both."""

import numpy as np

from cases.common.arrays import Floats
from optimizer.devices.curves import add_curves
from optimizer.devices.equipment import Equipment
from optimizer.devices.thermal.limits import capacity_limits_mw
from optimizer.model.device import Model
from optimizer.model.handles import Variable
from optimizer.model.problem import Problem

IN_SERVICE = "in_service"  # a series (interval, generator): the share of the time


class RelaxedUnits(Equipment):
    def build(self, model: Model) -> None:
        system = self.system
        units = system.generators
        cost = units.cost
        is_committed = np.isin(np.arange(len(units.names)), system.commitment.generator)

        def limit_mw(window: Problem, side: int) -> Floats:
            share = window.series[IN_SERVICE]
            return np.where(share > 0, capacity_limits_mw(system, window)[side], 0.0) * share

        in_service = model.series(lambda window: window.series[IN_SERVICE])
        least = in_service * np.where(is_committed, 0.0, 1.0)
        on = Variable("on", len(units.names), least, in_service, is_scheduled=True)
        model.internal.add(on)
        output = model.variable(
            "dispatch",
            units=units.names,
            lower=lambda window: limit_mw(window, 0) * ~is_committed,
            upper=lambda window: limit_mw(window, 1),
            injects_at=self.buses(units.bus),
            scheduled=True,
            logged_as="dispatch_mw",
        )
        add_curves(model, output, cost, on)
        output.price = cost.linear + self.extra_cost(model)
        for t in model.intervals:
            for g in system.commitment.generator.tolist():
                model.require(float(units.min_mw[g]) * on[t, g] <= output[t, g])
                model.require(output[t, g] <= float(units.max_mw[g]) * on[t, g])
        model.internal.expressions["on"] = lambda t, g: on[t, g]
