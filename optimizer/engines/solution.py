"""What an engine returns, and what an engine is."""

from dataclasses import dataclass
from typing import Protocol

from cases.common.arrays import Floats
from optimizer.model.formulation import Formulation
from optimizer.model.problem import Arrays, Problem

# The flow limits that bound in a solution. Passed to the next solve they save time, nothing more.
ActiveSet = tuple[int, ...]


@dataclass(frozen=True)
class Solution:
    objective: float  # $
    first_stage: dict[str, Floats]  # by variable name: (interval, unit)
    second_stage: dict[str, Floats]  # by variable name: (scenario, interval, unit)
    lmp: Floats  # (interval, bus), $/MWh
    active_set: ActiveSet = ()
    tail_weight: Floats | None = None  # (scenario,): the duals of a CVaR's rows
    shadow_price: Floats | None = None  # (interval, constraint), if any was in the program

    @property
    def decisions(self) -> Arrays:
        return self.first_stage | self.second_stage

    @property
    def dispatch_mw(self) -> Floats:
        return self.first_stage["dispatch"]


class Engine(Protocol):
    formulation: Formulation

    def solve(self, problem: Problem, active_set: ActiveSet = ()) -> Solution:
        """The window's optimum, or a SolveError."""

    def cost_of(self, problem: Problem, active_set: ActiveSet = ()) -> float:
        """The objective alone, of a window whose first stage is fixed."""

    def solve_again(self, problem: Problem) -> Solution:
        """Like `solve`, for the next real-time step of the window that was solved last."""

    def prices_near(self, target: Floats, intervals: slice) -> Floats:
        """Of all valid LMPs of the last solve, which had one scenario, the nearest to `target`.

        Both are (interval, bus), for these intervals.
        """
