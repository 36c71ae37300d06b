"""Flexible demand: equations (3) and (4)."""

import math
from typing import Any

import numpy as np

from cases.common.arrays import Floats
from cases.system import System
from cases.window import Conditions
from optimizer.model.base import Arrays, Component, Quantity, Stage, Terms
from optimizer.model.problem import Problem


class FlexibleDemand(Component):
    cost_parts = (("shift_down", "shift"),)
    has_closed_form = True
    binds_later = ("shift_up", "shift_down")

    def declare(self, system: System, stage: Stage) -> None:
        """shift = up − down, and over each hour Σ shift = 0."""
        loads, per_hour = system.flexible, system.intervals_per_hour
        up = stage.add_variable("shift_up", len(loads.names), bus=loads.bus, sign=-1)
        down = stage.add_variable("shift_down", len(loads.names), bus=loads.bus)

        def shifted_in_hour(hour: int, load: int) -> Any:
            intervals = range(hour * per_hour, min((hour + 1) * per_hour, stage.intervals))
            return sum(up[t, load] - down[t, load] for t in intervals)

        hours = math.ceil(stage.intervals / per_hour)
        stage.add_rows("hourly_energy", hours, len(loads.names), shifted_in_hour)

    def terms(self, system: System, problem: Problem) -> dict[str, Terms]:
        most_down, most_up = shift_limits_mw(system, problem.conditions)
        if system.prices.shift == 0:
            # With nothing to price, one signed variable does the work of two.
            up, down = Terms(-most_down, most_up), Terms(0.0, 0.0)
        else:
            up, down = Terms(0.0, most_up), Terms(0.0, most_down, system.prices.shift)
        may_differ = np.full(
            len(system.flexible.names), 0.0 if system.flexible.conserves_energy else np.inf
        )
        may_differ[system.deadlines.load] = np.inf  # these have books of their own
        energy = Terms(-may_differ, may_differ)
        return {"shift_up": up, "shift_down": down, "hourly_energy": energy}

    def quantities(self, system: System) -> list[Quantity]:
        loads = system.flexible
        return [
            Quantity("shift_mw", "demand", loads.names, bus=loads.bus, sign=-1),
            Quantity("down_limit", "demand", loads.names),
            Quantity("up_limit", "demand", loads.names),
        ]

    def outcome(self, system: System, problem: Problem, decisions: Arrays) -> Arrays:
        conditions, scale = problem.conditions, np.ones(1)
        if problem.demand_mw is not None:  # limits are logged as shares of the demand that came
            scheduled_mw, real_mw = (
                mw[..., system.flexible.bus] for mw in (conditions.demand_mw, problem.load_mw)
            )
            scale = np.maximum(scheduled_mw, 0.0) / np.maximum(real_mw, 1e-9)
        return {
            "shift_mw": decisions["shift_up"] - decisions["shift_down"],
            "down_limit": conditions.down * scale,
            "up_limit": conditions.up * scale,
        }


def shift_limits_mw(system: System, conditions: Conditions) -> tuple[Floats, Floats]:
    """How far each load may move down and up: (interval, flexible load)."""
    base_mw = np.maximum(conditions.demand_mw[:, system.flexible.bus], 0.0)
    loads, down_mw, up_mw = system.flexible, conditions.down * base_mw, conditions.up * base_mw
    if loads.max_down_mw is None or loads.max_up_mw is None:
        return down_mw, up_mw
    return np.minimum(down_mw, loads.max_down_mw), np.minimum(up_mw, loads.max_up_mw)
