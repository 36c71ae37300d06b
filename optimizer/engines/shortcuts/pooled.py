"""Plan on a copper plate: two columns a period, however many farms and flexible loads there are.

This is a relaxation of the window. If the closed form then solves every scenario within all
limits at the same cost, its plan is the window's optimum.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from cases.common.arrays import Bools, Floats
from optimizer.engines.flows import with_flows
from optimizer.engines.shortcuts.copper_plate import ClosedFormRecourse, CopperPlate, Pool
from optimizer.engines.shortcuts.supply import Supply
from optimizer.engines.solution import ActiveSet, Solution
from optimizer.errors import SolveError
from optimizer.model.problem import Problem
from optimizer.model.template import Filled
from optimizer.solvers.chain import SolverChain, first_choice
from optimizer.solvers.program import Program

_SEVERAL = 20  # scenarios
_MARGIN = 0.3  # standard deviations by which wind is weakened, since the guess is rough


@dataclass(frozen=True)
class _Plan:
    values: Floats  # (interval, first-stage unit)
    recourse: ClosedFormRecourse
    rate: float  # $/h summed over the intervals, as the program has it
    price: Floats  # (interval,)


class PooledPlanner:
    """Columns: the first stage, its total by interval, then each period's shift and balancing."""

    def __init__(self, copper_plate: CopperPlate, solver: str | None) -> None:
        self._copper_plate = copper_plate
        self._first = first = copper_plate.formulation.first
        self._solver = solver
        one = sparse.eye_array(first.intervals)
        totals = sparse.kron(one, first.eager.sign[None], "csr")
        self._head = sparse.block_array([[first.matrix, None], [totals, -one]], format="csr")

    def solve(self, problem: Problem, pool: Pool) -> Solution | ActiveSet:
        """The optimum, or else the limits that the copper plate's plan breaks, if any."""
        first = self._copper_plate.formulation.first_terms(problem)
        try:
            plan = self._plan_on_few(problem, pool, first)
        except SolveError:
            return ()  # as when it is unbounded; the full window may not be
        solved = plan.recourse.solve(problem.wind_mw)
        rate = first.cost_rate(plan.values) + problem.probability @ plan.recourse.cost_rates(solved)
        if not (
            solved.is_exact.all() and math.isclose(rate, plan.rate, rel_tol=1e-8, abs_tol=1e-5)
        ):
            return plan.recourse.broken_limits(solved)
        formulation = self._copper_plate.formulation
        first_stage = self._first.eager.by_name(plan.values)
        second = formulation.second.eager
        decisions = second.by_name(np.zeros((*problem.wind_mw.shape[:2], second.count)))
        decisions |= first_stage | plan.recourse.decisions(solved)
        decisions = with_flows(formulation, self._copper_plate.grid, problem, decisions)
        return Solution(
            objective=float(rate) * self._copper_plate.system.interval_hours,
            first_stage=first_stage,
            second_stage={name: x for name, x in decisions.items() if name not in first_stage},
            lmp=np.repeat(plan.price[:, None], self._copper_plate.grid.buses, axis=1),
        )

    def _plan_on_few(self, problem: Problem, pool: Pool, first: Filled) -> _Plan:
        """A scenario without balancing needs no columns. A guess shows which those will be."""
        fleet_mw, probability = problem.wind_mw.sum(axis=2), problem.probability
        net_load = pool.demand_mw.sum(axis=2) - fleet_mw
        kept: Bools = probability > 0
        estimate = None
        if kept.sum() >= _SEVERAL:
            estimate = self._guess(net_load, probability, first, pool)
        if estimate is None:
            return self._plan(net_load, probability, kept, pool, first)
        weaker_mw = fleet_mw - _MARGIN * net_load.std(axis=0)
        kept = estimate.needs_balancing(weaker_mw)
        while True:
            plan = self._plan(net_load, probability, kept, pool, first)
            if not np.any(plan.recourse.needs_balancing(fleet_mw) & ~kept):
                return plan
            kept |= plan.recourse.needs_balancing(weaker_mw)

    def _guess(
        self, net_load: Floats, probability: Floats, first: Filled, pool: Pool
    ) -> ClosedFormRecourse | None:
        """A newsvendor's dispatch: balancing is needed as often as fuel is cheaper than it."""
        per_hour = self._copper_plate.system.intervals_per_hour
        spill = pool.spill_price
        supply = Supply.of(first, self._first.eager.sign, -spill, self._copper_plate.recourse_price)
        mean_mw = probability @ net_load
        if supply is None or (price := supply.hourly_prices(mean_mw, per_hour)) is None:
            return None
        errors = (net_load - mean_mw).mean(axis=1)
        order = np.argsort(-errors)
        chance = (price.mean() + spill) / (self._copper_plate.recourse_price + spill)
        margin_mw = np.interp(chance, np.cumsum(probability[order]), errors[order])
        price = supply.hourly_prices(mean_mw + margin_mw, per_hour)
        return None if price is None else self._recourse(pool, supply.output(price)[0])

    def _recourse(self, pool: Pool, values: Floats) -> ClosedFormRecourse:
        return ClosedFormRecourse(self._copper_plate, pool, self._first.eager.by_name(values))

    def _plan(
        self, net_load: Floats, probability: Floats, kept: Bools, pool: Pool, first: Filled
    ) -> _Plan:
        """Spill = total + wind + balancing − shift − demand; shifts cancel over the hour."""
        (scale, intervals), spill = net_load.shape, pool.spill_price
        count, periods = int(kept.sum()), net_load[kept].size
        matrix = self._matrix(count, intervals)
        equal = np.zeros(matrix.shape[0] - first.row_lower.size - periods)
        free, none, each = np.full(intervals, np.inf), np.zeros(periods), np.ones((count, 1))
        balancing = np.repeat(probability[kept], intervals) * (
            self._copper_plate.recourse_price + spill
        )
        program = Program(
            matrix,
            row_lower=_joined(first.row_lower, equal, net_load[kept]),
            row_upper=_joined(first.row_upper, equal, none + np.inf),
            lower=_joined(first.lower, -free, each * -pool.down_mw, none),
            upper=_joined(first.upper, free, each * pool.up_mw, none + np.inf),
            price=scale * _joined(first.price, np.full(intervals, spill), none, balancing),
            quadratic=scale * _joined(first.quadratic, np.zeros(intervals + 2 * periods)),
            constant=scale * float(first.constant.sum() - spill * probability @ net_load.sum(1)),
        )
        answer = SolverChain(first_choice(self._solver, periods)).solve(program)
        values = answer.x[: first.lower.size].reshape(first.lower.shape[1:])
        duals = answer.dual[matrix.shape[0] - periods :].reshape(count, intervals)
        recourse = self._recourse(pool, values)
        return _Plan(
            values, recourse, program.objective(answer.x) / scale, duals.sum(0) / scale - spill
        )

    def _matrix(self, scenarios: int, intervals: int) -> sparse.csr_array:
        """The first stage's rows, each hour's Σ shift, then each total − shift + balancing."""
        head, periods = self._head, np.arange(scenarios * intervals)
        shift, interval = head.shape[1] + periods, periods % intervals
        starts_hour = interval % self._copper_plate.system.intervals_per_hour == 0
        balance = np.column_stack(
            [head.shape[1] - intervals + interval, shift, shift + len(periods)]
        )
        starts = [
            head.indptr[:-1],
            head.nnz + periods[starts_hour],
            head.nnz + len(periods) + 3 * np.arange(len(periods) + 1),
        ]
        pointers = np.concatenate(starts).astype(np.int32)
        values = np.concatenate(
            [head.data, np.ones(len(periods)), np.tile([1.0, -1, 1], len(periods))]
        )
        columns = np.concatenate([head.indices, shift, balance.ravel()]).astype(np.int32)
        shape = len(pointers) - 1, head.shape[1] + 2 * len(periods)
        return sparse.csr_array((values, columns, pointers), shape=shape)


def _joined(*parts: Floats) -> Floats:
    return np.concatenate([part.ravel() for part in parts])
