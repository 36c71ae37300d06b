"""Find a good schedule near the relaxation's, and prove how good it is."""

import time
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from cases.common.arrays import Bools, Floats
from optimizer.errors import InfeasibleError, SolveError
from optimizer.solvers.activity import ACTIVITY
from optimizer.solvers.milp import Effort, search_with_highs
from optimizer.solvers.pyomo_milp import search_with_pyomo
from optimizer.stages.commitment.diving import INTEGRAL, dive, is_fractional
from optimizer.stages.commitment.model import Milp
from optimizer.stages.commitment.restricted_master import RestrictedMaster

_NEAR_NODES = 100
_SMALL_NODES = 2000
_FEW_BINARIES = 600
_LINE_ROUNDS = 5
# Past this gap the relaxation is weak, as with a few large units, and a poor guide.
_POOR_GAP, _POOR_NODES, _POOR_WORK_LIMIT = 0.03, 200, 300
_GUESS_GAP = 2 * _POOR_GAP  # of a dive, which the searches near it usually halve


@dataclass(frozen=True)
class Goal:
    gap: float
    nodes: int  # the most for a search of the whole milp
    solver: str | None = None
    accepted_gap: float = 0.0  # within this, the whole milp is not searched
    deadline: float = np.inf  # by time.monotonic; a search goes on past it until it has a schedule
    work_limit: int | None = None  # for a search of the whole milp, if that is large


@dataclass(frozen=True)
class Best:
    x: Floats
    objective: float
    bound: float


def search(
    milp: Milp, goal: Goal, included: Bools | None = None, guesses: Iterator[Floats] | None = None
) -> Best:
    """`included` (column,) marks the units that are likely to run. `guesses` are schedules (hour,
    unit), drawn only while the best one is poor."""
    master = RestrictedMaster(milp, included)
    relaxed, bound = master.bound(goal.gap / 10)
    if relaxed is None:
        raise InfeasibleError("no schedule keeps to every limit")
    if not is_fractional(relaxed[milp.status]).any():
        return Best(relaxed, milp.program.objective(relaxed), bound)
    dived = dive(master, milp.status, relaxed)
    incumbent = _Incumbent(replace(milp, program=master.program), goal, bound)
    del master  # its memory is better spent on the search
    incumbent.offer(dived)
    while guesses and not incumbent.is_within(max(goal.gap, _GUESS_GAP)):
        if (guess := next(guesses, None)) is None:
            break
        incumbent.dive_from(guess)
    incumbent.search_near(relaxed, frees_units=False)
    if is_small(milp) or goal.work_limit is None or incumbent.x is None:
        incumbent.search_everywhere(max(goal.nodes, _SMALL_NODES), None)
    elif len(milp.status) == 1 and not incumbent.is_within(goal.accepted_gap or goal.gap):
        # With scenarios, these take minutes and seldom find better.
        incumbent.search_near(relaxed, frees_units=True)
        is_poor = not incumbent.is_within(_POOR_GAP)
        limits = (_POOR_NODES, _POOR_WORK_LIMIT) if is_poor else (goal.nodes, goal.work_limit)
        incumbent.search_everywhere(*limits)
    if incumbent.x is None:
        if incumbent.bound == np.inf:
            raise InfeasibleError("no schedule keeps to every limit")
        raise SolveError("no schedule was found within the limit on work")
    return Best(incumbent.x, incumbent.objective, min(incumbent.bound, incumbent.objective))


def is_small(milp: Milp) -> bool:
    """Whether a full search is affordable. A binary that the scenarios share counts once."""
    binaries = np.unique(milp.status)
    is_open = milp.program.lower[binaries] < milp.program.upper[binaries]
    return int(is_open.sum()) <= _FEW_BINARIES


class _Incumbent:
    """Holds the best schedule and the best bound so far."""

    def __init__(self, milp: Milp, goal: Goal, bound: float) -> None:
        self._milp, self._goal = milp, goal
        self._integer = np.unique(milp.status)
        self.x: Floats | None = None
        self.objective, self.bound = np.inf, bound

    def is_within(self, gap: float) -> bool:
        """Or else out of time."""
        allowed = max(gap * abs(self.objective), 1e-6)
        is_late = time.monotonic() > self._goal.deadline
        return self.x is not None and (is_late or self.objective - self.bound <= allowed)

    def offer(self, x: Floats | None) -> None:
        """A schedule with a dispatch that keeps to every line limit."""
        if x is not None and (objective := self._milp.program.objective(x)) < self.objective:
            self.x, self.objective = x, objective
            ACTIVITY.gap = max(objective - self.bound, 0.0) / max(abs(objective), 1.0)

    def dive_from(self, guess: Floats) -> None:
        """With the statuses that the scenarios share as in that schedule."""
        status = self._milp.status
        is_shared = status[0] == status[-1]
        master = RestrictedMaster(
            self._milp.with_fixed(status[0][is_shared], guess[is_shared]), None
        )
        if (x := master.solve()) is not None:
            x = dive(master, status, x)
        self._take_lines(master)
        self.offer(x)

    def search_near(self, relaxed: Floats, *, frees_units: bool) -> None:
        """RINS (Danna, Rothberg and Le Pape): fix each status on which the relaxation and the best
        schedule agree, or only the units on which they always do. This proves no bound."""
        gap, on = self._goal.gap, self._milp.columns["on"]
        # With scenarios this is the last search, and a dive's error is as large as many a saving.
        aim = gap / 4 if len(self._milp.status) > 1 else gap
        if self.is_within(aim):
            return
        best = relaxed if self.x is None else self.x
        is_agreed = ~is_fractional(relaxed[on]) & (np.abs(relaxed[on] - best[on]) <= INTEGRAL)
        if frees_units:
            is_agreed &= is_agreed.all(axis=1, keepdims=True)
        enough = self.bound + aim * abs(self.bound)
        effort = Effort(gap / 4, _NEAR_NODES, enough, self._goal.deadline)
        is_good = len(on) > 1 or self.is_within(_POOR_GAP)
        effort = replace(effort, trusts_start=is_good or is_small(self._milp))
        fixed = np.setdiff1d(on, on[~is_agreed])
        program = self._milp.with_fixed(fixed, relaxed[fixed]).program
        self._try(search_with_highs(program, self._integer, effort, self.x, self.bound).x)

    def search_everywhere(self, nodes: int, work_limit: int | None) -> None:
        """Again, as long as its schedule breaks line limits that it was not given."""
        goal = self._goal
        effort = Effort(goal.gap, nodes, deadline=goal.deadline, work_limit=work_limit)
        effort = replace(effort, trusts_start=work_limit is not None or is_small(self._milp))
        for _ in range(_LINE_ROUNDS):
            if self.is_within(max(goal.gap, goal.accepted_gap)):
                return
            program = self._milp.program
            if goal.solver is None or goal.solver == "highs":
                found = search_with_highs(program, self._integer, effort, self.x)
            else:
                found = search_with_pyomo(goal.solver, program, self._integer, effort)
            self.bound = max(self.bound, found.bound)
            self._try(found.x)
            if len(self._milp.program.row_lower) == len(program.row_lower):
                return

    def _try(self, x: Floats | None) -> None:
        """Cost a new schedule by its best dispatch within all the line limits."""
        status = self._integer
        if x is None or (self.x is not None and np.allclose(x[status], self.x[status], atol=0.5)):
            return
        fixed = self._milp.with_fixed(status, x[status])
        dispatch = RestrictedMaster(fixed, x > INTEGRAL)  # a unit may run in relaxed hours alone
        x = dispatch.solve()
        self._take_lines(dispatch)
        self.offer(x)

    def _take_lines(self, master: RestrictedMaster) -> None:
        """The line limits that it has added, which the model gives only once."""
        program = self._milp.program
        with_lines = replace(master.program, lower=program.lower, upper=program.upper)
        self._milp = replace(self._milp, program=with_lines)
