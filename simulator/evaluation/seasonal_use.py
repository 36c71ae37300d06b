"""Take out of hourly savings what only comes from spending a store or a budget at another time."""

from dataclasses import dataclass

from cases.common.arrays import Floats


@dataclass(frozen=True)
class SeasonalUse:
    """One policy's. Arrays are (hour, store or budget)."""

    used: Floats
    price: Floats  # the water value, or the shadow price
    booked: Floats  # (hour,): $ of its cost that are terminal values and budgets' violations


def timing_correction(baseline: SeasonalUse, policy: SeasonalUse) -> Floats:
    """To add to each hour's saving, so that its use is charged at the baseline's shadow price.

    It adds up to zero: the saving stays, and only its interval changes.
    """
    correction = ((baseline.used - policy.used) * baseline.price).sum(axis=1)
    correction -= baseline.booked - policy.booked
    return correction - correction.mean()
