"""What the plans would save on average, from their replays."""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from cases.common.arrays import Floats


@dataclass(frozen=True)
class Replayed:
    """A run's replays, by policy. It is stored field by field, so a new field needs a default."""

    hourly_cost: dict[str, Floats]  # expected; NaN where some replay had no solution
    # Terms of the total's error. The squares of a difference's terms add up to its variance.
    errors: dict[str, Floats]
    degrees: int  # of freedom

    @property
    def is_whole(self) -> bool:
        return all(len(cost) and np.isfinite(cost).all() for cost in self.hourly_cost.values())


def degrees_of_freedom(hours: int, solved: int, terms: int) -> int:
    """The variance is known from few solved draws of unequal hours, and then through few terms."""
    from_draws = hours * max(solved - 1, 1) / 2
    return max(round(from_draws * terms / (from_draws + terms)), 1)


def interval_across_replays(value: float, errors: Floats, degrees: int) -> tuple[float, float]:
    half = float(stdtrit(degrees, 0.975) * np.linalg.norm(errors))
    return value - half, value + half
