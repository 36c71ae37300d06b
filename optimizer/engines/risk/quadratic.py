"""CVaR of a quadratic second stage, by sequential quadratic programming.

The CVaR's rows must be linear. So each solve has the scenarios' costs linearized at the last
answer in those rows, and their curvature in the objective, weighted by the rows' duals.
"""

from dataclasses import replace

import numpy as np

from cases.common.arrays import Floats
from optimizer.devices import first_stage, second_stage, stage_terms
from optimizer.engines.risk.tail import tail_weights
from optimizer.engines.solution import ActiveSet, Solution
from optimizer.engines.wrapper import EngineWrapper
from optimizer.errors import SolveError
from optimizer.model.base import Arrays, Terms
from optimizer.model.problem import Linearization, Problem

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
        system, risk = self._system, problem.risk
        assert risk
        first = _rates(stage_terms(first_stage(system), system, problem), solution.first_stage)
        second = _rates(stage_terms(second_stage(system), system, problem), solution.second_stage)
        in_tail = risk.weight * tail_weights(second, problem.probability, risk.level)
        rate = first + ((1 - risk.weight) * problem.probability + in_tail) @ second
        for name, value in problem.curvature.items():
            rate += value * (solution.second_stage[name] ** 2).sum() / problem.scenarios
        return replace(solution, objective=float(rate) * system.interval_hours), in_tail


def _rates(terms: dict[str, Terms], decisions: Arrays) -> Floats:
    """$/h, summed over the intervals."""
    rates = [
        (terms[name].constant + (terms[name].price + terms[name].quadratic * x) * x).sum((-2, -1))
        for name, x in decisions.items()
    ]
    return np.sum(rates, axis=0)
