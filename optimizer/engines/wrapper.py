"""An engine that adds one step to another's solves."""

from cases.common.arrays import Floats
from optimizer.engines.solution import ActiveSet, Engine, Solution
from optimizer.model.problem import Problem


class EngineWrapper:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self.formulation = engine.formulation

    def solve(self, problem: Problem, active_set: ActiveSet = ()) -> Solution:
        return self._engine.solve(problem, active_set)

    def solve_again(self, problem: Problem) -> Solution:
        return self._engine.solve_again(problem)

    def cost_of(self, problem: Problem, active_set: ActiveSet = ()) -> float:
        return self._engine.cost_of(problem, active_set)

    def prices_near(self, target: Floats, intervals: slice) -> Floats:
        return self._engine.prices_near(target, intervals)
