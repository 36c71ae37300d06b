"""The cost of the rest of the day as a curve of the energy that a window leaves in hand.

Energy in hand is a battery's charge, or a load's debt counted below zero. All units move together
along one path, from the least that they can hold (−1) through the plan (0) to the most (1). So
two units that could each cover a peak do not both count on the other. The solves along the path
give the total, and their duals share it out among the units.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from cases.common.arrays import Floats
from cases.system import System
from cases.window import Window
from optimizer.components import intertemporal
from optimizer.components.base import Arrays
from optimizer.components.deadlines import with_room_to_repay
from optimizer.fast_engine import FastEngine
from optimizer.solution import ActiveSet

_NUDGE_MWH = 1e-4
_ROUGHNESS = 0.02  # a step is split while its error is over this share of a usual step's worth


@dataclass(frozen=True)
class Path:
    """Arrays are (unit,): the batteries, then the loads with deadlines."""

    least_mwh: Floats
    planned_mwh: Floats
    most_mwh: Floats
    state: Callable[[Floats], Arrays]  # what is carried, with that much in hand

    def at(self, place: float) -> Floats:
        end = self.most_mwh if place > 0 else self.least_mwh
        return self.planned_mwh + abs(place) * (end - self.planned_mwh)


@dataclass(frozen=True)
class _Probe:
    cost: float
    below: Floats  # (unit,): $ lost for each MWh less in hand
    above: Floats  # $ gained for each MWh more


class Curve:
    def __init__(
        self,
        engine: FastEngine,
        system: System,
        rest: Window,
        path: Path,
        active_set: ActiveSet | None,
    ) -> None:
        """`rest` is the day after the window. The engine must not be used for another meanwhile.

        With no active_set, it goes on from its last solve, which must have had the same shape.
        """
        self._engine, self._system, self._rest = engine, system, rest
        self._path, self._active_set = path, active_set
        self.probes: dict[float, _Probe] = {}

    def probe(self, place: float) -> _Probe:
        in_hand = self._path.at(place)
        for known, found in self.probes.items():
            if np.abs(self._path.at(known) - in_hand).max() < 1e-6:
                return self.probes.setdefault(place, found)
        window = self._window(in_hand)
        if self._system.deadlines.names and window.debt_direction is not None:
            direction = with_room_to_repay(self._system, window, window.debt_direction)
            window = replace(window, debt_direction=direction)
        solution = (
            self._engine.solve_again(window)
            if self.probes or self._active_set is None
            else self._engine.solve_with_duals(window, self._active_set)
        )
        duals = self._engine.row_duals()
        less, same, more = (self._bounds_cost(duals, in_hand + n * _NUDGE_MWH) for n in (-1, 0, 1))
        found = _Probe(solution.objective, (less - same) / _NUDGE_MWH, (same - more) / _NUDGE_MWH)
        return self.probes.setdefault(place, found)

    def refine(self, most_probes: int, usual_price: float) -> None:
        """Probe where the tangents of the roughest step meet, which finds a kink exactly."""
        span_mwh = float((self._path.most_mwh - self._path.least_mwh).sum())
        for _ in range(most_probes):
            error, place = max(self._split(*ends) for ends in pairwise(sorted(self.probes)))
            if error <= _ROUGHNESS * usual_price * span_mwh / 2:
                return
            self.probe(place)

    def worth(self, places: list[float]) -> Floats:
        """(unit, step), in $/MWh, between these places, which must include those probed."""
        probed = sorted(self.probes)
        steps = [self._worth(*ends) for ends in pairwise(probed)]
        return np.array(steps).T[:, np.searchsorted(probed, places[:-1], side="right") - 1]

    def _tangents(self, low: float, high: float) -> tuple[float, float, float]:
        """What the step gains by its first slope, in truth, and by its last slope."""
        left, right = self.probes[low], self.probes[high]
        width_mwh = self._path.at(high) - self._path.at(low)
        return float(left.above @ width_mwh), left.cost - right.cost, float(right.below @ width_mwh)

    def _split(self, low: float, high: float) -> tuple[float, float]:
        first, gain, last = self._tangents(low, high)
        if not first > gain > last:
            return 0.0, low
        share = (gain - last) / (first - last)
        return share * (1 - share) * (first - last), low + share * (high - low)

    def _worth(self, low: float, high: float) -> Floats:
        first, gain, last = self._tangents(low, high)
        share = np.clip((gain - last) / (first - last), 0, 1) if abs(first - last) > 1e-9 else 0.5
        worth = share * self.probes[low].above + (1 - share) * self.probes[high].below
        width_mwh = self._path.at(high) - self._path.at(low)
        if width_mwh.sum() > 0.01:  # what the duals leave unexplained
            worth += (gain - worth @ width_mwh) / width_mwh.sum()
        return worth

    def _window(self, in_hand_mwh: Floats) -> Window:
        return replace(self._rest, carried=self._rest.carried | self._path.state(in_hand_mwh))

    def _bounds_cost(self, duals: Arrays, in_hand_mwh: Floats) -> Floats:
        """Each unit's duals times its rows' lower bounds, in which its state stands."""
        window, costs = self._window(in_hand_mwh), []
        for component in intertemporal(self._system):
            terms = component.terms(self._system, window)
            rows = [duals[name] * terms[name].lower for name in component.state_rows]
            costs.append(np.concatenate(rows).sum(axis=0))
        return np.concatenate(costs)
