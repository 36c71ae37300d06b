"""Random streams keyed by seed, purpose and hour, so that no draw depends on any other."""

from enum import IntEnum

import numpy as np


class Purpose(IntEnum):
    """Stored runs resume on these numbers: add to them, and change none."""

    SCENARIOS = 1
    REALIZED_WIND = 2
    BASELINES = 4
    REPLAYS = 5
    REPLAY_ERRORS = 6
    DAY_AHEAD_WIND = 7
    DAY_AHEAD_BASELINES = 8
    OUTAGES = 9  # keyed by the unit; its draws are the hours
    DAY_AHEAD_ERRORS = 10
    FRESH_WIND = 11
    FRESH_ERRORS = 12


def stream(seed: int, purpose: Purpose, hour: int = 0) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(purpose, hour)))
