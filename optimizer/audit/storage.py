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
        for power, most_mw in ((charge, units.charge_mw), (discharge, units.power_mw)):
            yield "storage power limits", units.names, outside(power, 0.0, most_mw)
        yield "one direction at a time", units.names, np.minimum(charge, discharge)
        yield "storage energy limits", units.names, outside(stored, 0.0, units.energy_mwh)
        start = np.broadcast_to(before.get("stored", units.initial_mwh), stored[..., :1, :].shape)
        gained = charge * units.charge_efficiency - discharge / units.discharge_efficiency
        if "inflow_mw" in results:
            inflow, spilled = results["inflow_mw"], results["inflow_spilled_mw"]
            yield "spilling no more than the inflow", units.names, outside(spilled, 0.0, inflow)
            gained = gained + inflow - spilled
        earlier = np.concatenate([start, stored[..., :-1, :]], axis=-2)
        change = stored - earlier * (1 - units.standing_loss) ** self.system.interval_hours
        yield "stored energy", units.names, np.abs(change - gained * self.system.interval_hours)

    def injections(self, results: Results) -> list[tuple[Ints, Floats]]:
        return [(self.system.storage.bus, results["discharge_mw"] - results["charge_mw"])]

    def cost_rate(self, results: Results) -> Floats | float:
        return results["discharge_mw"] @ self.system.storage.cycling_price

    def after(self, results: Results, before: Results) -> Results:
        return {"stored": results["stored_mwh"][-1]}

    def carried_cost(self, results: Results) -> Floats | float:
        units = self.system.storage
        final_mwh = np.where(np.isnan(units.final_mwh), units.initial_mwh, units.final_mwh)
        used_mwh = final_mwh - results["stored_mwh"]
        return (used_mwh * results["stored_price"]).sum(axis=-1)

    def terminal_cost(self, results: Results, future: Future) -> Floats | float:
        step_mwh = future.stored_steps(self.system.storage.energy_mwh)
        return -stepped_value(results["stored_mwh"], step_mwh, future.stored_worth)
