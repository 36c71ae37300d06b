"""Batteries and reservoirs."""

from collections.abc import Callable
from typing import Any

import numpy as np

from cases.common.arrays import Floats
from cases.system import System
from optimizer.devices.equipment import Equipment
from optimizer.devices.prices import highest_prices
from optimizer.model.device import Model

STORED = "stored"


class Batteries(Equipment):
    @property
    def is_present(self) -> bool:
        return bool(self.system.storage.names)

    def build(self, model: Model) -> None:
        units = self.system.storage
        buses = self.buses(units.bus)
        charge = model.variable(
            "charge",
            units=units.names,
            upper=units.charge_mw,
            withdraws_at=buses,
            logged_as="charge_mw",
        )
        discharge = model.variable(
            "discharge",
            units=units.names,
            upper=units.power_mw,
            price=units.cycling_price,
            cost_part="cycling",
            injects_at=buses,
            logged_as="discharge_mw",
        )
        stored = model.state(
            STORED,
            units=units.names,
            initial=units.initial_mwh,
            upper=units.energy_mwh,
            value=units.value,
            final=units.final_mwh,
            shortfall_price=shortfall_price(self.system),
            slack_price=np.inf,  # a battery can always stand idle
            logged_as="stored_mwh",
        )
        stored.efficiency = units.charge_efficiency
        stored.most_value = _most_value(self.system)
        model.exclusive(charge, discharge)
        gain = (model.hours * units.charge_efficiency).tolist()
        drain = (model.hours / units.discharge_efficiency).tolist()
        kept = ((1 - units.standing_loss) ** model.hours).tolist()
        taken_in = self._add_inflow(model)
        for t in model.intervals:
            for u in range(len(units.names)):
                change = gain[u] * charge[t, u] - drain[u] * discharge[t, u] + taken_in(t, u)
                model.require(stored[t, u] == kept[u] * stored[t - 1, u] + change)

    def _add_inflow(self, model: Model) -> Callable[[int, int], Any]:
        """The MWh of it that are not spilled, by interval and unit."""
        system = self.system
        units = system.storage
        if not system.has_inflow:
            return lambda t, u: 0.0
        inflow = model.series(lambda w: system.over_time("inflow_mw", w.series, units.inflow_mw))
        model.log("inflow_mw", inflow, units=units.names)
        spilled = model.variable(
            "inflow_spilled", units=units.names, upper=inflow, logged_as="inflow_spilled_mw"
        )
        return lambda t, u: model.hours * (inflow[t, u] - spilled[t, u])


def deployment_price(system: System) -> float:
    """It keeps a battery from drawing on its reserve until load would be shed."""
    return float(min(1.01 * system.reserves.shortfall_price.max(), 0.9 * system.prices.shed))


def _most_value(system: System) -> Floats:
    """No load is shed to keep energy, though as reserve it could earn more over many hours."""
    units = system.storage
    price = np.full(len(units.names), system.prices.shed * system.penalty_weight)
    if system.reserves.battery.size:
        price[system.reserves.battery] -= deployment_price(system)
    return (price - units.cycling_price) * units.discharge_efficiency


def shortfall_price(system: System) -> Floats:
    """For each MWh below `final`. Any supply is used first, and no load is shed to avoid it."""
    supply_price = min(highest_prices(system)[1], system.prices.shed / 2)
    price = supply_price + (system.prices.shed - supply_price) / 4
    return price * system.storage.discharge_efficiency
