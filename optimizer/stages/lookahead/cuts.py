"""Benders cuts on the cost of the rest of the day, at trial states along one path of energy.

The solves give the total, and their duals share it out among the units.
"""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from cases.common.arrays import Floats
from cases.common.tolerances import SOLVER_MW
from optimizer.engines.fast import FastEngine
from optimizer.engines.solution import ActiveSet
from optimizer.model.problem import Problem
from optimizer.stages.lookahead.value_curves import EnergyPath

_NUDGE_MWH = 1e-4
_ROUGHNESS = 0.02  # a step is split while its error is over this share of a usual step's value


@dataclass(frozen=True)
class _Cut:
    cost: float
    below: Floats  # (unit,): $ lost for each MWh less held
    above: Floats  # $ gained for each MWh more


class Cuts:
    def __init__(
        self,
        engine: FastEngine,
        rest: Problem,
        path: EnergyPath,
        active_set: ActiveSet | None,
    ) -> None:
        """`rest` is the day after the window. The engine must not be used for another meanwhile.

        With no active set, it goes on from its last solve, which must have had the same shape.
        """
        self._engine = engine
        self._rest = rest
        self._path = path
        self._active_set = active_set
        self._cuts: dict[float, _Cut] = {}
        self.prices: list[Floats] = []  # the LMPs of each trial

    @property
    def places(self) -> list[float]:
        return sorted(self._cuts)

    def add(self, place: float) -> _Cut:
        held = self._path.at(place)
        for known, found in self._cuts.items():
            if np.abs(self._path.at(known) - held).max() < SOLVER_MW:
                return self._cuts.setdefault(place, found)
        problem = self._problem(held)
        directions = {
            pair.name: pair.allowed(problem, problem.directions[pair.name])
            for pair in self._engine.formulation.exclusives
            if pair.name in problem.directions
        }
        problem = replace(problem, directions=directions)
        solution = (
            self._engine.solve_again(problem)
            if self._cuts or self._active_set is None
            else self._engine.solve_with_duals(problem, self._active_set)
        )
        self.prices.append(solution.lmp)
        duals = self._engine.row_duals()
        less, same, more = (
            self._engine.formulation.input_costs(duals, self._problem(held + way * _NUDGE_MWH))
            for way in (-1, 0, 1)
        )
        found = _Cut(solution.objective, (less - same) / _NUDGE_MWH, (same - more) / _NUDGE_MWH)
        return self._cuts.setdefault(place, found)

    def refine(self, most_cuts: int, usual_price: float) -> None:
        """Cut where the tangents of the roughest step meet, which finds a kink exactly."""
        span_mwh = float((self._path.most_mwh - self._path.least_mwh).sum())
        for _ in range(most_cuts):
            error, place = max(self._split(*ends) for ends in pairwise(self.places))
            if error <= _ROUGHNESS * usual_price * span_mwh / 2:
                return
            self.add(place)

    def values(self, places: list[float]) -> Floats:
        """(unit, step), in $/MWh, between these places, which must include those tried."""
        tried = self.places
        steps = [self._step_value(*ends) for ends in pairwise(tried)]
        return np.array(steps).T[:, np.searchsorted(tried, places[:-1], side="right") - 1]

    def _tangents(self, low: float, high: float) -> tuple[float, float, float]:
        """What the step gains by its first slope, in truth, and by its last slope."""
        left, right = self._cuts[low], self._cuts[high]
        width_mwh = self._path.at(high) - self._path.at(low)
        return float(left.above @ width_mwh), left.cost - right.cost, float(right.below @ width_mwh)

    def _split(self, low: float, high: float) -> tuple[float, float]:
        first, gain, last = self._tangents(low, high)
        if not first > gain > last:
            return 0.0, low
        share = (gain - last) / (first - last)
        return share * (1 - share) * (first - last), low + share * (high - low)

    def _step_value(self, low: float, high: float) -> Floats:
        first, gain, last = self._tangents(low, high)
        share = np.clip((gain - last) / (first - last), 0, 1) if abs(first - last) > 1e-9 else 0.5
        values = share * self._cuts[low].above + (1 - share) * self._cuts[high].below
        width_mwh = self._path.at(high) - self._path.at(low)
        if width_mwh.sum() > 0.01:  # what the duals leave unexplained
            values += (gain - values @ width_mwh) / width_mwh.sum()
        return values

    def _problem(self, held_mwh: Floats) -> Problem:
        return replace(self._rest, initial=self._rest.initial | self._path.carried(held_mwh))
