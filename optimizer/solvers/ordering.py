"""Steer the order in which an interior method's factorization eliminates rows and columns.

Each interval of each scenario should go first, and last whatever ties them together. A
minimum-degree ordering instead takes what has the fewest entries. With many binding lines or
flexible loads that is a tie, and an iteration can be a hundred times the work. PIQP takes no order
from us, so the ties are given more entries, all zero, in idle rows and columns at the end.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from cases.common.arrays import Bools
from optimizer.solvers.program import Program

_MARGIN = 3  # times its rows' length, since those grow as their other columns go
_FEW_SCENARIOS = 4  # tying so few together costs less than keeping them apart


def with_ties_last(program: Program) -> Program:
    matrix, row = program.matrix, program.entry_rows
    length = np.diff(matrix.indptr)
    height = np.bincount(matrix.indices, minlength=matrix.shape[1])
    spare = height[matrix.indices] - length[row]  # for each entry

    # An equation shorter than all its columns: a load's energy balance, which ties the intervals.
    is_tie_row = (program.row_lower == program.row_upper) & (length > 2)
    is_tie_row[row[spare < 0]] = False
    more_columns = int(spare[is_tie_row[row]].max(initial=-1)) + 1

    # A free column: the first stage's share in a flow, which ties the scenarios.
    is_tie_column = np.isinf(program.lower) & np.isinf(program.upper)
    is_tie_column &= height > _FEW_SCENARIOS + 1
    more_rows = 0
    if is_tie_column.any():
        summed = np.bincount(matrix.indices, length[row], len(height))[is_tie_column]
        # The very longest may be the rows of a risk measure, which hold a whole scenario.
        longest = np.sort(summed / height[is_tie_column])[-2:][0]
        more_rows = max(0, int(_MARGIN * longest - height[is_tie_column].min()))

    if not (more_rows or more_columns):
        return program
    right = _stored_zeros(is_tie_row, more_columns)
    below = _stored_zeros(np.pad(is_tie_column, (0, more_columns)), more_rows).T
    return replace(
        program,
        matrix=sparse.vstack([sparse.hstack([matrix, right], format="csr"), below.tocsr()]),
        row_lower=np.pad(program.row_lower, (0, more_rows), constant_values=-1.0),
        row_upper=np.pad(program.row_upper, (0, more_rows), constant_values=1.0),
        lower=np.pad(program.lower, (0, more_columns), constant_values=-1.0),
        upper=np.pad(program.upper, (0, more_columns), constant_values=1.0),
        price=np.pad(program.price, (0, more_columns)),
        quadratic=np.pad(program.quadratic, (0, more_columns)),
    )


def _stored_zeros(is_filled: Bools, width: int) -> sparse.csr_array:
    starts = np.concatenate([[0], np.cumsum(is_filled * width)])
    columns = np.tile(np.arange(width), np.count_nonzero(is_filled))
    return sparse.csr_array((np.zeros(len(columns)), columns, starts), (len(is_filled), width))
