"""Where a program has many optimal duals, the prices among them that are nearest a target."""

import numpy as np
from scipy import sparse
from scipy.linalg import qr

from cases.common.arrays import Bools, Floats, Ints
from optimizer.errors import SolveError
from optimizer.solvers.chain import SolverChain
from optimizer.solvers.program import Answer, Program

_AT_BOUND = 1e-6
_DENSE_CELLS = 2_000_000


def nearest_prices(
    program: Program, answer: Answer, rows: Ints, pricing: sparse.csc_array, target: Floats
) -> Floats:
    """The prices are `pricing` @ the duals of `rows`, and the distance is the sum of squares."""
    x, dual = answer.x, answer.dual
    prices, activity = pricing @ dual[rows], program.matrix @ x
    at_least, at_most = x - program.lower < _AT_BOUND, program.upper - x < _AT_BOUND
    may_rise = activity - program.row_lower < _AT_BOUND
    may_fall = program.row_upper - activity < _AT_BOUND
    is_tight, is_open = may_rise | may_fall, ~(at_least & at_most)
    if np.abs(prices - target).max() < 0.005 or _is_unique(
        program, is_tight, ~(at_least | at_most), rows
    ):
        return prices
    # The unknowns are each dual's move, and each price's distance from the target.
    slope = program.price + 2 * program.quadratic * x - dual @ program.matrix
    moves = sparse.eye_array(len(dual), format="csr")[rows]
    matrix = sparse.block_array(
        [
            [program.matrix.T.tocsr()[is_open], None],
            [-pricing @ moves, sparse.eye_array(len(target))],
        ],
        format="csr",
    )
    free = np.full(len(target), np.inf)
    face = Program(
        matrix,
        row_lower=np.append(
            np.where(at_least, -np.inf, np.minimum(slope, 0) * at_most)[is_open], prices - target
        ),
        row_upper=np.append(
            np.where(at_most, np.inf, np.maximum(slope, 0) * at_least)[is_open], prices - target
        ),
        lower=np.append(np.where(may_fall, -np.inf, np.minimum(-dual, 0) * may_rise), -free),
        upper=np.append(np.where(may_rise, np.inf, np.maximum(-dual, 0) * may_fall), free),
        price=np.zeros(matrix.shape[1]),
        quadratic=np.append(0 * dual, np.ones(len(target))),
    )
    try:
        return target + SolverChain().solve(face).x[len(dual) :]
    except SolveError:
        return prices  # valid too, and a run should not end over a choice among valid prices


def _is_unique(program: Program, is_tight: Bools, is_inside: Bools, rows: Ints) -> bool:
    """Whether the columns inside their bounds fix the duals of these rows."""
    if is_tight.sum() * len(is_inside) > _DENSE_CELLS:
        return False
    columns = program.matrix[is_tight].toarray()[:, is_inside]
    if not columns.size:
        return False
    basis, triangle, _ = qr(columns, mode="economic", pivoting=True, check_finite=False)
    basis = basis[:, np.abs(np.diag(triangle)) > 1e-9]
    wanted = (np.cumsum(is_tight) - 1)[rows[is_tight[rows]]]
    return bool(np.all((basis[wanted] ** 2).sum(axis=1) > 1 - 1e-9))
