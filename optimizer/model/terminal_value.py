"""Components that carry energy from hour to hour, and the terminal value of that energy."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from cases.common.arrays import Floats
from cases.system import System
from cases.window import VALUE_STEPS
from optimizer.model.base import Arrays, Component, Stage, Terms, only_at
from optimizer.model.problem import Problem, ValueCurve


@dataclass(frozen=True)
class EnergyRange:
    """What each unit could hold after some hours: (unit,). Deferred energy is below zero."""

    least_mwh: Floats
    planned_mwh: Floats
    most_mwh: Floats
    state: Callable[[Floats], Arrays]  # its fields of `InitialConditions`, with that much held


class Intertemporal(Component):
    """The look-ahead values its state through these members alone."""

    # The rows whose lower bounds hold its state. Their duals are the marginal value of it.
    state_rows: Sequence[str] = ()

    @abstractmethod
    def horizon_value(self, system: System, refill_price: float) -> ValueCurve:
        """The terminal value at the end of a commitment or a look-ahead."""

    @abstractmethod
    def energy_range(
        self, system: System, problem: Problem, plan: Arrays, hours: int
    ) -> EnergyRange:
        """After the first hours of a plan, whose decisions are (interval, unit)."""

    @abstractmethod
    def terminal_cost(
        self, system: System, problem: Problem, results: Arrays
    ) -> tuple[float, Arrays]:
        """What undoing its state would cost now, and the prices (unit,) that are logged for it."""

    def value_curve(self, system: System, found: ValueCurve) -> ValueCurve:
        """From the look-ahead's steps, which run from the least energy held to the most."""
        spare = (0, 0), (0, VALUE_STEPS - found.step_mwh.shape[1])
        return ValueCurve(
            np.pad(found.step_mwh, spare),
            np.pad(found.price, spare, "edge"),
            np.pad(found.accounting_price, spare, "edge"),
        )


def declare_value_steps(stage: Stage, name: str, energy: Any, units: int) -> None:
    """energy[last] = Σ its steps, each of which has a price of its own."""
    last, steps = stage.intervals - 1, stage.add_variable(f"{name}_left", units * VALUE_STEPS)

    def split(_: int, u: int) -> Any:
        return energy[last, u] - sum(steps[last, u * VALUE_STEPS + k] for k in range(VALUE_STEPS))

    stage.add_rows(f"{name}_split", 1, units, split)


def value_step_terms(
    system: System, problem: Problem, name: str, step_mwh: Floats, cost_per_mwh: Floats
) -> dict[str, Terms]:
    most_mwh = only_at([-1], problem.intervals, step_mwh.ravel())
    return {
        f"{name}_left": Terms(0.0, most_mwh, cost_per_mwh.ravel() / system.interval_hours),
        f"{name}_split": Terms(0.0, 0.0),
    }
