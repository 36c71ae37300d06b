"""The path of trial states on which the look-ahead values energy, and the curves that result.

All units move together along it, from the least that they can hold (−1) through the plan (0) to
the most (1). So two units that could each cover a peak do not both count on the other.
"""

import numpy as np

from cases.common.arrays import Floats
from cases.common.tolerances import AUDIT_MW
from cases.system import System
from optimizer.devices import intertemporal
from optimizer.engines.solution import Solution
from optimizer.model.base import Arrays
from optimizer.model.problem import Problem, ValueCurve


class EnergyPath:
    """After a plan's first hours. Arrays are (unit,), through all intertemporal components."""

    def __init__(self, system: System, problem: Problem, plan: Solution, hours: int) -> None:
        decisions = {name: values[0] for name, values in plan.second_stage.items()}
        self._system, self._components = system, intertemporal(system)
        self._ranges = [c.energy_range(system, problem, decisions, hours) for c in self._components]
        self._starts = np.cumsum([len(each.least_mwh) for each in self._ranges])[:-1]
        self.least_mwh = np.concatenate([each.least_mwh for each in self._ranges])
        self.most_mwh = np.concatenate([each.most_mwh for each in self._ranges])
        planned_mwh = np.concatenate([each.planned_mwh for each in self._ranges])
        self._planned_mwh = np.clip(planned_mwh, self.least_mwh, self.most_mwh)

    def at(self, place: float) -> Floats:
        end = self.most_mwh if place > 0 else self.least_mwh
        return self._planned_mwh + abs(place) * (end - self._planned_mwh)

    def state(self, held_mwh: Floats) -> Arrays:
        """The fields of `InitialConditions` that say so."""
        state: Arrays = {}
        for own, mwh in zip(self._ranges, np.split(held_mwh, self._starts), strict=True):
            state |= own.state(mwh)
        return state

    def curves(
        self, places: list[float], price: Floats, accounting_price: Floats
    ) -> dict[type, ValueCurve]:
        """The prices are (unit, step), between the places."""
        step_mwh = np.diff([self.at(place) for place in places], axis=0).T
        whole = step_mwh, _falling(price, step_mwh, places.index(0.0)), accounting_price
        parts = zip(self._components, *(np.split(a, self._starts) for a in whole), strict=True)
        return {type(c): c.value_curve(self._system, ValueCurve(*own)) for c, *own in parts}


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
