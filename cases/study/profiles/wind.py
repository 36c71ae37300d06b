"""The farms' recorded output, per unit of capacity, on the study's grid."""

import math
from dataclasses import dataclass, replace

import numpy as np

from cases.common.arrays import Floats
from cases.common.clock import DAY, HOUR, iso
from cases.common.errors import InputError
from cases.series.catalog import RTS_GMLC_CAPACITY_MW, Catalog, inherit
from cases.series.given import GIVEN_PREFIX
from cases.series.keys import FileKeys
from cases.series.resample import Track
from cases.study.keys import Settings
from cases.study.profiles.period import Period, on_grid, wrapped


@dataclass(frozen=True)
class Wind:
    history: Floats  # (interval, farm) up to the start, in whole hours; NaN in long gaps
    recorded: Floats  # (interval, farm) from the start to the outlook's end; empty if sampled
    hold: int = 1  # intervals for which coarser data holds each value
    labels: tuple[str, ...] = ()  # each farm's files and column


@dataclass(frozen=True)
class FarmTrack:
    track: Track
    keys: FileKeys
    capacity: float | None  # in the column's own unit


def farm_tracks(settings: Settings, catalog: Catalog, source: str) -> list[FarmTrack]:
    found = []
    defaults = list(RTS_GMLC_CAPACITY_MW)
    for at, farm in enumerate(settings.wind.farms):
        keys = inherit(FileKeys(timezone=settings.timezone), settings.wind, farm)
        column, capacity = farm.column, farm.column_capacity_mw
        if keys.file is None:
            keys = keys.model_copy(update={"file": ["rts-gmlc:wind"]})
            column = column or defaults[at % len(defaults)]
            if farm.column is None and at >= len(defaults):
                catalog.notes.append("RTS-GMLC has four wind series, so several farms share one.")
        track = catalog.track(keys, column, f"{source}: wind.farms[{at + 1}].column", farm.label)
        if keys.file == ["rts-gmlc:wind"]:
            capacity = capacity or RTS_GMLC_CAPACITY_MW.get(str(column))
        found.append(FarmTrack(track, keys, capacity))
    return found


def load_wind(settings: Settings, farms: list[FarmTrack], period: Period, notes: list[str]) -> Wind:
    if settings.realized == "sampled":
        period = replace(period, count=0, outlook=0)
    if not farms:
        return Wind(
            np.zeros((settings.lead_intervals, 0)), np.zeros((period.count + period.outlook, 0))
        )
    wanted = math.ceil(settings.wind.history_days * DAY / period.step)
    farms = [replace(f, track=wrapped(f.track, period, f.keys, notes, wanted)) for f in farms]
    earliest = min(int(farm.track.starts[0]) for farm in farms)
    hours = math.ceil(min(settings.wind.history_days * DAY, period.start - earliest) / HOUR)
    back = max(hours, math.ceil(settings.lead_minutes / 60)) * settings.hour_intervals
    has_own_scenarios = settings.wind.scenarios_file or settings.wind.farms[0].quantiles
    needs_history = not (has_own_scenarios or settings.needs_no_forecast)
    columns = []
    for farm in farms:
        track = causal(farm.track, settings, period, notes)
        values = on_grid(track, period, farm.keys, notes, back)
        if np.isnan(values[:back][-DAY // period.step :]).all() and needs_history:
            raise InputError(
                f"{track.label} covers {iso(track.starts[0])} to {iso(track.ends[-1])}, with no "
                f"values in the day before the start, {iso(period.start)}. The wind model is "
                "fitted on at least 3 days of history before it: change start, or add data. The "
                "`perfect` policy alone needs none."
            )
        if not (farm.capacity or full_output(farm, period.start)) and settings.needs_no_forecast:
            farm = replace(farm, capacity=float(track.values.max()) or None)
        columns.append(_per_unit(values, farm, period.start, notes))
    power = np.column_stack(columns)
    step = math.gcd(HOUR, settings.lead_minutes * 60, *(farm.track.step for farm in farms))
    hold = step // period.step if step % period.step == 0 and not settings.demand.uncertain else 1
    return Wind(power[:back], power[back:], hold, tuple(farm.track.label for farm in farms))


def causal(track: Track, settings: Settings, period: Period, notes: list[str]) -> Track:
    """A value is a mean over its interval, so no forecast made inside that interval may see it."""
    issued = period.start - settings.lead_minutes * 60
    first_issue_after = track.starts + (issued - track.starts - 1) % HOUR + 1
    is_straddling = bool(np.any(first_issue_after < track.ends))
    if track.step > period.step:
        notes.append(
            f"{track.label} has {track.step / 60:g}-minute steps, coarser than the study's. Each "
            "value is held, not interpolated, so it varies less than the real series does."
        )
    if not is_straddling:
        return track
    notes.append(
        f"{track.label}: forecasts are made inside its intervals. So that none sees the future, "
        f"each value is used from its interval's end, {track.step / 60:g} minutes late."
    )
    return replace(track, starts=track.starts + track.step, ends=track.ends + track.step)


def full_output(farm: FarmTrack, start: int) -> float:
    before = farm.track.values[farm.track.starts < start]
    return farm.capacity or float(before.max(initial=0.0))


def _per_unit(values: Floats, farm: FarmTrack, start: int, notes: list[str]) -> Floats:
    label, capacity = farm.track.label, full_output(farm, start)
    if capacity <= 0 and np.any(values > 0):
        raise InputError(
            f"{label} shows no output before the start, so its peak cannot stand for full "
            "output. Set the farm's column_capacity_mw."
        )
    usual_peak = np.nanquantile(values, 0.999)
    if farm.capacity is None and 0 < 1.5 * usual_peak < capacity:
        notes.append(
            f"{label}: its peak of {capacity:g} is taken as full output, yet it seldom passes "
            f"{usual_peak:g}. If the peak is a spike, set the farm's column_capacity_mw."
        )
    peak = farm.track.values.max()
    is_given = any(name.startswith(GIVEN_PREFIX) for name in farm.keys.file or ())
    if farm.capacity is not None and not is_given and 0 < peak < 0.3 * capacity:
        notes.append(
            f"{label} never passes {peak:g}, yet full output is {capacity:g}. Give "
            "column_capacity_mw in the column's own unit, which may be MWh per step or a share."
        )
    if negative := np.count_nonzero(values < 0):
        notes.append(f"{label}: {negative:,} negative value(s) are clipped to 0.")
    if spikes := np.count_nonzero(values > capacity * (1 + 1e-9)):
        notes.append(f"{label}: {spikes:,} value(s) above capacity are clipped to {capacity:g}.")
    return np.clip(values / (capacity or 1.0), 0.0, 1.0)
