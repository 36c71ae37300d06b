"""Output where the status is data: the paper's equations (5) and (6)."""

from dataclasses import replace

import numpy as np

from cases.system import CostCurves, System
from optimizer.devices.curves import curve_terms, declare_curves
from optimizer.devices.thermal.limits import (
    costs_when_running,
    dispatch_limits_mw,
    may_be_off,
    running,
)
from optimizer.devices.thermal.redispatch import is_redispatched
from optimizer.model.base import Arrays, Component, Quantity, Stage, Terms
from optimizer.model.problem import Problem


class Dispatch(Component):
    cost_parts = (("dispatch", "fuel"), ("dispatch_cost", "fuel"))

    def declare(self, system: System, stage: Stage) -> None:
        """min ≤ p[t] ≤ max, and |p[t+1] − p[t]| ≤ ramp.

        For a unit that is redispatched, p is only its schedule: it injects and costs nothing.
        """
        units, injects = system.generators, np.where(is_redispatched(system), 0.0, 1.0)
        output = stage.add_variable("dispatch", len(units.names), bus=units.bus, sign=injects)
        stage.add_rows(
            "ramp",
            stage.intervals - 1,
            len(units.names),
            lambda t, g: output[t + 1, g] - output[t, g],
        )
        declare_curves(stage, "dispatch", output, fixed_costs(system))

    def terms(self, system: System, problem: Problem) -> dict[str, Terms]:
        lower, upper, ramp_mw = dispatch_limits_mw(system, problem)
        cost = fixed_costs(system)
        if may_be_off(problem):
            cost = costs_when_running(cost, running(system, problem)[1:])
        if system.has_cost_segments:
            cost = replace(cost, quadratic=0 * cost.quadratic)
        return {
            "ramp": Terms(-ramp_mw, ramp_mw),
            **curve_terms("dispatch", lower, upper, cost),
        }

    def quantities(self, system: System) -> list[Quantity]:
        units = system.generators
        varying = tuple(units.names[at] for at in units.varying)
        limits = [
            Quantity(name, "dispatch", varying) for name in ("least_mw", "most_mw") if varying
        ]
        return [Quantity("dispatch_mw", "dispatch", units.names, bus=units.bus), *limits]

    def outcome(self, system: System, problem: Problem, decisions: Arrays) -> Arrays:
        limits = {"least_mw": problem.conditions.least_mw, "most_mw": problem.conditions.most_mw}
        given = {name: mw for name, mw in limits.items() if mw is not None}
        return {"dispatch_mw": decisions["dispatch"], **given}

    def after_hour(self, system: System, problem: Problem, decisions: Arrays) -> Arrays:
        return {"dispatch_mw": decisions["dispatch"][-1]}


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
