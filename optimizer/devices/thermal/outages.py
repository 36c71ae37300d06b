"""Outages: what is logged of them, and what a failure does to a planned hour."""

from dataclasses import replace

import numpy as np

from cases.common.arrays import Bools, Floats
from cases.system import System
from optimizer.devices.equipment import Equipment
from optimizer.devices.thermal.dispatch import fixed_costs
from optimizer.devices.thermal.schedule import start_cost_rates
from optimizer.model.device import Model
from optimizer.model.problem import Failure, Problem


class UnitOutages(Equipment):
    """It has no variables: `limits.py` gives a unit that is out of service no room."""

    @property
    def is_present(self) -> bool:
        return bool(self.system.outages.generator.size)

    def build(self, model: Model) -> None:
        own = self.system.outages.generator
        names = [self.system.generators.names[at] for at in own]
        hour = np.arange(len(model.intervals)) // self.system.intervals_per_hour

        def available(window: Problem) -> Floats | float:
            return 1.0 if window.available is None else window.available[1 + hour][:, own]

        def failed(window: Problem) -> Bools | float:
            return window.failure.has_failed[own] if window.failure else 0.0

        model.log("available", model.series(available), units=names)
        model.log("failed", model.series(failed), units=names)


def after_failure(system: System, hour: Problem, has_failed: Bools) -> Problem:
    """The planned hour without those generators, which give nothing and cost nothing."""
    fixed = dict(hour.fixed)
    hour = replace(hour, fixed=fixed, failure=Failure(has_failed, fixed["dispatch"]))
    fixed["dispatch"] = fixed["dispatch"] * ~has_failed
    piecewise = np.unique(fixed_costs(system).line_unit)
    fixed["dispatch_cost"] = fixed["dispatch_cost"] * ~has_failed[piecewise]
    if schedule := hour.schedule:
        on = schedule.on * ~has_failed[system.commitment.generator]
        if system.redispatch:  # no unit goes on winding down for a stop that may be cancelled
            on = np.maximum(on, on[0])
        hour = replace(hour, schedule=replace(schedule, on=on))
        fixed["start"] = start_cost_rates(system, hour)
    return hour
