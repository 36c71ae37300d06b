"""One stage's Pyomo components compiled to arrays, and a problem's terms laid out to match."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import TypeVar

import numpy as np
import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn
from scipy import sparse

from cases.common.arrays import Floats, Ints
from cases.system import System
from optimizer.devices import declare_stage, stage_terms
from optimizer.model.base import Component, Stage, Terms, Variable
from optimizer.model.problem import Problem

Array = TypeVar("Array", Floats, Ints)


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
        self.slices: dict[str, slice] = {}
        self.count = 0
        buses, signs = [np.zeros(0, dtype=np.int64)], [np.zeros(0)]
        for variable in variables:
            self.slices[variable.name] = slice(self.count, self.count + variable.units)
            self.count += variable.units
            injects = variable.bus is not None
            buses.append(np.zeros(variable.units, int) if variable.bus is None else variable.bus)
            signs.append(np.full(variable.units, variable.sign * injects, dtype=float))
        self.bus: Ints = np.concatenate(buses)
        self.sign: Floats = np.concatenate(signs)
        self.injecting: Ints = np.flatnonzero(self.sign)

    def lay_out(self, terms: dict[str, Terms], part: str, scenarios: int, intervals: int) -> Floats:
        values = np.empty((scenarios, intervals, self.count))
        for name, units in self.slices.items():
            values[:, :, units] = getattr(terms[name], part)
        return values

    def by_name(self, values: Array) -> dict[str, Array]:
        return {name: values[..., units] for name, units in self.slices.items()}


class Template:
    """A matrix's column is interval × units + unit, for the eager and the lazy units apart."""

    def __init__(
        self,
        components: Sequence[Component],
        system: System,
        intervals: int,
        first: Units | None = None,
    ) -> None:
        """`first` holds the first stage's variables, if these components come after it."""
        self._components, self._system, self._first = components, system, first or Units([])
        stand_in = _stand_in(first, intervals) if first and first.count else None
        model = pyo.ConcreteModel()
        stage = declare_stage(components, system, model, intervals, stand_in, is_template=True)
        self.intervals = intervals
        self.variables = stage.declared  # the names of each component's
        self.eager = Units(v for v in stage.variables.values() if not v.lazy)
        self.lazy = Units(v for v in stage.variables.values() if v.lazy)
        self._row_shapes = {name: rows.shape for name, rows in stage.rows.items()}
        self.matrix, self.lazy_matrix, self.first_matrix = self._compile(stage)
        is_lazy = np.repeat(
            np.array([rows.lazy for rows in stage.rows.values()], dtype=bool),
            [steps * units for steps, units in self._row_shapes.values()],
        )
        self.lazy_rows = np.flatnonzero(is_lazy)
        self.eager_rows = np.flatnonzero(~is_lazy & (np.diff(self.lazy_matrix.tocsr().indptr) == 0))

    def fill(self, problem: Problem, scenarios: int) -> Filled:
        terms = stage_terms(self._components, self._system, problem)
        shape = scenarios, self.intervals
        parts = ("lower", "upper", "price", "quadratic", "constant")
        lower, upper, price, quadratic, constant = (
            self.eager.lay_out(terms, part, *shape) for part in parts
        )
        varies = any(np.ndim(terms[name].upper) == 3 for name in self.lazy.slices)
        lazy_shape = scenarios if varies else 1, self.intervals
        return Filled(
            lower,
            upper,
            price,
            quadratic,
            constant.sum(axis=2),
            self._row_bounds(terms, "lower", scenarios),
            self._row_bounds(terms, "upper", scenarios),
            self.lazy.lay_out(terms, "upper", *lazy_shape),
            self.lazy.lay_out(terms, "price", *lazy_shape),
        )

    def rows_by_name(self, values: Floats) -> dict[str, Floats]:
        ends = np.cumsum([steps * units for steps, units in self._row_shapes.values()])
        blocks = zip(self._row_shapes.items(), np.split(values, ends[:-1]), strict=True)
        return {name: block.reshape(shape) for (name, shape), block in blocks}

    def _row_bounds(self, terms: dict[str, Terms], part: str, scenarios: int) -> Floats:
        blocks = [np.zeros((scenarios, 0))]
        for name, shape in self._row_shapes.items():
            block = np.empty((scenarios, *shape))
            block[:] = getattr(terms[name], part)
            blocks.append(block.reshape(scenarios, -1))
        return np.concatenate(blocks, axis=1)

    def _compile(self, stage: Stage) -> tuple[sparse.csr_array, sparse.csc_array, sparse.csr_array]:
        """The rows' entries in the eager, the lazy and the first stage's columns."""
        bodies = [body for rows in stage.rows.values() for body in rows.pyomo.values()]
        kinds = self.eager, self.lazy, self._first
        starts = np.cumsum([0, *(self.intervals * units.count for units in kinds)]).tolist()
        entries = []
        for row, body in enumerate(bodies):
            linear = generate_standard_repn(body, quadratic=False)
            if linear.constant or not linear.is_linear():
                raise ValueError(f"{body.name} must be linear, with its constant in its bounds")
            for variable, value in zip(linear.linear_vars, linear.linear_coefs, strict=True):
                name, (interval, unit) = variable.parent_component().local_name, variable.index()
                kind = 0 if name in self.eager.slices else 1 if name in self.lazy.slices else 2
                column = interval * kinds[kind].count + kinds[kind].slices[name].start + unit
                entries.append((row, starts[kind] + column, value))
        rows, columns, values = np.array(entries, dtype=float).reshape(-1, 3).T
        shape = len(bodies), starts[-1]
        matrix = sparse.csc_array((values, (rows.astype(int), columns.astype(int))), shape=shape)
        eager, lazy, first = (matrix[:, start:end] for start, end in pairwise(starts))
        return eager.tocsr(), lazy, first.tocsr()


def _stand_in(first: Units, intervals: int) -> pyo.ConcreteModel:
    """The first stage's variables, for a second stage's rows to name."""
    block = pyo.ConcreteModel()
    for name, units in first.slices.items():
        count = units.stop - units.start
        block.add_component(name, pyo.Var(range(intervals), range(count), dense=False))
    return block
