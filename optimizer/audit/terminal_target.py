"""What it costs to end a window away from its terminal dispatch target."""

from collections.abc import Iterable

import numpy as np

from cases.common.arrays import Floats
from cases.window import Future
from optimizer.audit.checks import Check, ComponentAudit, Results


class TerminalTargetAudit(ComponentAudit):
    def is_present(self) -> bool:
        return self.system.has_day_plan

    def checks(self, results: Results, before: Results) -> Iterable[Check]:
        return ()  # a target is priced, not required

    def terminal_cost(self, results: Results, future: Future) -> Floats | float:
        if (target := future.position) is None:
            return 0.0
        output_mw, per_hour = results["dispatch_mw"], self.system.intervals_per_hour
        intervals = output_mw.shape[-2]
        last_mw = output_mw[..., (intervals // per_hour * per_hour or intervals) - 1, :]
        short, over = np.maximum([target.least_mw - last_mw, last_mw - target.most_mw], 0.0)
        return short @ target.short_price + over @ target.over_price
