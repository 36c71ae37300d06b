"""Those of a network's constraints that a program holds so far, each in some of its periods."""

import numpy as np

from cases.common.arrays import Bools, Floats, Ints, distinct
from cases.common.pairs import Records, pair_places, places
from cases.common.tolerances import NEGLIGIBLE_SHIFT_FACTOR
from optimizer.network.lossless import Grid


class FlowRows(Records):
    """A row's owner is its period, and its item the *slot* of its constraint."""

    def __init__(self, grid: Grid) -> None:
        super().__init__()
        self._grid = grid
        self.constraints = np.zeros(0, dtype=np.int64)  # (slot,)
        self.factors = np.zeros((0, grid.buses))  # (slot, bus)
        self._bounds = grid.constraints(self.constraints)[1]  # (interval or 1, slot)

    def take_limits_of(self, grid: Grid) -> None:
        if grid is not self._grid:
            self._grid = grid
            self._bounds = grid.constraints(self.constraints)[1]

    def lacks_constraints(self, period: Ints, constraint: Ints) -> Bools:
        return pair_places((self.owner, self.constraints[self.item]), (period, constraint)) < 0

    def slots(self, constraint: Ints) -> Ints:
        new = distinct(constraint[places(self.constraints, constraint) < 0])
        if new.size:
            factors, bounds = self._grid.constraints(new)
            factors[np.abs(factors) < NEGLIGIBLE_SHIFT_FACTOR] = 0.0
            self.constraints = np.concatenate([self.constraints, new])
            self.factors = np.concatenate([self.factors, factors])
            self._bounds = np.hstack([self._bounds, bounds])
        return places(self.constraints, constraint)

    def is_equation(self, slot: Ints) -> Bools:
        return ~self._grid.is_limit(self.constraints[slot])

    def bounds(self, firm_mw: Floats) -> tuple[Floats, Floats]:
        """Of each row, beside the firm injections (scenario or 1, interval, bus)."""
        room = firm_mw.reshape(-1, self._grid.buses) @ self.factors.T
        room = (self._bounds - room.reshape(*firm_mw.shape[:2], -1)).reshape(room.shape)
        room = room[self.owner % len(room), self.item]
        return np.where(self.is_equation(self.item), room, -np.inf), room

    def duals(self, dual: Floats, periods: int) -> Floats:
        """(period, slot). Times the factors, they are the period's weighted nodal prices."""
        duals = np.zeros((periods, len(self.constraints)))
        duals[self.owner, self.item] = dual[self.position]
        return duals
