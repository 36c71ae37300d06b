"""A user's point and quantile forecasts, each with the time at which it becomes known."""

from dataclasses import dataclass, replace
from datetime import datetime, time, timedelta

import numpy as np

from cases.common.arrays import Floats, Ints
from cases.common.clock import DAY, find_zone, iso, to_datetime
from cases.common.errors import InputError
from cases.series.catalog import Catalog, inherit
from cases.series.resample import Track, average_onto
from cases.study.keys import ForecastKeys, Settings
from cases.study.profiles.megawatts import in_megawatts
from cases.study.profiles.period import Period
from cases.study.profiles.wind import FarmTrack, full_output


@dataclass(frozen=True)
class Forecasts:
    """On the study's grid from the first interval of the history, per unit of capacity."""

    values: Floats  # (interval, farm, level), NaN where there is none; one level if they are points
    known_after: Ints  # (interval, farm): known once this many intervals have been seen
    levels: Floats | None = None  # of quantiles


def load_forecasts(
    settings: Settings,
    farms: list[FarmTrack],
    catalog: Catalog,
    grid: Period,
    back: int,
    source: str,
) -> Forecasts | None:
    """`grid` runs from `back` intervals before the start to the last window's end."""
    given = [farm.quantiles or farm.forecast for farm in settings.wind.farms]
    if not any(given):
        return None
    levels = _common_levels(settings, source)
    period, grid = grid, replace(grid, count=grid.count + grid.outlook)
    values = np.full((grid.count, len(farms), len(levels or [0])), np.nan)
    known_after = np.zeros((grid.count, len(farms)), dtype=np.int64)
    for at, (keys, farm) in enumerate(zip(given, farms, strict=True)):
        if keys is None:
            continue
        where = f"{source}: wind.farms[{at + 1}].{'quantiles' if levels else 'forecast'}"
        named = {float(level): name for level, name in getattr(keys, "columns", {}).items()}
        columns = [named[level] for level in levels] or [getattr(keys, "column", None)]
        tracks = [catalog.track(inherit(farm.keys, keys), name, where) for name in columns]
        if farm.in_mw:
            tracks = [in_megawatts(track, catalog.notes) for track in tracks]
        if not levels and np.array_equal(tracks[0].values, farm.track.values):
            catalog.notes.append(
                f"{where} equals the farm's recorded wind, so plans will see the future and the "
                "results will flatter them. Name the forecast's own file or column."
            )
        capacity = full_output(farm, grid.start + back * grid.step) or 1.0
        on_grid = [average_onto(track, grid.start, grid.step, grid.count) for track in tracks]
        values[:, at] = np.clip(np.column_stack(on_grid) / capacity, 0.0, 1.0)
        known_after[:, at] = _known_after(keys, tracks[0], grid, settings.timezone)
        catalog.notes += _check(settings, values[:, at], known_after[:, at], period, back, where)
    if crossings := np.count_nonzero((np.diff(values, axis=2) < 0).any(axis=2)):
        catalog.notes.append(
            f"{source}: quantiles cross in {crossings:,} place(s), and are sorted."
        )
    is_whole = ~np.isnan(values).any(axis=2, keepdims=True)
    values = np.where(is_whole, np.sort(values, axis=2), np.nan)
    return Forecasts(values, known_after, np.array(levels) if levels else None)


def _common_levels(settings: Settings, source: str) -> list[float]:
    each = [
        sorted(map(float, f.quantiles.columns)) if f.quantiles else [] for f in settings.wind.farms
    ]
    if any(levels != each[0] for levels in each):
        raise InputError(
            f"{source}: one copula joins the farms' quantiles, so give quantiles at the same "
            "levels for every farm, or for none."
        )
    return each[0]


def _known_after(keys: ForecastKeys, track: Track, grid: Period, zone_name: str | None) -> Ints:
    # An interval's value may be a mean of finer ones, the last of which is known last.
    latest = grid.start + grid.step * np.arange(grid.count) + max(grid.step - track.step, 0)
    if keys.known_minutes_before is not None:
        known = latest - 60 * keys.known_minutes_before
    else:
        zone, clock = (
            find_zone(zone_name or "UTC"),
            time.fromisoformat(str(keys.known_day_before_at)),
        )
        first = to_datetime(grid.start).astimezone(zone).date()
        days = [first + timedelta(count) for count in range(-1, (grid.end - grid.start) // DAY + 3)]
        midnights = [datetime.combine(day, time(), zone).timestamp() for day in days]
        issues = np.array([int(datetime.combine(day, clock, zone).timestamp()) for day in days])
        known = issues[np.searchsorted(midnights, latest, side="right") - 2]
    return -((grid.start - known) // grid.step)


def _check(
    settings: Settings, values: Floats, known_after: Ints, grid: Period, back: int, where: str
) -> list[str]:
    """Quantiles must be there for every window. A point forecast may lapse, with a warning."""
    hours = np.arange(back, grid.count - settings.window_intervals + 1, settings.hour_intervals)
    wanted = hours[:, None] + np.arange(settings.window_intervals)
    is_late = known_after[wanted] > hours[:, None] - settings.lead_intervals
    is_lacking = is_late | np.isnan(values[wanted]).any(axis=2)
    if not is_lacking.any():
        return []
    first = np.unravel_index(is_lacking.argmax(), wanted.shape)
    problem = (
        f"{where}: the value for {iso(grid.start + int(wanted[first]) * grid.step)} is "
        f"{'not yet known when its hour is planned' if is_late[first] else 'missing'}"
    )
    unused = np.count_nonzero(is_lacking.mean(axis=1) > 0.5)
    if values.shape[1] > 1 or unused == len(hours):
        raise InputError(f"{problem}. Check the file's dates and the time at which it is known.")
    note = f"{problem}. In {unused:,} hour(s) that lack most of it, the model does without."
    return [note] if unused else []
