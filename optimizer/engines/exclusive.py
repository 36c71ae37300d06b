"""Hold exclusive pairs: a battery does not charge while it discharges.

A linear program does both to burn surplus in the losses, or to put a deadline off. It then has
many tied solutions, and which one a solver gives depends on the processor. So the directions come
from the program with a little curvature on those variables (Tikhonov regularization), whose
solution is unique. The result is sound, though a mixed-integer program could sometimes do better.
"""

from dataclasses import replace

import numpy as np

from cases.common.arrays import Floats
from cases.common.tolerances import VIOLATION_MW
from optimizer.engines.solution import ActiveSet, Engine, Solution
from optimizer.engines.wrapper import EngineWrapper
from optimizer.model.declarations import Exclusive
from optimizer.model.handles import Filling
from optimizer.model.problem import Problem
from optimizer.model.template import Template

_MARGINAL_PRICE = 0.6  # $/MWh that the curvature adds at a pair's full size
_NOISE = 0.005  # share of that size by which the regularized solution may be off


class OneDirection(EngineWrapper):
    def __init__(self, engine: Engine) -> None:
        super().__init__(engine)
        self._pairs = [pair for pair in self.formulation.exclusives if pair.is_enforced]
        self._rates = {p.name: _exchange_rates(self.formulation.second, p) for p in self._pairs}

    def solve(self, problem: Problem, active_set: ActiveSet = ()) -> Solution:
        return self._enforced(problem, self._engine.solve(problem, active_set))

    def solve_again(self, problem: Problem) -> Solution:
        return self._enforced(problem, self._engine.solve_again(problem))

    def cost_of(self, problem: Problem, active_set: ActiveSet = ()) -> float:
        return self.solve(problem, active_set).objective

    def _enforced(self, problem: Problem, solution: Solution) -> Solution:
        """First only the periods at fault are held, so that the others can make up for them."""
        both = (np.minimum(*self._moves(pair, solution)) for pair in self._pairs)
        if not any(np.any(amount > VIOLATION_MW) for amount in both):
            return solution
        sizes = {pair.name: _size(pair, problem) for pair in self._pairs}
        curvature = {
            variable.name: _MARGINAL_PRICE / 2 / sizes[pair.name]
            for pair in self._pairs
            for variable in (pair.one, pair.other)
        }
        for holds_all in (False, True):
            solution = self._solved(replace(problem, curvature=curvature), solution)
            directions = dict(problem.directions)
            for pair in self._pairs:
                one, other = self._moves(pair, solution)
                noise = _NOISE * sizes[pair.name]
                held = directions.get(pair.name, np.zeros(one.shape))
                is_new = ((np.minimum(one, other) > noise) | holds_all) & (held == 0)
                held = np.where(is_new, np.where(one < other - noise, -1.0, 1.0), held)
                directions[pair.name] = pair.allowed(problem, held)
            problem = replace(problem, directions=directions)
        return self._solved(problem, solution)

    def _solved(self, problem: Problem, last: Solution) -> Solution:
        if problem.step:
            return self._engine.solve_again(problem)
        return self._engine.solve(problem, last.active_set)

    def _moves(self, pair: Exclusive, solution: Solution) -> tuple[Floats, Floats]:
        """(scenario, step, unit), both in terms of the first."""
        one, other = pair.values(solution.second_stage)
        return one, other * self._rates[pair.name]


def _exchange_rates(template: Template, pair: Exclusive) -> Floats:
    """(unit,): how much of the first undoes one of the second, in the first row that has both.

    For a battery that is its stored energy, which the net direction can then always reach.
    """
    units, matrix = template.eager, template.matrix.tocsc()
    start = pair.intervals[0] * units.count
    one, other = (
        matrix[:, start + np.arange(units.count)[units.slices[x.name]]].toarray()
        for x in (pair.one, pair.other)
    )
    rates = np.ones(pair.one.units)
    for row, unit in np.argwhere(one * other < 0)[::-1]:
        rates[unit] = -other[row, unit] / one[row, unit]
    return rates


def _size(pair: Exclusive, problem: Problem) -> Floats:
    """(unit,): the largest of its bounds, or with none a hundredth of the load."""
    filling = Filling(replace(problem, directions={}))
    size = np.zeros(pair.one.units)
    for upper in pair.sizes or (pair.one.upper, pair.other.upper):
        most = np.nan_to_num(filling[upper] + 0 * size, posinf=0.0)
        size = np.maximum(size, most.reshape(-1, len(size)).max(axis=0))
    return np.where(size > VIOLATION_MW, size, max(problem.load_mw.sum(axis=-1).max() / 100, 1.0))
