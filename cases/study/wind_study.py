"""The part of a study that forecasting needs: its farms, its period and its wind."""

import hashlib
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

from cases.common import limits
from cases.common.clock import DAY, HOUR, iso, parse_instant
from cases.common.errors import InputError
from cases.networks.tables import Case
from cases.series.catalog import Catalog
from cases.study.equipment.assembly import build_system
from cases.study.horizons import horizons_of
from cases.study.keys import Settings
from cases.study.profiles.forecasts import Forecasts, load_forecasts
from cases.study.profiles.period import Period
from cases.study.profiles.ready_scenarios import ReadyScenarios, load_ready_scenarios
from cases.study.profiles.wind import FarmTrack, Wind, farm_tracks, load_wind
from cases.study.toml_file import StudyFile
from cases.system import System, UserDevice

INITIAL_STATUS = "initial_status.csv"  # among the hashes; format 1 did not read it


@dataclass(frozen=True, repr=False)
class WindStudy:
    file: StudyFile
    case: Case
    system: System
    period: Period
    wind: Wind
    forecasts: Forecasts | None
    ready_scenarios: ReadyScenarios | None
    notes: tuple[str, ...]  # what was repaired, assumed or found doubtful
    input_hashes: dict[str, str]
    rounds_path: bool  # a sampled one, so that it is the same on every machine; format 1 did not

    @property
    def settings(self) -> Settings:
        return self.file.settings

    @property
    def name(self) -> str:
        path = Path(self.file.source)
        return path.resolve().parent.name if path.name == "study.toml" else path.stem

    def with_run_keys(self, **keys: object) -> Self:
        """With keys such as `seed`, on which neither the system nor the series depend."""
        return replace(
            self, file=replace(self.file, settings=self.settings.model_copy(update=keys))
        )

    def hour_start(self, hour: int) -> int:
        return self.period.start + hour * HOUR

    def __repr__(self) -> str:
        return f"<Study {self.name}: {self.settings.days:g} days from {iso(self.period.start)}>"


def build_wind_study(
    file: StudyFile,
    catalog: Catalog,
    *,
    allows_gaps: bool = False,
    last_forecast: int | None = None,
    devices: tuple[UserDevice, ...] = (),
) -> WindStudy:
    """With `last_forecast`, an instant, the study ends with that hour and needs no wind in it."""
    settings, source, notes = file.settings, file.source, catalog.notes
    case = file.case()
    catalog.given |= case.series
    system = build_system(case, settings, source, notes, catalog)
    has_day_plan = system.has_day_plan or any(device.has_state for device in devices)
    system = replace(system, devices=devices, has_day_plan=has_day_plan)
    buses = len(system.network.bus_ids)
    limits.check_window_size(source, settings.wind.scenarios, settings.window_intervals, buses)
    farms = farm_tracks(settings, catalog, source)
    start = _start(file, farms, notes)
    hours = settings.hours if last_forecast is None else _hours_until(start, last_forecast)
    before_last = (hours - 1) * settings.hour_intervals
    whole = Period(start, settings.interval_minutes * 60, before_last + settings.window_intervals)
    horizons = horizons_of(settings, system)
    outlook = max(horizons.lookahead, horizons.commitment) * settings.hour_intervals
    # A unit comes down in time for a derate after the run's end too, so the run can be extended.
    has_derates = bool(system.series_units.keys() & {"min_mw", "max_mw"})
    outlook += 24 * settings.hour_intervals * has_derates
    period = replace(whole, allows_gaps=allows_gaps, outlook=outlook)
    if last_forecast is not None:
        period = replace(period, count=before_last, outlook=0)
    wind = load_wind(settings, farms, period, notes)
    back = len(wind.history)
    grid = Period(start - back * whole.step, whole.step, back + whole.count, outlook=outlook)
    forecasts = load_forecasts(settings, farms, catalog, grid, back, source)
    ready = load_ready_scenarios(
        settings, system.farms, catalog, start, hours, horizons.lookahead * bool(horizons.schedule)
    )
    hashes = {"network": case_hash(case), **catalog.hashes}
    if case.initial_status and settings.commitment:
        given = {name: (each.hours_on, each.mw) for name, each in case.initial_status.items()}
        hashes[INITIAL_STATUS] = hashlib.sha256(repr(given).encode()).hexdigest()
    if case.units and system.outages.forced_rate.any():
        rates = system.outages.forced_rate.tolist(), system.outages.repair_hours.tolist()
        hashes["outage rates"] = hashlib.sha256(repr(rates).encode()).hexdigest()
    if case.units and settings.prices.co2:
        emissions = [(unit.co2_points, unit.start_co2_t) for unit in case.units]
        hashes["CO2 rates"] = hashlib.sha256(repr(emissions).encode()).hexdigest()
    return WindStudy(
        file,
        case,
        system,
        period,
        wind,
        forecasts,
        ready,
        tuple(dict.fromkeys(notes)),
        hashes,
        rounds_path=True,
    )


def _hours_until(start: int, instant: int) -> int:
    if instant < start or (instant - start) % HOUR or instant - start > 36_600 * DAY:
        raise InputError(
            f"--at {iso(instant)} is not the start of one of the study's hours, which run from "
            f"{iso(start)}. Choose one of those, or move the start with --start."
        )
    return (instant - start) // HOUR + 1


def _start(file: StudyFile, farms: list[FarmTrack], notes: list[str]) -> int:
    settings = file.settings
    if settings.start is not None:
        return parse_instant(settings.start, settings.timezone, f"{file.source}: start")
    if not farms:
        raise InputError(f"{file.source}: the key 'start' is missing. Add start = \"2020-04-01\".")
    first = max(int(farm.track.starts[0]) for farm in farms)
    last = min(int(farm.track.ends[-1]) for farm in farms)
    start = first + int(min(settings.wind.history_days * DAY, (last - first) / 2))
    start = -(-start // DAY) * DAY
    notes.append(f"{file.source} gives no start, so it starts after the history, at {iso(start)}.")
    return start


def case_hash(case: Case) -> str:
    """Of the numbers and not the file, so that an edited comment does not count as new data."""
    digest = hashlib.sha256(repr(case.base_mva).encode())
    for table in case.tables.values():
        digest.update(repr(table.shape).encode() + table.astype("<f8").tobytes())
    if case.units:
        digest.update(repr(case.units).encode())
    rules = [(u.ramp_mw_per_minute, u.start_mw, u.stop_mw, u.must_run) for u in case.units]
    if any(value is not None for rule in rules for value in rule):
        digest.update(repr(rules).encode())
    if not case.is_numbered:
        digest.update(repr(case.names).encode())
    if case.budgets:
        digest.update(repr(case.budgets).encode())
    return digest.hexdigest()
