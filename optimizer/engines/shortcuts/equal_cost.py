"""A real-time step with redispatch in closed form, by equal incremental cost.

With strictly convex costs and free shifting, the rest of the hour has one price, but where shifting
is at a limit. That ignores lines and later ramps, and all but the fleet. Where it breaks none of
those limits and its prices call on nothing else, it is the optimum.
"""

from dataclasses import dataclass

import numpy as np

from cases.common.arrays import Floats, Ints
from cases.common.tolerances import ROUNDING_MW, SOLVER_MW
from optimizer.devices.constraints.sums import branches_of, interval_bounds, of_units, weighted_sums
from optimizer.devices.thermal.limits import output_limits_mw, ramp_limits_mw
from optimizer.devices.thermal.redispatch import (
    Redispatched,
    moves_between,
    response_mw,
    within_reach,
)
from optimizer.devices.thermal.terminal_target import OutputTarget
from optimizer.engines.shortcuts.copper_plate import CopperPlate, Pool
from optimizer.engines.shortcuts.known import has_budgets_in_force, is_plain
from optimizer.model.problem import Arrays, Problem

_KNOWN = Redispatched, OutputTarget
_MOST_UNITS = 100  # past this a solver is quicker


@dataclass(frozen=True)
class Step:
    output_mw: Floats  # (generator,)
    shift_mw: float  # of all flexible loads together
    price: float


class EqualCost:
    """The steps of one hour, whose schedule is fixed."""

    @classmethod
    def of(cls, plate: CopperPlate, hour: Problem) -> "EqualCost | None":
        """None if the closed form does not hold for this hour."""
        system, units = plate.system, plate.system.generators
        if not system.redispatch or plate.grid.islands > 1:
            return None
        own, pool = system.redispatch.generator, plate.approximate_pool(hour)
        holds = is_plain(plate.formulation, *_KNOWN)
        holds &= system.flexible.conserves_energy and not system.prices.shift
        holds &= "extra_cost" not in hour.series and not has_budgets_in_force(hour)
        is_curved = (units.cost.quadratic > 0) & np.isfinite(units.max_mw - units.min_mw)
        holds &= 0 < len(own) <= _MOST_UNITS and bool(is_curved[own].all())
        return cls(plate, hour, pool) if holds and pool.is_in_proportion else None

    def __init__(self, plate: CopperPlate, hour: Problem, pool: Pool) -> None:
        self._plate, self._hour, self._pool, system = plate, hour, pool, plate.system
        assert system.redispatch
        self._own = own = system.redispatch.generator
        self._premiums = system.redispatch.up_premium, system.redispatch.down_premium
        units = system.generators

        def at(buses: Ints) -> Floats:
            return np.equal.outer(buses, np.arange(plate.grid.buses)).astype(float)

        self._linear, self._slope = units.cost.linear[own], 2 * units.cost.quadratic[own]
        self._least, self._most = (mw[:, own] for mw in output_limits_mw(system, hour))
        self._ramp_mw, self._schedule_mw = (
            ramp_limits_mw(system, hour)[:, own],
            hour.fixed["dispatch"][:, own],
        )
        self._response_mw = response_mw(system)[own]
        self._firm_mw = plate.scheduled_mw(hour.fixed) - system.network.shunt_mw
        self._at_buses = np.vstack(
            [at(units.bus[own]), at(system.farms.bus), -pool.share @ at(system.flexible.bus)]
        )
        cheapest = hour.series["spill_price"].min(initial=system.prices.surplus)
        self._price_range = -min(cheapest, system.prices.surplus), plate.recourse_price

    def step(
        self, now: int, wind_mw: Floats, demand_mw: Floats, last_mw: Floats | None, due_mw: float
    ) -> Step | None:
        """The wind and the demand are the outlook from `now` on, whose shifts must add up to
        `due_mw`. None unless the answer is proven, with one price."""
        schedule_mw, own = self._schedule_mw[now:], self._own
        limits = self._least[now:], self._most[now:]
        if last_mw is not None:
            limits = within_reach(*limits, last_mw[own], self._ramp_mw[now:])
        least, most = (np.clip(schedule_mw + way * self._response_mw, *limits) for way in (-1, 1))
        firm_mw = self._firm_mw[now:] - demand_mw
        need_mw = -firm_mw.sum(axis=1) - wind_mw.sum(axis=1)
        lowest, highest = need_mw - self._pool.down_mw[now:], need_mw + self._pool.up_mw[now:]
        price = self._prices((least, schedule_mw, most), lowest, highest, need_mw.sum() + due_mw)
        output_mw = self._supply_mw(price[:, None], least, schedule_mw, most)
        total_mw = output_mw.sum(axis=1)
        shift_mw = total_mw - need_mw
        past_mw = [
            abs(shift_mw.sum() - due_mw),
            np.maximum(lowest - total_mw, total_mw - highest).max(),
            (np.abs(np.diff(output_mw, axis=0)) - self._ramp_mw[now + 1 :]).max(initial=0.0),
        ]
        if target := self._hour.cost_to_go.target:
            past_mw.append(
                np.maximum(
                    target.least_mw[own] - output_mw[-1], output_mw[-1] - target.most_mw[own]
                ).max()
            )
        is_marginal = np.minimum(output_mw[0] - least[0], most[0] - output_mw[0]) > SOLVER_MW
        if any(self._premiums):
            is_marginal &= np.abs(output_mw[0] - schedule_mw[0]) > SOLVER_MW
        is_in_range = self._price_range[0] < price.min() and price.max() < self._price_range[1]
        if not (max(past_mw) < SOLVER_MW / 10 and is_in_range and is_marginal.any()):
            return None
        net_mw = firm_mw + np.column_stack([output_mw, wind_mw, shift_mw]) @ self._at_buses
        flow_mw = self._plate.grid.flows(net_mw)
        if not self._pool.grid.can_carry(flow_mw[None])[0]:
            return None
        if self._breaks_a_constraint(now, output_mw, wind_mw, shift_mw, flow_mw):
            return None
        given_mw = self._hour.fixed["dispatch"][now].copy()
        given_mw[own] = output_mw[0]
        return Step(given_mw, float(shift_mw[0]), float(price[0]))

    def decisions(self, steps: list[Step], wind_mw: Floats) -> Arrays:
        """The second stage's variables (interval, unit) of the hour's first steps."""
        system, count = self._plate.system, len(steps)
        output_mw = np.array([step.output_mw for step in steps])
        shift_mw = np.outer([step.shift_mw for step in steps], self._pool.share)
        nothing = np.zeros((count, self._plate.grid.buses))
        return {
            "output_block": output_mw[:, self._own],
            **moves_between(system, self._hour.fixed["dispatch"][:count], output_mw),
            "wind_used": wind_mw[:count],
            "shift_up": np.maximum(shift_mw, 0.0),
            "shift_down": np.maximum(-shift_mw, 0.0),
            "balancing": np.zeros((count, len(system.balancing.names))),
            "shed": nothing,
            "surplus": nothing,
        }

    def _breaks_a_constraint(
        self, now: int, output_mw: Floats, wind_mw: Floats, shift_mw: Floats, flow_mw: Floats
    ) -> bool:
        system = self._plate.system
        if not system.constraints.names:
            return False
        fixed = self._hour.fixed
        given_mw = fixed["dispatch"].copy()
        given_mw[now:, self._own] = output_mw
        whole = of_units(system, self._hour, given_mw) | {"link_sent_mw": fixed["link_sent"]}
        quantities = {name: values[now:] for name, values in whole.items()}
        quantities["wind_used_mw"] = wind_mw
        quantities["shift_mw"] = np.outer(shift_mw, self._pool.share)
        quantities["flow_mw"] = flow_mw[:, branches_of(system)]
        sums = weighted_sums(system, quantities)
        least, most = interval_bounds(system, self._hour)
        return bool(np.maximum(least[now:] - sums, sums - most[now:]).max() > ROUNDING_MW)

    def _supply_mw(self, price: Floats, least: Floats, schedule_mw: Floats, most: Floats) -> Floats:
        up, down = self._premiums
        rising, falling = ((p - self._linear) / self._slope for p in (price - up, price + down))
        return np.minimum(
            np.maximum(np.minimum(np.maximum(schedule_mw, rising), falling), least), most
        )

    def _prices(
        self,
        levels_mw: tuple[Floats, Floats, Floats],
        lowest: Floats,
        highest: Floats,
        sum_mw: float,
    ) -> Floats:
        """(interval,): at which the fleet gives that sum, within each interval's range."""
        costs = self._linear + self._slope * np.array(levels_mw)
        kinks = np.hstack(
            [
                cost + premium
                for cost in costs
                for premium in {self._premiums[0], -self._premiums[1]}
            ]
        )
        kinks.sort(axis=1)
        totals = self._supply_mw(kinks[:, :, None], *(mw[:, None] for mw in levels_mw)).sum(axis=2)
        curves = list(zip(kinks, totals, strict=True))
        ranges = np.array(
            [
                np.interp(ends, mw, price)
                for (price, mw), *ends in zip(curves, lowest, highest, strict=True)
            ]
        )
        grid = np.sort(np.concatenate([kinks, ranges], axis=None))
        given = np.array([np.interp(grid, price, mw) for price, mw in curves])
        energy = np.minimum(np.maximum(given, lowest[:, None]), highest[:, None]).sum(axis=0)
        return np.clip(np.interp(sum_mw, energy, grid), ranges[:, 0], ranges[:, 1])
