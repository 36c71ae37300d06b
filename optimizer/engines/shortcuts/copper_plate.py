"""The second stage in closed form, for when no line binds.

With free shifting, one spill price and one price of balancing, a scenario pays for the distance
between its shift and its imbalance. Following the imbalance as closely as the hour's energy
allows, interval by interval, makes that distance least. This ignores line limits and the size of
the balancing, so it bounds the true cost from below: where it breaks neither, it is the optimum.
"""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from cases.common.arrays import Bools, Floats, Ints
from cases.common.tolerances import EQUAL_MW, ROUNDING_MW, SOLVER_MW
from optimizer.devices.constraints.sums import branches_of, interval_bounds, of_units, weighted_sums
from optimizer.devices.flexible.shifting import shift_limits_mw
from optimizer.engines.shortcuts.known import has_budgets_in_force, is_plain
from optimizer.engines.solution import ActiveSet
from optimizer.model.formulation import Formulation
from optimizer.model.problem import Problem, Recourse
from optimizer.network.lossless import Grid


@dataclass(frozen=True)
class Pool:
    """A window's flexible loads as one."""

    down_mw: Floats  # (interval,)
    up_mw: Floats
    share: Floats  # (flexible load,)
    spill_price: float
    demand_mw: Floats  # (scenario or 1, interval, bus), with Gs
    most_wind_mw: Floats  # (farm,)
    is_in_proportion: bool  # only loads whose limits move so act as one
    grid: Grid  # with the window's ratings
    problem: Problem


@dataclass(frozen=True)
class RecourseSolution:
    """The fleet's totals, (scenario, interval), and which scenarios they are the optimum of."""

    shift_mw: Floats
    spill_mw: Floats
    balancing_mw: Floats
    wind_used_mw: Floats  # (scenario, interval, farm)
    flow_mw: Floats  # (scenario, interval, watched branch)
    is_exact: Bools  # (scenario,)

    def of_scenario(self, at: int) -> "RecourseSolution":
        return RecourseSolution(*(values[at : at + 1] for values in vars(self).values()))


class CopperPlate:
    def __init__(self, formulation: Formulation, grid: Grid) -> None:
        self.formulation = formulation
        self.system = system = formulation.system
        self.grid = grid
        self._knows_every_device = is_plain(formulation)
        self.recourse_price = system.recourse_price
        units = system.recourse
        room_mw = units.up_mw * (units.price == self.recourse_price)
        self.balancing_mw = float(room_mw.sum())
        self.balancing_share = room_mw / (self.balancing_mw or 1.0)
        self.balancing_flow = self.balancing_share @ grid.bus_factors(units.bus)
        self.farm_flows = grid.bus_factors(system.farms.bus)
        self.load_flows = grid.bus_factors(system.flexible.bus)

    def scheduled_mw(self, first_stage: dict[str, Floats]) -> Floats:
        """What the first stage injects: (interval, bus)."""
        given_mw = np.zeros((len(first_stage["dispatch"]), self.grid.buses))
        for variable in self.formulation.first.eager.variables:
            if variable.bus is not None and variable.units:
                np.add.at(given_mw.T, variable.bus, (variable.sign * first_stage[variable.name]).T)
        return given_mw

    def pool(self, problem: Problem) -> Pool | None:
        """None if the closed form does not hold for this window."""
        system, spill_price = self.system, problem.series["spill_price"]
        spill = float(spill_price.max(initial=0.0))
        has_two_prices = (spill_price == spill).all() and spill <= system.prices.surplus
        holds = system.flexible.conserves_energy and not system.prices.shift
        holds &= problem.recourse is Recourse.PRICED and not problem.risk
        holds &= self._knows_every_device and not has_budgets_in_force(problem)
        holds &= system.network.resistance is None
        if self.grid.islands > 1 or not (holds and has_two_prices):
            return None
        pool = self.approximate_pool(problem)
        return pool if pool.is_in_proportion else None

    def approximate_pool(self, problem: Problem) -> Pool:
        """Whether or not the closed form holds."""
        system, spill = self.system, float(problem.series["spill_price"].max(initial=0.0))
        limits = np.concatenate(shift_limits_mw(system, problem.series))
        share = limits.sum(axis=0) / (limits.sum() or 1.0)
        totals = limits.sum(axis=1)
        is_in_proportion = np.abs(limits - totals[:, None] * share).max(initial=0.0) <= EQUAL_MW
        demand_mw = problem.load_mw + system.network.shunt_mw
        demand_mw = demand_mw.reshape(-1, *demand_mw.shape[-2:])
        most_wind_mw = np.maximum(system.farms.capacity_mw, problem.wind_mw.max(axis=(0, 1)))
        down_mw, up_mw = totals.reshape(2, -1)
        grid = self.grid.during(system, problem.series)
        return Pool(
            down_mw,
            up_mw,
            share,
            spill,
            demand_mw,
            most_wind_mw,
            bool(is_in_proportion),
            grid,
            problem,
        )


class ClosedFormRecourse:
    """The closed form under one dispatch."""

    def __init__(
        self, copper_plate: CopperPlate, pool: Pool, first_stage: dict[str, Floats]
    ) -> None:
        self._copper_plate, self._pool = copper_plate, pool
        system = copper_plate.system
        self._first_stage = first_stage
        given_mw = copper_plate.scheduled_mw(first_stage)
        self._firm_by_bus = given_mw - pool.demand_mw
        self._firm_mw = self._firm_by_bus.sum(axis=2)
        # Only wind can be spilled, so flexible load must take what the units give beyond demand.
        self._least = np.minimum(np.maximum(self._firm_mw, -pool.down_mw), pool.up_mw)
        later = _later_in_hour(len(given_mw), system.intervals_per_hour)
        self._least_later, self._most_later = later @ self._least.T, later @ pool.up_mw

    def solve(
        self, wind_mw: Floats, first: int = 0, due_mw: Floats | float = 0.0, *, steps: bool = False
    ) -> RecourseSolution:
        """`wind_mw` (scenario, interval, farm) runs from interval `first` to the window's end.

        With `steps`, scenario k is the outlook at interval k, and keeps the earlier ones' shifts.
        """
        copper_plate, pool = self._copper_plate, self._pool
        fleet_mw = wind_mw.sum(axis=2)
        shift, left = self._follow(fleet_mw, first, due_mw, steps=steps)
        spill, balancing = np.maximum(left, 0.0), np.maximum(-left, 0.0)
        used = wind_mw * np.maximum(1 - spill / np.maximum(fleet_mw, 1e-12), 0.0)[:, :, None]
        moved = np.concatenate([used, balancing[:, :, None], shift[:, :, None]], axis=2)
        watched, factors, firm_flow = self._watched
        flow = moved @ factors + firm_flow[:, first:]
        past = np.maximum(spill - fleet_mw, balancing - copper_plate.balancing_mw)
        past = np.maximum(
            past, np.maximum(shift - pool.up_mw[first:], -shift - pool.down_mw[first:])
        )
        is_exact = (past.max(axis=1) <= SOLVER_MW) & pool.grid.can_carry(flow, watched)
        if self._constraints:
            weights, least, most = self._constraints
            sums = moved @ weights
            past = np.maximum(least[:, first:] - sums, sums - most[:, first:])
            is_exact &= past.max(axis=(1, 2)) <= ROUNDING_MW
        return RecourseSolution(shift, spill, balancing, used, flow, is_exact)

    def imbalance_mw(self, fleet_mw: Floats) -> Floats:
        """What shifting leaves to be spilled, or below zero covered: (scenario, interval)."""
        return self._follow(fleet_mw, 0, 0.0)[1]

    def needs_balancing(self, fleet_mw: Floats) -> Bools:
        """For each scenario of the fleet's total (scenario, interval)."""
        return self.imbalance_mw(fleet_mw).min(axis=1) < -SOLVER_MW

    def broken_limits(self, solved: RecourseSolution) -> ActiveSet:
        constraints = self._pool.grid.overloads(solved.flow_mw, self._watched[0])[1]
        return tuple(sorted(set(constraints.tolist())))

    def _follow(
        self, fleet_mw: Floats, first: int, due_mw: Floats | float, *, steps: bool = False
    ) -> tuple[Floats, Floats]:
        """The shift, and the imbalance that it leaves."""
        imbalance = fleet_mw + self._firm_mw[:, first:]
        shift = np.minimum(
            np.maximum(imbalance, self._least[:, first:]), self._pool.up_mw[first:]
        ).T.copy()
        due = np.zeros(len(fleet_mw)) + due_mw
        later = self._least_later[first:], self._most_later[first:]
        for at, (now, least, most) in enumerate(zip(shift, *later, strict=True)):
            np.minimum(np.maximum(now, due - most), due - least, out=now)
            if steps:
                now[at:] = now[at]
            due -= now
        return shift.T, imbalance - shift.T

    @cached_property
    def _watched(self) -> tuple[Ints, Floats, Floats]:
        """The branches that wind could bring to a limit, with their factors and firm flows."""
        copper_plate = self._copper_plate
        pool = self._pool
        firm_mw = self._firm_by_bus
        factors, firm_flow = self._flows
        most = np.append(pool.most_wind_mw, [copper_plate.balancing_mw, pool.up_mw.max()])
        least = np.append(0 * pool.most_wind_mw, [0.0, -pool.down_mw.max()])
        middle, reach = (most + least) / 2 @ factors, (most - least) / 2 @ np.abs(factors)
        watched = pool.grid.within_reach(firm_flow + middle, reach)
        shape = *firm_mw.shape[:2], len(watched)
        return watched, factors[:, watched], firm_flow[:, watched].reshape(shape)

    @cached_property
    def _flows(self) -> tuple[Floats, Floats]:
        """The factors of each farm, of balancing and of shifting; and the flows without those."""
        plate = self._copper_plate
        factors = plate.farm_flows, plate.balancing_flow, -self._pool.share @ plate.load_flows
        return np.vstack(factors), plate.grid.flows(self._firm_by_bus.reshape(-1, plate.grid.buses))

    @cached_property
    def _constraints(self) -> tuple[Floats, Floats, Floats] | None:
        """Their weights on the same, and the bounds that the first stage leaves for that."""
        system = self._copper_plate.system
        if len(system.constraints.names) == len(system.constraints.budgets):
            return None
        factors, firm_flow = (mw[:, branches_of(system)] for mw in self._flows)
        each = np.eye(len(factors))
        moving = {"wind_used_mw": each, "shift_mw": np.outer(each[-1], self._pool.share)}
        weights = np.zeros((len(each), 1)) + weighted_sums(system, moving | {"flow_mw": factors})
        firm = of_units(system, self._pool.problem, self._first_stage["dispatch"])
        firm["link_sent_mw"] = self._first_stage["link_sent"]
        firm["flow_mw"] = firm_flow.reshape(*self._firm_mw.shape, factors.shape[1])
        sums = np.zeros((*self._firm_mw.shape, 1)) + weighted_sums(system, firm)
        least, most = interval_bounds(system, self._pool.problem)
        return weights, least - sums, most - sums

    def cost_rates(self, solved: RecourseSolution) -> Floats:
        """$/h, summed over each scenario's intervals."""
        rate = (
            self._pool.spill_price * solved.spill_mw
            + self._copper_plate.recourse_price * solved.balancing_mw
        )
        return rate.sum(axis=1)

    def decisions(self, solved: RecourseSolution) -> dict[str, Floats]:
        """The second stage's variables by name: (scenario, interval, unit)."""
        shift = solved.shift_mw[:, :, None] * self._pool.share
        nothing = np.zeros((*solved.shift_mw.shape, self._copper_plate.grid.buses))
        return {
            "wind_used": solved.wind_used_mw,
            "shift_up": np.maximum(shift, 0.0),
            "shift_down": np.maximum(-shift, 0.0),
            "balancing": solved.balancing_mw[:, :, None] * self._copper_plate.balancing_share,
            "shed": nothing,
            "surplus": nothing,
        }

    def price_ranges(self, steps: RecourseSolution) -> tuple[Floats, Floats]:
        """For each step, what less demand would save in its own interval, and more would cost."""
        shift, pool = steps.shift_mw, self._pool
        spills, balances = (
            np.triu(steps.spill_mw > SOLVER_MW),
            np.triu(steps.balancing_mw > SOLVER_MW),
        )
        can_fall, can_rise = shift > SOLVER_MW - pool.down_mw, shift < pool.up_mw - SOLVER_MW
        is_balanced = balances.diagonal() | (
            can_rise.diagonal() & (balances & can_fall).any(axis=1)
        )
        is_spilled = spills.diagonal() | (can_fall.diagonal() & (spills & can_rise).any(axis=1))
        cheap, expensive = -pool.spill_price, self._copper_plate.recourse_price
        return np.where(is_balanced, expensive, cheap), np.where(is_spilled, cheap, expensive)


@cache
def _later_in_hour(intervals: int, per_hour: int) -> Floats:
    """(interval, interval): 1 where the second comes after the first within one hour."""
    hour = np.arange(intervals) // per_hour
    return np.triu(hour[:, None] == hour, 1).astype(float)
