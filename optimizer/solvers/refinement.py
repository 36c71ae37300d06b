"""Iterative refinement, for where large values, such as a reservoir's, hide the optimum."""

from collections.abc import Callable

import numpy as np

from optimizer.solvers.program import Answer, Program, find_flaw

_LARGE = 1e5
_RADIUS = 1e3


def refined_nearby(
    program: Program, rough: Answer, solve: Callable[[Program], Answer]
) -> Answer | None:
    """Solve for a small step from a rough answer. The program is convex, so the best step is the
    optimum if it stops short of its limit. None where that is not proven."""
    x = rough.x
    if np.abs(x).max(initial=0.0) < _LARGE:
        return None
    activity = program.matrix @ x
    local = Program(
        program.matrix,
        program.row_lower - activity,
        program.row_upper - activity,
        np.maximum(program.lower - x, -_RADIUS),
        np.minimum(program.upper - x, _RADIUS),
        program.price + 2 * program.quadratic * x,
        program.quadratic,
        program.objective(x),
    )
    step = solve(local)
    step = Answer(np.clip(step.x, local.lower, local.upper), step.dual)
    if find_flaw(local, step) or np.abs(step.x).max() > 0.99 * _RADIUS:
        return None
    return Answer(np.clip(x + step.x, program.lower, program.upper), step.dual)
