"""Batteries: second-stage components whose charge carries from hour to hour."""

from typing import Any

import numpy as np

from cases.system import System
from cases.window import VALUE_STEPS, Window
from optimizer.components.base import (
    Arrays,
    Intertemporal,
    Quantity,
    Stage,
    Terms,
    mean_value,
    only_at,
)


class Batteries(Intertemporal):
    cost_parts = (("discharge", "cycling"),)
    binds_later = ("charge", "discharge")
    state_rows = ("storage_energy",)

    def is_present(self, system: System) -> bool:
        return bool(system.storage.names)

    def declare(self, system: System, stage: Stage) -> None:
        """stored[t] = stored[t−1] + Δ (charge × η_in − discharge / η_out).

        What is left at the end is split into steps, each worth less than the one before.
        """
        units, count, last = system.storage, len(system.storage.names), stage.intervals - 1
        charge = stage.add_variable("charge", count, bus=units.bus, sign=-1)
        discharge = stage.add_variable("discharge", count, bus=units.bus)
        stored = stage.add_variable("stored", count)
        left = stage.add_variable("stored_left", count * VALUE_STEPS)
        gain = (system.interval_hours * units.charge_efficiency).tolist()
        drain = (system.interval_hours / units.discharge_efficiency).tolist()

        def energy(t: int, u: int) -> Any:
            earlier = stored[t - 1, u] if t else 0
            return stored[t, u] - earlier - gain[u] * charge[t, u] + drain[u] * discharge[t, u]

        def split(_: int, u: int) -> Any:
            return stored[last, u] - sum(
                left[last, u * VALUE_STEPS + k] for k in range(VALUE_STEPS)
            )

        stage.add_rows("storage_energy", stage.intervals, count, energy)
        stage.add_rows("storage_split", 1, count, split)

    def terms(self, system: System, window: Window) -> dict[str, Terms]:
        units, intervals = system.storage, window.intervals
        assert window.future
        way = 0.0 if window.direction is None else window.direction
        start = only_at([0], intervals, window.carried.get("stored", units.initial_mwh))
        step_mwh = only_at([-1], intervals, window.future.stored_steps(units.energy_mwh).ravel())
        worth = window.future.stored_worth.ravel() / system.interval_hours
        return {
            "charge": Terms(0.0, units.power_mw * (way >= 0)),
            "discharge": Terms(0.0, units.power_mw * (way <= 0), units.cycling_price),
            "stored": Terms(0.0, units.energy_mwh),
            "stored_left": Terms(0.0, step_mwh, -worth),
            "storage_energy": Terms(start, start),
            "storage_split": Terms(0.0, 0.0),
        }

    def quantities(self, system: System) -> list[Quantity]:
        names, bus = system.storage.names, system.storage.bus
        return [
            Quantity("charge_mw", "dispatch", names, bus=bus, sign=-1, is_totalled=True),
            Quantity(
                "discharge_mw",
                "dispatch",
                names,
                bus=bus,
                is_totalled=True,
                drawn=("dispatch", "discharged"),
            ),
            Quantity("stored_mwh", "dispatch", names, drawn=("carried", "stored")),
            Quantity("stored_price", "dispatch", names),
        ]

    def outcome(self, system: System, window: Window, decisions: Arrays) -> Arrays:
        units, charge, discharge = system.storage, decisions["charge"], decisions["discharge"]
        gained = np.cumsum(
            charge * units.charge_efficiency - discharge / units.discharge_efficiency, axis=-2
        )
        stored = window.carried.get("stored", units.initial_mwh) + gained * system.interval_hours
        return {"charge_mw": charge, "discharge_mw": discharge, "stored_mwh": stored}

    def after_hour(self, system: System, window: Window, decisions: Arrays) -> Arrays:
        """Also of a plan's expected decisions, which may have started from another charge."""
        stored = self.outcome(system, window, decisions)["stored_mwh"][-1]
        return {"stored": np.clip(stored, 0.0, system.storage.energy_mwh)}

    def settle_up(self, system: System, window: Window, results: Arrays) -> tuple[float, Arrays]:
        """At the mean worth of the steps between its present and its initial charge."""
        future, units, stored = window.future, system.storage, results["stored_mwh"][-1]
        assert future
        assert future.stored_settled is not None
        steps = future.stored_steps(units.energy_mwh)
        price = mean_value(steps, future.stored_settled, stored, units.initial_mwh)
        return float(price @ (units.initial_mwh - stored)), {"stored_price": price}
