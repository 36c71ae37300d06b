"""Find a good schedule near the relaxation's, and prove how good it is."""

import time
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from cases.common.arrays import Bools, Floats
from optimizer.commitment.model import Milp
from optimizer.commitment.restricted_master import RestrictedMaster
from optimizer.errors import InfeasibleError, SolveError
from optimizer.solvers.activity import ACTIVITY
from optimizer.solvers.milp import Effort, search_with_highs
from optimizer.solvers.program import Program
from optimizer.solvers.pyomo_milp import search_with_pyomo

INTEGRAL = 1e-6  # a binary this near 0 or 1 is not fractional
_NEAR_HOURS = 2
_NEAR_NODES = 20
_NEAR_WORK_LIMIT = 150  # HiGHS spends its first 20 or so on cuts, with no good schedule yet
_SMALL_NODES = 2000
_FEW_BINARIES = 600
_FEW_ROWS = 10_000  # up to here, a full search is cheaper than those that would lead up to it
_LINE_ROUNDS = 5
# Past this gap the relaxation was a poor guide, as with a few large units, and more work is due.
_POOR_GAP, _POOR_NODES, _POOR_WORK_LIMIT = 0.03, 200, 300


@dataclass(frozen=True)
class Goal:
    gap: float
    nodes: int  # the most for a search of the whole milp
    solver: str | None = None
    work_limit: int | None = None  # likewise
    accepted_gap: float = 0.0  # the first search aims at `gap`, but within this none follows it
    deadline: float = np.inf  # by time.monotonic; a search goes on past it until it has a schedule


@dataclass(frozen=True)
class Best:
    x: Floats
    objective: float
    bound: float


def search(
    milp: Milp,
    goal: Goal,
    included: Bools | None = None,
    guesses: Iterable[Floats] = (),
) -> Best:
    """`included` (column,) marks the units that are likely to run. `guesses` are schedules
    to fall back on; they are drawn only if the relaxation leads to a poor one."""
    master = RestrictedMaster(milp, included)
    x, bound = master.bound(goal.gap / 10)
    if x is None:
        raise InfeasibleError("no schedule keeps to every limit")
    on, objective = x[milp.status], milp.program.objective(x)
    is_fractional = np.abs(on - on.round()) > INTEGRAL
    if not is_fractional.any():
        return Best(x, objective, bound)
    if is_small(milp):
        goal = replace(goal, nodes=max(goal.nodes, _SMALL_NODES), work_limit=None)
    incumbent = _Incumbent(replace(milp, program=master.program), goal, bound)
    del master  # its memory is better spent on the search
    if is_small(milp) and len(milp.program.row_lower) <= _FEW_ROWS:
        incumbent.search_everywhere()
    else:
        _search_in_steps(incumbent, goal, on, is_fractional, guesses)
    if incumbent.x is None:
        if incumbent.bound == np.inf:
            raise InfeasibleError("no schedule keeps to every limit")
        raise SolveError("no schedule was found within the limit on work")
    return Best(incumbent.x, incumbent.objective, min(incumbent.bound, incumbent.objective))


def is_small(milp: Milp) -> bool:
    """Whether a full search is affordable. A binary that the scenarios share counts once."""
    return len(np.unique(milp.status)) <= _FEW_BINARIES


def _search_in_steps(
    incumbent: "_Incumbent", goal: Goal, on: Floats, is_fractional: Bools, guesses: Iterable[Floats]
) -> None:
    """Near the relaxation first, and more widely while the gap is open."""
    if goal.solver in (None, "highs"):
        incumbent.search_near(on, is_fractional)
        if not incumbent.is_done and len(on) == 1:
            incumbent.search_near(on, _widened(is_fractional, on))
    if incumbent.is_poor and not incumbent.is_done:
        incumbent.work_harder()
        incumbent.search_among(guesses, on)
    if len(on) == 1 or incumbent.is_small or incumbent.x is None:
        incumbent.search_everywhere()


def _widened(is_fractional: Bools, on: Floats) -> Bools:
    """Also the hours around each fractional value, and around each start and stop."""
    is_free = is_fractional | (np.abs(np.diff(on, axis=1, prepend=on[:, :1])) > INTEGRAL)
    for _ in range(_NEAR_HOURS):
        padded = np.pad(is_free, ((0, 0), (1, 1), (0, 0)))
        is_free = is_free | padded[:, 2:] | padded[:, :-2]
    return is_free


class _Incumbent:
    """Holds the best schedule and the best bound so far."""

    def __init__(self, milp: Milp, goal: Goal, bound: float) -> None:
        self._milp, self._goal = milp, goal
        self._integer = np.unique(milp.status)
        self.is_small = is_small(milp)
        self.x: Floats | None = None
        self.objective, self.bound = np.inf, bound

    @property
    def is_done(self) -> bool:
        allowed = max(max(self._goal.gap, self._goal.accepted_gap) * abs(self.objective), 1e-6)
        is_late = time.monotonic() > self._goal.deadline
        return self.x is not None and (is_late or self.objective - self.bound <= allowed)

    @property
    def is_poor(self) -> bool:
        allowed = max(_POOR_GAP, self._goal.gap) * abs(self.bound)
        return not self.objective - self.bound <= allowed

    def work_harder(self) -> None:
        nodes, work_limit = self._goal.nodes, self._goal.work_limit
        self._goal = replace(
            self._goal, nodes=max(nodes, _POOR_NODES), work_limit=work_limit and _POOR_WORK_LIMIT
        )

    def search_among(self, guesses: Iterable[Floats], relaxed_on: Floats) -> None:
        """Try each in every scenario, and then search where they differ."""
        tried = [np.broadcast_to(on, relaxed_on.shape) for on in guesses]
        for on in tried:
            x = np.ones(len(self._milp.program.price))
            x[self._milp.status] = on
            self._try(x)
        if tried and self.x is not None and self._goal.solver in (None, "highs"):
            best = self.x[self._milp.status].round()
            self.search_near(best, np.any([on != best for on in tried], axis=0))

    def search_near(self, on: Floats, is_free: Bools) -> None:
        """With the other binaries as the relaxation has them. This proves no bound."""
        gap = self._goal.gap
        enough = self.bound + gap * abs(self.bound)
        # With several scenarios, a node costs about as much as a whole single search.
        effort = Effort(gap / 4, _NEAR_NODES, enough) if len(on) == 1 else Effort(gap, 1, enough)
        effort = replace(effort, work_limit=_NEAR_WORK_LIMIT, deadline=self._goal.deadline)
        program = self._with_fixed(on, ~is_free)
        self._try(search_with_highs(program, self._integer, effort, self.x, self.bound).x)

    def search_everywhere(self) -> None:
        """Again, as long as its schedule breaks line limits that it was not given."""
        goal = self._goal
        solver, effort = (
            goal.solver,
            Effort(goal.gap, goal.nodes, work_limit=goal.work_limit, deadline=goal.deadline),
        )
        for _ in range(_LINE_ROUNDS):
            if self.is_done:
                return
            program = self._milp.program
            if solver is None or solver == "highs":
                found = search_with_highs(program, self._integer, effort, self.x)
            else:
                found = search_with_pyomo(solver, program, self._integer, effort)
            self.bound = max(self.bound, found.bound)
            self._try(found.x)
            if len(self._milp.program.row_lower) == len(program.row_lower):
                return

    def _try(self, x: Floats | None) -> None:
        """Cost a schedule by its best dispatch within all the line limits."""
        if x is None:
            return
        on, program = x[self._milp.status], self._milp.program
        fixed = replace(self._milp, program=self._with_fixed(on, np.ones(on.shape, dtype=bool)))
        dispatch = RestrictedMaster(fixed, x > INTEGRAL)  # a unit may run in relaxed hours alone
        x = dispatch.solve()
        with_lines = replace(dispatch.program, lower=program.lower, upper=program.upper)
        self._milp = replace(self._milp, program=with_lines)
        if x is not None and program.objective(x) < self.objective:
            self.x, self.objective = x, program.objective(x)
            ACTIVITY.gap = max(self.objective - self.bound, 0.0) / max(abs(self.objective), 1.0)

    def _with_fixed(self, on: Floats, is_fixed: Bools) -> Program:
        program, columns = self._milp.program, self._milp.status[is_fixed]
        lower, upper = program.lower.copy(), program.upper.copy()
        lower[columns] = upper[columns] = on[is_fixed].round()
        return replace(program, lower=lower, upper=upper)
