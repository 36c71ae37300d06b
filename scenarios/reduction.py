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


def stratum_weights(key: Floats, probability: Floats, count: int) -> Floats:
    """(stratum, scenario): the probabilities, in up to `count` strata from the lowest key up.

    The strata grow with the cube of their rank, so that the lowest scenarios are kept apart.
    """
    order = np.argsort(key, kind="stable")
    order = order[probability[order] > 0]
    edges = np.unique(np.ceil(len(order) * np.linspace(0, 1, count + 1) ** 3)).astype(int)
    if np.ptp(key[order]) < 1e-9:
        edges = edges[[0, -1]]
    weights = np.zeros((len(edges) - 1, len(key)))
    for row, members in zip(weights, np.split(order, edges[1:-1]), strict=True):
        row[members] = probability[members]
    return weights
