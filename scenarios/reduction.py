"""Reduce many scenarios to few with probabilities."""

import numpy as np
from scipy.spatial.distance import pdist, squareform

from scenarios.arrays import Floats, Integers


def reduce_scenarios(values: Floats, probability: Floats, count: int) -> tuple[Integers, Floats]:
    """Fast forward selection (Heitsch and Römisch, 2003): which to keep, and their probabilities.

    `values` is (scenario, ...). Each step keeps the scenario that most shortens the mean distance
    to the nearest kept one, which then takes over the probability of those it stands for.
    """
    distance = squareform(pdist(values.reshape(len(values), -1)))
    nearest = np.full(len(values), np.inf)
    kept: list[int] = []
    while len(kept) < count and nearest.any():
        remaining = np.minimum(distance, nearest) @ probability
        remaining[nearest == 0] = np.inf
        kept.append(int(remaining.argmin()))
        nearest = np.minimum(nearest, distance[kept[-1]])
    weights = np.bincount(distance[kept].argmin(axis=0), probability, len(kept))
    return np.array(kept), weights.astype(float)
