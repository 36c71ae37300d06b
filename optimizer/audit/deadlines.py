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
        owed_mwh = results["owed_mwh"]
        if future.room_back_mwh is not None:
            later = future.room_back_mwh[-(-owed_mwh.shape[-2] // self.system.intervals_per_hour) :]
            is_in_time = np.arange(len(later))[:, None] < self.system.deadlines.hours_ahead - 1
            owed_mwh = owed_mwh + (later * is_in_time).sum(axis=0)
        return stepped_value(owed_mwh, future.owed_steps(), future.owed_worth)


def _follow_backlog(
    system: System, results: Results, before: Results
) -> tuple[list[Check], Floats]:
    """Keep the books hour by hour, the oldest energy repaid first. Gives the closing books too."""
    deadlines, per_hour = system.deadlines, system.intervals_per_hour
    shift = results["shift_mw"][..., deadlines.load]
    longest = deadlines.longest_hours
    may_run_ahead = deadlines.hours_ahead > 1
    books = before.get("owed", np.zeros((longest, len(deadlines.names))))
    # What must have been settled by the end of this hour, the next, and so on: (side, ..., hour,
    # load). The sides are deferred energy, and use that was brought forward.
    due = np.cumsum(books, axis=0) + np.zeros((*shift.shape[:-2], 1, 1))
    due = np.maximum([due, -due], 0.0)
    late, early, misstated = np.zeros((3, *shift.shape))
    for first in range(0, shift.shape[-2], per_hour):
        last = min(first + per_hour, shift.shape[-2]) - 1
        net = shift[..., first : last + 1, :].sum(axis=-2) * system.interval_hours
        deferred = np.maximum(-net, 0.0) * (1 + deadlines.rebound) - np.maximum(net, 0.0)
        balance = due[0, ..., -1, :] - due[1, ..., -1, :] + deferred
        for own, sign, hours in zip(
            due, (1, -1), (deadlines.hours, deadlines.hours_ahead), strict=True
        ):
            own[:] = np.maximum(own + np.minimum(sign * deferred, 0.0)[..., None, :], 0.0)
            new = np.maximum(sign * balance, 0.0) - own[..., -1, :]
            own += new[..., None, :] * (np.arange(longest)[:, None] >= hours - 1)
        late[..., last, :] = due[0, ..., 0, :]
        early[..., last, :] = due[1, ..., 0, :]
        due[1] *= may_run_ahead
        balance = due[0, ..., -1, :] - due[1, ..., -1, :]
        misstated[..., last, :] = np.abs(results["owed_mwh"][..., last, :] - balance)
        due = np.concatenate([due[..., 1:, :], due[..., -1:, :]], axis=-2)
    names = deadlines.names
    checks = [
        ("deadline", names, late),
        ("repaying no more than was deferred", names, early * ~may_run_ahead),
        ("giving back in time what was used early", names, early * may_run_ahead),
        ("deferred energy", names, misstated),
    ]
    return [*checks], np.diff(due[0] - due[1], axis=-2, prepend=0.0)
