"""Leave fixed columns and idle rows out of a program that is solved again and again.

The smaller program, too, only gains last rows and columns, so a simplex solver keeps its basis.
"""

import numpy as np
from scipy import sparse

from cases.common.arrays import Bools, Ints
from optimizer.solvers.program import Answer, Program


class Reduction:
    def __init__(self) -> None:
        self._rows = self._columns = np.zeros(0, dtype=np.int64)
        self._matrix = sparse.csr_array((0, 0))

    def reduced(self, program: Program) -> Program:
        matrix, is_open = program.matrix, program.lower != program.upper
        self._columns = columns = _extended(self._columns, is_open)
        self._fixed = program.lower.copy()
        self._fixed[columns] = 0.0
        is_open[columns] = True
        is_wanted = np.zeros(len(program.row_lower), dtype=bool)
        is_wanted[program.entry_rows[is_open[matrix.indices]]] = True
        is_wanted &= np.isfinite(program.row_lower) | np.isfinite(program.row_upper)
        self._rows = rows = _extended(self._rows, is_wanted)
        if self._matrix.shape != (len(rows), len(columns)):
            self._matrix = matrix[rows][:, columns]
        used = (matrix @ self._fixed)[rows]
        return Program(
            self._matrix,
            program.row_lower[rows] - used,
            program.row_upper[rows] - used,
            program.lower[columns],
            program.upper[columns],
            program.price[columns],
            program.quadratic[columns],
        )

    def restored(self, program: Program, answer: Answer) -> Answer:
        """An answer to the last reduced program, as one to the whole."""
        x, dual = self._fixed.copy(), np.zeros(len(program.row_lower))
        x[self._columns], dual[self._rows] = answer.x, answer.dual
        return Answer(x, dual)


def _extended(kept: Ints, is_wanted: Bools) -> Ints:
    is_new = is_wanted.copy()
    is_new[kept] = False
    return np.concatenate([kept, np.flatnonzero(is_new)])
