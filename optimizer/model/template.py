"""One scenario of one stage as matrices, and a problem's bounds and prices laid out to match."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import TypeVar

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from cases.common.arrays import Bools, Floats, Ints
from optimizer.model.declarations import Row
from optimizer.model.handles import Filling, Series, Variable
from optimizer.model.linear import LinearMap
from optimizer.model.problem import Arrays

Array = TypeVar("Array", Floats, Ints, Bools)
_PARTS = ("lower", "upper", "price", "quadratic", "constant")


@dataclass(frozen=True)
class Filled:
    """A problem's terms for one stage. The first stage is laid out as a single scenario."""

    lower: Floats  # (scenario, interval, eager unit)
    upper: Floats
    price: Floats
    quadratic: Floats
    constant: Floats  # (scenario, interval)
    row_lower: Floats  # (scenario, row)
    row_upper: Floats
    lazy_upper: Floats  # (1, interval, lazy unit) unless it differs by scenario
    lazy_price: Floats

    def cost_rate(self, values: Floats) -> float:
        """$/h, summed over the first stage's intervals."""
        return float(self.constant.sum() + ((self.price + self.quadratic * values) * values).sum())


class Units:
    """Several variables' units side by side."""

    def __init__(self, variables: Iterable[Variable]) -> None:
        self.variables = list(variables)
        edges = np.cumsum([0, *(variable.units for variable in self.variables)]).tolist()
        self.slices = {
            x.name: slice(*ends) for x, ends in zip(self.variables, pairwise(edges), strict=True)
        }
        self.count: int = edges[-1]
        self.bus: Ints = np.zeros(self.count, dtype=np.int64)
        self.sign: Floats = np.zeros(self.count)
        self.branch: Ints = np.full(self.count, -1)  # whose flow it is
        self._numbers = {part: np.zeros(self.count) for part in _PARTS}
        self._series: dict[str, list[tuple[slice, Series]]] = {part: [] for part in _PARTS}
        for variable, units in zip(self.variables, self.slices.values(), strict=True):
            if variable.bus is not None:
                self.bus[units] = variable.bus
                self.sign[units] = variable.sign
            if variable.branch is not None:
                self.branch[units] = variable.branch
            for part in _PARTS:
                if not isinstance(term := getattr(variable, part), Series) and np.ndim(term) < 2:
                    self._numbers[part][units] = term
                elif variable.units:
                    self._series[part].append((units, term))
        self.injecting: Ints = np.flatnonzero(self.sign)
        self.flows: Ints = np.flatnonzero(self.branch >= 0)

    def lay_out(self, filling: Filling, part: str, scenarios: int | None) -> Floats:
        """With no count of scenarios, it has as many as its series need."""
        found = [(units, filling[series]) for units, series in self._series[part]]
        if scenarios is None:
            scenarios = max([len(values) for _, values in found if np.ndim(values) == 3], default=1)
        laid_out = np.empty((scenarios, filling.problem.intervals, self.count))
        laid_out[:] = self._numbers[part]
        for units, values in found:
            laid_out[:, :, units] = values
        if part == "price":
            self.add_by_name(laid_out, filling.problem.tie_prices)
        return laid_out

    def add_by_name(self, values: Floats, more: Arrays) -> Floats:
        for name in more.keys() & self.slices.keys():
            values[..., self.slices[name]] += more[name]
        return values

    def by_name(self, values: Array) -> dict[str, Array]:
        return {name: values[..., units] for name, units in self.slices.items()}

    def side_by_side(self, values: Arrays) -> Floats:
        """The inverse of `by_name`."""
        return np.concatenate([values[name] for name in self.slices], axis=-1)


class Template:
    """A matrix's column is interval × units + unit, for the eager and the lazy units apart."""

    def __init__(
        self,
        variables: Sequence[Variable],
        rows: Sequence[Row],
        intervals: int,
        first: Units | None = None,
    ) -> None:
        """`first` holds the first stage's variables, if this stage comes after it."""
        self.intervals = intervals
        self.eager = Units(x for x in variables if not x.is_lazy)
        self.lazy = Units(x for x in variables if x.is_lazy)
        self.matrix, self.lazy_matrix, self.first_matrix = self._matrices(rows, first or Units([]))
        self._lower = LinearMap([row.lower for row in rows])
        self._upper = LinearMap([row.upper for row in rows])
        is_lazy = np.array([row.is_lazy for row in rows], dtype=bool)
        self._has_lazy_columns = np.diff(self.lazy_matrix.tocsr().indptr) > 0
        self.lazy_rows = np.flatnonzero(is_lazy)
        self.eager_rows = np.flatnonzero(~is_lazy & ~self._has_lazy_columns)
        self._entry_rows = np.repeat(np.arange(len(rows)), np.diff(self.matrix.indptr))

    @cached_property
    def lazy_chains(self) -> Ints:
        """(lazy row,): the same number for those that share variables, as one unit's ramps do."""
        entries = abs(self.matrix[self.lazy_rows])
        return connected_components(entries @ entries.T, directed=False)[1]

    def fill(self, filling: Filling, scenarios: int) -> Filled:
        """The decisions that are already taken are pinned to their values."""
        lower, upper, price, quadratic, constant = (
            self.eager.lay_out(filling, part, scenarios) for part in _PARTS
        )
        row_lower, row_upper = np.empty((2, scenarios, self.matrix.shape[0]))
        row_lower[:] = self._lower(filling.__getitem__)
        row_upper[:] = self._upper(filling.__getitem__)
        for name, ends in filling.problem.trust_region.items():
            if name in self.eager.slices:
                own = ..., self.eager.slices[name]
                lower[own], upper[own] = [np.clip(end, lower[own], upper[own]) for end in ends]
        fixed = filling.problem.fixed
        if names := fixed.keys() & self.eager.slices.keys():
            is_open = np.ones(lower.shape[1:], dtype=bool)
            for name in names:
                taken = slice(len(fixed[name])), self.eager.slices[name]
                lower[:, *taken] = upper[:, *taken] = fixed[name]
                is_open[taken] = False
            # What is past cannot be mended, and its rounding must not make the rest infeasible.
            is_past = ~self._has_lazy_columns
            is_past[self._entry_rows[is_open.ravel()[self.matrix.indices]]] = False
            row_lower[:, is_past] = -np.inf
            row_upper[:, is_past] = np.inf
        lazy_upper = self.lazy.lay_out(filling, "upper", None)
        lazy_price = self.lazy.lay_out(filling, "price", len(lazy_upper))
        return Filled(
            lower, upper, price, quadratic, constant.sum(axis=2),
            row_lower, row_upper, lazy_upper, lazy_price,
        )  # fmt: skip

    def binding_later(self) -> list[str]:
        """The variables that share a row with another interval, so that their past matters."""
        interval, unit = np.divmod(self.matrix.indices, max(self.eager.count, 1))
        first_interval = np.full(self.matrix.shape[0], self.intervals)
        np.minimum.at(first_interval, self._entry_rows, interval)
        spanning = self._entry_rows[interval > first_interval[self._entry_rows]]
        binds = np.zeros(self.eager.count, dtype=bool)
        binds[unit[np.isin(self._entry_rows, spanning)]] = True
        return [name for name, own in self.eager.by_name(binds).items() if own.any()]

    def prices_of(self, series: Series, duals: Floats, units: int) -> Floats:
        """(interval, unit): what one more of the series costs, through the rows' bounds."""
        through_lower = self._lower.prices_of(series, np.maximum(duals, 0.0), units)
        return through_lower + self._upper.prices_of(series, np.minimum(duals, 0.0), units)

    def _matrices(
        self, rows: Sequence[Row], first: Units
    ) -> tuple[sparse.csr_array, sparse.csc_array, sparse.csr_array]:
        """The rows' entries in the eager, the lazy and the first stage's columns."""
        kinds = self.eager, self.lazy, first
        starts = np.cumsum([0, *(self.intervals * units.count for units in kinds)]).tolist()
        places = {
            variable: (start + units.slices[variable.name].start, units.count)
            for units, start in zip(kinds, starts, strict=False)
            for variable in units.variables
        }
        columns, values = [], []
        for row in rows:
            for entry, value in row.terms:
                start, count = places[entry.source]  # type: ignore[index]
                columns.append(start + entry.interval * count + entry.unit)
                values.append(value)
        owners = np.repeat(np.arange(len(rows)), [len(row.terms) for row in rows])
        shape = len(rows), starts[-1]
        matrix = sparse.csc_array((values, (owners, np.array(columns, int))), shape, dtype=float)
        matrix.eliminate_zeros()
        eager, lazy, of_first = (matrix[:, start:end] for start, end in pairwise(starts))
        return eager.tocsr(), lazy, of_first.tocsr()
