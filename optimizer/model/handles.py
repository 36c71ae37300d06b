"""What a device's constraints are written in: variables, and series that each window fills in."""

import operator
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np
from pyomo.core.base.var import VarData

from cases.common.arrays import Floats, Ints
from optimizer.model.problem import Problem

Values = Floats | float  # broadcast to (scenario, interval, unit); (interval, unit) in stage one
Term: TypeAlias = "Series | Values"
Index = int | tuple[int, int]


class DeviceError(ValueError):
    """A mistake in a device. Whoever builds it adds the device's name and the line."""


class Entry(VarData):  # type: ignore[misc]
    """One interval of one unit of a variable or a series, as Pyomo's expressions hold it."""

    __slots__ = ("interval", "source", "unit")

    def __init__(self, source: "Indexed", interval: int, unit: int) -> None:
        super().__init__()
        self.source = source
        self.interval = interval
        self.unit = unit


class Indexed:
    """`x[t]` is its entry for an interval, and `x[t, u]` that for one of several units."""

    name: str
    intervals: int
    units: int | None
    _entries: dict[Index, Entry]

    def __getitem__(self, index: Index) -> Any:
        if (entry := self._entries.get(index)) is None:
            interval, unit = self._place(index)
            entry = self._entries.setdefault((interval, unit), Entry(self, interval, unit))
        return entry

    @property
    def label(self) -> str:
        return "series" if isinstance(self, Series) else self.name.rpartition("/")[2]

    def __iter__(self) -> Any:
        raise DeviceError(
            f"Sum over the intervals, as sum({self.label}[t] for t in model.intervals)."
        )

    def _place(self, index: Index) -> tuple[int, int]:
        if not isinstance(index, tuple):
            if self.units not in (None, 1):
                raise DeviceError(f"{self.label} has several units. Write {self.label}[t, unit].")
            index = index, 0
        interval, unit = map(operator.index, index)
        if not 0 <= interval < self.intervals:
            raise DeviceError(
                f"{self.label} has no interval {interval}: a window has 0 to {self.intervals - 1}. "
                "Only a model.state reaches back before a window, and by one interval."
            )
        if unit < 0 or (self.units is not None and unit >= self.units):
            raise DeviceError(f"{self.label} has no unit {unit}. Count its units from 0.")
        return interval, unit


class Series(Indexed):
    """Numbers that differ from window to window. Series may be added, and multiplied."""

    __array_ufunc__ = None  # so that NumPy leaves the arithmetic to us

    def __init__(
        self, values: Callable[["Filling"], Any], intervals: int, formula: str = ""
    ) -> None:
        """`formula` says what it is made of, if that is a user's data."""
        self.values = values
        self.is_data = bool(formula)
        self.name = formula or "a series"
        self.intervals = intervals
        self.units = None
        self._entries = {}

    def map(self, change: Callable[[Any], Any]) -> "Series":
        return Series(
            lambda filling: change(filling[self]), self.intervals, self.name * self.is_data
        )

    def part(self, name: str) -> "Series":
        """Of a function that works out several series together, and returns them as fields."""
        return self.map(operator.attrgetter(name))

    def _with(self, other: Term, combine: Callable[[Any, Any], Any]) -> "Series":
        if not isinstance(other, Series | int | float | np.number | np.ndarray):
            raise DeviceError("A series meets a variable only interval by interval. Add [t].")
        formula = (
            f"{combine.__name__}({self.name}, {getattr(other, 'name', other)})"
            if self.is_data
            else ""
        )
        return Series(
            lambda filling: combine(filling[self], filling[other]), self.intervals, formula
        )

    def __neg__(self) -> "Series":
        return self * -1.0

    def __add__(self, other: Term) -> "Series":
        return self._with(other, operator.add)

    def __sub__(self, other: Term) -> "Series":
        return self._with(other, operator.sub)

    def __rsub__(self, other: Term) -> "Series":
        return -self + other

    def __mul__(self, other: Term) -> "Series":
        return self._with(other, operator.mul)

    def __truediv__(self, other: Term) -> "Series":
        return self._with(other, operator.truediv)

    __radd__ = __add__
    __rmul__ = __mul__


class Filling:
    """One problem's values of series, each worked out once."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._values: dict[Series, Any] = {}

    def __getitem__(self, term: Term) -> Any:
        if not isinstance(term, Series):
            return term
        if term not in self._values:
            self._values[term] = term.values(self)
        return self._values[term]


@dataclass(eq=False)
class Variable(Indexed):
    """A decision for each interval and unit. Its cost rate is constant + price x + quadratic x²."""

    name: str
    units: int
    lower: Term = 0.0
    upper: Term = np.inf
    price: Term = 0.0
    quadratic: Term = 0.0
    constant: Term = 0.0
    cost_part: str | None = None  # of the logged cost; with none, its price only guides a plan
    is_scheduled: bool = False  # in the first stage
    bus: Ints | None = None  # where each unit injects `sign` × its value
    sign: Values = 1
    # Usually zero, so the fast engine leaves it out until its price calls for it. Its lower
    # bound must be 0, and every row that names it must hold while it is 0.
    is_lazy: bool = False
    branch: int | None = None  # it is that branch's flow, which the network defines
    generator: Ints | None = None  # that each unit belongs to; in a commitment, it is off with it
    is_status: bool = False  # then a slow unit's is the same in every scenario
    intervals: int = 0
    _entries: dict[Index, Entry] = field(default_factory=dict, repr=False)

    def cost_rate(self, filling: Filling, x: Floats) -> Floats:
        """$/h at those values, summed over its units."""
        constant = filling[self.constant]
        if not (x.size and (x.any() or np.any(constant))):
            return np.zeros(x.shape[:-1])
        return (constant + (filling[self.price] + filling[self.quadratic] * x) * x).sum(axis=-1)


def at_intervals(intervals: list[int] | range, count: int, values: Floats) -> Floats:
    """(..., interval, unit): the values at those intervals, and zero elsewhere."""
    spread = np.zeros((*values.shape[:-2], count, values.shape[-1]))
    spread[..., intervals, :] = values
    return spread
