"""All that the devices of one shape of problem have declared."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

import numpy as np

from cases.common.arrays import Floats, Ints
from cases.system import System
from optimizer.model.columns import Column
from optimizer.model.handles import DeviceError, Entry, Filling, Series, Term, Variable
from optimizer.model.linear import Linear
from optimizer.model.problem import Arrays, Problem

NO_ROW = -1
Array = TypeVar("Array", Floats, Ints)
V = TypeVar("V", bound=Variable)


class Row(NamedTuple):
    """lower ≤ Σ terms ≤ upper. The terms hold only variables, and the bounds only series."""

    terms: list[tuple[Entry, float]]
    lower: Linear
    upper: Linear
    is_lazy: bool  # seldom binding, so the fast engine leaves it out until an answer breaks it


@dataclass(frozen=True)
class Exclusive:
    """Two variables of which only one may be above zero, at each of those intervals."""

    one: Variable
    other: Variable
    intervals: list[int]
    # Makes directions (scenario, step, unit) feasible, if some are not.
    allowed: Callable[[Problem, Floats], Floats] = lambda problem, directions: directions
    is_enforced: bool = True
    sizes: tuple[Term, ...] = ()  # how large they get, where their bounds do not say

    @property
    def name(self) -> str:
        return self.one.name

    def values(self, decisions: Mapping[str, Array]) -> tuple[Array, Array]:
        """(scenario, step, unit)"""
        return decisions[self.one.name][:, self.intervals], decisions[self.other.name][
            :, self.intervals
        ]


class Declarations:
    """Built-in equipment reaches this as `model.internal`, for what the contract keeps private."""

    def __init__(self, system: System, intervals: int) -> None:
        self.system = system
        self.intervals = intervals
        self.variables: dict[str, Variable] = {}
        self.rows: list[Row] = []
        self.columns: dict[str, Column] = {}
        self.exclusives: list[Exclusive] = []
        # What is handed to the next hour but has no value, from one hour's decisions.
        self.carried: dict[str, Callable[[Problem, Arrays], Floats]] = {}
        # For later devices: expressions by interval and unit, which are not logged.
        self.expressions: dict[str, Callable[..., Any]] = {}
        self.data: dict[str, Any] = {}  # the users' series, by their names in a problem
        self.watched: dict[str, Ints] = {}  # rows (interval, unit) whose duals a stage reads
        # Costs that no variable's price gives: their parts' names, and $ (..., interval) by part.
        self.booked: list[tuple[tuple[str, ...], Callable[[Problem, Arrays], Arrays]]] = []
        self._is_lazy = False

    def book_costs(
        self, parts: tuple[str, ...], costs: Callable[[Problem, Arrays], Arrays]
    ) -> None:
        self.booked.append((parts, costs))

    def add(self, variable: V) -> V:
        if variable.name in self.variables:
            raise DeviceError(f"It has two variables named '{variable.label}'. Name each apart.")
        variable.intervals = self.intervals
        self.variables[variable.name] = variable
        return variable

    def add_row(self, lower: Linear, body: Linear, upper: Linear) -> int:
        """Its number. With no variable in it, this stage can do nothing about it, and has none."""
        terms, rest = body.split()
        if not terms:
            return NO_ROW
        if rest.constant or rest.terms:
            lower = lower.minus(rest) if np.isfinite(lower.constant) else lower
            upper = upper.minus(rest) if np.isfinite(upper.constant) else upper
        self.rows.append(Row(terms, lower, upper, self._is_lazy))
        return len(self.rows) - 1

    @contextmanager
    def seldom_binding(self) -> Iterator[None]:
        """For the rows that are added meanwhile."""
        self._is_lazy = True
        yield
        self._is_lazy = False

    def derived(self, values: Callable[[Filling], Any]) -> Series:
        """A series that is worked out from others."""
        return Series(values, self.intervals)

    def watch(self, name: str, units: int) -> Ints:
        """(interval, unit), for the numbers of the rows."""
        return self.watched.setdefault(name, np.full((self.intervals, units), NO_ROW))

    def flow(self, branch: int) -> Variable:
        name = f"flow/{branch}"
        return self.variables.get(name) or self.add(Variable(name, 1, -np.inf, branch=branch))

    def add_exclusive(self, pair: Exclusive) -> None:
        if any(pair.name == known.name for known in self.exclusives):
            raise DeviceError("It gives model.exclusive the same first variable twice. Swap them.")
        self.exclusives.append(pair)
        pair.one.upper = self._directed(pair, pair.one.upper, 1)
        pair.other.upper = self._directed(pair, pair.other.upper, -1)

    def _directed(self, pair: Exclusive, upper: Term, way: int) -> Series:
        def most(filling: Filling) -> Any:
            directions = filling.problem.directions.get(pair.name)
            if directions is None:
                return filling[upper]
            is_open = np.ones((len(directions), self.intervals, pair.one.units), dtype=bool)
            is_open[:, pair.intervals] = way * directions >= 0
            return np.where(is_open, filling[upper], 0.0)

        return self.derived(most)
