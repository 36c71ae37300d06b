"""Each farm's output at each lead: its location plus the errors of past forecasts like it."""

import numpy as np
from scipy.special import ndtr, ndtri

from scenarios.arrays import Floats, Mask

_LIKENESS = 0.1  # radians of arcsin √output, a scale on which errors are about equally large
_TRUST_HOURS = 300.0  # with this many errors, the stand-in still has a share of 1/e
_USUAL_SHARE = 0.7  # of a stand-in's normal variance, that which a forecast leaves unexplained
_GROWTH_HOURS = 4.0
_IDLE = 1e-3
_NIGHT_DAYS = 7
_SHORTEST_NIGHT_HOURS = 4


def output_at(scores: Floats, lead: int, location: Floats, errors: Floats, hours: Floats) -> Floats:
    """Output at normal `scores`. The rest is by origin, with the present one last."""
    order = np.argsort(errors, kind="stable")[: np.isfinite(errors).sum()]
    stand_in = _stand_in(scores, lead, location[-1])
    if not len(order):
        return stand_in
    angle = np.arcsin(np.sqrt(location))
    weight = hours[order] * (np.exp(-0.5 * ((angle[order] - angle[-1]) / _LIKENESS) ** 2) + 1e-6)
    position = (np.cumsum(weight) - weight / 2) / weight.sum()
    output = np.clip(location[-1] + np.interp(ndtr(scores), position, errors[order]), 0.0, 1.0)
    # A few days hold too few kinds of weather: their errors alone are far too narrow.
    return np.asarray(output + np.exp(-hours[order].sum() / _TRUST_HOURS) * (stand_in - output))


def nights(means: Floats, leads: int) -> Mask:
    """(lead, farm): idle day after day, for hours, in a farm that produces on most of the days."""
    days = min(len(means) // 24, _NIGHT_DAYS)
    by_day = means[len(means) - 24 * days :].reshape(days, 24, -1)
    is_busy, is_idle = by_day > _IDLE, by_day <= _IDLE
    is_dark = is_idle.any(axis=0) & ~is_busy.any(axis=0)
    is_solar = (is_dark.sum(axis=0) >= _SHORTEST_NIGHT_HOURS) & (
        2 * is_busy.any(axis=1).sum(axis=0) > days
    )
    return np.asarray((is_dark & is_solar)[np.arange(leads) % 24])


def _stand_in(scores: Floats, lead: int, mean: float) -> Floats:
    """A probit-normal with this mean, as wide as day-ahead errors commonly are."""
    share = _USUAL_SHARE * -np.expm1(-(lead + 0.5) / _GROWTH_HOURS)
    return np.asarray(ndtr((ndtri(mean) + np.sqrt(share) * scores) / np.sqrt(1 - share)))
