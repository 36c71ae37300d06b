"""Where a program has many optimal duals, the prices among them that are nearest a target."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import piqp
from scipy import sparse
from scipy.linalg import qr

from cases.common.arrays import Floats, Ints
from cases.common.tolerances import SOLVER_MW
from optimizer.errors import SolveError
from optimizer.solvers.chain import SolverChain
from optimizer.solvers.program import Answer, Program

_SAME_PRICE = 0.005
_NO_RANK, _NO_EFFECT, _LEEWAY = 1e-9, 1e-7, 1e-7
_STAY = 1e-10  # a pull toward no move, for the ways that change no price
_MOST_STEPS = 60
_MOST_DENSE_ROWS = 600


@dataclass(frozen=True)
class _Face:
    """How far optimal duals may move from an answer's: least ≤ move ≤ most, and for each column
    least_paid ≤ move · column ≤ most_paid."""

    least: Floats  # (row,)
    most: Floats
    least_paid: Floats  # (column,)
    most_paid: Floats


def nearest_prices(
    program: Program, answer: Answer, rows: Ints, pricing: Any, target: Floats
) -> Floats:
    """The prices are `pricing` @ the duals of `rows`, and the distance is the sum of squares."""
    prices = pricing @ answer.dual[rows]
    if np.abs(prices - target).max() < _SAME_PRICE:
        return prices
    face = _optimal_face(program, answer)
    if part := _linked_part(program, face, rows):
        return prices + _best_change(*part, pricing, target - prices)
    try:
        return prices + _best_sparse_change(program, face, rows, pricing, target - prices)
    except SolveError:
        return prices


def _optimal_face(program: Program, answer: Answer) -> _Face:
    x, dual, slope = answer.x, answer.dual, program.slope(answer)
    activity = program.matrix @ x
    at_least, at_most = x - program.lower < SOLVER_MW, program.upper - x < SOLVER_MW
    may_rise = activity - program.row_lower < SOLVER_MW
    may_fall = program.row_upper - activity < SOLVER_MW
    return _Face(
        least=np.where(may_fall, -np.inf, np.minimum(-dual, 0) * may_rise),
        most=np.where(may_rise, np.inf, np.maximum(-dual, 0) * may_fall),
        least_paid=np.where(at_least, -np.inf, np.minimum(slope, 0) * at_most),
        most_paid=np.where(at_most, np.inf, np.maximum(slope, 0) * at_least),
    )


def _linked_part(program: Program, face: _Face, rows: Ints) -> tuple[Floats, _Face, Ints] | None:
    """The dense matrix and the face of the duals that can move, and that columns tie to `rows`.

    Also the places of `rows` in it: −1 for one that cannot move. None if it is too large.
    """
    row, column = program.entry_rows, program.matrix.indices
    is_limit = np.isfinite(face.least_paid) | np.isfinite(face.most_paid)
    can_move = face.most > face.least
    entries = np.flatnonzero(can_move[row] & is_limit[column])
    row, column = row[entries], column[entries]
    has_row, has_column = np.zeros(len(can_move), dtype=bool), np.zeros(len(is_limit), dtype=bool)
    has_row[rows] = can_move[rows]
    while not has_column[touched := column[has_row[row]]].all():
        has_column[touched] = True
        has_row[row[has_column[column]]] = True
    if has_row.sum() > _MOST_DENSE_ROWS:
        return None
    kept, place = has_row[row], np.where(has_row, np.cumsum(has_row) - 1, -1)
    matrix = np.zeros((has_row.sum(), has_column.sum()))
    at = place[row[kept]], np.cumsum(has_column)[column[kept]] - 1
    matrix[at] = program.matrix.data[entries[kept]]
    paid = face.least_paid[has_column], face.most_paid[has_column]
    return matrix, _Face(face.least[has_row], face.most[has_row], *paid), place[rows]


def _best_change(matrix: Floats, face: _Face, rows: Ints, pricing: Any, wanted: Floats) -> Floats:
    """Columns inside their bounds leave the duals few ways to move."""
    is_inside = face.least_paid == face.most_paid
    ways = np.eye(len(matrix))
    if is_inside.any():
        basis, triangle, _ = qr(matrix[:, is_inside], pivoting=True, check_finite=False)
        ways = basis[:, np.count_nonzero(np.abs(triangle.diagonal()) > _NO_RANK) :]
    if not ways.size:
        return 0 * wanted
    effect = pricing @ (ways[rows] * (rows >= 0)[:, None])
    if np.abs(effect).max() < _NO_EFFECT:
        return 0 * wanted
    limits = np.concatenate([matrix[:, ~is_inside].T @ ways, ways])
    least = np.concatenate([face.least_paid[~is_inside], face.least])
    most = np.concatenate([face.most_paid[~is_inside], face.most])
    binds = (np.abs(limits).max(axis=1) > _NO_EFFECT) & (np.isfinite(least) | np.isfinite(most))
    # The face may have no interior, which an interior method needs.
    limits, least, most = limits[binds], least[binds] - _LEEWAY, most[binds] + _LEEWAY
    solver = piqp.DenseSolver()
    solver.settings.max_iter = _MOST_STEPS
    curve = np.asfortranarray(effect.T @ effect + _STAY * np.eye(effect.shape[1]))
    solver.setup(curve, -wanted @ effect, G=np.asfortranarray(limits), h_l=least, h_u=most)
    solver.solve()
    paid = limits @ solver.result.x
    is_valid = np.maximum(least - paid, paid - most).max(initial=0.0) < _SAME_PRICE / 10
    # The solver's own prices are valid too, and a run should not end over a choice among them.
    return effect @ solver.result.x if is_valid else 0 * wanted


def _best_sparse_change(
    program: Program, face: _Face, rows: Ints, pricing: Any, wanted: Floats
) -> Floats:
    """The unknowns are each dual's move, and each price's distance from the target."""
    is_limit = np.isfinite(face.least_paid) | np.isfinite(face.most_paid)
    moves = sparse.eye_array(len(face.least), format="csr")[rows]
    matrix = sparse.block_array(
        [
            [program.matrix.T.tocsr()[is_limit], None],
            [-sparse.csr_array(pricing) @ moves, sparse.eye_array(len(wanted))],
        ],
        format="csr",
    )
    free = np.full(len(wanted), np.inf)
    nearest = Program(
        matrix,
        row_lower=np.append(face.least_paid[is_limit], -wanted),
        row_upper=np.append(face.most_paid[is_limit], -wanted),
        lower=np.append(face.least, -free),
        upper=np.append(face.most, free),
        price=np.zeros(matrix.shape[1]),
        quadratic=np.append(np.zeros(len(face.least)), np.ones(len(wanted))),
    )
    return wanted + SolverChain().solve(nearest).x[len(face.least) :]
