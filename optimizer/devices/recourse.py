"""The last resorts: balancing units, and shedding and dumped surplus at any bus."""

from typing import NamedTuple

import numpy as np

from cases.common.arrays import Floats
from cases.system import System
from optimizer.devices.equipment import Equipment
from optimizer.devices.flexible.shifting import shift_limits_mw
from optimizer.devices.surplus import most_surplus_mw
from optimizer.model.device import Model
from optimizer.model.problem import Problem, Recourse


class Balancing(Equipment):
    def build(self, model: Model) -> None:
        system = self.system
        units = system.balancing

        def price(window: Problem) -> Floats:
            is_penalized = window.recourse is Recourse.PENALIZED
            return np.maximum(units.price, system.prices.shed * is_penalized)

        model.variable(
            "balancing",
            units=units.names,
            upper=lambda window: units.up_mw * window.allows_recourse(is_strict=system.strict),
            price=price,
            cost_part="balancing",
            injects_at=self.buses(units.bus),
            logged_as="balancing_mw",
        )


class _Limits(NamedTuple):
    shed_mw: Floats  # (..., interval, bus)
    surplus_mw: Floats
    demand_mw: Floats  # (..., interval, flexible load), before shifting


class LastResort(Equipment):
    def build(self, model: Model) -> None:
        system = self.system
        network = system.network
        limits = model.series(self._limits)
        shed = model.variable(
            "shed",
            units=network.bus_names,
            upper=limits.part("shed_mw"),
            price=system.prices.shed * system.penalty_weight,
            cost_part="shed",
            injects_at=network.bus_keys,
            logged_as="shed_mw",
        )
        surplus = model.variable(
            "surplus",
            units=network.bus_names,
            upper=limits.part("surplus_mw"),
            price=system.prices.surplus,
            cost_part="surplus",
            withdraws_at=network.bus_keys,
            logged_as="surplus_mw",
        )
        shed.is_lazy = True
        surplus.is_lazy = True
        demand = limits.part("demand_mw")
        shift = model.internal.columns["shift_mw"]
        for t in model.intervals:
            for load, bus in enumerate(system.flexible.bus.tolist()):
                model.require(shed[t, bus] <= demand[t, load] + shift[t, load])
        model.log("demand_mw", model.series(lambda window: window.load_mw), units=network.bus_names)

    def _limits(self, window: Problem) -> _Limits:
        system = self.system
        flexible = system.flexible.bus
        allowed = window.allows_recourse(is_strict=system.strict)
        shift_mw = shift_limits_mw(system, window.series)
        demand_mw = np.maximum(window.load_mw + system.network.shunt_mw, 0.0)
        # Only a negative Gs can put a bus's demand below its shift; the row must still hold at 0.
        before_mw = np.maximum(demand_mw[..., flexible], shift_mw.down)
        demand_mw[..., flexible] = before_mw + shift_mw.up
        surplus_mw = np.where(allowed, most_surplus_mw(system, window), 0.0)
        return _Limits(demand_mw * allowed, surplus_mw, before_mw)


def marginal_prices(system: System, problem: Problem, balance_dual: Floats) -> Floats:
    """The LMPs (interval, bus). One more MW of demand is also one more that may be shed, so where
    all of it is shed the price is that of shedding, whatever the balance's dual."""
    has_demand = np.atleast_3d((problem.load_mw + system.network.shunt_mw).T).min(axis=2).T >= 0
    may_shed = has_demand * problem.allows_recourse(is_strict=system.strict) > 0
    return np.where(may_shed, np.minimum(balance_dual, system.prices.shed), balance_dual)
