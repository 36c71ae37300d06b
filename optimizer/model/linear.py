"""Pyomo's expressions as sparse matrices, so that a window only has to give them numbers."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

import numpy as np
from pyomo.core.expr.numvalue import NumericValue
from pyomo.repn import generate_standard_repn
from scipy import sparse

from cases.common.arrays import Floats
from optimizer.model.handles import DeviceError, Entry, Indexed, Series, Values

_CURES = {
    "variables": "It multiplies two variables. A device must be linear: use a fixed rate, or one "
    "variable for each segment of a curve. For 'never both at once', use model.exclusive.",
    "mixed": "It multiplies a variable by a series. A series may be a bound, a price or a term of "
    "its own, but no coefficient: give it as the variable's upper, lower or price.",
    "series": "It multiplies two series in one interval. Multiply them whole, as (a * b)[t].",
    "function": "It is not linear. Use only sums of variables, each times a number.",
}


@dataclass
class Linear:
    constant: float = 0.0
    terms: list[tuple[Entry, float]] = field(default_factory=list)

    @classmethod
    def of(cls, expression: Any) -> "Linear":
        if isinstance(expression, Entry):
            return cls(0.0, [(expression, 1.0)])
        if isinstance(expression, float | int | Real):
            return cls(float(expression))
        if not isinstance(expression, NumericValue):
            raise DeviceError(
                f"It has a {type(expression).__name__} where a number or a variable should be. "
                "Take one interval, as in power[t]."
            )
        found = generate_standard_repn(expression, quadratic=False)
        if not found.is_linear():
            raise DeviceError(_CURES[_kind_of_product(expression)])
        if not all(type(variable) is Entry for variable in found.linear_vars):
            raise DeviceError("It has a Pyomo variable of its own. Make it with model.variable.")
        return cls(found.constant, list(zip(found.linear_vars, found.linear_coefs, strict=True)))

    def minus(self, other: "Linear") -> "Linear":
        negated = [(entry, -value) for entry, value in other.terms]
        return Linear(self.constant - other.constant, self.terms + negated)

    def split(self) -> tuple[list[tuple[Entry, float]], "Linear"]:
        """Its variables' terms, and the rest."""
        variables: list[tuple[Entry, float]] = []
        series: list[tuple[Entry, float]] = []
        for term in self.terms:
            (series if type(term[0].source) is Series else variables).append(term)
        return variables, Linear(self.constant, series)


def _kind_of_product(expression: Any) -> str:
    found = generate_standard_repn(expression, quadratic=True)
    if not found.quadratic_vars:
        return "function"
    count = sum(isinstance(getattr(x, "source", None), Series) for x in found.quadratic_vars[0])
    return ("variables", "mixed", "series")[count]


class LinearMap:
    """Many linear expressions, evaluated together."""

    def __init__(self, expressions: Sequence[Linear]) -> None:
        self._constant = np.array([each.constant for each in expressions], dtype=float)
        entries: dict[Indexed, list[tuple[int, int, int, float]]] = defaultdict(list)
        for row, each in enumerate(expressions):
            for entry, value in each.terms:
                entries[entry.source].append((row, entry.interval, entry.unit, value))
        self._parts = {source: _Part(own, len(expressions)) for source, own in entries.items()}

    def __call__(self, values_of: Callable[[Any], Values]) -> Floats:
        """(expression,), with a scenario axis in front if any source has one."""
        total = self._constant
        for source, part in self._parts.items():
            total = total + part(np.asarray(values_of(source), dtype=float))
        return total

    def prices_of(self, source: Indexed, weights: Floats, units: int) -> Floats:
        """(interval, unit): what one more of the source adds to the expressions' weighted sum."""
        prices = np.zeros((source.intervals, units))
        if part := self._parts.get(source):
            np.add.at(prices, (part.interval, part.unit), weights[part.row] * part.value)
        return prices


class _Part:
    """The terms of one source."""

    def __init__(self, entries: list[tuple[int, int, int, float]], rows: int) -> None:
        table = np.array(entries)
        self.row, self.interval, self.unit = table[:, :3].astype(np.int64).T
        self.value = table[:, 3]
        places = self.row, np.arange(len(entries))
        self._matrix = sparse.csr_array((self.value, places), shape=(rows, len(entries)))

    def __call__(self, values: Floats) -> Floats:
        values = np.atleast_2d(values)
        interval = self.interval if values.shape[-2] > 1 else 0 * self.interval
        unit = self.unit if values.shape[-1] > 1 else 0 * self.unit
        taken = values[..., interval, unit]
        if taken.ndim == 1:
            return np.bincount(self.row, self.value * taken, self._matrix.shape[0]).astype(float)
        return (self._matrix @ taken.T).T
