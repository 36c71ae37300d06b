"""What a check is, and what it finds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from cases.common.arrays import Floats, Ints

TOLERANCE_MW = 1e-4
COST_TOLERANCE = 1e-6  # relative, and at least $0.001

Results = Mapping[str, Floats]  # each (interval, unit), or (scenario, interval, unit)
Check = tuple[str, Sequence[str], Floats]  # a rule, its units' names, and how far each is past it


@dataclass(frozen=True)
class Violation:
    """The worst case of one broken rule."""

    rule: str
    unit: str
    scenario: int
    interval: int
    amount: float

    def __str__(self) -> str:
        return f"{self.rule} is broken by {self.amount:.6g} at {self.unit}"


def in_use(values: Floats) -> Ints:
    """The units that are not always zero."""
    return np.flatnonzero(values.any(axis=tuple(range(values.ndim - 1))))


def outside(values: Floats, least: Floats | float, most: Floats | float) -> Floats:
    return np.maximum(least - values, values - most)


def worst(rule: str, names: Sequence[str], excess: Floats) -> Violation | None:
    if not excess.size or excess.max() <= TOLERANCE_MW:  # a NaN is not within the tolerance
        return None
    excess = excess.reshape(-1, *excess.shape[-2:])
    scenario, interval, unit = map(int, np.unravel_index(excess.argmax(), excess.shape))
    return Violation(rule, names[unit], scenario, interval, float(excess[scenario, interval, unit]))
