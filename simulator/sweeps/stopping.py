"""Stein's two-stage rule: how many replications give an interval as narrow as asked.

Adding replications until the interval looks narrow would stop just when the variance is
underestimated. Here the variance comes from the pilot alone, which keeps the coverage at 95%.
"""

import math

import numpy as np
from scipy.special import stdtrit

from cases.common.arrays import Floats

LEAST_PILOT = 5


def replications_needed(pilot: Floats, half_width: float) -> int:
    return max(len(pilot), math.ceil(min((_spread(pilot) / half_width) ** 2, 1e9)))


def stein_interval(values: Floats, pilot_size: int) -> tuple[float, float]:
    half = _spread(values[:pilot_size]) / math.sqrt(len(values))
    return float(values.mean()) - half, float(values.mean()) + half


def _spread(pilot: Floats) -> float:
    return float(stdtrit(len(pilot) - 1, 0.975) * np.std(pilot, ddof=1))
