"""What a day-ahead forecast knows, and the same knowledge at earlier hours as regression rows."""

from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from scenarios.arrays import Floats, Integers, Mask

_TRIAL_HOURS = 48  # a point forecast is followed once it has been tried for this long
# A point forecast is often right about a front and wrong about its hour.
_SMOOTHING_HOURS = (1.5, 5.0)
_MEMORY_HOURS = 10.0
_USUAL_KEEP = 0.93  # from one day to the next
_CYCLE_DAYS = 14


class Known(NamedTuple):
    """Per unit of capacity, NaN where unknown. The forecast starts where `means` ends."""

    means: Floats  # (past hour, farm)
    latest: Floats  # (past hour + 1, farm): the last value seen by a forecast from that hour on
    point_forecast: Floats  # (past hour + lead, farm)


class Rows(NamedTuple):
    """One farm's forecasts from some hours. The last origin is the present one."""

    plain: Floats  # (lead, origin): a first guess, which the regression corrects
    columns: Floats  # (lead, origin, column)
    outcome: Floats  # (lead, origin), NaN where there is nothing to learn from
    has_forecast: Mask  # (lead,)


def rows_of(known: Known, farm: int, origins: Integers, fleet_forecast: Floats) -> Rows:
    """Earlier origins are shown only what the present one has: the same leads, the same lag."""
    mean = np.nanmean(known.means[:, farm])
    means, latest, point_forecast = (each[:, farm] - mean for each in known)
    now, age, lag = len(means), _age(latest), _age(means)
    leads = np.arange(len(point_forecast) - now)[:, None]
    targets = origins + leads
    outcome = np.append(known.means[:, farm], np.full(len(leads), np.nan))[targets]
    lasting = np.exp(-(leads + age + 0.5) / _MEMORY_HOURS)

    usual, usual_last = np.split(
        _usual(means, origins, np.vstack([targets, origins - 1 - age])), [-1]
    )
    last = _before(latest, origins, age) - usual_last
    recent = _before(_running_mean(means), origins, 1 + lag)
    columns = [np.ones(1), usual, last, _before(means, origins, 1 + lag), recent]
    plain = _cycle_share(means) * usual + lasting * last

    errors, given = means - point_forecast[:now], point_forecast[targets]
    has_forecast = np.isfinite(given[:, -1:]) & (np.isfinite(errors).sum() >= _TRIAL_HOURS)
    outcome[has_forecast & np.isnan(given)] = np.nan
    is_given = has_forecast & np.isfinite(given)
    near, wide = (_smoothed(given, is_given, hours) for hours in _SMOOTHING_HOURS)
    fleet = _smoothed(fleet_forecast[targets] - mean, is_given, _SMOOTHING_HOURS[0])
    # The last value belongs to the hour before its forecast's start.
    miss = _before(latest - np.append(np.nan, point_forecast[:now]), origins, age)
    bias = _before(_running_mean(errors), origins, 1 + lag)
    columns += [
        has_forecast * each for each in (np.nan_to_num(given), near, wide, fleet, miss, bias)
    ]
    plain = mean + np.where(has_forecast, 0.8 * near + lasting**2 * miss, plain)
    return Rows(
        plain, np.stack(np.broadcast_arrays(*columns), axis=-1), outcome, has_forecast[:, 0]
    )


def _age(series: Floats) -> int:
    """How many hours at its end are unknown."""
    return int(np.isfinite(series[::-1]).argmax())


def _before(series: Floats, origins: Integers, hours: int) -> Floats:
    return np.append(np.zeros(hours), np.nan_to_num(series))[origins]


def _running_mean(series: Floats) -> Floats:
    """Exponentially weighted over about a day. It fades to 0 in a gap."""
    keep = np.exp(-1 / 24)
    return np.asarray(lfilter([1 - keep], [1, -keep], np.nan_to_num(series)))


def _usual(series: Floats, origins: Integers, targets: Integers) -> Floats:
    """The weighted mean at each target's time of day, over the days before its origin."""
    by_day = np.append(np.full(24 + -len(series) % 24, np.nan), series).reshape(-1, 24)
    total, weight = (
        lfilter([1.0], [1, -_USUAL_KEEP], each, axis=0).ravel()[-len(series) - 24 :]
        for each in (np.nan_to_num(by_day), np.isfinite(by_day) * 1.0)
    )
    return np.asarray((total / (weight + 0.1))[origins + (targets - origins) % 24])


def _cycle_share(series: Floats) -> float:
    """How far to believe a daily cycle at first: by the share of the variance that it explains."""
    days = min(len(series) // 24, _CYCLE_DAYS)
    by_day = np.nan_to_num(series[len(series) - 24 * days :]).reshape(days, 24)
    explained = by_day.mean(axis=0).var() / (by_day.var() + 1e-12)
    return float(np.clip((days * explained - 1) / max(days - 1, 1), 0.0, 1.0))


def _smoothed(given: Floats, is_given: Mask, hours: float) -> Floats:
    leads = np.arange(len(given))
    kernel = np.exp(-np.abs(leads - leads[:, None]) / hours)
    return np.asarray(kernel @ np.where(is_given, given, 0.0) / (kernel @ is_given + 1e-12))
