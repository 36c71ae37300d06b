"""The audit of batteries."""

from collections.abc import Iterator

import numpy as np

from cases.common.arrays import Floats, Ints
from cases.window import Future
from optimizer.audit.checks import Check, ComponentAudit, Results, outside, stepped_value


class BatteryAudit(ComponentAudit):
    def is_present(self) -> bool:
        return bool(self.system.storage.names)

    def checks(self, results: Results, before: Results) -> Iterator[Check]:
        units = self.system.storage
        charge, discharge, stored = (
            results[n] for n in ("charge_mw", "discharge_mw", "stored_mwh")
        )
        for power in (charge, discharge):
            yield "storage power limits", units.names, outside(power, 0.0, units.power_mw)
        yield "one direction at a time", units.names, np.minimum(charge, discharge)
        yield "storage energy limits", units.names, outside(stored, 0.0, units.energy_mwh)
        start = np.broadcast_to(before.get("stored", units.initial_mwh), stored[..., :1, :].shape)
        gained = charge * units.charge_efficiency - discharge / units.discharge_efficiency
        change = np.diff(stored, axis=-2, prepend=start)
        yield "stored energy", units.names, np.abs(change - gained * self.system.interval_hours)

    def injections(self, results: Results) -> list[tuple[Ints, Floats]]:
        return [(self.system.storage.bus, results["discharge_mw"] - results["charge_mw"])]

    def cost_rate(self, results: Results) -> Floats | float:
        return results["discharge_mw"] @ self.system.storage.cycling_price

    def after(self, results: Results, before: Results) -> Results:
        return {"stored": results["stored_mwh"][-1]}

    def carried_cost(self, results: Results) -> Floats | float:
        used_mwh = self.system.storage.initial_mwh - results["stored_mwh"]
        return (used_mwh * results["stored_price"]).sum(axis=-1)

    def terminal_cost(self, results: Results, future: Future) -> Floats | float:
        step_mwh = future.stored_steps(self.system.storage.energy_mwh)
        return -stepped_value(results["stored_mwh"], step_mwh, future.stored_worth)
