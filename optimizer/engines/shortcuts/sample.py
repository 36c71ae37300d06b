"""A few of many scenarios show cheaply which of them will need more than spilling."""

import numpy as np

from cases.common.arrays import Floats, Ints

MANY_SCENARIOS = 250
MARGIN = 0.3  # standard deviations by which wind is weakened, since the sample's plan is rough
_SAMPLE = 64


def spread_sample(fleet_mw: Floats, probability: Floats) -> Ints:
    """Equally likely scenarios, from the least energy to the most."""
    order = np.argsort(fleet_mw.sum(axis=1))
    levels = (np.arange(_SAMPLE) + 0.5) / _SAMPLE
    return order[np.searchsorted(np.cumsum(probability[order]), levels)]
