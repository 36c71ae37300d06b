"""Simple day-ahead forecasts to beat. Each past day gives one scenario, (day, lead, farm)."""

import numpy as np

from scenarios.arrays import Floats, Integers
from scenarios.day_ahead.inputs import Known


def climatology(known: Known) -> Floats:
    """What came at the same times of day."""
    return _whole(known.means[_windows(known)], np.nanmean(known.means, axis=0))


def dressed_persistence(known: Known) -> Floats:
    """The last value, plus the changes that followed it on earlier days."""
    windows, latest = _windows(known), known.latest
    last = np.nan_to_num(latest[::-1][np.isfinite(latest[::-1]).argmax(axis=0)].diagonal())
    return np.clip(last + _whole(known.means[windows] - latest[windows[:, :1]], 0.0), 0.0, 1.0)


def dressed_forecast(known: Known) -> Floats:
    """The point forecast plus its errors on earlier days. Climatology where there is none."""
    windows, ahead = _windows(known), known.point_forecast[len(known.means) :]
    came, has_forecast = known.means[windows], np.isfinite(ahead)
    members = np.where(has_forecast, ahead + came - known.point_forecast[windows], came)
    centre = np.where(has_forecast, ahead, np.nanmean(known.means, axis=0))
    return np.clip(_whole(members, centre), 0.0, 1.0)


def _windows(known: Known) -> Integers:
    """(day, lead): the hours of each earlier forecast from this time of day that has run out."""
    now = len(known.means)
    leads = len(known.point_forecast) - now
    starts = np.arange(now % 24, now - leads + 1, 24)
    if not len(starts):
        return np.minimum(np.arange(leads), now - 1)[None]
    return starts[:, None] + np.arange(leads)


def _whole(members: Floats, filling: Floats | float) -> Floats:
    """The days with no gap, or if those are few, all days with their gaps filled."""
    is_whole = np.isfinite(members).all(axis=(1, 2))
    if is_whole.sum() >= min(len(members) / 2, 10):
        return members[is_whole]
    return np.where(np.isfinite(members), members, filling)
