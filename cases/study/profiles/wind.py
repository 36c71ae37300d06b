"""The farms' recorded output, per unit of capacity, on the study's grid."""

import math
from dataclasses import dataclass, replace

import numpy as np

from cases.common.arrays import Floats
from cases.common.clock import DAY, HOUR, iso
from cases.common.errors import InputError, listing
from cases.series.catalog import RTS_GMLC_CAPACITY_MW, Catalog, inherit
from cases.series.given import GIVEN_PREFIX
from cases.series.keys import FileKeys
from cases.series.resample import Track
from cases.study.keys import Settings
from cases.study.profiles.megawatts import in_megawatts
from cases.study.profiles.period import Period, on_grid, wrapped


@dataclass(frozen=True)
class Wind:
    history: Floats  # (interval, farm) up to the start, in whole hours; NaN in long gaps
    recorded: Floats  # (interval, farm) from the start to the outlook's end; empty if sampled
    hold: int = 1  # intervals for which coarser data holds each value
    labels: tuple[str, ...] = ()  # each farm's files and column
    full_output: tuple[float, ...] = ()  # each column's value at its farm's capacity


@dataclass(frozen=True)
class FarmTrack:
    track: Track
    keys: FileKeys
    capacity: float | None  # in the column's own unit
    in_mw: bool = False  # then the track is the farm's output, and so are its forecasts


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
        in_mw = bool(settings.wind.in_mw if farm.in_mw is None else farm.in_mw)
        if in_mw:
            if capacity is not None:
                raise InputError(
                    f"{source}: wind.farms[{at + 1}] has column_capacity_mw, which scales its "
                    "column, and in_mw, which takes it as it is. Remove one."
                )
            track = in_megawatts(track, catalog.notes)
            capacity = farm.capacity_mw or None
        elif keys.file == ["rts-gmlc:wind"]:
            capacity = capacity or RTS_GMLC_CAPACITY_MW.get(str(column))
        found.append(FarmTrack(track, keys, capacity, in_mw))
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
    scaled = []
    for farm in farms:
        track = causal(farm.track, settings, period, notes, is_exact=_is_given(farm))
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
        scaled.append(farm)
    notes += _assumed_scale_notes(farms, scaled, period.start)
    power = np.column_stack(columns)
    step = math.gcd(HOUR, settings.lead_minutes * 60, *(farm.track.step for farm in farms))
    hold = step // period.step if step % period.step == 0 and not settings.demand.uncertain else 1
    labels = tuple(farm.track.label for farm in farms)
    scales = tuple(full_output(farm, period.start) for farm in scaled)
    return Wind(power[:back], power[back:], hold, labels, scales)


def _is_given(farm: FarmTrack) -> bool:
    return any(name.startswith(GIVEN_PREFIX) for name in farm.keys.file or ())


def causal(
    track: Track, settings: Settings, period: Period, notes: list[str], *, is_exact: bool = False
) -> Track:
    """A measured value is a mean over its interval, so no forecast made inside that interval may
    see it. A network's own is exact: its model has that wind all through the snapshot."""
    issued = period.start - settings.lead_minutes * 60
    first_issue_after = track.starts + (issued - track.starts - 1) % HOUR + 1
    is_straddling = bool(np.any(first_issue_after < track.ends))
    if track.step > period.step:
        notes.append(
            f"{track.label} has {track.step / 60:g}-minute steps, coarser than the study's. Each "
            "value is held, not interpolated, so it varies less than the real series does."
        )
    if is_exact or not is_straddling:
        return track
    notes.append(
        f"{track.label}: forecasts are made inside its intervals. So that none sees the future, "
        f"each value is used from its interval's end, {track.step / 60:g} minutes late."
    )
    return replace(track, starts=track.starts + track.step, ends=track.ends + track.step)


def full_output(farm: FarmTrack, start: int) -> float:
    before = farm.track.values[farm.track.starts < start]
    return farm.capacity or float(before.max(initial=0.0))


def _assumed_scale_notes(given: list[FarmTrack], scaled: list[FarmTrack], start: int) -> list[str]:
    taken = {}
    passed = {}
    for as_given, farm in zip(given, scaled, strict=True):
        track = farm.track
        capacity = full_output(farm, start)
        if as_given.capacity is None and capacity > 0:
            taken[track.label] = f"{capacity:g} for {track.label}"
            at = int(track.values.argmax())
            if track.values[at] > 1.01 * capacity:
                peak = f"{track.values[at]:g} at {iso(int(track.starts[at]))}"
                passed[track.label] = f"{track.label} reaches {peak}"
    if not taken:
        return []
    note = f"Full output is taken from the wind's own peak: {listing(taken.values(), 3)}."
    if passed:
        note += (
            f" Yet {listing(passed.values(), 3)}, so the wind is overstated, and changes with the "
            "start."
        )
    return [f"{note} Set each farm's column_capacity_mw, or in_mw = true."]


def spike_notes(label: str, peak: float, values: Floats) -> list[str]:
    usual_peak = np.nanquantile(values, 0.999)
    if not 0 < 1.5 * usual_peak < peak:
        return []
    return [
        f"{label}: its peak of {peak:g} is taken as full output, yet it seldom passes "
        f"{usual_peak:g}. If the peak is a spike, set the farm's column_capacity_mw."
    ]


def _per_unit(values: Floats, farm: FarmTrack, start: int, notes: list[str]) -> Floats:
    label, capacity = farm.track.label, full_output(farm, start)
    if capacity <= 0 and np.any(values > 0):
        raise InputError(
            f"{label} shows no output before the start, so its peak cannot stand for full "
            "output. Set the farm's column_capacity_mw."
        )
    if farm.capacity is None:
        notes += spike_notes(label, capacity, values)
    peak = farm.track.values.max()
    if farm.capacity is not None and not _is_given(farm) and 0 < peak < 0.3 * capacity:
        cure = "Give column_capacity_mw in the column's own unit"
        cure = "With in_mw, check the column's unit" if farm.in_mw else cure
        notes.append(
            f"{label} never passes {peak:g}, yet full output is {capacity:g}. {cure}, which may "
            "be MWh per step or a share."
        )
    if negative := np.count_nonzero(values < 0):
        notes.append(f"{label}: {negative:,} negative value(s) are clipped to 0.")
    if spikes := np.count_nonzero(values > capacity * (1 + 1e-9)):
        notes.append(f"{label}: {spikes:,} value(s) above capacity are clipped to {capacity:g}.")
    return np.clip(values / (capacity or 1.0), 0.0, 1.0)
