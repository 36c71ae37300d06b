"""The audit of a study's constraints: each is a sum over the stored tables."""

from collections.abc import Iterator

import numpy as np

from cases.common.arrays import Floats
from optimizer.audit.checks import Check, ComponentAudit, Results, is_running, outside


class ConstraintAudit(ComponentAudit):
    def is_present(self) -> bool:
        return bool(self.system.constraints.names)

    def checks(self, results: Results, before: Results) -> Iterator[Check]:
        constraints = self.system.constraints
        values = results["value"]
        if "flow_mw" in results or "flow_mw" not in constraints.terms:  # a plan logs no flows
            error = np.abs(values - self._values(results, before))
            yield "a constraint's value", constraints.names, error
        past = np.maximum(outside(values, results["at_least"], results["at_most"]), 0.0)
        if constraints.budgets.size:
            past[..., constraints.budgets] *= self._settles(results)
        yield "a constraint's violation", constraints.names, np.abs(results["violation"] - past)

    def cost_rate(self, results: Results) -> Floats:
        constraints = self.system.constraints
        per_hour = constraints.hourly_share.copy()
        per_hour[constraints.budgets] = self.system.intervals_per_hour
        return results["violation"] @ (constraints.price * per_hour)

    def after(self, results: Results, before: Results) -> Results:
        if not (own := self.system.constraints.budgets).size:
            return {}
        return {"budgets": -results["value"][-1, own] * (1 - self._settles(results)[-1])}

    def _values(self, results: Results, before: Results) -> Floats:
        system = self.system
        own = system.constraints.budgets
        hours = system.interval_minutes / 60
        values = np.zeros(results["value"].shape)
        for name, terms in system.constraints.terms.items():
            logged = is_running(system, results) if name == "on" else results[name]
            values += logged[..., terms.units] @ terms.weight / (hours if name == "co2_t" else 1)
        if own.size:
            used = -before.get("budgets", np.zeros(len(own)))
            for t, settles in enumerate(self._settles(results)):
                values[..., t, own] = used = used + values[..., t, own] * hours
                used = used * (1 - settles)
        return values

    def _settles(self, results: Results) -> Floats:
        ends = results["period_ends"]
        return ends * ((np.arange(len(ends)) + 1) % self.system.intervals_per_hour == 0)[:, None]
