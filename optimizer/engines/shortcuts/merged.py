"""Plan on many congested scenarios by merging those that only spill into their mean.

The second stage's cost is convex in the wind, so the merged window bounds the true one from below.
If its dispatch costs no more than that on the true scenarios, it is their optimum.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from cases.common.arrays import Bools, Floats, Ints
from cases.common.tolerances import SOLVER_MW
from optimizer.engines.shortcuts.sample import MARGIN, spread_sample
from optimizer.engines.solution import ActiveSet, Solution
from optimizer.errors import SolveError
from optimizer.model.formulation import Formulation
from optimizer.model.problem import Problem

Solve = Callable[[Problem, ActiveSet], Solution]

_BATCH = 100  # under a fixed dispatch scenarios are independent, and small programs are quicker
_MOST_KEPT = 0.7  # past this share, merging does not pay for its checks


def solve_merged(
    solve: Solve, formulation: Formulation, problem: Problem, active_set: ActiveSet
) -> Solution | None:
    """The optimum, or None where merging does not pay or cannot be proven."""
    try:
        return _split_until_exact(solve, formulation, problem, active_set)
    except SolveError:
        return None  # a rough dispatch may be infeasible for a scenario that it has not seen


def _split_until_exact(
    solve: Solve, formulation: Formulation, problem: Problem, active_set: ActiveSet
) -> Solution | None:
    sample = spread_sample(problem.wind_mw.sum(axis=2), problem.probability)
    plan = solve(_alone(problem, sample), active_set)
    weaker_mw = np.maximum(problem.wind_mw - MARGIN * problem.wind_mw.std(axis=0), 0.0)
    kept = _pays(_second_stage(solve, problem.with_series(wind_mw=weaker_mw), plan))
    while kept.mean() <= _MOST_KEPT and problem.probability[~kept].sum() > 0:
        plan = solve(_merged(problem, kept), plan.active_set)
        second_stage = _second_stage(solve, problem, plan)
        parts = formulation.cost_parts(problem, plan.first_stage | second_stage)
        cost = float(problem.probability @ parts.sum(axis=(1, 2)))
        if math.isclose(cost, plan.objective, rel_tol=1e-8, abs_tol=1e-6):
            return replace(plan, objective=cost, second_stage=second_stage)
        missed = _pays(second_stage) & ~kept
        if not missed.any():
            break
        kept |= missed
    return None


def _alone(problem: Problem, scenarios: Ints) -> Problem:
    equal = np.full(len(scenarios), 1 / len(scenarios))
    return replace(problem, series=problem.series.of_scenarios(scenarios), probability=equal)


def _merged(problem: Problem, kept: Bools) -> Problem:
    rest = problem.probability[~kept]
    mean_mw = np.average(problem.wind_mw[~kept], axis=0, weights=rest)
    merged = problem.with_series(wind_mw=np.concatenate([problem.wind_mw[kept], mean_mw[None]]))
    return replace(merged, probability=np.append(problem.probability[kept], rest.sum()))


def _second_stage(solve: Solve, problem: Problem, plan: Solution) -> dict[str, Floats]:
    """The second stage of every scenario, under the plan's dispatch."""
    fixed = replace(problem, fixed=plan.first_stage)
    batches = np.array_split(np.arange(problem.scenarios), math.ceil(problem.scenarios / _BATCH))
    parts = [solve(_alone(fixed, batch), plan.active_set).second_stage for batch in batches]
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def _pays(second_stage: dict[str, Floats]) -> Bools:
    paid_mw = [second_stage[name].sum(axis=(1, 2)) for name in ("balancing", "shed", "surplus")]
    return np.sum(paid_mw, axis=0) > SOLVER_MW
