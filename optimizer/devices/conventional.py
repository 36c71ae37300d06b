"""Conventional units: equations (5) and (6)."""

from dataclasses import replace

import numpy as np

from cases.system import System
from cases.window import Window
from optimizer.devices.base import Arrays, Device, Quantity, Stage, Terms
from optimizer.devices.curves import curve_terms, declare_curves


class Conventional(Device):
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

    def terms(self, system: System, window: Window) -> dict[str, Terms]:
        units = system.generators
        lower = np.tile(units.min_mw, (window.intervals, 1))
        upper = np.tile(units.max_mw, (window.intervals, 1))
        if "dispatch" in window.carried:
            before = window.carried["dispatch"]
            lower[0] = np.maximum(lower[0], before - units.ramp_mw)
            upper[0] = np.minimum(upper[0], before + units.ramp_mw)
        can_bind = units.ramp_mw < units.max_mw - units.min_mw
        ramp_mw = np.where(can_bind, units.ramp_mw, np.inf)
        cost = units.cost
        if system.has_cost_segments:
            cost = replace(cost, quadratic=0 * cost.quadratic)
        return {
            "ramp": Terms(-ramp_mw, ramp_mw),
            **curve_terms("dispatch", lower, upper, cost),
        }

    def quantities(self, system: System) -> list[Quantity]:
        units = system.generators
        return [Quantity("dispatch_mw", "dispatch", units.names, bus=units.bus)]

    def outcome(self, system: System, window: Window, decisions: Arrays) -> Arrays:
        return {"dispatch_mw": decisions["dispatch"]}

    def after_hour(self, system: System, window: Window, decisions: Arrays) -> Arrays:
        return {"dispatch": decisions["dispatch"][-1]}
