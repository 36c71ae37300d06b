"""Flows after the loss of one branch, by outage distribution factors."""

import numpy as np

from cases.common.arrays import Floats, Ints
from cases.common.errors import InputError
from cases.system import Security

_BATCH = 4000


class Outages:
    """After outage o, a branch carries its own flow plus factors[branch, o] × o's former flow."""

    def __init__(self, security: Security, transfers: Floats) -> None:
        """`transfers` (outage, branch): the flows of one MW sent from end to end of each outage."""
        self.lost, self.rating_mw = security.outages, security.rating_mw
        each = np.arange(len(self.lost))
        remainder = 1 - transfers[each, self.lost]
        if np.abs(remainder).min() < 1e-9:
            raise InputError(
                "An outage leaves reactances that cancel out. List the others in security.outages."
            )
        self.factors = (transfers / remainder[:, None]).T
        self.factors[self.lost, each] = -1.0

    def overloads(
        self, flow_mw: Floats, tolerance_mw: float
    ) -> tuple[Ints, Ints, Ints, Ints, Floats]:
        """For each interval, branch and direction that some outage overloads, the worst outage.

        Returns intervals, branches, whether backward, outages, and the excess (scenario, limit).
        """
        middle, reach = (flow_mw.max(0) + flow_mw.min(0)) / 2, np.ptp(flow_mw, axis=0) / 2
        rating_mw = self._ratings_mw(flow_mw)
        suspects = []
        for interval, (mid, far) in enumerate(zip(middle, reach, strict=True)):
            after = mid[:, None] + self.factors * mid[self.lost]
            room = (rating_mw[interval] - far)[:, None] - np.abs(self.factors) * far[self.lost]
            for is_backward, sign in enumerate((1, -1)):
                branch, outage = np.nonzero(sign * after > room + tolerance_mw)
                suspects.append([0 * branch + interval, branch, 0 * branch + is_backward, outage])
        limits = np.concatenate(suspects, axis=1)
        batches = np.split(limits, range(_BATCH, limits.shape[1], _BATCH), axis=1)
        most = np.concatenate([self._excess(flow_mw, batch).max(axis=0) for batch in batches])
        order = np.lexsort((-most, *limits[:3]))
        is_worst = np.diff(limits[:3, order], prepend=-1).any(axis=0)
        limits = limits[:, order[is_worst & (most[order] > tolerance_mw)]]
        return limits[0], limits[1], limits[2], limits[3], self._excess(flow_mw, limits)

    def _excess(self, flow_mw: Floats, limits: Ints) -> Floats:
        interval, branch, is_backward, outage = limits
        after = (
            flow_mw[:, interval, branch]
            + self.factors[branch, outage] * flow_mw[:, interval, self.lost[outage]]
        )
        return (1 - 2 * is_backward) * after - self._ratings_mw(flow_mw)[interval, branch]

    def _ratings_mw(self, flow_mw: Floats) -> Floats:
        """(interval, branch)"""
        last = np.atleast_2d(self.rating_mw)[-flow_mw.shape[1] :]
        return np.broadcast_to(last, flow_mw.shape[1:])
