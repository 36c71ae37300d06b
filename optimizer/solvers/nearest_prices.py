"""Where a program has many optimal duals, the prices among them that are nearest a target."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import piqp
from scipy import sparse

from cases.common.arrays import Floats, Ints
from optimizer.errors import SolveError
from optimizer.solvers.chain import SolverChain
from optimizer.solvers.program import Answer, Program

_AT_BOUND = 1e-6
_SAME_PRICE = 0.005
_DENSE_CELLS = 2_000_000
_NO_RANK, _NO_EFFECT = 1e-12, 1e-7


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
    if np.count_nonzero(face.most > face.least) * len(answer.x) <= _DENSE_CELLS:
        change = _in_few_directions(program, face, rows, pricing, target - prices)
        if change is not None:
            return prices + change
    try:
        return prices + _in_every_direction(program, face, rows, pricing, target - prices)
    except SolveError:
        return prices  # valid too, and a run should not end over a choice among valid prices


def _optimal_face(program: Program, answer: Answer) -> _Face:
    x, dual, slope = answer.x, answer.dual, program.slope(answer)
    activity = program.matrix @ x
    at_least, at_most = x - program.lower < _AT_BOUND, program.upper - x < _AT_BOUND
    may_rise = activity - program.row_lower < _AT_BOUND
    may_fall = program.row_upper - activity < _AT_BOUND
    return _Face(
        least=np.where(may_fall, -np.inf, np.minimum(-dual, 0) * may_rise),
        most=np.where(may_rise, np.inf, np.maximum(-dual, 0) * may_fall),
        least_paid=np.where(at_least, -np.inf, np.minimum(slope, 0) * at_most),
        most_paid=np.where(at_most, np.inf, np.maximum(slope, 0) * at_least),
    )


def _in_few_directions(
    program: Program, face: _Face, rows: Ints, pricing: Any, wanted: Floats
) -> Floats | None:
    """The change in prices. Columns inside their bounds leave the duals few ways to move."""
    is_tight = face.most > face.least
    place, entries = np.cumsum(is_tight) - 1, is_tight[program.entry_rows]
    matrix = np.zeros((place[-1] + 1, len(program.price)))
    matrix[place[program.entry_rows[entries]], program.matrix.indices[entries]] = (
        program.matrix.data[entries]
    )
    is_inside = face.least_paid == face.most_paid
    inside = matrix[:, is_inside]
    sizes, vectors = np.linalg.eigh(inside @ inside.T)
    ways = vectors[:, sizes < _NO_RANK]
    effect = pricing @ (ways[place[rows]] * is_tight[rows, None])
    if np.abs(effect).max(initial=0.0) < _NO_EFFECT:
        return 0 * wanted
    is_limit = ~is_inside & (np.isfinite(face.least_paid) | np.isfinite(face.most_paid))
    limits = np.concatenate([matrix[:, is_limit].T @ ways, ways])
    least = np.concatenate([face.least_paid[is_limit], face.least[is_tight]])
    most = np.concatenate([face.most_paid[is_limit], face.most[is_tight]])
    binds = (np.abs(limits).max(axis=1) > _NO_EFFECT) & (np.isfinite(least) | np.isfinite(most))
    solver = piqp.DenseSolver()
    solver.setup(
        np.asfortranarray(effect.T @ effect),
        -wanted @ effect,
        G=np.asfortranarray(limits[binds]),
        h_l=least[binds],
        h_u=most[binds],
    )
    if solver.solve() != piqp.PIQP_SOLVED:
        return None
    moved = solver.result.x
    return effect @ moved if np.abs(inside.T @ (ways @ moved)).max(initial=0.0) < 1e-4 else None


def _in_every_direction(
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
