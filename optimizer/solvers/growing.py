"""A matrix that only gains last rows and columns, so that a simplex solver can keep its basis."""

import numpy as np
from scipy import sparse

from cases.common.arrays import Floats, Ints


class GrowingMatrix:
    def __init__(self, columns: int) -> None:
        self.rows = 0
        self.columns = columns
        self._entries: list[tuple[Ints, Ints, Floats]] = []
        self._assembled: sparse.csr_array | None = None

    def new_rows(self, count: int) -> Ints:
        self.rows += count
        return np.arange(self.rows - count, self.rows)

    def new_columns(self, count: int) -> Ints:
        self.columns += count
        return np.arange(self.columns - count, self.columns)

    def enter(self, rows: Ints, columns: Ints, values: Floats | float) -> None:
        self._entries.append((rows, columns, np.broadcast_to(values, rows.shape)))
        self._assembled = None

    def assembled(self) -> sparse.csr_array:
        if self._assembled is None:
            rows, columns, values = map(np.concatenate, zip(*self._entries, strict=True))
            at = rows.astype(np.int32), columns.astype(np.int32)
            self._assembled = sparse.csr_array((values, at), shape=(self.rows, self.columns))
        return self._assembled
