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
        output_mw, per_hour = results["dispatch_mw"], self.system.intervals_per_hour
        hour_ends_mw = (
            output_mw[per_hour - 1 :: per_hour] if len(output_mw) >= per_hour else output_mw
        )
        target, last_mw = future.position, hour_ends_mw[-1]
        if target is None:
            return 0.0
        short, over = np.maximum([target.least_mw - last_mw, last_mw - target.most_mw], 0.0)
        return float(target.short_price @ short + target.over_price @ over)
