"""Many deferring loads with the same terms and the same profile, which a commitment moves as one.

Each then does the same share of what it could, so the later stages can do as well or better.
"""

from collections import defaultdict
from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from cases.common.arrays import Floats, Ints
from cases.system import System
from optimizer.devices.flexible.shifting import shift_limits_mw
from optimizer.model.problem import OWED, BacklogLimits, Problem, ValueCurve

FEW_LOADS = 5  # so few are each a large part of the whole, and are planned one by one


@dataclass(frozen=True)
class Pools:
    """By load with a deadline. The first of each pool keeps the books for its share."""

    leader: tuple[int, ...]
    size: tuple[float, ...]  # as a multiple of its leader's

    @classmethod
    def of(cls, system: System, problem: Problem) -> Self | None:
        loads = system.deadlines
        if len(loads.names) <= FEW_LOADS:
            return None
        limits_mw = np.vstack(shift_limits_mw(system, problem.series))[:, loads.load]
        scale_mw = limits_mw.max(axis=0)
        alike: dict[Hashable, list[int]] = defaultdict(list)
        for u in np.flatnonzero((loads.hours_ahead == 1) & (scale_mw > 0)).tolist():
            profile = (limits_mw[:, u] / scale_mw[u]).round(9)
            alike[loads.hours[u], loads.rebound[u], profile.tobytes()].append(u)
        leader = np.arange(len(loads.names))
        size = np.ones(len(leader))
        for units in alike.values():
            leader[units] = units[0]
            size[units] = (scale_mw[units] / scale_mw[units[0]]).round(12)
        return cls(tuple(leader.tolist()), tuple(size.tolist()))

    @property
    def leaders(self) -> Ints:
        return np.unique(self.leader)

    def pooled(self, problem: Problem) -> Problem:
        """With the leaders' backlogs alone, each its share of its pool's."""
        own = self.leaders
        is_member = np.array(self.leader)[:, None] == own
        shares: Floats = is_member / (np.array(self.size) @ is_member)
        initial = dict(problem.initial)
        if OWED in initial:
            initial[OWED] = initial[OWED] @ shares
        later = problem.cost_to_go
        limits = {n: x[:, own] for n, x in vars(later.backlogs[OWED]).items() if x is not None}
        curve = ValueCurve(*(x[own] for x in vars(later.curves[OWED]).values()))
        later = replace(
            later,
            curves={**later.curves, OWED: curve},
            backlogs={**later.backlogs, OWED: BacklogLimits(**limits)},
        )
        return replace(problem, initial=initial, cost_to_go=later)
