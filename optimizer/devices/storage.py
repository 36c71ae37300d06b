"""Batteries."""

import numpy as np

from optimizer.devices.equipment import Equipment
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
            upper=units.power_mw,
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
            slack_price=np.inf,  # a battery can always stand idle
            logged_as="stored_mwh",
        )
        model.exclusive(charge, discharge)
        gain = (model.hours * units.charge_efficiency).tolist()
        drain = (model.hours / units.discharge_efficiency).tolist()
        for t in model.intervals:
            for u in range(len(units.names)):
                change = gain[u] * charge[t, u] - drain[u] * discharge[t, u]
                model.require(stored[t, u] == stored[t - 1, u] + change)
