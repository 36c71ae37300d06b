"""Where a premium is zero, many schedules tie. Take the one nearest the expected output."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from cases.common.arrays import Floats
from cases.common.tolerances import SOLVER_MW
from optimizer.devices.thermal.redispatch import moves_between, output_mw, response_mw
from optimizer.engines.solution import ActiveSet, Engine, Solution
from optimizer.engines.wrapper import EngineWrapper
from optimizer.model.problem import Arrays, Problem
from optimizer.solvers.chain import SolverChain
from optimizer.solvers.program import Program


class NearestSchedule(EngineWrapper):
    """The distance is the sum of MW. The outputs and the cost stay as they are."""

    def __init__(self, engine: Engine) -> None:
        super().__init__(engine)
        self._system = self.formulation.system

    def solve(self, problem: Problem, active_set: ActiveSet = ()) -> Solution:
        solution = self._engine.solve(problem, active_set)
        if problem.is_dispatch_fixed:
            return solution
        outputs = output_mw(self._system, solution.decisions)
        expected_mw = np.tensordot(problem.probability, outputs, axes=1)
        first = self._nearest(problem, solution, expected_mw, *self._ties(solution, outputs))
        moves = moves_between(self._system, first["dispatch"], outputs)
        return replace(solution, first_stage=first, second_stage=solution.second_stage | moves)

    def _ties(self, solution: Solution, outputs: Floats) -> tuple[Floats, Floats]:
        """The schedules from which every scenario's output is reached at no higher premium."""
        keys, found = self._system.redispatch, solution.dispatch_mw
        assert keys
        lowest, highest = outputs.min(axis=0), outputs.max(axis=0)
        least = highest - (0.0 if keys.up_premium else response_mw(self._system))
        most = lowest + (0.0 if keys.down_premium else response_mw(self._system))
        return np.minimum(least, found), np.maximum(most, found)

    def _nearest(
        self, problem: Problem, solution: Solution, wanted_mw: Floats, least: Floats, most: Floats
    ) -> Arrays:
        template = self.formulation.first
        terms, slices = self.formulation.first_terms(problem), template.eager.slices
        found = template.eager.side_by_side(solution.first_stage)
        lower, upper, centre, own = found.copy(), found.copy(), found.copy(), slices["dispatch"]
        lower[:, own] = np.maximum(least, terms.lower[0, :, own])
        upper[:, own] = np.minimum(most, terms.upper[0, :, own])
        centre[:, own] = np.clip(wanted_mw, lower[:, own], upper[:, own])
        # What the solver's own answer is off by must not make this infeasible.
        activity = template.matrix @ found.ravel()
        row_lower = np.minimum(terms.row_lower[0], activity)
        row_upper = np.maximum(terms.row_upper[0], activity)
        activity = template.matrix @ centre.ravel()
        if np.maximum(row_lower - activity, activity - row_upper).max(initial=0.0) < SOLVER_MW:
            return template.eager.by_name(centre)
        price = np.zeros(found.shape)
        price[:, own] = 1.0
        room = np.maximum(np.concatenate([upper - centre, centre - lower], axis=None), 0.0)
        program = Program(  # its columns are the steps above the centre, and then those below
            sparse.hstack([template.matrix, -template.matrix], format="csr"),
            row_lower - activity,
            row_upper - activity,
            np.zeros(room.shape),
            room,
            np.tile(price.ravel(), 2),
            np.zeros(room.shape),
        )
        above, below = SolverChain().solve(program).x.reshape(2, *found.shape)
        return template.eager.by_name(centre + above - below)
