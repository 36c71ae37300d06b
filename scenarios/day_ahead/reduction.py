"""A few weighted scenarios that keep the mean, the spread and the low tail of many."""

import numpy as np
from scipy.spatial.distance import pdist, squareform

from scenarios.arrays import Floats, Integers

_TAIL_POWER = 1.3  # of 10 strata, the calmest then holds 5% and the windiest 13%
_SWEEPS = 4
_STRETCHES = 8
_MOST_STRETCH = 1.25  # each time
_SHIFTS = 50


def representatives(power: Floats, size: Floats, count: int) -> tuple[Floats, Floats]:
    """`count` of the equally likely `power` (scenario, lead, farm), and their probabilities.

    Each stands for a stratum of the fleet's energy, in which farms count by `size`: the calmest
    comes first.
    """
    if count >= len(power):
        return power, np.full(len(power), 1 / len(power))
    by_farm = power * size
    fleet = by_farm.sum(axis=2)
    spare = (len(power) - count) * np.linspace(0, 1, count + 1) ** _TAIL_POWER
    edges = np.arange(count + 1) + np.round(spare).astype(np.intp)
    strata = np.split(np.argsort(fleet.sum(axis=1), kind="stable"), edges[1:-1])
    probability = np.diff(edges) / len(power)
    # The fleet's total drives the cost, so it counts in the distance beside each farm.
    values = np.column_stack([by_farm.reshape(len(power), -1), 2 * fleet, 2 * fleet.sum(axis=1)])
    kept = _closest_in_distribution(values, strata, probability)
    return _with_moments(power[kept], probability, power, size), probability


def _closest_in_distribution(
    values: Floats, strata: list[Integers], probability: Floats
) -> Integers:
    """One of each stratum, by energy distance, which unlike forward selection rewards spread."""
    distance = squareform(pdist(values, "cityblock"))
    to_all = distance.mean(axis=1)
    kept = np.array([members[len(members) // 2] for members in strata])
    for _ in range(_SWEEPS):
        for at, members in enumerate(strata):
            others = np.where(np.arange(len(kept)) == at, 0.0, probability)
            to_kept = distance[np.ix_(members, kept)] @ others
            kept[at] = members[(to_all[members] - to_kept).argmin()]
    return kept


def _with_moments(few: Floats, probability: Floats, many: Floats, size: Floats) -> Floats:
    """Give `few` the means of `many` and the variance of its fleet, inside its range."""
    mean, low, high = many.mean(axis=0), many.min(axis=0), many.max(axis=0)
    variance = (many @ size).var(axis=0).sum()
    for _ in range(_STRETCHES):
        departure = few - np.tensordot(probability, few, 1)
        found = (probability @ (departure @ size) ** 2).sum()
        few = mean + departure * min(np.sqrt(variance / max(found, 1e-12)), _MOST_STRETCH)
        for _ in range(_SHIFTS):  # clipping moves the mean again, less each time
            few = np.clip(few + mean - np.tensordot(probability, few, 1), low, high)
    return few
