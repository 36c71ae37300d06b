"""What a study shows the day-ahead wind model, and the many scenarios that it draws."""

import numpy as np

from cases.common.arrays import Floats
from cases.common.clock import iso
from cases.common.errors import InputError
from cases.study.wind_study import WindStudy
from scenarios import draw_normals
from scenarios.day_ahead.inputs import Known
from scenarios.day_ahead.model import NEEDED_HOURS, DayAheadForecast
from simulator.streams import Purpose, stream

DRAWS = 512
_KEPT_HOURS = 365 * 24


def known_at(study: WindStudy, wind: Floats, hour: int, hours: int) -> Known:
    """`wind` is (interval, farm) from the history's start. It is cut where the forecast is made."""
    per_hour, farms = study.settings.hour_intervals, wind.shape[1]
    now = max(len(study.wind.history) // per_hour + hour, 0)
    seen = max(now * per_hour - study.settings.lead_intervals, 0)
    if seen > len(wind):
        raise ValueError(f"the wind before hour {hour} has not been revealed")
    past = wind[:seen]
    first = max(now - _KEPT_HOURS, 0)
    came = _padded(past[first * per_hour :], (now - first) * per_hour)
    ends = np.arange(first, now + 1) * per_hour - study.settings.lead_intervals
    latest = np.full((len(ends), farms), np.nan)
    latest[ends > 0] = past[ends[ends > 0] - 1]
    given = np.empty((0, farms))
    if forecasts := study.forecasts:
        span = slice(first * per_hour, (now + hours) * per_hour)
        is_known = forecasts.known_after[span] <= seen
        given = np.where(is_known, forecasts.values[span].mean(axis=2), np.nan)
    point_forecast = _padded(given, (now - first + hours) * per_hour)
    return Known(hourly(came, per_hour), latest, hourly(point_forecast, per_hour))


def draw_days(
    study: WindStudy, known: Known, hour: int, count: int, purpose: Purpose = Purpose.DAY_AHEAD_WIND
) -> Floats:
    """Equally likely scenarios (scenario, hour, farm), per unit of capacity."""
    found = np.isfinite(known.means).sum(axis=0)
    if found.min() < NEEDED_HOURS:
        raise InputError(
            f"{study.file.source}: day-ahead scenarios need {NEEDED_HOURS} hours of recorded wind "
            f"before {iso(study.hour_start(hour))}, and have {found.min()} from "
            f"{study.wind.labels[found.argmin()]}. Start later, add data, or raise "
            "wind.history_days."
        )
    rng = stream(study.settings.seed, purpose, hour % 2**32)  # it may be negative
    dimensions = known.point_forecast.size - known.means.size
    return DayAheadForecast(known).draw(draw_normals("sobol", count, dimensions, rng))


def _padded(values: Floats, length: int) -> Floats:
    return np.pad(values, ((0, length - len(values)), (0, 0)), constant_values=np.nan)


def hourly(values: Floats, per_hour: int) -> Floats:
    """An hour that is mostly unknown is NaN."""
    by_hour = values.reshape(-1, per_hour, values.shape[1])
    count = np.isfinite(by_hour).sum(axis=1)
    return np.asarray(np.nansum(by_hour, axis=1) / np.where(2 * count > per_hour, count, np.nan))
