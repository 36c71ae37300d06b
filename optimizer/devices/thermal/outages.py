"""Outages: what is logged of them, and what a failure does to a planned hour."""

from dataclasses import replace

import numpy as np

from cases.common.arrays import Bools
from cases.system import System
from optimizer.devices.thermal.dispatch import fixed_costs
from optimizer.devices.thermal.schedule import GivenStatus
from optimizer.model.base import Arrays, Component, Quantity, Stage, Terms
from optimizer.model.problem import Failure, Problem


class UnitOutages(Component):
    """It has no variables: `limits.py` gives a unit that is out of service no room."""

    def is_present(self, system: System) -> bool:
        return bool(system.outages.generator.size)

    def declare(self, system: System, stage: Stage) -> None:
        return None

    def terms(self, system: System, problem: Problem) -> dict[str, Terms]:
        return {}

    def quantities(self, system: System) -> list[Quantity]:
        names = tuple(system.generators.names[at] for at in system.outages.generator)
        return [Quantity(name, "outages", names) for name in ("available", "failed")]

    def outcome(self, system: System, problem: Problem, decisions: Arrays) -> Arrays:
        own, hour = (
            system.outages.generator,
            np.arange(problem.intervals) // system.intervals_per_hour,
        )
        available, failed = np.ones((len(hour), len(own))), np.zeros((len(hour), len(own)))
        if problem.available is not None:
            available[:] = problem.available[1 + hour][:, own]
        if problem.failure:
            failed[:] = problem.failure.has_failed[own]
        return {"available": available, "failed": failed}


def after_failure(system: System, hour: Problem, has_failed: Bools) -> Problem:
    """The planned hour without those generators, which give nothing and cost nothing."""
    fixed = dict(hour.fixed)
    hour = replace(hour, fixed=fixed, failure=Failure(has_failed, fixed["dispatch"]))
    fixed["dispatch"] = fixed["dispatch"] * ~has_failed
    piecewise = np.unique(fixed_costs(system).line_unit)
    fixed["dispatch_cost"] = fixed["dispatch_cost"] * ~has_failed[piecewise]
    if schedule := hour.schedule:
        on = schedule.on * ~has_failed[system.commitment.generator]
        hour = replace(hour, schedule=replace(schedule, on=on))
        fixed["start"] = np.asarray(GivenStatus().terms(system, hour)["start"].lower)
    return hour
