"""States: what a device carries from hour to hour, and the terminal value of that."""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from cases.common.arrays import Bools, Floats
from cases.window import VALUE_STEPS
from optimizer.model.columns import Outcome
from optimizer.model.declarations import Declarations, Row
from optimizer.model.handles import (
    DeviceError,
    Entry,
    Filling,
    Index,
    Series,
    Variable,
    at_intervals,
)
from optimizer.model.linear import Linear
from optimizer.model.problem import Arrays, Carried, Problem, ValueCurve

_LAST_RESORT = 2.0  # times what a state is worth at the price of shedding


@dataclass(frozen=True)
class TrialRange:
    """What each unit could hold after some hours: (unit,). A backlog counts below zero."""

    least: Floats
    planned: Floats
    most: Floats
    carried: Callable[[Floats], Floats]  # what is handed on, with that much held


class State(Variable, ABC):
    """A variable whose last value an hour hands on. The stages know it by these members alone."""

    # The series through which the carried value enters the rows. Their duals give its worth.
    inputs: Sequence[Series]

    @abstractmethod
    def after_hour(self, hour: Problem, decisions: Arrays, planned_from: Carried) -> Floats:
        """The decisions may be those of a plan that began from another state."""

    @abstractmethod
    def horizon_value(self, refill_price: Floats, problem: Problem) -> ValueCurve:
        """The terminal value at the end of a commitment or a look-ahead."""

    @abstractmethod
    def trial_range(self, problem: Problem, plan: Arrays, hours: int) -> TrialRange:
        """After the first hours of a plan, whose decisions are (interval, unit)."""

    @abstractmethod
    def value_curve(
        self, found: ValueCurve, tried: TrialRange, *, follows_plan: bool
    ) -> ValueCurve:
        """From the look-ahead's steps, which run from the least that is held to the most."""

    @abstractmethod
    def terminal_cost(self, problem: Problem, decisions: Arrays) -> tuple[float, Floats]:
        """What undoing one trajectory's end would cost, and its prices (unit,)."""

    def scale(self, problem: Problem, energy_price: float) -> Floats:
        """(unit,): how many MWh at that price one of its own units is worth."""
        return np.ones(self.units)

    def most_worth(self, problem: Problem, energy_price: float) -> Floats:
        """(unit,): $ for one of its own units, if energy trades at no more than that price."""
        return energy_price * self.scale(problem, energy_price)

    @property
    def terminal_price(self) -> Outcome:
        """What one unit of it is worth at the end of each hour."""
        return Outcome(lambda problem, decisions: self.terminal_cost(problem, decisions)[1])

    def _add_value_steps(
        self,
        declared: Declarations,
        least: Callable[[Problem], Floats],
        steps: Callable[[Problem], ValueCurve],
        counts_down: Bools | bool = False,
    ) -> None:
        """Its last value is `least` + Σ steps. Each step has a width, and a price as a cost.

        A unit that `counts_down` has its first step end at zero. A whole reservoir's value would
        otherwise swamp the objective, and any gap that is a share of it.
        """
        count = declared.intervals
        curve = declared.derived(lambda filling: steps(filling.problem))
        is_below = np.outer(counts_down & np.ones(self.units, bool), np.arange(VALUE_STEPS) == 0)
        below = curve.map(lambda own: np.where(is_below, own.step_mwh, 0.0))
        above = curve.map(lambda own: np.where(is_below, 0.0, own.step_mwh))
        left = Variable(
            f"{self.name}_left",
            self.units * VALUE_STEPS,
            below.map(lambda mwh: at_intervals([-1], count, -mwh.reshape(1, -1))),
            above.map(lambda mwh: at_intervals([-1], count, mwh.reshape(1, -1))),
            curve.map(lambda own: own.price.ravel() / declared.system.interval_hours),
        )
        declared.add(left)
        zero = declared.derived(lambda filling: least(filling.problem))
        zero = zero + below.map(lambda mwh: mwh[:, 0])
        for u in range(self.units):
            parts = [(left[count - 1, u * VALUE_STEPS + k], -1.0) for k in range(VALUE_STEPS)]
            bound = Linear.of(zero[0, u])
            declared.add_row(bound, Linear(0.0, [(self[count - 1, u], 1.0), *parts]), bound)


class Level(State):
    """An amount in a store. `level[t - 1]` of the first interval is what the last hour left."""

    def __init__(
        self,
        declared: Declarations,
        name: str,
        bounds: tuple[Floats, Floats],
        initial: Floats,
        value: Floats,
        final: Floats,
    ) -> None:
        """`value` is NaN for the units whose terminal value a plan is to find, and `final` for
        those that the look-ahead sees fill and empty."""
        self._least, self._most = bounds
        super().__init__(name, len(initial), self._least, self._most)
        declared.add(self)
        self.initial = initial
        self.final = np.where(np.isnan(final), initial, final)
        self.is_seasonal = ~np.isnan(final) & np.isnan(value)
        self._value = value[:, None]
        self._system = declared.system
        self._opening = declared.derived(lambda filling: self._held(filling.problem.initial))
        self.inputs = (self._opening,)
        # For each unit: the variables of its equation, and how much of each makes one of it.
        self._sources: dict[int, dict[tuple[Variable, int], float]] = defaultdict(dict)
        self.slack: tuple[Variable, ...] = ()
        self.most_value: Floats = np.full(self.units, np.inf)  # that a plan may find for it
        self.efficiency: Floats | float = 1.0  # of filling it, where it has no such sources
        self._add_value_steps(declared, lambda _: self._least, self._costs, self.is_seasonal)

    def __getitem__(self, index: Index) -> Any:
        interval, unit = index if isinstance(index, tuple) else (index, 0)
        return self._opening[0, unit] if interval == -1 else super().__getitem__(index)

    def after_hour(self, hour: Problem, decisions: Arrays, planned_from: Carried) -> Floats:
        gained = decisions[self.name][-1] - self._held(planned_from)
        return np.clip(self._held(hour.initial) + gained, self._least, self._most)

    def horizon_value(self, refill_price: Floats, problem: Problem) -> ValueCurve:
        """It returns to its final value."""
        price = np.zeros((self.units, VALUE_STEPS))
        price[:, 0] = refill_price
        price = self._given_or(price)
        steps = np.zeros(price.shape)
        steps[:, 0] = self.final - self._least
        steps[:, 1] = self._most - self.final
        return ValueCurve(steps, price, price)

    def trial_range(self, problem: Problem, plan: Arrays, hours: int) -> TrialRange:
        planned = plan[self.name][hours * self._system.intervals_per_hour - 1]
        return TrialRange(self._least, planned, self._most, lambda held: held)

    def value_curve(
        self, found: ValueCurve, tried: TrialRange, *, follows_plan: bool
    ) -> ValueCurve:
        curve = with_all_steps(found)
        price = np.minimum(curve.price, self.most_value[:, None])
        price = price if follows_plan else self._given_or(price)
        return ValueCurve(curve.step_mwh, price, self._given_or(curve.accounting_price))

    def terminal_cost(self, problem: Problem, decisions: Arrays) -> tuple[float, Floats]:
        """At the mean price of the steps between its present and its final value."""
        held = decisions[self.name][-1]
        curve = problem.cost_to_go.curves[self.name]
        price = curve.mean_accounting_price(held - self._least, self.final - self._least)
        return float(price @ (self.final - held)), price

    def scale(self, problem: Problem, energy_price: float) -> Floats:
        return self._worth(Filling(problem), energy_price) / energy_price

    def most_worth(self, problem: Problem, energy_price: float) -> Floats:
        return super().most_worth(problem, energy_price) / self.efficiency

    def add_slack(
        self,
        declared: Declarations,
        first_row: int,
        price: float | None,
        cost_part: str | None,
    ) -> tuple[Variable, Variable]:
        """Let some appear or vanish in each of its equations, from that row on, at a price.

        The look-ahead tries values from the least to the most, from which a device's hard
        constraints may be out of reach.
        """
        shed = self._system.prices.shed
        last_resort = declared.derived(lambda filling: _LAST_RESORT * self._worth(filling, shed))
        weight = self._system.penalty_weight / self._system.interval_hours
        rate = weight * (last_resort if price is None else price)
        short, excess = (
            declared.add(
                Variable(f"{self.name}_{way}", self.units, price=rate, cost_part=cost_part)
            )
            for way in ("short", "excess")
        )
        for place, (at, weight) in self.equations(declared, first_row).items():
            row = declared.rows[at]
            self._note_sources(row, place[1], weight)
            row.terms.extend([(short[place], -weight), (excess[place], weight)])
        self.slack = short, excess
        return short, excess

    def equations(
        self, declared: Declarations, first_row: int
    ) -> dict[tuple[int, int], tuple[int, float]]:
        """By interval and unit: the row that defines it, and its coefficient there."""
        found = {}
        for at, row in enumerate(declared.rows[first_row:], first_row):
            if defined := self._defined_by(row):
                entry, weight = defined
                found[entry.interval, entry.unit] = at, weight
        if len(found) < self.units * declared.intervals:
            name = self.label
            raise DeviceError(
                f"Its state '{name}' lacks an equation. For every interval t, require one "
                f"such as {name}[t] == {name}[t - 1] + model.hours * inflow[t]."
            )
        return found

    def _defined_by(self, row: Row) -> tuple[Entry, float] | None:
        """The entry, with its coefficient, that an equation derives from the one before it."""
        own = [term for term in row.terms if term[0].source is self]
        if not own or not np.isfinite(row.upper.constant - row.lower.constant):
            return None
        entry, weight = max(own, key=lambda term: term[0].interval)
        before = self[entry.interval - 1, entry.unit]
        is_named = any(other is before for other, _ in (*own, *row.upper.terms))
        return (entry, weight) if is_named else None

    def _note_sources(self, row: Row, unit: int, weight: float) -> None:
        for entry, value in row.terms:
            if not isinstance(entry.source, State) and value:
                assert isinstance(entry.source, Variable)
                hours = self._system.interval_hours
                self._sources[unit][entry.source, entry.unit] = abs(weight / value) * hours

    def _worth(self, filling: Filling, energy_price: float) -> Floats:
        """(unit,): the most that making one unit of it can cost, or using one can earn."""
        worth = np.zeros(self.units)
        for unit, sources in self._sources.items():
            for (variable, at), amount in sources.items():
                price = np.abs(filling[variable.price] + np.zeros(variable.units))[..., at].max()
                injects = variable.bus is not None
                worth[unit] = max(worth[unit], amount * (price + energy_price * injects))
        return np.where(worth > 0, worth, energy_price)

    def _held(self, carried: Carried) -> Floats:
        return carried.get(self.name, self.initial)

    def _costs(self, problem: Problem) -> ValueCurve:
        """With no curve, what is left has no value."""
        curve = problem.cost_to_go.curves.get(self.name)
        curve = curve or self.horizon_value(np.zeros(self.units), problem)
        return ValueCurve(curve.step_mwh, -curve.price, curve.accounting_price)

    def _given_or(self, price: Floats) -> Floats:
        return np.where(np.isnan(self._value), price, self._value)


def with_all_steps(curve: ValueCurve) -> ValueCurve:
    spare = (0, 0), (0, VALUE_STEPS - curve.step_mwh.shape[1])
    return ValueCurve(
        np.pad(curve.step_mwh, spare),
        np.pad(curve.price, spare, "edge"),
        np.pad(curve.accounting_price, spare, "edge"),
    )
