"""Conditional value at risk."""

import numpy as np

from cases.common.arrays import Floats


def tail_mean(costs: Floats, probability: Floats, level: float) -> float:
    """The mean of the costliest 1 − `level` of the probability."""
    return float(tail_weights(costs, probability, level) @ costs)


def tail_weights(costs: Floats, probability: Floats, level: float) -> Floats:
    """Each cost's weight in that mean."""
    order, weights = np.argsort(-costs), np.zeros(len(costs))
    weights[order] = np.diff(np.minimum(np.cumsum(probability[order]), 1 - level), prepend=0.0)
    return weights / (1 - level)
