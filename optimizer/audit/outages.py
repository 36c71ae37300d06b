"""The audit of outages. The generator limits already hold a unit that is out to nothing."""

from collections.abc import Iterator

import numpy as np

from optimizer.audit.checks import Check, ComponentAudit, Results, preceding


class OutageAudit(ComponentAudit):
    def is_present(self) -> bool:
        return bool(self.system.outages.generator.size)

    def checks(self, results: Results, before: Results) -> Iterator[Check]:
        system, units, own = self.system, self.system.generators, self.system.outages.generator
        names, available, failed = (
            [units.names[at] for at in own],
            results["available"],
            results["failed"],
        )
        at_hour_start = (
            np.arange(len(available)) // system.intervals_per_hour * system.intervals_per_hour
        )
        yield (
            "in or out of service for whole hours",
            names,
            np.abs(available - (available[at_hour_start] > 0.5)),
        )
        yield "being out after a failure", names, failed * available
        yield "never failing at a rate of 0", names, failed * (system.outages.forced_rate == 0)
        returns = available > preceding(available, before.get("available"))
        returns &= ~np.isin(own, system.commitment.generator)  # those have start-up limits
        excess = results["dispatch_mw"][..., own] - units.switching_mw[own]
        yield "limit on returning to service", names, np.where(returns, excess, 0.0)

    def after(self, results: Results, before: Results) -> Results:
        return {"available": results["available"][-1]}
