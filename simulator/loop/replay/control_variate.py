"""Cost many draws of an hour at once, with no solver. Solved draws correct what this gets wrong."""

import numpy as np

from cases.common.arrays import Bools, Floats
from cases.system import System
from optimizer.devices import hour_formulation
from optimizer.devices.thermal.limits import output_limits_mw, units_in
from optimizer.devices.thermal.merit_order import MeritOrder, only
from optimizer.devices.thermal.redispatch import is_redispatched, response_mw
from optimizer.engines.shortcuts.copper_plate import ClosedFormRecourse, CopperPlate, Pool
from optimizer.model.handles import Filling
from optimizer.model.problem import Problem
from optimizer.network.lossless import Grid
from simulator.loop.real_time import wind_outlook
from simulator.policies.quantile.newsvendor import evened


class ControlVariate:
    def __init__(self, system: System, grid: Grid) -> None:
        self._system = system
        self._formulation = hour_formulation(system)
        self._copper_plate = CopperPlate(self._formulation, grid)
        self._merit_order = MeritOrder(system.generators)
        # A battery or a deadline trades at about the price of fuel, whatever was dispatched.
        self.follows_the_plan = not system.carries_energy
        offers = system.recourse
        order = np.argsort(offers.price)
        width_mw = np.append(offers.up_mw[order], 1e9)
        price = np.minimum(np.append(offers.price[order], np.inf), system.prices.shed)
        self._balancing_curve = (
            np.append(0, np.cumsum(width_mw)),
            np.append(0, np.cumsum(width_mw * price)),
        )

    def with_foresight(self, hour: Problem, wind_mw: Floats) -> Floats:
        """$ for each draw (draw, interval, farm), if the units follow it in merit order."""
        net_mw = (
            hour.load_mw.sum(axis=1) + self._system.network.shunt_mw.sum() - wind_mw.sum(axis=2)
        )
        units = units_in(self._system, hour)
        order = self._merit_order if units is self._system.generators else MeritOrder(units)
        return order.cost_rate(net_mw).sum(axis=1) * self._system.interval_hours

    def under_plan(self, hour: Problem, wind_mw: Floats) -> Floats:
        """$ for each draw, with the hour's schedule fixed, on a copper plate."""
        system, pool, fleet_mw = (
            self._system,
            self._copper_plate.approximate_pool(hour),
            wind_mw.sum(axis=2),
        )
        left_mw = ClosedFormRecourse(self._copper_plate, pool, hour.fixed).imbalance_mw(fleet_mw)
        moved: Floats | float = 0.0
        if system.redispatch:
            moved, left_mw = self._after_redispatch(hour, pool, fleet_mw, left_mw)
        rates = moved + pool.spill_price * np.clip(left_mw, 0.0, fleet_mw)
        rates += system.prices.surplus * np.maximum(left_mw - fleet_mw, 0.0)
        rates += np.interp(-left_mw, *self._balancing_curve)
        filling = Filling(hour)
        variables = self._formulation.variables
        fuel = sum(variables[name].cost_rate(filling, x).sum() for name, x in hour.fixed.items())
        return (fuel + rates.sum(axis=1)) * system.interval_hours

    def _after_redispatch(
        self, hour: Problem, pool: Pool, fleet_mw: Floats, left_mw: Floats
    ) -> tuple[Floats, Floats]:
        """The moving units' cost rate, in merit order, and the imbalance that they leave."""
        system, keys = self._system, self._system.redispatch
        assert keys
        own, limit_mw, schedule_mw = keys.generator, response_mw(system), hour.fixed["dispatch"]
        least, most = (
            np.clip(schedule_mw + way * limit_mw, *output_limits_mw(system, hour))[:, own].sum(
                axis=1
            )
            for way in (-1, 1)
        )
        total_mw = schedule_mw[:, own].sum(axis=1)
        if not (keys.up_premium or keys.down_premium):
            # Shifting then evens the output out, whatever the schedule. So policies that end up
            # with the same hours get the same estimate, and not one that differs by its error.
            given_mw = schedule_mw.sum(axis=1) + (
                hour.fixed["link_received"] - hour.fixed["link_sent"]
            ).sum(axis=1)
            need_mw = pool.demand_mw.sum(axis=2) - fleet_mw
            left_mw = given_mw - evened(
                need_mw, pool.down_mw, pool.up_mw, system.intervals_per_hour
            )
        move_mw = np.clip(total_mw - left_mw, least, most) - total_mw
        order = MeritOrder(only(units_in(system, hour), is_redispatched(system)))
        premiums = np.maximum(keys.up_premium * move_mw, -keys.down_premium * move_mw)
        return order.cost_rate(total_mw + move_mw) + premiums, left_mw + move_mw

    def is_exact(self, hour: Problem, wind_mw: Floats) -> Bools:
        """For each draw, whether the controller takes the closed form's answer at every step."""
        pool = None if hour.has_uncertain_load else self._copper_plate.pool(hour)
        if pool is None:
            return np.zeros(len(wind_mw), dtype=bool)
        recourse = ClosedFormRecourse(self._copper_plate, pool, hour.fixed)
        solved = recourse.solve(wind_mw)
        is_exact, owed_mw = solved.is_exact, solved.shift_mw - np.cumsum(solved.shift_mw, axis=1)
        for now in range(hour.intervals - 1):
            outlook_mw = wind_outlook(self._system, hour.wind_mw[0, now:], wind_mw[:, now])
            is_exact &= recourse.solve(outlook_mw, now, owed_mw[:, now]).is_exact
        return is_exact
