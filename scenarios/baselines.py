"""Simple forecasts that a wind model has to beat. Scenarios are (scenario, lead, farm)."""

import numpy as np

from scenarios.arrays import Floats


class DressedPersistence:
    """The last value plus whole error trajectories from the history, clipped to capacity."""

    def __init__(self, history: Floats, horizon: int, stride: int = 1) -> None:
        """`history` is (step, farm); coarse data moves only every `stride` steps."""
        self._history, self._leads = history, np.arange(1, horizon + 1)
        origins = np.arange(len(history) - horizon - 1, -1, -1)
        origins = origins[(len(history) - 1 - origins) % stride == 0]
        gaps_before = np.concatenate([[0], np.cumsum(np.isnan(history).any(axis=1))])
        is_whole = gaps_before[origins + horizon + 1] == gaps_before[origins]
        self._origins = origins[is_whole] if is_whole.any() else origins

    def draw(self, last: Floats, count: int, rng: np.random.Generator) -> Floats:
        origins = rng.choice(self._origins, count)[:, None]
        errors = self._history[origins + self._leads] - self._history[origins]
        return np.clip(last + np.nan_to_num(errors), 0.0, 1.0)


def last_values(past: Floats) -> Floats:
    """Each farm's latest value that is not a gap."""
    if not np.isnan(past[-1]).any():
        return past[-1]
    return past[::-1][np.argmax(~np.isnan(past[::-1]), axis=0), np.arange(past.shape[1])]


def without_dependence(power: Floats, probability: Floats, rng: np.random.Generator) -> Floats:
    """Equally likely scenarios with the same marginals, and no copula."""
    if np.ptp(probability) > 0:
        power = power[rng.choice(len(power), len(power), p=probability)]
    return rng.permuted(power, axis=0)
