"""One zone's newsvendor problem, and the trajectory that makes a plan choose its answer."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cases.common.arrays import Bools, Floats
from cases.system import System
from optimizer.devices.flexible.shifting import shift_limits_mw
from optimizer.model.problem import Problem
from simulator.policies.quantile.newsvendor import best_dispatch, evened
from simulator.policies.quantile.stack import Stack

_SAME_PRICE = 0.02  # $/MWh


@dataclass(frozen=True)
class Area:
    system: System
    problem: Problem
    inside: Bools  # (bus,)
    stack: Stack
    load_mw: Floats  # (interval,): the mean demand, with the exports
    energy_price: Callable[[Floats], Floats]  # of the zone's dispatch
    # The stack with the fleet's room in it too. A plan for one trajectory draws on none of that.
    with_redispatch: Stack | None = None

    @property
    def farms(self) -> Bools:
        return self.inside[self.system.farms.bus]

    @cached_property
    def need_mw(self) -> Floats:
        """(scenario, interval): the dispatch that would leave nothing to balance or to spill."""
        system, problem = self.system, self.problem
        need_mw = self.load_mw - problem.wind_mw[:, :, self.farms].sum(axis=2)
        if problem.has_uncertain_load:
            demand_mw = problem.series["load_mw"][:, :, self.inside].sum(axis=2)
            need_mw += demand_mw - problem.probability @ demand_mw
        if not system.flexible.conserves_energy:
            return need_mw
        loads = self.inside[system.flexible.bus]
        loads[system.deadlines.load] = False  # their room is in the stack, and counts only once
        limits_mw = shift_limits_mw(system, problem.series)
        down_mw, up_mw = (mw[:, loads].sum(axis=1) for mw in limits_mw)
        # Shifting at a price saves only part of the balancing that it replaces.
        gain = max(1 - system.prices.shift / max(system.recourse_price, 1e-9), 0.0)
        flat_mw = evened(need_mw, down_mw, up_mw, system.intervals_per_hour)
        return need_mw + gain * (flat_mw - need_mw)

    def dispatch_mw(self, need_mw: Floats) -> Floats:
        problem, surplus = self.problem, self.system.prices.surplus
        wind_mw = problem.wind_mw[:, :, self.farms].sum(axis=2)
        spills = problem.series["spill_price"][:, self.farms]
        spills = spills.mean(axis=1) if spills.size else np.zeros(problem.intervals)
        chance, price = problem.probability, self.energy_price
        stack = self.with_redispatch or self.stack
        return np.array(
            [
                best_dispatch(need, wind, chance, stack, price, spill, surplus)
                for need, wind, spill in zip(need_mw.T, wind_mw.T, spills, strict=True)
            ]
        )

    def planned_wind_mw(self, need_mw: Floats, dispatch_mw: Floats) -> Floats:
        """A plan also draws on all of the stack that is cheaper than energy, so leave it room."""
        price = self.energy_price(dispatch_mw)
        least, most = (self.stack.output_mw(price + way * _SAME_PRICE) for way in (-1, 1))
        drawn_mw = np.clip(self.problem.probability @ need_mw - dispatch_mw, least, most)
        # The wind keeps the forecast's shape: the plan will flatten the need as `need_mw` did.
        margin_mw = dispatch_mw + drawn_mw - self.problem.probability @ self.need_mw
        return self.problem.probability @ self.problem.wind_mw[:, :, self.farms].sum(2) - margin_mw

    def share_out(self, total_mw: Floats, wind_mw: Floats, demand_mw: Floats) -> None:
        """Write the total into a trajectory. Demand shows what the wind cannot."""
        own_mw = self.problem.wind_mw[:, :, self.farms]
        if not self.problem.has_uncertain_load:
            ends = np.zeros((2, *own_mw.shape[1:]))
            ends[1] = self.system.farms.capacity_mw[self.farms]
            own_mw = np.concatenate([own_mw, ends])
        wind_mw[:, self.farms] = at_one_rank(own_mw, total_mw)
        size_mw = np.abs(demand_mw) * self.inside
        share = size_mw / np.maximum(size_mw.sum(axis=1, keepdims=True), 1e-9)
        demand_mw += (wind_mw[:, self.farms].sum(axis=1) - total_mw)[:, None] * share


def at_one_rank(wind_mw: Floats, totals: Floats) -> Floats:
    """Share each interval's total out so that every farm stands at one rank of its scenarios."""
    ranked = np.sort(wind_mw, axis=0)
    return np.array(
        [
            [np.interp(total, ranks.sum(axis=1), farm) for farm in ranks.T]
            for total, ranks in zip(totals, ranked.swapaxes(0, 1), strict=True)
        ]
    )
