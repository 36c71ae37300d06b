"""The audit of starts, stops and minimum times, as they were lived through."""

from collections.abc import Iterator

import numpy as np

from cases.common.arrays import Floats
from optimizer.audit.checks import (
    Check,
    ComponentAudit,
    Results,
    is_out,
    preceding,
    switching_costs,
)


class SwitchingAudit(ComponentAudit):
    def is_present(self) -> bool:
        return bool(self.system.commitment.generator.size)

    def checks(self, results: Results, before: Results) -> Iterator[Check]:
        """`hours_on` is logged as it stood at each hour's start. Only its very first is trusted."""
        units, per_hour = self.system.commitment, self.system.intervals_per_hour
        names = [self.system.generators.names[at] for at in units.generator]
        on, stated, output = (
            results["on"],
            results["hours_on"],
            results["dispatch_mw"][..., units.generator],
        )
        at_hour_start = np.arange(len(on)) // per_hour * per_hour
        yield "on or off for whole hours", names, np.abs(on - (on[at_hour_start] > 0.5))
        counted = self._counts(results, before)[at_hour_start // per_hour]
        yield "hours on or off", names, np.abs(stated - counted)
        is_first = (at_hour_start == np.arange(len(on)))[:, None]
        starts, stops = is_first & (on > 0) & (counted < 0), is_first & (on == 0) & (counted > 0)
        is_down = is_out(self.system, results)[:, units.generator]
        yield "being off in an outage", names, on * is_down
        stops &= ~is_down  # an outage waits for nothing
        yield "minimum up time", names, stops * (units.min_up_hours - counted)
        yield "minimum down time", names, starts * (units.min_down_hours + counted)
        yield "start-up limit", names, np.where(starts, output - units.start_mw, 0.0)
        known = before.get("dispatch")
        last = preceding(output, None if known is None else known[units.generator])
        yield "shut-down limit", names, np.where(stops, last - units.stop_mw, 0.0)

    def cost_rate(self, results: Results) -> Floats:
        paid = switching_costs(self.system, results)
        return paid.sum(axis=1) * self.system.intervals_per_hour

    def after(self, results: Results, before: Results) -> Results:
        return {"hours_on": self._counts(results, before)[-1]}

    def _counts(self, results: Results, before: Results) -> Floats:
        """(hour, unit): before each hour, and after the last."""
        counts = [before.get("hours_on", results["hours_on"][0])]
        for on in results["on"][:: self.system.intervals_per_hour]:
            step = np.where(on > 0.5, 1.0, -1.0)
            counts.append(np.where(counts[-1] * step > 0, counts[-1] + step, step))
        return np.array(counts)
