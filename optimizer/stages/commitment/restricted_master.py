"""The linear relaxation, by column generation over units and row generation over line limits."""

from dataclasses import replace

import highspy
import numpy as np

from cases.common.arrays import Bools, Floats, Ints
from cases.common.pairs import best_of_each
from cases.common.tolerances import ROUNDING_MW
from optimizer.errors import SolveError
from optimizer.solvers.chain import is_infeasible_when_run, load_highs, run
from optimizer.solvers.presolve import tightened, with_idle_columns_fixed
from optimizer.solvers.program import part_of, row_owners, with_rows
from optimizer.stages.commitment.model import Milp

_PRICING_THRESHOLD = 0.1  # of the best reduced cost: under scarcity every unit looks useful
_PRICING_COLUMNS = 30_000  # at a time, to bound the memory
_INTERIOR_ROWS = 25_000  # with an open status; from here an interior method is the faster start
_ENDLESS_MW = 1e6
_STATUS = highspy.HighsModelStatus


class RestrictedMaster:
    """Every solve goes on from the last one's basis.

    The solver is not given what is fixed. Nor is it given a unit, which then stays off, or a bus's
    shedding and surplus, until the prices call for them. Artificial columns stand in for the last.
    """

    def __init__(self, milp: Milp, included: Bools | None) -> None:
        """`included` is (column,), and by default every unit."""
        self.program = milp.program  # it gains the line limits that are found
        self._milp = milp
        self._owner = owner = milp.owner
        is_deferred = np.bincount(milp.deferred[0].indices, None, len(owner)) > 0
        own = with_idle_columns_fixed(tightened(milp.program), is_deferred)
        self._lower = own.lower
        self._upper = own.upper
        self._fixed = np.where(own.lower == own.upper, own.lower, 0.0)
        used = own.matrix @ self._fixed
        self._row_lower = own.row_lower - used
        self._row_upper = own.row_upper - used
        self._row_owner = row_owners(own.matrix, owner)
        self._is_outside = own.lower != own.upper
        lazy = milp.form.lazy_columns
        self._period = np.full(len(owner), -1)  # of a lazy column
        self._period[lazy.position] = lazy.owner
        self._penalty = 2 * own.price[lazy.position].max(initial=0.0)
        self._columns = self._rows = np.zeros(0, dtype=np.int64)  # −1 for an artificial column
        self._dual = np.zeros(0)  # of the rows that no unit owns
        self._highs = load_highs(part_of(own, self._rows, self._columns))
        cannot_idle = (self._row_lower > 0) | (self._row_upper < 0)
        wanted = self._is_outside & ((own.lower != 0) | (True if included is None else included))
        self._bring_in(np.concatenate([[-1], owner[wanted], self._row_owner[cannot_idle]]))

    def solve(self) -> Floats | None:
        """Its optimum within every line limit, or None if there is none."""
        while (found := self._run()) is not None:
            x = self._fixed.copy()
            is_real = self._columns >= 0
            x[self._columns[is_real]] = found[is_real]
            lazy = self._underpriced()
            if self._add_limits_broken_by(x) or lazy.size:
                self._add_columns(lazy)
            elif found[~is_real].max(initial=0.0) > ROUNDING_MW:
                self._do_without_artificials()
            else:
                return x
        return None

    def bound(self, tolerance: float) -> tuple[Floats | None, float]:
        """An answer and a bound for the whole milp, within that share of each other."""
        on = np.zeros(len(self._owner))
        on[self._milp.columns["on"]] = 1.0
        open_terms = abs(self.program.matrix[self._rows]) @ (on * (self._lower < self._upper))
        if np.count_nonzero(open_terms) > _INTERIOR_ROWS:
            self._highs.setOptionValue("solver", "ipx")
            run(self._highs)
            self._highs.setOptionValue("solver", "simplex")
        while True:
            x = self.solve()
            outside = self._is_outside & (self._owner >= 0)
            if not outside.any():
                return x, np.inf if x is None else self.program.objective(x)
            if x is None:
                self._bring_in(self._owner)
                continue
            objective = self.program.objective(x)
            gain = self._gains(outside)
            if gain.sum() <= max(tolerance * abs(objective), 1e-7):
                return x, objective - gain.sum()
            self._bring_in(np.flatnonzero(gain > _PRICING_THRESHOLD * gain.max()))

    def narrow(self, columns: Ints, least: Floats | float, most: Floats | float) -> None:
        """For its later solves; `program` keeps their bounds."""
        self._undone = columns, self._lower[columns], self._upper[columns]
        lower = np.maximum(self._lower[columns], least)
        self._set_bounds(columns, lower, np.minimum(self._upper[columns], most))

    def undo(self) -> None:
        """The last narrowing."""
        self._set_bounds(*self._undone)

    def _set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        self._lower[columns] = lower
        self._upper[columns] = upper
        places = np.flatnonzero(np.isin(self._columns, columns)).astype(np.int32)
        own = self._columns[places]
        self._highs.changeColsBounds(len(places), places, self._lower[own], self._upper[own])

    def _add_limits_broken_by(self, x: Floats) -> bool:
        if (broken := self._milp.limits_broken_by(x)) is None:
            return False
        rows, most = broken
        new = len(self._row_owner) + np.arange(len(most))
        self.program = with_rows(self.program, rows, most)
        self._row_lower = np.append(self._row_lower, np.full(len(most), -np.inf))
        self._row_upper = np.append(self._row_upper, most - rows @ self._fixed)
        self._row_owner = np.append(self._row_owner, np.full(len(most), -1))
        self._add_rows(new)
        return True

    def _run(self) -> Floats | None:
        """The values of the solver's columns."""
        for is_warm in (bool(self._dual.size), False):
            self._set_options(is_warm=is_warm)
            if is_infeasible_when_run(self._highs):
                return None
            status = self._highs.getModelStatus()
            if status in (_STATUS.kOptimal, _STATUS.kModelEmpty):
                solution = self._highs.getSolution()
                dual = np.zeros(len(self._row_owner))
                dual[self._rows] = solution.row_dual
                self._dual = dual * (self._row_owner < 0)
                return np.array(solution.col_value)
            self._highs.clearSolver()
        raise SolveError(f"the relaxation ended as {self._highs.modelStatusToString(status)}")

    def _set_options(self, *, is_warm: bool) -> None:
        """After new columns HiGHS would perturb the costs anew, and so lose much of its basis.
        Without that it could stall, so its iterations are limited."""
        most = 2 * len(self._rows) + 1000 if is_warm else highspy.kHighsIInf
        self._highs.setOptionValue("simplex_iteration_limit", most)
        self._highs.setOptionValue("dual_simplex_cost_perturbation_multiplier", float(not is_warm))

    def _reduced_costs(self) -> Floats:
        """By the rows that no unit owns."""
        shared = np.flatnonzero(self._dual)
        return self.program.price - self._dual[shared] @ self.program.matrix[shared]

    def _underpriced(self) -> Ints:
        """The lazy columns that would gain most: in each period, as many again as it has."""
        is_lazy = self._period >= 0
        gain = -self._reduced_costs()
        found = np.flatnonzero(is_lazy & self._is_outside & (gain > 1e-7))
        period = self._period[found]
        held = np.bincount(self._period[is_lazy & ~self._is_outside], None, self._milp.form.periods)
        # Between equal gains, as when no line binds, the column with the most room does most.
        by_room = np.argsort(-self._upper[found], kind="stable")
        found, period = found[by_room], period[by_room]
        return found[best_of_each(period, gain[found].round(6), 8 + held[period])]

    def _gains(self, outside: Bools) -> Floats:
        """The most that each unit outside it could earn at its prices.

        By Lagrangian duality, the whole milp's optimum is no further below its own.
        """
        priced = replace(
            self.program,
            price=self._reduced_costs(),
            lower=self._lower,
            upper=self._upper,
            row_lower=self._row_lower,
            row_upper=self._row_upper,
        )
        owners = np.unique(self._owner[outside])
        gain = np.zeros(self._owner.max() + 1)
        batches = min(1 + outside.sum() // _PRICING_COLUMNS, len(owners))
        for batch in np.array_split(owners, batches):
            columns = np.flatnonzero(outside & np.isin(self._owner, batch))
            highs = load_highs(part_of(priced, self._rows_of(batch), columns))
            highs.setOptionValue("presolve", "off")  # all off is nearly the optimum
            run(highs)
            if highs.getModelStatus() == _STATUS.kOptimal:
                costs = priced.price[columns] * highs.getSolution().col_value
                gain -= np.bincount(self._owner[columns], costs, len(gain))
            else:
                gain[batch] = 1e30
        return np.maximum(gain, 0.0)

    def _rows_of(self, owners: Ints) -> Ints:
        is_bounded = np.isfinite(self._row_lower) | np.isfinite(self._row_upper)
        return np.flatnonzero(np.isin(self._row_owner, owners) & is_bounded)

    def _bring_in(self, owners: Ints) -> None:
        may_wait = (self._period >= 0) & (self._lower == 0)
        self._add_columns(np.flatnonzero(np.isin(self._owner, owners) & ~may_wait))
        self._add_rows(np.setdiff1d(self._rows_of(owners), self._rows))

    def _add_columns(self, new: Ints) -> None:
        if not (new := new[self._is_outside[new]]).size:
            return
        block = self.program.matrix[:, new][self._rows].tocsc()
        upper = self._upper[new]
        if self._dual.any():
            # An unbounded column that would gain sends the dual simplex method back to phase one.
            upper = np.where(self._reduced_costs()[new] < 0, np.minimum(upper, _ENDLESS_MW), upper)
        terms = self.program.price[new], self._lower[new], upper
        self._highs.addCols(
            len(new), *terms, block.nnz, block.indptr[:-1], block.indices, block.data
        )
        self._columns = np.append(self._columns, new)
        self._is_outside[new] = False

    def _add_rows(self, new: Ints) -> None:
        whole = self.program.matrix[new]
        places = np.flatnonzero(self._columns >= 0)
        block = whole[:, self._columns[places]]
        limits = self._row_lower[new], self._row_upper[new]
        entries = block.indptr[:-1], places[block.indices], block.data
        self._highs.addRows(len(new), *limits, block.nnz, *entries)
        lacks_lazy = abs(whole) @ (self._is_outside & (self._period >= 0)) > 0
        for sign, limit in zip((1.0, -1.0), limits, strict=True):
            self._add_artificials(
                len(self._rows) + np.flatnonzero(lacks_lazy & np.isfinite(limit)), sign
            )
        self._rows = np.append(self._rows, new)

    def _add_artificials(self, places: Ints, sign: float) -> None:
        count = len(places)
        terms = np.full(count, self._penalty), np.zeros(count), np.full(count, np.inf)
        self._highs.addCols(count, *terms, count, np.arange(count), places, np.full(count, sign))
        self._columns = np.append(self._columns, np.full(count, -1))

    def _do_without_artificials(self) -> None:
        """A limit that costs more than their price to keep needs the real columns."""
        self._add_columns(np.flatnonzero(self._period >= 0))
        places = np.flatnonzero(self._columns < 0).astype(np.int32)
        self._highs.changeColsBounds(len(places), places, *np.zeros((2, len(places))))
