"""Find a good schedule near the relaxation's, and prove how good it is."""

import time
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from cases.common.arrays import Bools, Floats
from optimizer.errors import InfeasibleError, SolveError
from optimizer.solvers.activity import ACTIVITY
from optimizer.solvers.milp import Effort, search_with_highs
from optimizer.solvers.program import with_rows
from optimizer.solvers.pyomo_milp import search_with_pyomo
from optimizer.stages.commitment.diving import INTEGRAL, dive, is_fractional
from optimizer.stages.commitment.model import Milp
from optimizer.stages.commitment.restricted_master import RestrictedMaster
from optimizer.stages.commitment.twins import Twins

_NEAR_NODES = 200
_FULL_NODES = 2000
# With more units, each is small beside the whole, and the relaxation is nearly a schedule.
_FEW_UNITS = 24
_FEW_BINARIES = 600
_LINE_ROUNDS = 5
_POOR_GAP = 0.03  # past this the relaxation is weak, as with a few large units, and a poor guide
_ROOT_WORK = 10  # enough for HiGHS's cuts to raise the bound


@dataclass(frozen=True)
class Goal:
    gap: float
    solver: str | None = None
    accepted_gap: float = 0.0  # within this, the whole milp is not searched
    deadline: float = np.inf  # by time.monotonic; a search goes on past it until it has a schedule
    nodes: int | None = None  # if given, a large milp too is searched in full, for so many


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
    twins = Twins(milp)
    if not twins.sets:
        return _searched(milp, goal, included, guesses).best()
    merged = _searched(
        twins.merged(),
        goal,
        None if included is None else twins.any_of(included),
        guesses and map(twins.counts, guesses),
    )
    relaxed = twins.shared_equally(merged.relaxed)
    incumbent = _Incumbent(twins.apart(merged.milp.program), goal, merged.bound, relaxed)
    counted = merged.best().x
    x = twins.shared_equally(counted)
    if is_fractional(x[milp.status]).any():
        x[milp.status] = twins.statuses(counted[milp.status])
        incumbent.try_schedule(x)
    else:
        incumbent.offer(x)
    is_overrated = incumbent.objective > merged.objective + 1e-7 * abs(merged.objective)
    if incumbent.x is None or (is_overrated and _is_searched_in_full(milp, goal)):
        incumbent.search_everywhere()
    return incumbent.best()


def _searched(
    milp: Milp, goal: Goal, included: Bools | None, guesses: Iterator[Floats] | None
) -> "_Incumbent":
    master = RestrictedMaster(milp, included)
    relaxed, bound = master.bound(goal.gap / 10)
    if relaxed is None:
        raise InfeasibleError("no schedule keeps to every limit")
    incumbent = _Incumbent(replace(milp, program=master.program), goal, bound, relaxed)
    if not is_fractional(relaxed[milp.status]).any():
        incumbent.offer(relaxed)
        return incumbent
    del master  # its memory is better spent on the search
    incumbent.search_near()
    is_full = _is_searched_in_full(milp, goal)
    # A dive costs less than a full search of a large milp, and more than that of a small one.
    is_good = incumbent.is_within(goal.gap if is_full else max(goal.gap, _POOR_GAP))
    if incumbent.x is None or not (is_good or is_small(milp)):
        incumbent.dive_from(None)
        while guesses and not incumbent.is_within(max(goal.gap, _POOR_GAP)):
            if (guess := next(guesses, None)) is None:
                break
            incumbent.dive_from(guess)
        incumbent.search_near()
    if is_full or incumbent.x is None:
        incumbent.search_everywhere()
    elif len(milp.status) == 1 and not incumbent.is_within(goal.accepted_gap or goal.gap):
        # With groups of scenarios, these take minutes and seldom find better.
        incumbent.search_near(frees_units=True)
        if not incumbent.is_within(_POOR_GAP):
            incumbent.search_everywhere(_NEAR_NODES)
        elif not goal.accepted_gap:
            incumbent.search_everywhere(_ROOT_WORK)
    return incumbent


def _is_searched_in_full(milp: Milp, goal: Goal) -> bool:
    return goal.nodes is not None or is_small(milp)


def is_small(milp: Milp) -> bool:
    """Whether a full search is affordable. A binary that the scenarios share counts once."""
    room = milp.program.upper - milp.program.lower
    units = room[milp.status].max(axis=(0, 1), initial=0).sum()
    return bool(units <= _FEW_UNITS and room[np.unique(milp.status)].sum() <= _FEW_BINARIES)


class _Incumbent:
    """Holds the best schedule and the best bound so far."""

    def __init__(self, milp: Milp, goal: Goal, bound: float, relaxed: Floats) -> None:
        self.milp = milp
        self.relaxed = relaxed
        self._goal = goal
        self._integer = np.unique(milp.status)
        self.x: Floats | None = None
        self.objective, self.bound = np.inf, bound

    def best(self) -> Best:
        if self.x is None:
            if self.bound == np.inf:
                raise InfeasibleError("no schedule keeps to every limit")
            raise SolveError("no schedule was found within the limit on work")
        return Best(self.x, self.objective, min(self.bound, self.objective))

    def is_within(self, gap: float) -> bool:
        """Or else out of time."""
        allowed = max(gap * abs(self.objective), 1e-6)
        is_late = time.monotonic() > self._goal.deadline
        return self.x is not None and (is_late or self.objective - self.bound <= allowed)

    def offer(self, x: Floats | None) -> None:
        """A schedule with a dispatch that keeps to every line limit."""
        if x is not None and (objective := self.milp.program.objective(x)) < self.objective:
            self.x, self.objective = x, objective
            ACTIVITY.gap = max(objective - self.bound, 0.0) / max(abs(objective), 1.0)

    def dive_from(self, guess: Floats | None) -> None:
        """With the statuses that the scenarios share as in that schedule, if there is one."""
        milp = self.milp
        status = milp.status
        if guess is None:
            master = RestrictedMaster(milp, self.relaxed > INTEGRAL)
            x, _ = master.bound(self._goal.gap / 10)
        else:
            is_shared = status[0] == status[-1]
            master = RestrictedMaster(milp.with_fixed(status[0][is_shared], guess[is_shared]), None)
            x = master.solve()
        if x is not None:
            x = dive(master, status, x)
        self._take_lines(master)
        self.offer(x)

    def search_near(self, *, frees_units: bool = False) -> None:
        """Fix each status that is whole in the relaxation (RENS, Berthold 2014) and the same in
        the best schedule (RINS, Danna and others 2005); or only the units whose statuses all are.
        This proves no bound."""
        gap = self._goal.gap
        on = self.milp.columns["on"]
        relaxed = self.relaxed
        # With scenarios this is the last search, and its error is as large as many a saving.
        aim = gap / 4 if len(self.milp.status) > 1 else gap
        if self.is_within(aim):
            return
        best = relaxed if self.x is None else self.x
        is_agreed = ~is_fractional(relaxed[on]) & (np.abs(relaxed[on] - best[on]) <= INTEGRAL)
        if frees_units:
            is_agreed &= is_agreed.all(axis=1, keepdims=True)
        enough = self.bound + aim * abs(self.bound)
        effort = Effort(gap / 4, _NEAR_NODES, enough, self._goal.deadline)
        is_good = self.x is None or len(on) > 1 or self.is_within(_POOR_GAP)
        effort = replace(effort, trusts_start=is_good or is_small(self.milp))
        fixed = np.setdiff1d(on, on[~is_agreed])
        program = self.milp.with_fixed(fixed, relaxed[fixed]).program
        program = self.milp.with_little_last_resort(program, np.maximum(relaxed, best))
        self._take(search_with_highs(program, self._integer, effort, self.x, self.bound).x)

    def search_everywhere(self, work_limit: int | None = None) -> None:
        """Again, as long as its schedule breaks line limits that it was not given."""
        goal = self._goal
        trusts_start = work_limit is not None or is_small(self.milp)
        effort = Effort(goal.gap, goal.nodes or _FULL_NODES, deadline=goal.deadline)
        effort = replace(effort, work_limit=work_limit, trusts_start=trusts_start)
        for _ in range(_LINE_ROUNDS):
            if self.is_within(max(goal.gap, goal.accepted_gap)):
                return
            program = self.milp.program
            if goal.solver is None or goal.solver == "highs":
                found = search_with_highs(program, self._integer, effort, self.x)
            else:
                found = search_with_pyomo(goal.solver, program, self._integer, effort)
            self.bound = max(self.bound, found.bound)
            self._take(found.x)
            if len(self.milp.program.row_lower) == len(program.row_lower):
                return

    def _take(self, x: Floats | None) -> None:
        """A search's answer. In a large milp its dispatch stands, unless it overloads a line."""
        status = self._integer
        if x is None or (self.x is not None and np.allclose(x[status], self.x[status], atol=0.5)):
            return
        if broken := self.milp.limits_broken_by(x):
            self.milp = replace(self.milp, program=with_rows(self.milp.program, *broken))
        if broken or is_small(self.milp):
            self.try_schedule(x)
        else:
            self.offer(x)

    def try_schedule(self, x: Floats) -> None:
        """Cost its statuses by their best dispatch within all the line limits."""
        status = self._integer
        fixed = self.milp.with_fixed(status, x[status])
        dispatch = RestrictedMaster(fixed, x > INTEGRAL)  # a unit may run in relaxed hours alone
        self.offer(dispatch.solve())
        self._take_lines(dispatch)

    def _take_lines(self, master: RestrictedMaster) -> None:
        """The line limits that it has added, which the model gives only once."""
        program = self.milp.program
        with_lines = replace(master.program, lower=program.lower, upper=program.upper)
        self.milp = replace(self.milp, program=with_lines)
