"""A study, loaded and checked: its system, its period and its series."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from cases import limits
from cases.arrays import Floats
from cases.assembly import build_system
from cases.clock import DAY, HOUR, iso, parse_instant
from cases.demand import Demand, load_demand
from cases.errors import InputError
from cases.networks.library import load_case
from cases.networks.tables import Case
from cases.period import Period, on_grid
from cases.series.shelf import Shelf, inherit
from cases.settings import FileKeys, SeriesValue, Settings
from cases.study_file import StudyFile, read_study_file
from cases.system import System
from cases.wind import FarmTrack, Wind, farm_tracks, load_wind
from cases.window import Conditions


@dataclass(frozen=True)
class Study:
    file: StudyFile
    case: Case
    system: System
    period: Period
    wind: Wind
    demand: Demand
    down: Floats  # (interval, flexible load)
    up: Floats
    spill_price: Floats  # (interval, farm)
    notes: tuple[str, ...]  # what was repaired, assumed or found doubtful
    input_hashes: dict[str, str]

    @property
    def settings(self) -> Settings:
        return self.file.settings

    @property
    def name(self) -> str:
        return Path(self.file.source).stem

    def hour_start(self, hour: int) -> int:
        return self.period.start + hour * HOUR

    def conditions(self, hour: int, intervals: int) -> Conditions:
        first = hour * self.system.intervals_per_hour
        span = slice(first, first + intervals)
        return Conditions(
            self.demand.mw(span), self.down[span], self.up[span], self.spill_price[span]
        )

    def __repr__(self) -> str:
        return f"<Study {self.name}: {self.settings.days:g} days from {iso(self.period.start)}>"


def load_study(study: str | Path, overrides: Mapping[str, object] | None = None) -> Study:
    return build_study(read_study_file(study, overrides))


def build_study(file: StudyFile) -> Study:
    settings, source = file.settings, file.source
    notes: list[str] = []
    case = load_case(settings.network, file.folder)
    system = build_system(case, settings, source, notes)
    buses = len(system.network.bus_ids)
    limits.check_window_size(source, settings.wind.scenarios, settings.window_intervals, buses)
    shelf = Shelf(file.folder, notes)
    farms = farm_tracks(settings, shelf, source)
    count = (settings.hours - 1) * settings.hour_intervals + settings.window_intervals
    period = Period(_start(file, farms, notes), settings.interval_minutes * 60, count)
    demand = load_demand(settings, system.network, shelf, period, source)
    wind = load_wind(settings, farms, period, notes)

    def over_time(values: list[float | SeriesValue], key: str, least: float, most: float) -> Floats:
        if all(isinstance(value, float) for value in values):
            return np.broadcast_to(np.array(values, dtype=float), (count, len(values)))
        where = f"{source}: {key}"
        columns = [_series(v, settings, shelf, period, where, (least, most)) for v in values]
        return np.column_stack(columns)

    down = over_time([load.down for load in settings.flexible], "flexible.down", 0, 1)
    up = over_time([load.up for load in settings.flexible], "flexible.up", 0, np.inf)
    spill_price = over_time(spill_prices(settings), "spill", -np.inf, np.inf)
    notes += _doubts(system, demand, period)
    hashes = {"network": _case_hash(case), **shelf.hashes}
    notes = list(dict.fromkeys(notes))
    return Study(
        file, case, system, period, wind, demand, down, up, spill_price, tuple(notes), hashes
    )


def spill_prices(settings: Settings) -> list[float | SeriesValue]:
    return [settings.prices.spill if f.spill is None else f.spill for f in settings.wind.farms]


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


def _series(
    value: float | SeriesValue,
    settings: Settings,
    shelf: Shelf,
    period: Period,
    where: str,
    allowed: tuple[float, float],
) -> Floats:
    if not isinstance(value, SeriesValue):
        return np.full(period.count, value)
    if value.file is None:
        raise InputError(f'{where} needs a file, as in {{ file = "limits.csv", column = "down" }}.')
    keys = inherit(FileKeys(timezone=settings.timezone), value)
    track = shelf.track(keys, value.column, f"{where}.column", where.rpartition(".")[2])
    values = on_grid(track, period, keys, shelf.notes) * value.scale
    if (is_bad := (values < allowed[0]) | (values > allowed[1])).any():
        at = int(is_bad.argmax())
        raise InputError(
            f"{where}: {track.label} gives {values[at]:g} at {iso(period.start + at * period.step)}"
            f", outside {allowed[0]:g} to {allowed[1]:g}. Limits are shares of demand; for a "
            "column in percent, add scale = 0.01."
        )
    return values


def _doubts(system: System, demand: Demand, period: Period) -> list[str]:
    """What will dominate the results, said before the run."""
    doubts = []
    total_mw = demand.total_mw() + system.network.shunt_mw.sum()
    least_mw = system.generators.min_mw.sum()
    if least_mw > total_mw.min():
        when = iso(period.start + int(total_mw.argmin()) * period.step)
        doubts.append(
            f"The units' minimum generation, {least_mw:,.1f} MW, exceeds the load in "
            f"{np.sum(total_mw < least_mw):,} interval(s), down to {total_mw.min():,.1f} MW at "
            f"{when}. The surplus will be dumped at the surplus price (a strict study fails). "
            "Switch units off or lower min_mw under [[generators.units]], or raise demand.peak."
        )
    firm_mw = system.generators.max_mw.sum() + system.balancing.up_mw.sum() * (not system.strict)
    if firm_mw < total_mw.max():
        doubts.append(
            f"The load reaches {total_mw.max():,.1f} MW, and generators and balancing units give "
            f"{firm_mw:,.1f} MW. Load will be shed when the wind is low. Add balancing units or "
            "lower demand.peak."
        )
    loads = system.flexible
    for name, bus in zip(loads.names, loads.bus, strict=True):
        if not np.any(demand.level[:, demand.zone[bus]] * demand.weight[bus] > 0):
            doubts.append(f"The flexible load at {name} has no demand, so it can shift nothing.")
    return doubts


def _case_hash(case: Case) -> str:
    """Of the numbers and not the file, so that an edited comment does not count as new data."""
    digest = hashlib.sha256(repr(case.base_mva).encode())
    for table in case.tables.values():
        digest.update(repr(table.shape).encode() + table.astype("<f8").tobytes())
    return digest.hexdigest()
