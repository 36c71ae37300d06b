"""Turn the rows that need no solver into bounds. Rows and columns keep their places."""

from dataclasses import replace

import numpy as np

from cases.common.arrays import Bools, Floats
from optimizer.solvers.program import Program

_EQUAL = 1e-9


def tightened(program: Program) -> Program:
    """The same feasible set. A row that the bounds now imply has none of its own.

    It takes singleton, forcing and redundant rows (Andersen and Andersen, 1995), until no more
    columns become fixed. What looks infeasible is left for the solver to judge.
    """
    lower = program.lower.copy()
    upper = program.upper.copy()
    row_lower = program.row_lower.copy()
    row_upper = program.row_upper.copy()
    is_entry = program.matrix.data != 0
    row = program.entry_rows[is_entry]
    column = program.matrix.indices[is_entry]
    value = program.matrix.data[is_entry]

    def by_row(terms: Floats) -> Floats:
        return np.bincount(row, terms, len(row_lower)).astype(float)

    while True:
        is_open = lower[column] < upper[column]
        at_least = np.where(value > 0, lower[column], upper[column])
        at_most = np.where(value > 0, upper[column], lower[column])
        least = by_row(value * at_least)
        most = by_row(value * at_most)
        is_sound = (least <= row_upper + _EQUAL) & (most >= row_lower - _EQUAL)
        is_implied = (least >= row_lower - _EQUAL) & (most <= row_upper + _EQUAL)
        row_lower[is_implied] = -np.inf
        row_upper[is_implied] = np.inf

        is_single = is_open & (is_sound & (by_row(is_open) == 1))[row]
        rest = by_row(np.where(is_open, 0.0, value * at_least))
        ends = (np.array([row_lower, row_upper]) - rest)[:, row[is_single]] / value[is_single]
        new_lower = lower.copy()
        new_upper = upper.copy()
        np.maximum.at(new_lower, column[is_single], ends.min(axis=0))
        np.minimum.at(new_upper, column[is_single], ends.max(axis=0))
        for is_forcing, forced in (
            (least >= row_upper - _EQUAL, at_least),
            (most <= row_lower + _EQUAL, at_most),
        ):
            is_forced = (is_sound & is_forcing)[row]
            np.maximum.at(new_lower, column[is_forced], forced[is_forced])
            np.minimum.at(new_upper, column[is_forced], forced[is_forced])
        is_kept = new_lower <= new_upper + _EQUAL
        is_met = new_lower >= new_upper - _EQUAL
        has_changed = np.any(is_kept & ((new_lower > lower) | (new_upper < upper)))
        lower[is_kept] = np.minimum(new_lower, upper)[is_kept]
        upper[is_kept] = np.where(is_met, lower, new_upper)[is_kept]
        if not has_changed:
            return replace(
                program, lower=lower, upper=upper, row_lower=row_lower, row_upper=row_upper
            )
        is_live = (np.isfinite(row_lower) | np.isfinite(row_upper))[row]
        row, column, value = row[is_live], column[is_live], value[is_live]


def with_idle_columns_fixed(program: Program, is_needed: Bools | bool = False) -> Program:
    """One that is in no bounded row, and cannot gain by rising, stays at its lower bound."""
    is_bounded = np.isfinite(program.row_lower) | np.isfinite(program.row_upper)
    is_used = np.zeros(len(program.price), dtype=bool)
    is_used[program.matrix.indices[is_bounded[program.entry_rows]]] = True
    is_idle = ~(is_used | is_needed) & (program.price >= 0) & np.isfinite(program.lower)
    return replace(program, upper=np.where(is_idle, program.lower, program.upper))
