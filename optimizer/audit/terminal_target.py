"""What it costs to end a window out of position."""

from collections.abc import Iterable

import numpy as np

from cases.common.arrays import Floats
from cases.window import Future
from optimizer.audit.checks import Check, ComponentAudit, Results


class TerminalTargetAudit(ComponentAudit):
    def is_present(self) -> bool:
        return self.system.has_day_plan

    def checks(self, results: Results, before: Results) -> Iterable[Check]:
        return ()  # a position is priced, not required

    def terminal_cost(self, results: Results, future: Future) -> Floats | float:
        position, last_mw = future.position, results["dispatch_mw"][-1]
        if position is None:
            return 0.0
        short, over = np.maximum([position.least_mw - last_mw, last_mw - position.most_mw], 0.0)
        return float(position.short_price @ short + position.over_price @ over)
