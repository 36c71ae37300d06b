"""What a component is: Pyomo variables and rows, to which a problem gives bounds and prices.

Since a problem changes nothing else, the components can be compiled once.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo

from cases.common.arrays import Floats, Ints
from cases.system import System
from optimizer.model.problem import Problem, Recourse

Values = Floats | float  # broadcast to (scenario, interval, unit); (interval, unit) in stage one
Arrays = dict[str, Floats]


@dataclass(frozen=True)
class Terms:
    """Bounds, and for a variable its cost rate: constant + price × x + quadratic × x²."""

    lower: Values = -np.inf
    upper: Values = np.inf
    price: Values = 0.0
    quadratic: Values = 0.0
    constant: Values = 0.0


@dataclass(frozen=True)
class Variable:
    name: str
    pyomo: Any  # indexed by (interval, unit)
    units: int
    bus: Ints | None  # where each unit injects `sign` × its value
    sign: Values
    # Usually zero, so the fast engine leaves it out until its price calls for it. Its lower
    # bound must be 0, and every row that names it must hold while it is 0.
    lazy: bool


@dataclass(frozen=True)
class Rows:
    name: str
    pyomo: Any  # linear expressions indexed by (step, unit)
    shape: tuple[int, int]
    lazy: bool  # seldom binding, so the fast engine leaves each out until an answer breaks it


class Stage:
    """The first stage, or one scenario of the second, on a Pyomo block."""

    def __init__(
        self, block: Any, intervals: int, first: Any = None, *, is_template: bool = False
    ) -> None:
        self.block = block
        self.first = block if first is None else first  # the block of the first stage's variables
        self._is_template = is_template  # then a lazy variable exists only where a row names it
        self.intervals = intervals
        self.variables: dict[str, Variable] = {}
        self.rows: dict[str, Rows] = {}
        self.declared: list[list[str]] = []  # the variables of each component

    def add_variable(
        self,
        name: str,
        units: int,
        *,
        bus: Ints | None = None,
        sign: Values = 1,
        lazy: bool = False,
    ) -> Any:
        variable = pyo.Var(
            range(self.intervals), range(units), dense=not (lazy and self._is_template)
        )
        self.block.add_component(name, variable)
        self.declared[-1].append(name)
        self.variables[name] = Variable(name, variable, units, bus, sign, lazy)
        return variable

    def add_rows(
        self,
        name: str,
        steps: int,
        units: int,
        rule: Callable[[int, int], Any],
        *,
        lazy: bool = False,
    ) -> None:
        rows = pyo.Expression(range(steps), range(units), rule=lambda _, t, unit: rule(t, unit))
        self.block.add_component(name, rows)
        self.rows[name] = Rows(name, rows, (steps, units), lazy)


@dataclass(frozen=True)
class Quantity:
    """Something that a component logs. The run's tables, flows and charts are made from these."""

    name: str  # with its unit, as "charge_mw"
    table: str
    units: tuple[str, ...]  # their names
    bus: Ints | None = None  # where each unit injects `sign` × its value
    sign: float = 1
    is_totalled: bool = False  # its sum over the units is a further column of intervals.csv
    drawn: tuple[str, str] | None = None  # the report's chart, "dispatch" or "carried", and a label


class Component(ABC):
    """A kind of equipment. It holds no data: that is in the system and the problem."""

    # Each priced variable, with the part of the logged cost that it goes to.
    cost_parts: Sequence[tuple[str, str]] = ()
    # Second-stage variables whose past a real-time step must take as given.
    binds_later: Sequence[str] = ()

    # Whether the fast engine's closed form for an uncongested hour allows for it.
    has_closed_form = False

    # Whether its variables are a slow unit's status, which is the same in every scenario.
    is_status = False

    def is_present(self, system: System) -> bool:
        return True

    @abstractmethod
    def declare(self, system: System, stage: Stage) -> None:
        """Add the component's variables and rows."""

    @abstractmethod
    def terms(self, system: System, problem: Problem) -> dict[str, Terms]:
        """Bounds and prices for each variable and row, by name."""

    def owners(self, system: System, intervals: int) -> dict[str, Ints]:
        """In a commitment: by variable, the unit of the fleet that each entry belongs to, or −1."""
        return {}

    def quantities(self, system: System) -> list[Quantity]:
        return []

    def outcome(self, system: System, problem: Problem, decisions: Arrays) -> Arrays:
        """The values of its quantities, from both stages' variables."""
        return {}

    def after_hour(self, system: System, problem: Problem, decisions: Arrays) -> Arrays:
        """Its fields of the next hour's `InitialConditions`, from one hour's decisions."""
        return {}


def only_at(steps: Sequence[int], count: int, values: Floats) -> Floats:
    """(..., step, unit): the values at those steps, and zero elsewhere."""
    spread = np.zeros((*values.shape[:-2], count, values.shape[-1]))
    spread[..., steps, :] = values
    return spread


def urgency(problem: Problem) -> Values:
    """A tenth of a cent per MWh on what a real-time step pays now.

    Between equal costs it then pays later, when it will know more and may not have to.
    """
    if problem.step is None:
        return 0.0
    return 1e-3 * (np.arange(problem.intervals) == problem.step.now)[:, None]


def recourse_allowed(system: System, problem: Problem) -> Values:
    """1 where balancing, shedding and surplus are switched on, else 0.

    A real-time step keeps them in its outlook even when strict: an outlook that cannot be met
    is no proof that the real wind cannot.
    """
    if not system.strict and problem.recourse is not Recourse.FORBIDDEN:
        return 1.0
    if problem.step is None:
        return 0.0
    return (np.arange(problem.intervals) > problem.step.now).astype(float)[:, None]
