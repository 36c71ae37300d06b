"""Find a good schedule, and prove how good it is."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import highspy
import numpy as np
from scipy import sparse

from cases.common.arrays import Floats
from optimizer.commitment.model import Problem
from optimizer.errors import InfeasibleError, SolveError
from optimizer.solvers.chain import load_highs
from optimizer.solvers.milp import Effort, search_with_highs


@dataclass(frozen=True)
class Best:
    x: Floats
    objective: float
    bound: float


def search(problem: Problem, gap: float, solver: str | None, tick: Callable[[], None]) -> Best:
    program, on = problem.program, problem.columns["on"]
    highs = load_highs(program)

    def relax() -> Floats:
        nonlocal program
        while True:
            tick()
            highs.run()
            if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
                raise InfeasibleError("no schedule keeps to every limit")
            x = np.array(highs.getSolution().col_value)
            if (broken := problem.lines.broken_by(x)) is None:
                return x
            rows, most = broken
            least = np.full(len(most), -np.inf)
            highs.addRows(
                len(most), least, most, rows.nnz, rows.indptr[:-1], rows.indices, rows.data
            )
            program = replace(
                program,
                matrix=sparse.vstack([program.matrix, rows], format="csr"),
                row_lower=np.append(program.row_lower, least),
                row_upper=np.append(program.row_upper, most),
            )

    x = relax()
    bound, whole = program.objective(x), np.unique(on)
    lower, upper = program.lower.copy(), program.upper.copy()
    lower[whole], upper[whole] = np.floor(x[whole] + 1e-6), np.ceil(x[whole] - 1e-6)
    effort = Effort(gap / 2, 20, bound / (1 - gap))
    found = search_with_highs(replace(program, lower=lower, upper=upper), whole, effort, None, tick)
    if found.x is None or (len(on) == 1 and program.objective(found.x) > effort.good_enough):
        found = search_with_highs(program, whole, Effort(gap, 20), found.x, tick)
        bound = max(bound, found.bound)
    if found.x is None:
        raise SolveError("no schedule was found")
    highs.changeColsBounds(len(whole), whole.astype(np.int32), *[found.x[whole].round()] * 2)
    x = relax()
    return Best(x, program.objective(x), min(bound, program.objective(x)))
