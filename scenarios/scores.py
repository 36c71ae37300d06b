"""Proper scores and calibration of scenarios, added up hour by hour."""

from typing import Any

import numpy as np
from scipy.spatial.distance import pdist, squareform

from scenarios.arrays import Floats
from scenarios.quantiles import weighted_quantiles

_RANK_BINS = 10
_MOST_PAIRS = 300
_LEVELS = np.array([0.01, 0.05, 0.25, 0.75, 0.95, 0.99])
_SAME = 1e-9  # rounding must not put a calm hour outside scenarios that are all calm


def energy_score(members: Floats, probability: Floats, observed: Floats) -> float:
    """`members` is (scenario, variable). A quarter of the work of scoringrules' own form."""
    spread = probability @ squareform(pdist(members)) @ probability
    return float(probability @ np.linalg.norm(members - observed, axis=1) - spread / 2)


def variogram_score(members: Floats, probability: Floats, observed: Floats, pairs: Any) -> float:
    """Of order 0.5, as a mean over the given pairs of variables, since all may be too many."""
    left, right = pairs
    expected = probability @ np.sqrt(np.abs(members[:, left] - members[:, right]))
    squares = (np.sqrt(np.abs(observed[left] - observed[right])) - expected) ** 2
    return float(squares.mean()) if len(left) else 0.0


class Scoreboard:
    def __init__(self, leads: int, capacity: Floats) -> None:
        self._capacity = capacity if capacity.any() else np.ones(len(capacity))
        pairs = np.array(np.triu_indices(leads * len(capacity), 1))
        self._pairs = pairs[:, np.random.default_rng(0).permutation(pairs.shape[1])[:_MOST_PAIRS]]
        self.hours = 0
        self._crps = np.zeros((leads, len(capacity)))
        self._energy = self._variogram = 0.0
        self._below, self._above = np.zeros(len(_LEVELS)), np.zeros(len(_LEVELS))
        self._fleet_ranks, self._farm_ranks = np.zeros(_RANK_BINS), np.zeros(_RANK_BINS)

    def add(
        self, power: Floats, probability: Floats, observed: Floats, rng: np.random.Generator
    ) -> None:
        """One hour: scenarios (scenario, lead, farm) and what came (lead, farm), per unit."""
        from scoringrules import crps_ensemble

        weights = None if np.ptp(probability) == 0 else np.broadcast_to(probability, power.T.shape)
        self.hours += 1
        self._crps += crps_ensemble(observed.T, power.T, ens_w=weights).T
        members, flat = power.reshape(len(power), -1), observed.ravel()
        self._energy += energy_score(members, probability, flat)
        self._variogram += variogram_score(members, probability, flat, self._pairs)
        share = self._capacity / self._capacity.sum()
        fleet, real = (power.mean(axis=1) @ share)[:, None], observed.mean(axis=0) @ share
        quantiles = weighted_quantiles(fleet, probability, _LEVELS)[:, 0]
        self._below += real < quantiles - _SAME
        self._above += real > quantiles + _SAME
        self._fleet_ranks += _rank_counts(fleet, probability, np.array([real]), rng)
        self._farm_ranks += _rank_counts(members, probability, flat, rng)

    def figures(self) -> dict[str, Any]:
        crps, below, above = (sums / self.hours for sums in (self._crps, self._below, self._above))
        return {
            "crps": float(crps.mean()),
            "crps_by_lead": crps.mean(axis=1).tolist(),
            "crps_by_farm": crps.mean(axis=0).tolist(),
            "energy_score": self._energy / self.hours,
            "variogram_score": self._variogram / self.hours,
            "coverage_50": float(1 - below[2] - above[3]),
            "coverage_90": float(1 - below[1] - above[4]),
            "coverage_98": float(1 - below[0] - above[5]),
            "below_quantile_01": float(below[0]),
            "below_quantile_05": float(below[1]),
            "rank_histogram_fleet": (self._fleet_ranks / self._fleet_ranks.sum()).tolist(),
            "rank_histogram_farms": (self._farm_ranks / self._farm_ranks.sum()).tolist(),
        }


def _rank_counts(
    members: Floats, probability: Floats, observed: Floats, rng: np.random.Generator
) -> Floats:
    """Ties are broken at random, and the outcome counts as one more member: fair is flat."""
    count = len(members)
    below = probability @ (members < observed - _SAME)
    tied = probability @ (np.abs(members - observed) <= _SAME)
    rank = (count * below + rng.random(len(observed)) * (count * tied + 1)) / (count + 1)
    bins = np.minimum(rank * _RANK_BINS, _RANK_BINS - 1).astype(int)
    return np.bincount(bins, minlength=_RANK_BINS).astype(float)
