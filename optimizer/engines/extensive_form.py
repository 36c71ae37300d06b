"""A problem's program with only some of the network's constraints and some of the lazy columns.

It only grows, by new last rows and columns, so a simplex solver can keep its basis. A *period* is
one interval of one scenario, numbered scenario × intervals + interval. Costs are scaled so that
an average scenario has weight 1.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from cases.common.arrays import Bools, Floats, Ints, distinct
from cases.common.tolerances import NEGLIGIBLE_SHIFT_FACTOR
from cases.system import System
from optimizer.devices import is_dispatch_fixed
from optimizer.model.base import Component
from optimizer.model.problem import Problem
from optimizer.model.template import Template
from optimizer.network.lossless import Grid
from optimizer.solvers.program import Answer, Program

MOST_OWNERS = 1 << 20  # periods or scenarios; the limit on a window's size keeps them fewer


@dataclass(frozen=True)
class Compiled:
    """All that needs only the system and the number of intervals."""

    system: System
    grid: Grid
    first: Template
    second: Template
    first_injection: sparse.csr_array  # (bus, first-stage unit)
    second_factors: Floats  # (injecting eager second-stage unit, branch), signed

    @classmethod
    def of(
        cls, system: System, intervals: int, first: Sequence[Component], second: Sequence[Component]
    ) -> "Compiled":
        grid = Grid(system.network, system.security)
        one = Template(first, system, intervals)
        two = Template(second, system, intervals, one.eager)
        units = one.eager
        injection = sparse.csr_array(
            (units.sign, (units.bus, np.arange(units.count))), shape=(grid.buses, units.count)
        )
        at = two.eager.injecting
        factors = grid.bus_factors(two.eager.bus[at]) * two.eager.sign[at, None]
        return cls(system, grid, one, two, injection, factors)


@dataclass(frozen=True)
class NonAnticipativity:
    """Columns of the second stage that all scenarios share. The first scenario holds them."""

    is_shared: Bools  # (eager unit,)
    merged_from: int  # from this interval on the scenarios are alike, and share everything


class _Records:
    """Columns of whole numbers that grow together."""

    def __init__(self) -> None:
        self.position = self.owner = self.item = np.zeros(0, dtype=np.int64)

    def append(self, position: Ints, owner: Ints, item: Ints) -> None:
        self.position = np.concatenate([self.position, position])
        self.owner = np.concatenate([self.owner, owner])
        self.item = np.concatenate([self.item, item])

    def lacks(self, owner: Ints, item: Ints) -> Bools:
        return _places(pair_keys(self.owner, self.item), pair_keys(owner, item)) < 0


class ExtensiveForm:
    def __init__(
        self,
        compiled: Compiled,
        problem: Problem,
        sharing: NonAnticipativity | None = None,
        *,
        is_elastic: bool = True,
    ) -> None:
        """In an elastic form a balance or a limit may be broken at a price."""
        self.compiled, self._is_elastic = compiled, is_elastic
        self.scenarios, self.intervals = problem.scenarios, problem.intervals
        self._merged_from = sharing.merged_from if sharing else self.intervals
        self._is_shared: Bools | None = None  # (column of the template,)
        if sharing:
            is_merged = np.arange(self.intervals)[:, None] >= sharing.merged_from
            self._is_shared = (sharing.is_shared | is_merged).ravel()
        self.is_first_fixed = is_dispatch_fixed(problem) or not compiled.first.eager.count
        if self.is_first_fixed:
            self.first = compiled.first.fill(problem, 1)
        self._fill(problem)
        self.first_columns = 0 if self.is_first_fixed else self.first.lower.size
        self.eager_columns = self.first_columns + self.second.lower.size
        self._columns, self._rows = self.eager_columns, 0
        self._entries: list[tuple[Ints, Ints, Floats]] = []
        self._matrix: sparse.csr_array | None = None

        self.constraints = np.zeros(0, dtype=np.int64)  # a constraint's place here is its *slot*
        self.factors = np.zeros((0, compiled.grid.buses))  # (slot, bus)
        self._bounds = np.zeros(0)
        self._share_column = np.zeros((0, self.intervals), dtype=np.int64)  # (slot, interval)
        self.constraint_rows = _Records()  # of a period, for a slot
        self.lazy_columns = _Records()  # of a period, for a lazy unit
        self._component_rows = _Records()  # of a scenario, for a row of the template
        self.has_row = np.zeros(self.second.row_lower.shape, dtype=bool)  # the same, as a mask
        self.elastic_columns = _Records()  # of a period, for a row

        self._first_rows = np.zeros(0, dtype=np.int64)
        if not self.is_first_fixed:
            is_bounded = np.isfinite(self.first.row_lower[0]) | np.isfinite(self.first.row_upper[0])
            self._first_rows = np.flatnonzero(is_bounded)
            block = compiled.first.matrix[self._first_rows].tocoo()
            self._enter(self._new_rows(block.shape[0])[block.row], block.col, block.data)
        self._add_bounded_rows()
        self.add_constraints(*every_pair(self.periods, np.arange(compiled.grid.islands)))

    @property
    def periods(self) -> int:
        return self.scenarios * self.intervals

    def is_distinct(self, period: Ints) -> Bools:
        """Once the scenarios have merged, the first stands for all."""
        return (period < self.intervals) | (period % self.intervals < self._merged_from)

    @cached_property
    def second_columns(self) -> Ints:
        """(scenario, interval, eager unit)"""
        columns = self._held_at(np.arange(self.second.lower.size))
        return columns.reshape(self.second.lower.shape)

    def refill(self, problem: Problem) -> None:
        """Take the open decisions' bounds and prices from a window of the same shape."""
        self._fill(problem)
        self._add_bounded_rows()

    @property
    def is_quadratic(self) -> bool:
        return bool(self.first.quadratic.any() or self.second.quadratic.any())

    def add_rows(self, scenario: Ints, row: Ints) -> int:
        """Add the rows of the template that their scenarios lack; say how many."""
        is_new = ~self.has_row[scenario, row]
        if count := np.count_nonzero(is_new):
            self._add_component_rows(scenario[is_new], row[is_new])
        return int(count)

    def _add_bounded_rows(self) -> None:
        template, second = self.compiled.second, self.second
        rows = template.eager_rows
        is_needed = np.isfinite(second.row_lower[:, rows]) | np.isfinite(second.row_upper[:, rows])
        if self._is_shared is not None:
            is_needed[1:] &= (abs(template.matrix) @ ~self._is_shared > 0)[rows]
        scenario, at = np.nonzero(is_needed)
        self.add_rows(scenario, rows[at])

    def _fill(self, problem: Problem) -> None:
        if not self.is_first_fixed:
            self.first = self.compiled.first.fill(problem, 1)
        self.second = self.compiled.second.fill(problem, self.scenarios)
        self.weight = np.outer(problem.probability * self.scenarios, np.ones(self.intervals))
        self._regularization: Floats | float = 0.0
        if problem.curvature:
            curvature = np.zeros(self.second.price.shape)
            for name, value in problem.curvature.items():
                curvature[..., self.compiled.second.eager.slices[name]] = value
            self._regularization = curvature.ravel()
        merged = self.weight[:, self._merged_from :]
        merged[0], merged[1:] = merged.sum(axis=0), 0.0
        # What does not depend on any decision still open: (scenario or 1, interval, bus).
        firm_mw = -(problem.load_mw + self.compiled.system.network.shunt_mw)
        self.firm_mw = firm_mw.reshape(-1, *firm_mw.shape[-2:])
        if self.is_first_fixed:
            self.firm_mw += (self.compiled.first_injection @ self.first.lower[0].T).T

    def lacks_constraints(self, period: Ints, constraint: Ints) -> Bools:
        known = pair_keys(self.constraint_rows.owner, self.constraints[self.constraint_rows.item])
        return (_places(known, pair_keys(period, constraint)) < 0) & self.is_distinct(period)

    def add_constraints(self, period: Ints, constraint: Ints) -> int:
        """Add the constraints that their periods lack; say how many those were."""
        if not len(period):
            return 0
        is_new = self.lacks_constraints(period, constraint)
        period, slot = period[is_new], self._slots(constraint[is_new])
        rows = self._new_rows(len(period))
        units = self.compiled.second.eager
        values = (self.factors[:, units.bus] * units.sign)[:, units.injecting][slot]
        at, unit = np.nonzero(values)
        columns = self._held_at(period[at] * units.count + units.injecting[unit])
        self._enter(rows[at], columns, values[at, unit])
        if not self.is_first_fixed:
            self._enter(rows, self._shares(slot, period % self.intervals), 1.0)
        lazy = self.lazy_columns
        self._enter_lazy((rows, period, slot), (lazy.position, lazy.owner, lazy.item))
        self.constraint_rows.append(rows, period, slot)
        self._add_elastic(rows, period, -1.0)
        is_balance = self.constraints[slot] < self.compiled.grid.islands
        self._add_elastic(rows[is_balance], period[is_balance], 1.0)
        return len(rows)

    def add_lazy(self, period: Ints, unit: Ints) -> int:
        """Add lazy columns that their periods lack; say how many."""
        if not len(period):
            return 0
        columns = self._new_columns(len(period))
        constraints = self.constraint_rows
        self._enter_lazy(
            (constraints.position, constraints.owner, constraints.item), (columns, period, unit)
        )
        self.lazy_columns.append(columns, period, unit)
        template = self.compiled.second
        scenario, interval = np.divmod(period, self.intervals)
        block = template.lazy_matrix[:, interval * template.lazy.count + unit].tocoo()
        if block.nnz:
            rows = self._add_component_rows(scenario[block.col], block.row.astype(np.int64))
            self._enter(rows, columns[block.col], block.data)
        return len(columns)

    def program(self, penalty: float = 0.0) -> Program:
        """`penalty` is the price of breaking a constraint, which keeps the program feasible."""
        lower, upper = np.full(self._columns, -np.inf), np.full(self._columns, np.inf)
        price, quadratic = np.zeros(self._columns), np.zeros(self._columns)
        first, second, weight = self.first, self.second, self.weight
        span = slice(self.first_columns, self.eager_columns)
        lower[span], upper[span] = second.lower.ravel(), second.upper.ravel()
        price[span] = (weight[:, :, None] * second.price).ravel()
        quadratic[span] = (weight[:, :, None] * second.quadratic).ravel()
        quadratic[span] += self._regularization
        if (is_shared := self._is_shared) is not None:
            by_scenario = [a[span].reshape(self.scenarios, -1) for a in (price, lower, upper)]
            by_scenario[0][0, is_shared] = by_scenario[0][:, is_shared].sum(axis=0)
            for values in by_scenario:
                values[1:, is_shared] = 0.0
        constant = float((weight * second.constant).sum())
        if self.is_first_fixed:
            constant += self.scenarios * first.cost_rate(first.lower)
        else:
            constant += self.scenarios * first.constant.sum()
            span = slice(self.first_columns)
            lower[span], upper[span] = first.lower.ravel(), first.upper.ravel()
            price[span] = self.scenarios * first.price.ravel()
            quadratic[span] = self.scenarios * first.quadratic.ravel()
        lazy, elastic = self.lazy_columns, self.elastic_columns
        lower[lazy.position] = lower[elastic.position] = 0.0
        lazy_upper, lazy_price = self.lazy_terms(lazy.owner, lazy.item)
        upper[lazy.position] = lazy_upper
        price[lazy.position] = lazy_price * weight.ravel()[lazy.owner]
        price[elastic.position] = penalty * np.maximum(weight.ravel()[elastic.owner], 1e-3)
        row_lower, row_upper = self._row_bounds()
        return Program(
            self._assembled(), row_lower, row_upper, lower, upper, price, quadratic, constant
        )

    def rigid(self, program: Program) -> Program:
        """The same program with no constraint to be broken at any price."""
        upper, price = program.upper.copy(), program.price.copy()
        upper[self.elastic_columns.position] = price[self.elastic_columns.position] = 0.0
        return replace(program, upper=upper, price=price)

    def lazy_terms(self, period: Ints, unit: Ints) -> tuple[Floats, Floats]:
        """The upper bounds and prices of lazy columns."""
        scenario, interval = np.divmod(period, self.intervals)
        at = scenario % len(self.second.lazy_upper), interval, unit
        return self.second.lazy_upper[at], self.second.lazy_price[at]

    def cost_weights(self, answer: Answer) -> Floats:
        """What a dollar spent in each period adds to the objective."""
        return self.weight.ravel()

    def row_duals(self, answer: Answer) -> dict[str, Floats]:
        """Of the first stage's rows and the first scenario's, by name."""
        first, second, rows = self.compiled.first, self.compiled.second, self._component_rows
        duals = np.zeros(first.matrix.shape[0]), np.zeros(second.matrix.shape[0])
        duals[0][self._first_rows] = answer.dual[: len(self._first_rows)]
        duals[1][rows.item[rows.owner == 0]] = answer.dual[rows.position[rows.owner == 0]]
        return first.rows_by_name(duals[0]) | second.rows_by_name(duals[1])

    def _row_bounds(self) -> tuple[Floats, Floats]:
        lower, upper = np.zeros(self._rows), np.zeros(self._rows)
        span = slice(len(self._first_rows))
        lower[span] = self.first.row_lower[0, self._first_rows]
        upper[span] = self.first.row_upper[0, self._first_rows]
        component, constraints = self._component_rows, self.constraint_rows
        lower[component.position] = self.second.row_lower[component.owner, component.item]
        upper[component.position] = self.second.row_upper[component.owner, component.item]
        if self.is_first_fixed and (coupling := self.compiled.second.first_matrix).nnz:
            used = (coupling @ self.first.lower.ravel())[component.item]
            lower[component.position] -= used
            upper[component.position] -= used
        room = self._bounds - self.firm_mw.reshape(-1, self.factors.shape[1]) @ self.factors.T
        room = room[constraints.owner % len(room), constraints.item]
        is_balance = self.constraints[constraints.item] < self.compiled.grid.islands
        lower[constraints.position], upper[constraints.position] = (
            np.where(is_balance, room, -np.inf),
            room,
        )
        return lower, upper

    def _slots(self, constraint: Ints) -> Ints:
        new = distinct(constraint[_places(self.constraints, constraint) < 0])
        if new.size:
            factors, bounds = self.compiled.grid.constraints(new)
            factors[np.abs(factors) < NEGLIGIBLE_SHIFT_FACTOR] = 0.0
            self.constraints = np.concatenate([self.constraints, new])
            self.factors = np.concatenate([self.factors, factors])
            self._bounds = np.concatenate([self._bounds, bounds])
            unset = np.full((len(new), self.intervals), -1)
            self._share_column = np.concatenate([self._share_column, unset])
        return _places(self.constraints, constraint)

    def _shares(self, slot: Ints, interval: Ints) -> Ints:
        """Columns for the first stage's share in a constraint, so scenario rows stay short."""
        is_wanted = np.zeros(self._share_column.shape, dtype=bool)
        is_wanted[slot, interval] = True
        new_slot, new_interval = np.nonzero(is_wanted & (self._share_column < 0))
        columns, rows = self._new_columns(len(new_slot)), self._new_rows(len(new_slot))
        self._share_column[new_slot, new_interval] = columns
        units = self.compiled.first.eager
        values = (self.factors[:, units.bus] * units.sign)[new_slot]
        at, unit = np.nonzero(values)
        self._enter(rows[at], new_interval[at] * units.count + unit, values[at, unit])
        self._enter(rows, columns, -1.0)
        return self._share_column[slot, interval]

    def _add_component_rows(self, scenario: Ints, row: Ints) -> Ints:
        """The positions of these rows of the template, which are added where they are lacking."""
        known, matrix = self._component_rows, self.compiled.second.matrix
        keys = pair_keys(scenario, row)
        new_row, new_scenario = np.divmod(distinct(keys[~self.has_row[scenario, row]]), MOST_OWNERS)
        self.has_row[new_scenario, new_row] = True
        positions = self._new_rows(len(new_row))
        block = matrix[new_row].tocoo()
        columns = self._held_at(new_scenario[block.row] * matrix.shape[1] + block.col)
        self._enter(positions[block.row], columns, block.data)
        if not self.is_first_fixed and (coupling := self.compiled.second.first_matrix).nnz:
            block = coupling[new_row].tocoo()
            self._enter(positions[block.row], block.col, block.data)
        known.append(positions, new_scenario, new_row)
        return known.position[_places(pair_keys(known.owner, known.item), keys)]

    def _held_at(self, place: Ints) -> Ints:
        """The columns of places (scenario × the template's columns + column)."""
        if self._is_shared is not None:
            in_template = place % len(self._is_shared)
            place = np.where(self._is_shared[in_template], in_template, place)
        return self.first_columns + place

    def _enter_lazy(
        self, constraints: tuple[Ints, Ints, Ints], lazy: tuple[Ints, Ints, Ints]
    ) -> None:
        (rows, row_period, slot), (columns, column_period, unit) = constraints, lazy
        if not len(columns):
            return
        row, column = _same_period(row_period, column_period)
        units = self.compiled.second.lazy
        values = self.factors[slot[row], units.bus[unit[column]]] * units.sign[unit[column]]
        kept = np.flatnonzero(values)
        self._enter(rows[row[kept]], columns[column[kept]], values[kept])

    def _add_elastic(self, rows: Ints, period: Ints, sign: float) -> None:
        if not self._is_elastic:
            return
        columns = self._new_columns(len(rows))
        self._enter(rows, columns, sign)
        self.elastic_columns.append(columns, period, rows)

    def _new_rows(self, count: int) -> Ints:
        self._rows += count
        return np.arange(self._rows - count, self._rows)

    def _new_columns(self, count: int) -> Ints:
        self._columns += count
        return np.arange(self._columns - count, self._columns)

    def _enter(self, rows: Ints, columns: Ints, values: Floats | float) -> None:
        self._entries.append((rows, columns, np.broadcast_to(values, rows.shape)))
        self._matrix = None

    def _assembled(self) -> sparse.csr_array:
        if self._matrix is None:
            rows, columns, values = map(np.concatenate, zip(*self._entries, strict=True))
            at = rows.astype(np.int32), columns.astype(np.int32)
            self._matrix = sparse.csr_array((values, at), shape=(self._rows, self._columns))
        return self._matrix


def pair_keys(owner: Ints, item: Ints) -> Ints:
    return item * MOST_OWNERS + owner


def _places(known: Ints, wanted: Ints) -> Ints:
    """Where each wanted value stands among the known ones; −1 if nowhere."""
    if not len(known):
        return np.full(len(wanted), -1)
    order = np.argsort(known, kind="stable")
    place = order[np.minimum(np.searchsorted(known[order], wanted), len(known) - 1)]
    return np.where(known[place] == wanted, place, -1)


def every_pair(owners: int, items: Ints) -> tuple[Ints, Ints]:
    return np.repeat(np.arange(owners), len(items)), np.tile(items, owners)


def _same_period(left: Ints, right: Ints) -> tuple[Ints, Ints]:
    """Every pair of places at which the two arrays hold the same period."""
    order = np.argsort(right, kind="stable")
    begin, end = np.searchsorted(right[order], left), np.searchsorted(right[order], left, "right")
    counts = end - begin
    within = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
    return np.repeat(np.arange(len(left)), counts), order[np.repeat(begin, counts) + within]
