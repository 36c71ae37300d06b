"""The audit of demand with deadlines."""

from collections.abc import Iterable

import numpy as np

from cases.common.arrays import Floats
from cases.system import System
from cases.window import Future
from optimizer.audit.checks import Check, ComponentAudit, Results, stepped_value


class DeadlineAudit(ComponentAudit):
    def is_present(self) -> bool:
        return bool(self.system.deadlines.names)

    def checks(self, results: Results, before: Results) -> Iterable[Check]:
        return _follow_backlog(self.system, results, before)[0]

    def after(self, results: Results, before: Results) -> Results:
        return {"owed": _follow_backlog(self.system, results, before)[1]}

    def carried_cost(self, results: Results) -> Floats | float:
        return (results["owed_mwh"] * results["owed_price"]).sum(axis=-1)

    def terminal_cost(self, results: Results, future: Future) -> Floats | float:
        return stepped_value(results["owed_mwh"], future.owed_steps(), future.owed_worth)


def _follow_backlog(
    system: System, results: Results, before: Results
) -> tuple[list[Check], Floats]:
    """Keep the books hour by hour, the oldest energy repaid first. Gives the closing books too."""
    deadlines, per_hour = system.deadlines, system.intervals_per_hour
    shift = results["shift_mw"][..., deadlines.load]
    loads, longest = np.arange(len(deadlines.names)), int(deadlines.hours.max())
    # What must have been repaid by the end of this hour, the next, and so on: (..., hour, load).
    due = np.cumsum(before.get("owed", np.zeros((longest, len(loads)))), axis=0)
    due = due + np.zeros((*shift.shape[:-2], 1, 1))
    late, overpaid, misstated = np.zeros((3, *shift.shape))
    for first in range(0, shift.shape[-2], per_hour):
        last = min(first + per_hour, shift.shape[-2]) - 1
        net = shift[..., first : last + 1, :].sum(axis=-2) * system.interval_hours
        overpaid[..., last, :] = net - due[..., -1, :]
        due = np.maximum(due - np.maximum(net, 0.0)[..., None, :], 0.0)
        deferred = np.maximum(-net, 0.0) * (1 + deadlines.rebound)
        due += deferred[..., None, :] * (np.arange(longest)[:, None] >= deadlines.hours - 1)
        late[..., last, :] = due[..., 0, :]
        misstated[..., last, :] = np.abs(results["owed_mwh"][..., last, :] - due[..., -1, :])
        due = np.concatenate([due[..., 1:, :], due[..., -1:, :]], axis=-2)
    names = deadlines.names
    checks = [
        ("deadline", names, late),
        ("repaying no more than was deferred", names, overpaid),
        ("deferred energy", names, misstated),
    ]
    return [*checks], np.diff(due, axis=-2, prepend=0.0)
