"""The audit of the units' CO2."""

from collections.abc import Iterator

import numpy as np

from optimizer.audit.checks import (
    Check,
    ComponentAudit,
    Results,
    curve_rates,
    is_running,
    of_starts,
)


class EmissionAudit(ComponentAudit):
    def is_present(self) -> bool:
        return self.system.generators.co2 is not None

    def checks(self, results: Results, before: Results) -> Iterator[Check]:
        system = self.system
        units = system.generators
        if units.co2 is None or "co2_t" not in results:  # a run that began before it was logged
            return
        rate = curve_rates(units.co2, results["dispatch_mw"]) * is_running(system, results)
        tonnes = rate * system.interval_minutes / 60
        if (by_tier := system.commitment.start_co2_t) is not None:
            tonnes[..., system.commitment.generator] += of_starts(system, results, by_tier)
        yield "CO2 emitted", units.names, np.abs(results["co2_t"] - tonnes)
