"""Quantiles of scenarios that have probabilities."""

import numpy as np

from scenarios.arrays import Floats


def weighted_quantiles(values: Floats, probability: Floats, levels: Floats) -> Floats:
    """Quantiles (level, column) of values (scenario, column). A scenario sits mid-weight."""
    order = np.argsort(values, axis=0)
    weight = probability[order]
    positions = np.cumsum(weight, axis=0) - weight / 2
    ranked = np.take_along_axis(values, order, axis=0)
    columns = zip(positions.T, ranked.T, strict=True)
    return np.column_stack([np.interp(levels, position, value) for position, value in columns])
