"""The linear relaxation, by column generation over units and row generation over line limits."""

from dataclasses import replace

import highspy
import numpy as np
from scipy import sparse

from cases.common.arrays import Bools, Floats, Ints
from optimizer.errors import SolveError
from optimizer.solvers.chain import is_infeasible_when_run, load_highs, run
from optimizer.solvers.program import is_live, part_of
from optimizer.stages.commitment.model import Milp

_PRICING_THRESHOLD = 0.1  # of the best reduced cost: under scarcity every unit looks useful
_PRICING_COLUMNS = 30_000  # at a time, to bound the memory
_STATUS = highspy.HighsModelStatus


class RestrictedMaster:
    """Every solve goes on from the last one's basis.

    A unit outside it stays off, and its columns and rows are not given to the solver.
    """

    def __init__(self, milp: Milp, included: Bools | None) -> None:
        """`included` is (column,), and by default everything."""
        self.program = program = milp.program  # it gains the line limits that are found
        self._milp, self._owner = milp, milp.owner
        self._row_owner = _row_owners(program.matrix, milp.owner)
        self._is_live = is_live(program)
        self._columns = self._rows = np.zeros(0, dtype=np.int64)
        self._highs = load_highs(part_of(program, self._rows, self._columns))
        cannot_idle = (program.row_lower > 0) | (program.row_upper < 0)
        wanted = (program.lower != 0) | (True if included is None else included)
        self._bring_in(np.concatenate([[-1], self._owner[wanted], self._row_owner[cannot_idle]]))

    def solve(self) -> Floats | None:
        """Its optimum within every line limit, or None if there is none."""
        while (x := self._run()) is not None:
            if not self._add_limits_broken_by(x):
                return x
        return None

    def bound(self, tolerance: float) -> tuple[Floats | None, float]:
        """An answer and a bound for the whole milp, within that share of each other."""
        while True:
            x, outside = self.solve(), self._outside()
            if not outside.any():
                return x, np.inf if x is None else self.program.objective(x)
            if x is None:
                self._bring_in(self._owner)
                continue
            objective, gain = self.program.objective(x), self._reduced_costs(outside)
            if gain.sum() <= max(tolerance * abs(objective), 1e-7):
                return x, objective - gain.sum()
            self._bring_in(np.flatnonzero(gain > _PRICING_THRESHOLD * gain.max()))

    def fix(self, columns: Ints, value: float) -> None:
        """For its later solves; `program` keeps their bounds."""
        places = np.flatnonzero(np.isin(self._columns, columns)).astype(np.int32)
        values = np.full(len(places), value)
        self._highs.changeColsBounds(len(places), places, values, values)

    def free(self, columns: Ints) -> None:
        places = np.flatnonzero(np.isin(self._columns, columns)).astype(np.int32)
        own = self._columns[places]
        lower, upper = self.program.lower[own], self.program.upper[own]
        self._highs.changeColsBounds(len(places), places, lower, upper)

    def _add_limits_broken_by(self, x: Floats) -> bool:
        if (broken := self._milp.limits_broken_by(x)) is None:
            return False
        (rows, most), program = broken, self.program
        self.program = replace(
            program,
            matrix=sparse.vstack([program.matrix, rows], format="csr"),
            row_lower=np.append(program.row_lower, np.full(len(most), -np.inf)),
            row_upper=np.append(program.row_upper, most),
        )
        self._row_owner = np.append(self._row_owner, np.full(len(most), -1))
        self._add_rows(len(program.row_lower) + np.arange(len(most)))
        return True

    def _run(self) -> Floats | None:
        for _ in range(2):
            if is_infeasible_when_run(self._highs):
                return None
            status = self._highs.getModelStatus()
            if status == _STATUS.kOptimal:
                x = np.zeros(len(self._owner))
                x[self._columns] = self._highs.getSolution().col_value
                return x
            self._highs.clearSolver()
        raise SolveError(f"the relaxation ended as {self._highs.modelStatusToString(status)}")

    def _outside(self) -> Bools:
        outside = self._is_live.copy()
        outside[self._columns] = False
        return outside

    def _reduced_costs(self, outside: Bools) -> Floats:
        """The most that each unit outside it could earn at its prices.

        By Lagrangian duality, the whole milp's optimum is no further below its own.
        """
        dual = np.zeros(len(self._row_owner))
        dual[self._rows] = self._highs.getSolution().row_dual
        priced = replace(self.program, price=self.program.price - dual @ self.program.matrix)
        owners, gain = np.unique(self._owner[outside]), np.zeros(self._owner.max() + 1)
        for batch in np.array_split(
            owners, min(1 + outside.sum() // _PRICING_COLUMNS, len(owners))
        ):
            columns = np.flatnonzero(outside & np.isin(self._owner, batch))
            rows = np.flatnonzero(np.isin(self._row_owner, batch))
            highs = load_highs(part_of(priced, rows, columns))
            highs.setOptionValue("presolve", "off")  # all off is nearly the optimum
            run(highs)
            if highs.getModelStatus() == _STATUS.kOptimal:
                costs = priced.price[columns] * highs.getSolution().col_value
                gain -= np.bincount(self._owner[columns], costs, len(gain))
            else:
                gain[batch] = 1e30
        return np.maximum(gain, 0.0)

    def _bring_in(self, owners: Ints) -> None:
        program = self.program
        new = np.flatnonzero(np.isin(self._owner, owners) & self._outside())
        block = program.matrix[self._rows][:, new].tocsc()
        terms = program.price[new], program.lower[new], program.upper[new]
        self._highs.addCols(
            len(new), *terms, block.nnz, block.indptr[:-1], block.indices, block.data
        )
        self._columns = np.append(self._columns, new)
        self._add_rows(np.setdiff1d(np.flatnonzero(np.isin(self._row_owner, owners)), self._rows))

    def _add_rows(self, new: Ints) -> None:
        new = new[
            np.isfinite(self.program.row_lower[new]) | np.isfinite(self.program.row_upper[new])
        ]
        block = self.program.matrix[new][:, self._columns]
        limits = self.program.row_lower[new], self.program.row_upper[new]
        self._highs.addRows(
            len(new), *limits, block.nnz, block.indptr[:-1], block.indices, block.data
        )
        self._rows = np.append(self._rows, new)


def _row_owners(matrix: sparse.csr_array, owner: Ints) -> Ints:
    """The unit that has all of a row's columns, or −1."""
    is_used, owners = np.diff(matrix.indptr) > 0, owner[matrix.indices]
    starts, row_owner = matrix.indptr[:-1][is_used], np.full(matrix.shape[0], -1)
    least, most = np.minimum.reduceat(owners, starts), np.maximum.reduceat(owners, starts)
    row_owner[is_used] = np.where(least == most, least, -1)
    return row_owner
