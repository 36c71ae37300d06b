"""The path of trial states on which the look-ahead values energy, and the curves that result.

All units move together along it, from the least that they can hold (−1) through the plan (0) to
the most (1). So two units that could each cover a peak do not both count on the other.
"""

import numpy as np

from cases.common.arrays import Floats
from cases.common.tolerances import AUDIT_MW
from optimizer.engines.solution import Solution
from optimizer.model.problem import Carried, Problem, ValueCurve
from optimizer.model.states import State


class EnergyPath:
    """After a plan's first hours. Arrays are (unit,), through all states, in the MWh that each is
    worth at `energy_price`."""

    def __init__(
        self, states: list[State], problem: Problem, plan: Solution, hours: int, energy_price: float
    ) -> None:
        decisions = {name: values[0] for name, values in plan.second_stage.items()}
        self._states = states
        self._problem = problem
        self._ranges = ranges = [state.trial_range(problem, decisions, hours) for state in states]
        self._starts = np.cumsum([state.units for state in states])[:-1]
        self._scale = scale = np.concatenate([x.scale(problem, energy_price) for x in states])
        self.least_mwh = scale * np.concatenate([each.least for each in ranges])
        self.most_mwh = scale * np.concatenate([each.most for each in ranges])
        planned_mwh = scale * np.concatenate([each.planned for each in ranges])
        self._planned_mwh = np.clip(planned_mwh, self.least_mwh, self.most_mwh)

    def at(self, place: float) -> Floats:
        end = self.most_mwh if place > 0 else self.least_mwh
        return self._planned_mwh + abs(place) * (end - self._planned_mwh)

    def worth_at(self, energy_price: float) -> Floats:
        """The most that a MWh of each can be worth, if energy trades at no more than that."""
        worth = [x.most_worth(self._problem, energy_price) for x in self._states]
        return np.concatenate(worth) / self._scale

    def as_planned(self) -> Carried:
        return self.carried(self._planned_mwh)

    def carried(self, held_mwh: Floats) -> Carried:
        held = np.split(held_mwh / self._scale, self._starts)
        parts = zip(self._states, self._ranges, held, strict=True)
        return {state.name: own.carried(amount) for state, own, amount in parts}

    def curves(
        self, places: list[float], price: Floats, accounting_price: Floats, *, follows_plan: bool
    ) -> dict[str, ValueCurve]:
        """The prices are (unit, step), between the places."""
        scale = self._scale[:, None]
        step_mwh = np.diff([self.at(place) for place in places], axis=0).T
        price = _falling(price, step_mwh, places.index(0.0))
        whole = step_mwh / scale, price * scale, accounting_price * scale
        pieces = (np.split(values, self._starts) for values in whole)
        parts = zip(self._states, self._ranges, *pieces, strict=True)
        return {
            state.name: state.value_curve(ValueCurve(*own), tried, follows_plan=follows_plan)
            for state, tried, *own in parts
        }


def _falling(price: Floats, step_mwh: Floats, planned: int) -> Floats:
    """Make each unit's price fall with the energy held, by moving it in favour of the plan."""
    is_step = step_mwh > AUDIT_MW
    below = np.where(is_step, price, -np.inf)[:, planned - 1 :: -1]
    above = np.where(is_step, price, np.inf)[:, planned:]
    below, above = np.maximum.accumulate(below, axis=1), np.minimum.accumulate(above, axis=1)
    nearest_below = np.where(np.isfinite(below), below, np.inf).min(axis=1, keepdims=True)
    nearest_above = np.where(np.isfinite(above), above, -np.inf).max(axis=1, keepdims=True)
    # Where the curve bends the wrong way at the plan, the two sides meet half way.
    known = np.where(np.isfinite(nearest_below), nearest_below, nearest_above)
    known = np.where(np.isfinite(known), known, price[:, :1])
    middle = (known + np.where(np.isfinite(nearest_above), nearest_above, known)) / 2
    return np.hstack([np.maximum(below, middle)[:, ::-1], np.minimum(above, middle)])
