"""The known intervals of a window, continued by the data's day-ahead series."""

from collections.abc import Mapping

import numpy as np

from cases.common.arrays import Floats
from cases.common.tolerances import SOLVER_MW

Series = Mapping[str, Floats]
_FORECAST = ("demand_mw", "least_mw", "most_mw", "reserve_mw")  # the others are known exactly


def continued(known: Series, ahead: Series, per_hour: int) -> Series:
    """Both begin with the same hour.

    An hourly forecast of series that move within the hour would jump on the hour, and no fleet
    could follow that. So it is given a slope within each hour, and joins the known intervals.
    """
    is_smooth = varies_within_hours(known, per_hour)
    series = {}
    for name, forecast in ahead.items():
        real = known[name]
        if is_smooth and name in _FORECAST and not _varies(forecast, per_hour):
            forecast = _joined(real, _with_slopes(forecast, per_hour), per_hour)
        series[name] = np.concatenate([real, forecast[len(real) :]])
    if "least_mw" in series:
        series["least_mw"] = np.minimum(series["least_mw"], series["most_mw"])
    return series


def varies_within_hours(series: Series, per_hour: int) -> bool:
    return any(_varies(series[name], per_hour) for name in _FORECAST if name in series)


def _varies(values: Floats, per_hour: int) -> bool:
    firsts = np.arange(len(values)) // per_hour * per_hour
    return bool(np.abs(values - values[firsts]).max(initial=0.0) > SOLVER_MW)


def _with_slopes(values: Floats, per_hour: int) -> Floats:
    """By the minmod limiter, which keeps each hour's mean and makes no new peak or trough."""
    hourly = values[::per_hour]
    changes = np.diff(hourly, axis=0, prepend=hourly[:1], append=hourly[-1:])
    before, after = changes[:-1], changes[1:]
    slope = np.where(np.abs(before) < np.abs(after), before, after) * (before * after > 0)
    from_middle = (np.arange(len(values)) % per_hour - (per_hour - 1) / 2) / per_hour
    return values + np.repeat(slope, per_hour, axis=0) * from_middle[:, None]


def _joined(real: Floats, forecast: Floats, per_hour: int) -> Floats:
    """The error of the last known interval fades over one hour, within the series' range."""
    since = np.arange(len(forecast)) - (len(real) - 1)
    share = np.clip(1 - since / per_hour, 0.0, 1.0)[:, None]
    joined = forecast + share * (real[-1] - forecast[len(real) - 1])
    span = np.vstack([real, forecast])
    return np.clip(joined, span.min(axis=0), span.max(axis=0))
