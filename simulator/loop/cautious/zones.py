"""Which buses can cover each other, given the flows of a plan."""

import numpy as np

from cases.common.arrays import Bools, Floats, Ints
from optimizer.network.grid import Grid
from optimizer.solution import Hints

# A transfer that loads a line by less than this share is cheap to offset, so no limit stops it.
_SLIGHT = 0.1


class Headroom:
    """The room that a plan's injections (interval, bus) leave on the limits within reach."""

    def __init__(self, grid: Grid, injection_mw: Floats, reach_mw: float, binding: Hints) -> None:
        near = grid.islands + 2 * grid.within_reach(grid.flows(injection_mw), np.array(reach_mw))
        numbers = np.unique(np.concatenate([near, near + 1, binding])).astype(np.int64)
        factors, bounds = grid.rules(numbers[numbers >= grid.islands])
        room_mw = np.maximum(bounds - factors @ injection_mw.mean(axis=0), 0.0)
        is_near = room_mw < reach_mw
        self._island, self._factors = grid.island, factors[is_near]
        self._room_mw: Floats = room_mw[is_near]

    def zones(self, spread_mw: Floats) -> list[tuple[int, Bools]]:
        """Each zone's most uncertain bus, and the buses that can trade a usual error with it."""
        is_free, found = np.ones(len(spread_mw), dtype=bool), []
        for centre in np.argsort(-spread_mw, kind="stable")[: np.count_nonzero(spread_mw)]:
            if is_free[centre]:
                loading = np.abs(self._loading(np.arange(len(spread_mw)), centre))
                fits = (loading * spread_mw[centre] <= self._room_mw[:, None]).all(axis=0)
                inside = is_free & fits & (self._island == self._island[centre])
                is_free &= ~inside
                found.append((int(centre), inside))
        return found

    def deliverable(self, offered_mw: Floats, buses: Ints, centre: int) -> Floats:
        """How much of each offer (case, offer) reaches `centre`, with the earlier ones served
        first. A negative offer draws from it."""
        room_mw = np.tile(self._room_mw, (len(offered_mw), 1))
        sent_mw = offered_mw * (self._island[buses] == self._island[centre])
        for sent, loading in zip(sent_mw.T, self._loading(buses, centre).T, strict=True):
            added = sent[:, None] * loading
            share = np.divide(room_mw, added, out=np.ones(added.shape), where=added > 1e-9)
            sent *= share.min(axis=1, initial=1.0).clip(0.0)
            room_mw -= sent[:, None] * loading
        return sent_mw

    def _loading(self, buses: Ints, centre: int) -> Floats:
        """(limit, bus): the flow of one MW sent from each bus to `centre`."""
        loading = self._factors[:, buses] - self._factors[:, [centre]]
        return np.where(np.abs(loading) < _SLIGHT, 0.0, loading)
