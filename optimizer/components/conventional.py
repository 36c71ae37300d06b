"""Conventional units: equations (5) and (6)."""

from dataclasses import replace

import numpy as np

from cases.system import System
from optimizer.components.base import Arrays, Component, Quantity, Stage, Terms
from optimizer.components.curves import curve_terms, declare_curves
from optimizer.components.switching import costs_when_running, output_limits_mw, running
from optimizer.problem import Problem


class Conventional(Component):
    cost_parts = (("dispatch", "fuel"), ("dispatch_cost", "fuel"))

    def declare(self, system: System, stage: Stage) -> None:
        """min ≤ p[t] ≤ max, and |p[t+1] − p[t]| ≤ ramp."""
        units = system.generators
        output = stage.add_variable("dispatch", len(units.names), bus=units.bus)
        stage.add_rows(
            "ramp",
            stage.intervals - 1,
            len(units.names),
            lambda t, g: output[t + 1, g] - output[t, g],
        )
        declare_curves(stage, "dispatch", output, units.cost)

    def terms(self, system: System, problem: Problem) -> dict[str, Terms]:
        units = system.generators
        lower, upper = output_limits_mw(system, problem)
        can_bind = units.ramp_mw < units.max_mw - units.min_mw
        ramp_mw, first_ramp_mw, cost = (
            np.where(can_bind, units.ramp_mw, np.inf),
            units.ramp_mw,
            units.cost,
        )
        if problem.schedule:  # a start or a stop has limits of its own
            is_on = running(system, problem)
            stays_on, cost = is_on[:-1] & is_on[1:], costs_when_running(cost, is_on[1:])
            first_ramp_mw = np.where(stays_on[0], first_ramp_mw, np.inf)
            ramp_mw = np.where(stays_on[1:], ramp_mw, np.inf)
        if (before := problem.initial.dispatch_mw) is not None:
            lower[0] = np.maximum(lower[0], before - first_ramp_mw)
            upper[0] = np.minimum(upper[0], before + first_ramp_mw)
            if problem.schedule:  # on its way to a stop, a unit may be out of reach by a rounding
                lower[0] = np.minimum(lower[0], upper[0])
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
