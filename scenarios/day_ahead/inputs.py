"""What a day-ahead forecast knows, and the same knowledge at earlier hours as regression rows."""

from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from scenarios.arrays import Floats, Integers, Mask

_GUIDED_HOURS = 48  # a guide is followed once it has been tried for this long
_SMOOTHING_HOURS = (1.5, 5.0)  # a guide is often right about a front and wrong about its hour
_MEMORY_HOURS = 10.0
_USUAL_KEEP = 0.93  # from one day to the next


class Known(NamedTuple):
    """Per unit of capacity, NaN where unknown. The forecast starts where `means` ends."""

    means: Floats  # (past hour, farm)
    latest: Floats  # (past hour + 1, farm): the last value seen by a forecast from that hour on
    guide: Floats  # (past hour + lead, farm): a point forecast


class Rows(NamedTuple):
    """One farm's forecasts from some hours. The last origin is the present one."""

    plain: Floats  # (lead, origin): a first guess, which the regression corrects
    columns: Floats  # (lead, origin, column)
    outcome: Floats  # (lead, origin), NaN where there is nothing to learn from
    is_guided: Mask  # (lead,)


def rows_of(known: Known, farm: int, origins: Integers, fleet_guide: Floats) -> Rows:
    """Earlier origins are shown only what the present one has: the same leads, the same lag."""
    means, guide = known.means[:, farm], known.guide[:, farm]
    now = len(means)
    leads = np.arange(len(guide) - now)
    targets = origins + leads[:, None]
    outcome = np.append(means, np.full(len(leads), np.nan))[targets]
    mean = np.nanmean(means)
    usual = _usual(means - mean, origins, targets)
    age = int(np.isfinite(known.latest[::-1, farm]).argmax())
    last = (
        _before(known.latest[:, farm], origins, age)
        - mean
        - _usual(means - mean, origins, origins - 1 - age)
    )
    last = np.nan_to_num(last)
    lasting = np.exp(-(leads[:, None] + age + 0.5) / _MEMORY_HOURS)
    hour = np.nan_to_num(_before(means - mean, origins, 1))
    columns = [np.ones(1), usual, last, hour, _recent(means - mean, origins, 24.0)]
    plain = mean + 0.5 * usual + lasting * last

    is_guided = np.isfinite(guide[now:]) & (np.isfinite(guide[:now] + means).sum() >= _GUIDED_HOURS)
    given = guide[targets] - mean
    outcome[is_guided[:, None] & np.isnan(given)] = np.nan
    is_given = is_guided[:, None] & np.isfinite(given)
    smooth = [_smoothed(given, is_given, hours) for hours in _SMOOTHING_HOURS]
    fleet = _smoothed(np.nan_to_num(fleet_guide[targets] - mean), is_given, _SMOOTHING_HOURS[0])
    miss = np.nan_to_num(_before(known.latest[:, farm] - guide[: now + 1], origins, age))
    guided = [
        np.nan_to_num(given),
        *smooth,
        fleet,
        miss,
        _recent(means - guide[:now], origins, 24.0),
    ]
    columns += [column * is_guided[:, None] for column in guided]
    plain = np.where(is_guided[:, None], mean + 0.8 * smooth[0] + lasting**2 * miss, plain)
    return Rows(plain, np.stack(np.broadcast_arrays(*columns), axis=-1), outcome, is_guided)


def _before(series: Floats, origins: Integers, hours: int) -> Floats:
    return np.append(np.full(hours, np.nan), series)[origins]


def _recent(series: Floats, origins: Integers, memory_hours: float) -> Floats:
    """The exponentially weighted mean before each origin, which fades to 0 in a gap."""
    keep = np.exp(-1 / memory_hours)
    return np.append(0.0, lfilter([1 - keep], [1, -keep], np.nan_to_num(series)))[origins]


def _usual(series: Floats, origins: Integers, targets: Integers) -> Floats:
    """The weighted mean at each target's time of day, over the days before its origin."""
    by_day = np.append(np.full(24 + -len(series) % 24, np.nan), series).reshape(-1, 24)
    total, weight = (
        lfilter([1.0], [1, -_USUAL_KEEP], each, axis=0).ravel()[-len(series) - 24 :]
        for each in (np.nan_to_num(by_day), np.isfinite(by_day) * 1.0)
    )
    return np.asarray((total / (weight + 0.5))[origins + (targets - origins) % 24])


def _smoothed(given: Floats, is_given: Mask, hours: float) -> Floats:
    leads = np.arange(len(given))
    kernel = np.exp(-np.abs(leads - leads[:, None]) / hours)
    return np.asarray(kernel @ np.where(is_given, given, 0.0) / (kernel @ is_given + 1e-12))
