"""Batteries: second-stage components whose charge carries from hour to hour."""

from typing import Any

import numpy as np

from cases.common.arrays import Floats
from cases.system import System
from cases.window import VALUE_STEPS
from optimizer.model.base import Arrays, Quantity, Stage, Terms, only_at
from optimizer.model.problem import Problem, ValueCurve
from optimizer.model.terminal_value import (
    EnergyRange,
    Intertemporal,
    declare_value_steps,
    value_step_terms,
)


class Batteries(Intertemporal):
    cost_parts = (("discharge", "cycling"),)
    binds_later = ("charge", "discharge")
    state_rows = ("storage_energy",)

    def is_present(self, system: System) -> bool:
        return bool(system.storage.names)

    def declare(self, system: System, stage: Stage) -> None:
        """stored[t] = stored[t−1] + Δ (charge × η_in − discharge / η_out)."""
        units, count = system.storage, len(system.storage.names)
        charge = stage.add_variable("charge", count, bus=units.bus, sign=-1)
        discharge = stage.add_variable("discharge", count, bus=units.bus)
        stored = stage.add_variable("stored", count)
        gain = (system.interval_hours * units.charge_efficiency).tolist()
        drain = (system.interval_hours / units.discharge_efficiency).tolist()

        def energy(t: int, u: int) -> Any:
            earlier = stored[t - 1, u] if t else 0
            return stored[t, u] - earlier - gain[u] * charge[t, u] + drain[u] * discharge[t, u]

        stage.add_rows("storage_energy", stage.intervals, count, energy)
        declare_value_steps(stage, "stored", stored, count)

    def terms(self, system: System, problem: Problem) -> dict[str, Terms]:
        units, curve = system.storage, problem.cost_to_go.curves[Batteries]
        way = 0.0 if problem.directions.storage is None else problem.directions.storage
        start = only_at([0], problem.intervals, initial_charge_mwh(system, problem))
        return {
            "charge": Terms(0.0, units.power_mw * (way >= 0)),
            "discharge": Terms(0.0, units.power_mw * (way <= 0), units.cycling_price),
            "stored": Terms(0.0, units.energy_mwh),
            "storage_energy": Terms(start, start),
            **value_step_terms(system, problem, "stored", curve.step_mwh, -curve.price),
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

    def outcome(self, system: System, problem: Problem, decisions: Arrays) -> Arrays:
        units, charge, discharge = system.storage, decisions["charge"], decisions["discharge"]
        gained = np.cumsum(
            charge * units.charge_efficiency - discharge / units.discharge_efficiency, axis=-2
        )
        stored = initial_charge_mwh(system, problem) + gained * system.interval_hours
        return {"charge_mw": charge, "discharge_mw": discharge, "stored_mwh": stored}

    def after_hour(self, system: System, problem: Problem, decisions: Arrays) -> Arrays:
        """Also of a plan's expected decisions, which may have started from another charge."""
        stored = self.outcome(system, problem, decisions)["stored_mwh"][-1]
        return {"stored_mwh": np.clip(stored, 0.0, system.storage.energy_mwh)}

    def horizon_value(self, system: System, refill_price: float) -> ValueCurve:
        """A battery returns to its initial charge."""
        units = system.storage
        price, step_mwh = np.zeros((2, len(units.names), VALUE_STEPS))
        price[:, 0] = refill_price
        step_mwh[:, 0], step_mwh[:, 1] = units.initial_mwh, units.energy_mwh - units.initial_mwh
        price = _given_or(system, price)
        return ValueCurve(step_mwh, price, price)

    def energy_range(
        self, system: System, problem: Problem, plan: Arrays, hours: int
    ) -> EnergyRange:
        planned_mwh = plan["stored"][hours * system.intervals_per_hour - 1]
        return EnergyRange(
            0 * planned_mwh, planned_mwh, system.storage.energy_mwh, lambda mwh: {"stored_mwh": mwh}
        )

    def value_curve(self, system: System, found: ValueCurve) -> ValueCurve:
        """A commitment counts on the battery's whole plan, so its hours must follow that plan."""
        curve = super().value_curve(system, found)
        price = curve.price if system.commitment.generator.size else _given_or(system, curve.price)
        return ValueCurve(curve.step_mwh, price, _given_or(system, curve.accounting_price))

    def terminal_cost(
        self, system: System, problem: Problem, results: Arrays
    ) -> tuple[float, Arrays]:
        """At the mean price of the steps between its present and its initial charge."""
        stored, initial = results["stored_mwh"][-1], system.storage.initial_mwh
        price = problem.cost_to_go.curves[Batteries].mean_accounting_price(stored, initial)
        return float(price @ (initial - stored)), {"stored_price": price}


def initial_charge_mwh(system: System, problem: Problem) -> Floats:
    stored_mwh = problem.initial.stored_mwh
    return system.storage.initial_mwh if stored_mwh is None else stored_mwh


def _given_or(system: System, price: Floats) -> Floats:
    """A battery's own `value` key replaces the prices (battery, step)."""
    value = system.storage.value[:, None]
    return np.where(np.isnan(value), price, value)
