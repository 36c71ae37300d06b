"""The room that redispatch gives a plan, as further steps of the stack."""

from dataclasses import dataclass

import numpy as np

from cases.common.arrays import Floats, Ints
from cases.system import System
from optimizer.devices.thermal.limits import units_in
from optimizer.devices.thermal.redispatch import Blocks, reach_mw, response_mw
from optimizer.engines.solution import Solution
from optimizer.model.problem import Problem

_LEAST_PREMIUM = 0.01  # $/MWh: where moving is free, the schedule stays in the middle


@dataclass(frozen=True)
class FleetRoom:
    """Arrays are (cost block,). Prices are in $/MWh, above the plan's price of energy."""

    bus: Ints
    up_mw: Floats
    up_price: Floats
    down_mw: Floats
    down_price: Floats  # below zero


def fleet_room(system: System, problem: Problem, plan: Solution) -> FleetRoom:
    """Around the plan's schedule, as a mean over its intervals."""
    keys = system.redispatch
    cost = units_in(system, problem).cost
    blocks = Blocks.of(system)
    assert keys
    own, limits = blocks.generator, reach_mw(system, problem)
    low, now, high = (
        blocks.filled(np.clip(plan.dispatch_mw + move_mw, *limits)).mean(axis=0)
        for move_mw in (-response_mw(system), 0.0, response_mw(system))
    )
    # No error is larger than all the load, and a unit may have no limit.
    most_mw = np.abs(problem.load_mw).sum(axis=-1).max()
    up_mw, down_mw = np.minimum(high - now, most_mw), np.minimum(now - low, most_mw)
    bus = system.generators.bus[own]
    above = (
        cost.linear[own] + blocks.slope + 2 * cost.quadratic[own] * now - plan.lmp[:, bus].mean(0)
    )
    return FleetRoom(
        bus,
        up_mw,
        np.maximum(above, 0.0) + max(keys.up_premium, _LEAST_PREMIUM),
        down_mw,
        np.minimum(above, 0.0) - max(keys.down_premium, _LEAST_PREMIUM),
    )
