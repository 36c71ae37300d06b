"""A problem's program with only some of the network's constraints and some of the lazy columns.

It only grows, by new last rows and columns, so a simplex solver can keep its basis. A *period* is
one interval of one scenario, numbered scenario × intervals + interval. Costs are scaled so that
an average scenario has weight 1.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from cases.common.arrays import Bools, Floats, Ints
from cases.common.pairs import Records, distinct_pairs, every_pair, matches
from optimizer.engines.loss_points import loss_point_of
from optimizer.model.formulation import Formulation
from optimizer.model.problem import Problem
from optimizer.network.flow_rows import FlowRows
from optimizer.network.lossless import Grid
from optimizer.network.lossy import LossyGrid
from optimizer.solvers.growing import GrowingMatrix
from optimizer.solvers.program import Answer, Program


class Compiled:
    """A formulation on a network: all that needs no problem."""

    def __init__(self, formulation: Formulation, grid: Grid) -> None:
        self.formulation = formulation
        self.grid = grid
        self.system = formulation.system
        self.first = formulation.first
        self.second = formulation.second
        units = self.first.eager
        places = units.bus, np.arange(units.count)
        # (bus, first-stage unit)
        self.first_injection = sparse.csr_array((units.sign, places), (grid.buses, units.count))
        units = self.second.eager
        at = units.injecting
        # (injecting eager second-stage unit, branch), signed
        self.second_factors = grid.bus_factors(units.bus[at]) * units.sign[at, None]


@dataclass(frozen=True)
class NonAnticipativity:
    """Columns of the second stage that several scenarios share. The first of them holds each."""

    holder: Ints  # (scenario, eager unit)
    merged_from: int  # from this interval on the scenarios are alike, and share everything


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
        self._held: Ints | None = None  # (scenario, column of the template): its holder's place
        if sharing:
            is_apart = np.arange(self.intervals)[:, None] < sharing.merged_from
            holder = (sharing.holder[:, None] * is_apart).reshape(self.scenarios, -1)
            self._held = holder * holder.shape[1] + np.arange(holder.shape[1])
        self.is_first_fixed = problem.is_dispatch_fixed or not compiled.first.eager.count
        if self.is_first_fixed:
            self.first = compiled.formulation.first_terms(problem)
        self._loss_point = loss_point_of(compiled.system, compiled.grid, problem)
        self._fill(problem)
        self.first_columns = 0 if self.is_first_fixed else self.first.lower.size
        self.eager_columns = self.first_columns + self.second.lower.size
        self._matrix = GrowingMatrix(self.eager_columns)
        self.flow_rows = FlowRows(self.grid)
        self._share_column = np.zeros((0, self.intervals), dtype=np.int64)  # (slot, interval)
        self.lazy_columns = Records()  # of a period, for a lazy unit
        self._component_rows = Records()  # of a scenario, for a row of the template
        self.has_row = np.zeros(self.second.row_lower.shape, dtype=bool)  # the same, as a mask
        self.elastic_columns = Records()  # of a period, for a row

        self._first_rows = np.zeros(0, dtype=np.int64)
        if not self.is_first_fixed:
            is_bounded = np.isfinite(self.first.row_lower[0]) | np.isfinite(self.first.row_upper[0])
            self._first_rows = np.flatnonzero(is_bounded)
            block = compiled.first.matrix[self._first_rows].tocoo()
            self._matrix.enter(
                self._matrix.new_rows(block.shape[0])[block.row], block.col, block.data
            )
        self._add_bounded_rows(self.compiled.second.eager_rows)
        period, island = every_pair(self.periods, np.arange(self.grid.islands))
        self.add_constraints(period, self.grid.balances(period % self.intervals, island))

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

    @cached_property
    def _is_own(self) -> Bools:
        """(scenario, column of the template)"""
        assert self._held is not None
        return self._held == np.arange(self._held.size).reshape(self._held.shape)

    def refill(self, problem: Problem) -> None:
        """Take the open decisions' bounds and prices from a window of the same shape, and with
        the same loss factors."""
        self._fill(problem)
        self.flow_rows.take_limits_of(self.grid)
        self._add_bounded_rows(self.compiled.second.eager_rows)

    @property
    def is_quadratic(self) -> bool:
        return bool(self.first.quadratic.any() or self.second.quadratic.any())

    def add_rows(self, scenario: Ints, row: Ints) -> int:
        """Add the rows of the template that their scenarios lack; say how many."""
        is_new = ~self.has_row[scenario, row]
        if count := np.count_nonzero(is_new):
            self._add_component_rows(scenario[is_new], row[is_new])
        return int(count)

    def add_lazy_rows(self) -> None:
        self._add_bounded_rows(self.compiled.second.lazy_rows)

    def _add_bounded_rows(self, rows: Ints) -> None:
        template, second = self.compiled.second, self.second
        is_needed = np.isfinite(second.row_lower[:, rows]) | np.isfinite(second.row_upper[:, rows])
        if self._held is not None:
            is_needed[1:] &= (abs(template.matrix[rows]) @ self._is_own[1:].T > 0).T
        scenario, at = np.nonzero(is_needed)
        self.add_rows(scenario, rows[at])

    def _fill(self, problem: Problem) -> None:
        self.grid = self.compiled.grid.during(self.compiled.system, problem.series)
        if not self.is_first_fixed:
            self.first = self.compiled.formulation.first_terms(problem)
        self.second = self.compiled.formulation.second_terms(problem)
        self.weight = np.outer(problem.probability * self.scenarios, np.ones(self.intervals))
        self._regularization: Floats | float = 0.0
        if problem.curvature:
            none = np.zeros(self.second.price.shape)
            self._regularization = self.compiled.second.eager.add_by_name(
                none, problem.curvature
            ).ravel()
        merged = self.weight[:, self._merged_from :]
        merged[0], merged[1:] = merged.sum(axis=0), 0.0
        # What does not depend on any decision still open: (scenario or 1, interval, bus).
        firm_mw = -(problem.load_mw + self.compiled.system.network.shunt_mw)
        if isinstance(self.grid, LossyGrid) and (point := problem.loss_point or self._loss_point):
            self.grid = self.grid.around(point.slope_mw, point.level_mw)
            firm_mw = firm_mw - self.grid.losses.by_bus(point.level_mw)
        self.firm_mw = firm_mw.reshape(-1, *firm_mw.shape[-2:])
        if self.is_first_fixed:
            self.firm_mw += (self.compiled.first_injection @ self.first.lower[0].T).T

    def lacks_constraints(self, period: Ints, constraint: Ints) -> Bools:
        return self.flow_rows.lacks_constraints(period, constraint) & self.is_distinct(period)

    def add_constraints(self, period: Ints, constraint: Ints) -> int:
        """Add the constraints that their periods lack; say how many those were."""
        if not len(period):
            return 0
        is_new = self.lacks_constraints(period, constraint)
        period, slot = period[is_new], self.flow_rows.slots(constraint[is_new])
        rows = self._matrix.new_rows(len(period))
        units = self.compiled.second.eager
        values = (self.flow_rows.factors[:, units.bus] * units.sign)[:, units.injecting][slot]
        at, unit = np.nonzero(values)
        columns = self._held_at(period[at] * units.count + units.injecting[unit])
        self._matrix.enter(rows[at], columns, values[at, unit])
        if not self.is_first_fixed:
            self._matrix.enter(rows, self._shares(slot, period % self.intervals), 1.0)
        lazy = self.lazy_columns
        self._enter_lazy((rows, period, slot), (lazy.position, lazy.owner, lazy.item))
        self.flow_rows.append(rows, period, slot)
        self._add_elastic(rows, period, -1.0)
        is_equation = self.flow_rows.is_equation(slot)
        self._add_elastic(rows[is_equation], period[is_equation], 1.0)
        return len(rows)

    def add_lazy(self, period: Ints, unit: Ints) -> int:
        """Add lazy columns that their periods lack; say how many."""
        if not len(period):
            return 0
        columns = self._matrix.new_columns(len(period))
        constraints = self.flow_rows
        self._enter_lazy(
            (constraints.position, constraints.owner, constraints.item), (columns, period, unit)
        )
        self.lazy_columns.append(columns, period, unit)
        template = self.compiled.second
        scenario, interval = np.divmod(period, self.intervals)
        block = template.lazy_matrix[:, interval * template.lazy.count + unit].tocoo()
        if block.nnz:
            rows = self._add_component_rows(scenario[block.col], block.row.astype(np.int64))
            self._matrix.enter(rows, columns[block.col], block.data)
        return len(columns)

    def program(self, penalty: float = 0.0) -> Program:
        """`penalty` is the price of breaking a constraint, which keeps the program feasible."""
        upper = np.full(self._matrix.columns, np.inf)
        lower = -upper
        price, quadratic = np.zeros((2, self._matrix.columns))
        first, second, weight = self.first, self.second, self.weight
        span = slice(self.first_columns, self.eager_columns)
        lower[span], upper[span] = second.lower.ravel(), second.upper.ravel()
        price[span] = (weight[:, :, None] * second.price).ravel()
        quadratic[span] = (weight[:, :, None] * second.quadratic).ravel()
        quadratic[span] += self._regularization
        if self._held is not None:
            price[span] = np.bincount(self._held.ravel(), price[span], self._held.size)
            for bounds in (lower, upper):
                bounds[span] = np.where(self._is_own.ravel(), bounds[span], 0.0)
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
            self._matrix.assembled(), row_lower, row_upper, lower, upper, price, quadratic, constant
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

    def row_duals(self, answer: Answer) -> Floats:
        """Of the first stage's rows, and then the second's, summed over the scenarios."""
        rows = self._component_rows
        first = np.zeros(self.compiled.first.matrix.shape[0])
        first[self._first_rows] = answer.dual[: len(self._first_rows)]
        second = np.bincount(rows.item, answer.dual[rows.position], len(self.has_row[0]))
        return np.concatenate([first, second])

    def _row_bounds(self) -> tuple[Floats, Floats]:
        lower, upper = np.zeros((2, self._matrix.rows))
        span = slice(len(self._first_rows))
        lower[span] = self.first.row_lower[0, self._first_rows]
        upper[span] = self.first.row_upper[0, self._first_rows]
        component = self._component_rows
        lower[component.position] = self.second.row_lower[component.owner, component.item]
        upper[component.position] = self.second.row_upper[component.owner, component.item]
        if self.is_first_fixed and (coupling := self.compiled.second.first_matrix).nnz:
            used = (coupling @ self.first.lower.ravel())[component.item]
            lower[component.position] -= used
            upper[component.position] -= used
        network = self.flow_rows.position
        lower[network], upper[network] = self.flow_rows.bounds(self.firm_mw)
        return lower, upper

    def _shares(self, slot: Ints, interval: Ints) -> Ints:
        """Columns for the first stage's share in a constraint, so scenario rows stay short."""
        unset = np.full(
            (len(self.flow_rows.constraints) - len(self._share_column), self.intervals), -1
        )
        self._share_column = np.concatenate([self._share_column, unset])
        is_wanted = np.zeros(self._share_column.shape, dtype=bool)
        is_wanted[slot, interval] = True
        new_slot, new_interval = np.nonzero(is_wanted & (self._share_column < 0))
        columns, rows = (
            self._matrix.new_columns(len(new_slot)),
            self._matrix.new_rows(len(new_slot)),
        )
        self._share_column[new_slot, new_interval] = columns
        units = self.compiled.first.eager
        values = (self.flow_rows.factors[:, units.bus] * units.sign)[new_slot]
        at, unit = np.nonzero(values)
        self._matrix.enter(rows[at], new_interval[at] * units.count + unit, values[at, unit])
        self._matrix.enter(rows, columns, -1.0)
        return self._share_column[slot, interval]

    def _add_component_rows(self, scenario: Ints, row: Ints) -> Ints:
        """The positions of these rows of the template, which are added where they are lacking."""
        known, matrix = self._component_rows, self.compiled.second.matrix
        is_new = ~self.has_row[scenario, row]
        new_scenario, new_row = distinct_pairs(scenario[is_new], row[is_new])
        self.has_row[new_scenario, new_row] = True
        positions = self._matrix.new_rows(len(new_row))
        block = matrix[new_row].tocoo()
        columns = self._held_at(new_scenario[block.row] * matrix.shape[1] + block.col)
        self._matrix.enter(positions[block.row], columns, block.data)
        if not self.is_first_fixed and (coupling := self.compiled.second.first_matrix).nnz:
            block = coupling[new_row].tocoo()
            self._matrix.enter(positions[block.row], block.col, block.data)
        known.append(positions, new_scenario, new_row)
        self._define_flows(columns - self.first_columns)
        return known.positions(scenario, row)

    def _define_flows(self, places: Ints) -> None:
        """Tie each flow among those places of the second stage to its period's injections."""
        units = self.compiled.second.eager
        if not units.flows.size:
            return
        period, unit = np.divmod(places, units.count)
        is_flow = units.branch[unit] >= 0
        period, unit = distinct_pairs(period[is_flow], unit[is_flow])
        definition = self.compiled.grid.flow_definitions(units.branch[unit])
        is_new = self.lacks_constraints(period, definition)
        if count := self.add_constraints(period[is_new], definition[is_new]):
            columns = self.first_columns + (period * units.count + unit)[is_new]
            self._matrix.enter(self.flow_rows.position[-count:], columns, -1.0)

    def _held_at(self, place: Ints) -> Ints:
        """The columns of places (scenario × the template's columns + column)."""
        return self.first_columns + (place if self._held is None else self._held.ravel()[place])

    def _enter_lazy(
        self, constraints: tuple[Ints, Ints, Ints], lazy: tuple[Ints, Ints, Ints]
    ) -> None:
        (rows, row_period, slot), (columns, column_period, unit) = constraints, lazy
        if not len(columns):
            return
        row, column = matches(row_period, column_period)
        units = self.compiled.second.lazy
        values = (
            self.flow_rows.factors[slot[row], units.bus[unit[column]]] * units.sign[unit[column]]
        )
        kept = np.flatnonzero(values)
        self._matrix.enter(rows[row[kept]], columns[column[kept]], values[kept])

    def _add_elastic(self, rows: Ints, period: Ints, sign: float) -> None:
        if not self._is_elastic:
            return
        columns = self._matrix.new_columns(len(rows))
        self._matrix.enter(rows, columns, sign)
        self.elastic_columns.append(columns, period, rows)
