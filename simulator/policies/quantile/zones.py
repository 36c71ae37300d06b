"""Which buses can balance each other, given the flows of a plan."""

import numpy as np

from cases.common.arrays import Bools, Floats, Ints
from cases.common.tolerances import EQUAL_MW, SOLVER_MW
from optimizer.engines.solution import ActiveSet
from optimizer.network.lossless import Grid

# A transfer that loads a line by less than this share is cheap to offset, so no limit stops it.
_SLIGHT = 0.1


class Headroom:
    """The room that a plan's injections (interval, bus) leave on the limits within reach."""

    def __init__(
        self, grid: Grid, injection_mw: Floats, reach_mw: float, binding: ActiveSet
    ) -> None:
        flow_mw = grid.flows(injection_mw.mean(axis=0, keepdims=True))
        rooms_mw = np.stack([grid.flow_max - flow_mw, flow_mw - grid.flow_min], axis=2).mean(axis=0)
        near = grid.islands + np.flatnonzero(rooms_mw < reach_mw + SOLVER_MW)
        numbers = np.unique(np.concatenate([near, binding])).astype(np.int64)
        factors, bounds = grid.constraints(numbers[numbers >= grid.islands])
        room_mw = np.maximum(bounds.mean(axis=0) - factors @ injection_mw.mean(axis=0), 0.0)
        is_near = room_mw < reach_mw
        self._island, self._factors = grid.island, factors[is_near]
        self._room_mw: Floats = room_mw[is_near]
        self._most_loading = np.ptp(self._factors, axis=1)

    def zones(self, spread_mw: Floats) -> list[tuple[int, Bools]]:
        """Each zone's most uncertain bus, and the buses that can trade a usual error with it."""
        is_free, found = np.ones(len(spread_mw), dtype=bool), []
        for centre in np.argsort(-spread_mw, kind="stable")[: np.count_nonzero(spread_mw)]:
            if is_free[centre]:
                near = self._most_loading * spread_mw[centre] > self._room_mw
                loading = np.abs(_loading(self._factors[near], self._factors[near, centre]))
                fits = (loading * spread_mw[centre] <= self._room_mw[near, None]).all(axis=0)
                inside = is_free & fits & (self._island == self._island[centre])
                is_free &= ~inside
                found.append((int(centre), inside))
        return found

    def deliverable(self, offered_mw: Floats, buses: Ints, centre: int) -> Floats:
        """How much of each offer (case, offer) reaches `centre`, with the earlier ones served
        first. A negative offer draws from it."""
        loadings = _loading(self._factors[:, buses], self._factors[:, centre])
        near = np.abs(loadings) @ np.abs(offered_mw).max(axis=0) > self._room_mw
        room_mw = np.tile(self._room_mw[near], (len(offered_mw), 1))
        sent_mw = offered_mw * (self._island[buses] == self._island[centre])
        for sent, loading in zip(sent_mw.T, loadings[near].T, strict=True):
            added = sent[:, None] * loading
            share = np.divide(room_mw, added, out=np.ones(added.shape), where=added > EQUAL_MW)
            sent *= share.min(axis=1, initial=1.0).clip(0.0)
            room_mw -= sent[:, None] * loading
        return sent_mw


def _loading(factors: Floats, centre: Floats) -> Floats:
    """(limit, bus): the flow of one MW sent from each bus to a centre with these factors."""
    loading = factors - centre[:, None]
    return np.where(np.abs(loading) < _SLIGHT, 0.0, loading)
