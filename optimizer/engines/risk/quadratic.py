"""CVaR of a quadratic second stage, by sequential quadratic programming.

The CVaR's rows must be linear. So each solve has the scenarios' costs linearized at the last
answer in those rows, and their curvature in the objective, weighted by the rows' duals.
"""

from dataclasses import replace

import numpy as np

from cases.common.arrays import Floats
from optimizer.engines.risk.tail import tail_weights
from optimizer.engines.solution import ActiveSet, Solution
from optimizer.engines.wrapper import EngineWrapper
from optimizer.errors import SolveError
from optimizer.model.handles import Filling
from optimizer.model.problem import Arrays, Linearization, Problem

_MOST_SOLVES = 50
_RELATIVE_GAIN = 1e-8
_LEAST_WEIGHT = 1e-4  # of its probability: keeps a scenario outside the tail near its own optimum


class QuadraticRisk(EngineWrapper):
    def solve(self, problem: Problem, active_set: ActiveSet = ()) -> Solution:
        if not (risk := problem.risk):
            return self._engine.solve(problem, active_set)
        best, weight = self._costed(problem, self._engine.solve(replace(problem, risk=None)))
        for _ in range(_MOST_SOLVES):
            around = Linearization(best.second_stage, weight + _LEAST_WEIGHT * problem.probability)
            linearized = replace(problem, risk=replace(risk, around=around))
            step = self._engine.solve(linearized, best.active_set)
            found, in_tail = self._costed(problem, step)
            if best.objective - step.objective <= _RELATIVE_GAIN * max(abs(best.objective), 1.0):
                return found if found.objective < best.objective else replace(best, lmp=step.lmp)
            assert step.tail_weight is not None
            if found.objective < best.objective:
                best, weight = found, step.tail_weight
            else:  # with the curvature of the scenarios that it pushed into the tail, it falls
                weight = np.maximum(weight, np.maximum(step.tail_weight, in_tail))
        raise SolveError(f"its CVaR did not converge in {_MOST_SOLVES} solves")

    def _costed(self, problem: Problem, solution: Solution) -> tuple[Solution, Floats]:
        """With its true objective; and the weight that the CVaR then gives each scenario."""
        risk = problem.risk
        assert risk
        filling = Filling(problem)
        first = self._rates(filling, solution.first_stage)
        second = self._rates(filling, solution.second_stage)
        in_tail = risk.weight * tail_weights(second, problem.probability, risk.level)
        rate = first + ((1 - risk.weight) * problem.probability + in_tail) @ second
        for name, curvature in problem.curvature.items():
            rate += (curvature * solution.second_stage[name] ** 2).sum() / problem.scenarios
        hours = self.formulation.system.interval_hours
        return replace(solution, objective=float(rate) * hours), in_tail

    def _rates(self, filling: Filling, decisions: Arrays) -> Floats:
        """$/h, summed over the intervals."""
        variables = self.formulation.variables
        return np.sum([variables[n].cost_rate(filling, x).sum(-1) for n, x in decisions.items()], 0)
