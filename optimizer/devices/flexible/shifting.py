"""Demand that moves within the hour: the paper's equations (3) and (4)."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cases.common.arrays import Floats
from cases.system import System
from optimizer.devices.equipment import Equipment
from optimizer.model.device import Model
from optimizer.model.problem import Problem

_TIE_PRICE = 1e-4  # $/MWh


class FlexibleDemand(Equipment):
    def build(self, model: Model) -> None:
        system = self.system
        loads = system.flexible
        buses = self.buses(loads.bus)
        limits = model.series(lambda window: shift_limits_mw(system, window.series))
        is_priced = system.prices.shift != 0  # if not, one signed variable does the work of two
        up = model.variable(
            "shift_up",
            units=loads.names,
            lower=0.0 if is_priced else -limits.part("down"),
            upper=limits.part("up"),
            withdraws_at=buses,
            logged_as=None,
        )
        down = model.variable(
            "shift_down",
            units=loads.names,
            upper=limits.part("down") if is_priced else 0.0,
            price=system.prices.shift,
            cost_part="shift",
            injects_at=buses,
            logged_as=None,
        )
        within_hour = np.setdiff1d(np.arange(len(loads.names)), system.deadlines.load).tolist()
        for hour in model.clock_hours if loads.conserves_energy else ():
            for load in within_hour:
                model.require(sum(up[t, load] - down[t, load] for t in hour) == 0)

        model.log(
            "shift_mw", lambda t, u: up[t, u] - down[t, u], units=loads.names, withdraws_at=buses
        )
        scale = model.series(self._scheduled_over_real)
        for way in ("down", "up"):
            share = model.series(lambda window, way=way: window.series[way])
            model.log(f"{way}_limit", share * scale, units=loads.names)

    def _scheduled_over_real(self, window: Problem) -> Floats | float:
        """Limits are logged as shares of the demand that came."""
        if not window.has_uncertain_load:
            return 1.0
        buses = self.system.flexible.bus
        scheduled_mw = np.maximum(window.series["demand_mw"][..., buses], 0.0)
        return scheduled_mw / np.maximum(window.load_mw[..., buses], 1e-9)


def with_least_shifting(system: System) -> System:
    """For a plan. Where a cost is linear, every schedule that shifting can absorb ties, and real
    time, which lacks the plan's foresight, would pay for its zigzag."""
    units = system.generators
    is_linear = (units.cost.quadratic == 0) & (units.max_mw > units.min_mw)
    if system.prices.shift or not (system.flexible.names and is_linear.any()):
        return system
    return replace(system, prices=replace(system.prices, shift=_TIE_PRICE))


class ShiftLimits(NamedTuple):
    """How far each load may move, in MW: (interval, flexible load)."""

    down: Floats
    up: Floats


def shift_limits_mw(system: System, series: Mapping[str, Floats]) -> ShiftLimits:
    loads = system.flexible
    base_mw = np.maximum(series["demand_mw"][:, loads.bus], 0.0)
    down_mw = series["down"] * base_mw
    up_mw = series["up"] * base_mw
    if loads.max_down_mw is None or loads.max_up_mw is None:
        return ShiftLimits(down_mw, up_mw)
    return ShiftLimits(np.minimum(down_mw, loads.max_down_mw), np.minimum(up_mw, loads.max_up_mw))
