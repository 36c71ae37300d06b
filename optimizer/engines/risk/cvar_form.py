"""An extensive form that weighs expected cost against CVaR (Rockafellar and Uryasev).

CVaR = min over a threshold of: threshold + E[excess] / (1 − level), with one row a scenario:
cost − threshold − excess ≤ 0. The first stage is the same in all, so it stays out of the rows.
"""

from dataclasses import replace

import numpy as np

from cases.common.arrays import Floats, Ints
from optimizer.engines.extensive_form import Compiled, ExtensiveForm
from optimizer.model.problem import Problem
from optimizer.solvers.program import Answer, Program


class CvarForm(ExtensiveForm):
    def __init__(self, compiled: Compiled, problem: Problem) -> None:
        super().__init__(compiled, problem)
        assert problem.risk
        self._tail_weight, self._tail_share = problem.risk.weight, 1 - problem.risk.level
        self._scenario_weight = self.weight[:, 0].copy()
        self.weight = self.weight * (1 - self._tail_weight)
        self._tail_rows = self._matrix.new_rows(self.scenarios)
        self._threshold, self._excess = (
            self._matrix.new_columns(1),
            self._matrix.new_columns(self.scenarios),
        )
        self._matrix.enter(self._tail_rows, np.repeat(self._threshold, self.scenarios), -1.0)
        self._matrix.enter(self._tail_rows, self._excess, -1.0)
        second, around = self.second, problem.risk.around
        self._point, self._curvature = np.zeros((2, *second.price.shape))
        if second.quadratic.any():
            assert around
            names = compiled.second.eager.slices
            self._point = np.concatenate([around.point[name] for name in names], axis=2)
            self._curvature = self.scenarios * around.weight[:, None, None] * second.quadratic
        is_live = (second.lower != 0) | (second.upper != 0)
        prices = (second.price + 2 * second.quadratic * self._point) * is_live
        prices = prices.reshape(self.scenarios, -1)
        scenario, column = np.nonzero(prices)
        columns = self.first_columns + scenario * prices.shape[1] + column
        self._matrix.enter(self._tail_rows[scenario], columns, prices[scenario, column])

    def add_lazy(self, period: Ints, unit: Ints) -> int:
        added = super().add_lazy(period, unit)
        if added:
            rows, columns = (
                self._tail_rows[period // self.intervals],
                self.lazy_columns.position[-added:],
            )
            self._matrix.enter(rows, columns, self.lazy_terms(period, unit)[1])
        return added

    def program(self, penalty: float = 0.0) -> Program:
        program = super().program(penalty)
        most_weight = self._scenario_weight * (
            1 - self._tail_weight + self._tail_weight / self._tail_share
        )
        elastic = self.elastic_columns
        program.price[elastic.position] = penalty * np.maximum(
            most_weight[elastic.owner // self.intervals], 1e-3
        )
        program.price[self._threshold] = self._tail_weight * self.scenarios
        program.price[self._excess] = self._tail_weight * self._scenario_weight / self._tail_share
        program.lower[self._excess] = 0.0
        program.row_lower[self._tail_rows] = -np.inf
        second, point, span = (
            self.second,
            self._point,
            slice(self.first_columns, self.eager_columns),
        )
        constant = second.constant - (second.quadratic * point**2).sum(axis=2)
        program.row_upper[self._tail_rows] = -constant.sum(axis=1)
        program.quadratic[span] += self._curvature.ravel()
        program.price[span] -= 2 * (self._curvature * point).ravel()
        return replace(program, constant=program.constant + (self._curvature * point**2).sum())

    def tail_weight(self, answer: Answer) -> Floats:
        return np.maximum(-answer.dual[self._tail_rows], 0.0) / self.scenarios

    def cost_weights(self, answer: Answer) -> Floats:
        return (self.weight - answer.dual[self._tail_rows, None]).ravel()
