"""Conditional value at risk."""

import numpy as np

from cases.common.arrays import Floats


def tail_mean(costs: Floats, probability: Floats, level: float) -> float:
    """The mean of the costliest 1 − `level` of the probability."""
    order = np.argsort(-costs)
    weights = np.diff(np.minimum(np.cumsum(probability[order]), 1 - level), prepend=0.0)
    return float(weights @ costs[order] / (1 - level))
