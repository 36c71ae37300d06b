"""Plan on a copper plate: two columns a cell, however many farms and flexible loads there are.

This is a relaxation of the window. If the closed form then settles every scenario within all
limits at the same cost, its plan is the window's optimum.
"""

import math

import numpy as np
from scipy import sparse

from cases.arrays import Floats
from cases.window import Window
from optimizer.copper_plate import CopperPlate, Pool, Recourse
from optimizer.errors import SolveError
from optimizer.fast.template import Filled, Template
from optimizer.program import Program
from optimizer.solution import Hints, Solution
from optimizer.solvers import SolverChain, first_choice


class PooledPlanner:
    """Columns: the first stage, its total by interval, then each cell's shift and cover."""

    def __init__(self, plate: CopperPlate, first: Template, solver: str | None) -> None:
        self._plate, self._first, self._solver = plate, first, solver
        self._matrices: dict[int, sparse.csr_array] = {}  # by the number of scenarios

    def solve(self, window: Window, pool: Pool) -> Solution | Hints:
        """The optimum, or else the limits that the copper plate's plan breaks, if any."""
        first, scenarios = self._first.fill(window, 1), window.scenarios
        program = self._program(window, pool, first)
        try:
            answer = SolverChain(first_choice(self._solver, scenarios * window.intervals)).solve(
                program
            )
        except SolveError:
            return ()  # as when it is unbounded; the full window may not be
        values = answer.x[: first.lower.size].reshape(first.lower.shape[1:])
        first_stage = self._first.eager.by_name(values)
        recourse = Recourse(self._plate, pool, first_stage)
        settled = recourse.settle(window.wind_mw)
        rate = first.cost_rate(values) + window.probability @ recourse.cost_rates(settled)
        is_tight = math.isclose(
            rate, program.objective(answer.x) / scenarios, rel_tol=1e-8, abs_tol=1e-5
        )
        if not (is_tight and settled.is_exact.all()):
            broken = self._plate.grid.overloads(settled.flow_mw)[1]
            return tuple(sorted(set(broken.tolist())))
        balance = answer.dual[-scenarios * window.intervals :].reshape(scenarios, -1)
        price = balance.mean(axis=0) - pool.spill_price
        return Solution(
            objective=float(rate) * self._plate.system.interval_hours,
            first_stage=first_stage,
            second_stage=recourse.decisions(settled),
            lmp=np.repeat(price[:, None], self._plate.grid.buses, axis=1),
        )

    def _program(self, window: Window, pool: Pool, first: Filled) -> Program:
        """A cell spills total + wind + cover − shift − demand, and shifts cancel over the hour."""
        scenarios, intervals, spill = window.scenarios, window.intervals, pool.spill_price
        if scenarios not in self._matrices:
            self._matrices[scenarios] = self._matrix(scenarios, intervals)
        matrix, cells = self._matrices[scenarios], scenarios * intervals
        net_load = (pool.demand_mw.sum(axis=1) - window.wind_mw.sum(axis=2)).ravel()
        weight = np.repeat(scenarios * window.probability, intervals)
        equal = np.zeros(matrix.shape[0] - first.row_lower.size - cells)
        free, none, each = np.full(intervals, np.inf), np.zeros(cells), np.ones((scenarios, 1))
        price = _joined(
            scenarios * first.price,
            np.full(intervals, scenarios * spill),
            none,
            weight * (self._plate.cover_price + spill),
        )
        return Program(
            matrix,
            row_lower=_joined(first.row_lower, equal, net_load),
            row_upper=_joined(first.row_upper, equal, none + np.inf),
            lower=_joined(first.lower, -free, each * -pool.down_mw, none),
            upper=_joined(first.upper, free, each * pool.up_mw, none + np.inf),
            price=price,
            quadratic=_joined(scenarios * first.quadratic, np.zeros(intervals + 2 * cells)),
            constant=float(scenarios * first.constant.sum() - spill * weight @ net_load),
        )

    def _matrix(self, scenarios: int, intervals: int) -> sparse.csr_array:
        hour = np.arange(intervals) // self._plate.system.intervals_per_hour
        in_hour = (hour == np.arange(hour[-1] + 1)[:, None]).astype(float)
        one, each = sparse.eye_array(intervals), sparse.eye_array(scenarios * intervals)
        blocks = [
            [self._first.matrix, None, None, None],
            [sparse.kron(one, self._first.eager.sign[None], "csr"), -one, None, None],
            [None, None, sparse.kron(sparse.eye_array(scenarios), in_hour, "csr"), None],
            [None, sparse.vstack([one] * scenarios), -each, each],
        ]
        return sparse.block_array(blocks, format="csr")


def _joined(*parts: Floats) -> Floats:
    return np.concatenate([part.ravel() for part in parts])
