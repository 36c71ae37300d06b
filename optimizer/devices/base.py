"""What a device is: Pyomo variables and rows, to which each window gives bounds and prices.

Since a window changes nothing else, the fast engine can compile the devices once.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
import pyomo.environ as pyo

from cases.common.arrays import Floats, Ints
from cases.system import System
from cases.window import Window

Values = Floats | float  # broadcast to (scenario, interval, unit); (interval, unit) in stage one
Arrays = dict[str, Floats]
Layout = dict[str, dict[str, tuple[str, ...]]]  # by table and quantity, the units' names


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
    sign: float
    # Usually zero, so the fast engine leaves it out until its price calls for it. Its lower
    # bound must be 0, and every row that names it must hold while it is 0.
    lazy: bool


@dataclass(frozen=True)
class Rows:
    name: str
    pyomo: Any  # linear expressions indexed by (step, unit)
    shape: tuple[int, int]


class Stage:
    """The first stage, or one scenario of the second, on a Pyomo block."""

    def __init__(self, block: Any, intervals: int) -> None:
        self.block = block
        self.intervals = intervals
        self.variables: dict[str, Variable] = {}
        self.rows: dict[str, Rows] = {}

    def add_variable(
        self, name: str, units: int, *, bus: Ints | None = None, sign: float = 1, lazy: bool = False
    ) -> Any:
        variable = pyo.Var(range(self.intervals), range(units))
        self.block.add_component(name, variable)
        self.variables[name] = Variable(name, variable, units, bus, sign, lazy)
        return variable

    def add_rows(self, name: str, steps: int, units: int, rule: Callable[[int, int], Any]) -> None:
        rows = pyo.Expression(range(steps), range(units), rule=lambda _, t, unit: rule(t, unit))
        self.block.add_component(name, rows)
        self.rows[name] = Rows(name, rows, (steps, units))


class Device(Protocol):
    def declare(self, system: System, stage: Stage) -> None:
        """Add the device's variables and rows."""

    def terms(self, system: System, window: Window) -> dict[str, Terms]:
        """Terms for each variable and row, by name."""


class Carrier(Device, Protocol):
    """An optional device with a state that one hour hands the next."""

    COST_PARTS: dict[str, str]  # the part of the logged cost that each priced variable goes to

    @property
    def BINDS_LATER(self) -> Sequence[str]:
        """Variables whose past a real-time step must take as given."""

    def is_present(self, system: System) -> bool: ...

    def layout(self, system: System) -> Layout: ...

    def outcome(self, system: System, window: Window, decisions: Arrays) -> Arrays:
        """Its logged quantities."""

    def injections(self, system: System, results: Arrays) -> list[tuple[Ints, Floats]]: ...

    def after_hour(self, system: System, window: Window, decisions: Arrays) -> Arrays:
        """Its state after one hour's decisions (interval, unit)."""

    def settle_up(self, system: System, window: Window, results: Arrays) -> tuple[float, Arrays]:
        """What undoing its state would cost now, and the prices (unit,) that are logged for it."""


def only_at(steps: Sequence[int], count: int, values: Floats) -> Floats:
    """(step, unit): the values at those steps, and zero elsewhere."""
    spread = np.zeros((count, values.shape[-1]))
    spread[steps] = values
    return spread


def urgency(window: Window) -> Values:
    """A tenth of a cent per MWh on what a real-time step pays now.

    Between equal costs it then pays later, when it will know more and may not have to.
    """
    if window.now is None:
        return 0.0
    return 1e-3 * (np.arange(window.intervals) == window.now)[:, None]


def recourse_allowed(system: System, window: Window) -> Values:
    """1 where balancing, shedding and surplus are switched on, else 0.

    A real-time step keeps them in its outlook even when strict: an outlook that cannot be met
    is no proof that the real wind cannot.
    """
    if not system.strict and window.cover != "none":
        return 1.0
    if window.now is None:
        return 0.0
    return (np.arange(window.intervals) > window.now).astype(float)[:, None]
