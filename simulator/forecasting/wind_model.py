"""The built-in scenario sources, and the wind that a run lives through."""

from functools import lru_cache

import numpy as np

from cases.common.arrays import Floats
from cases.common.clock import HOUR, iso
from cases.common.errors import InputError
from cases.study.loading import DemandStudy
from cases.study.profiles.demand import Demand
from cases.study.profiles.forecasts import Forecasts
from cases.study.wind_study import WindStudy
from scenarios import ShortHistoryError, WindModel, draw_normals, reduce_scenarios
from scenarios.given_quantiles import QuantileModel
from scenarios.load_model import LoadModel
from scenarios.model import require_enough
from scenarios.path import WindProcess
from scenarios.regions import Regions
from scenarios.sampling import draw_levels
from simulator.forecasting.sources import Request, Scenarios, ScenarioSource
from simulator.streams import Purpose, stream

_MANY_FARMS, _REGIONS = 100, 24


def uncertain_demand(study: WindStudy) -> Demand | None:
    is_uncertain = study.settings.demand.uncertain
    return study.demand if isinstance(study, DemandStudy) and is_uncertain else None


def source_of(study: WindStudy, history: Floats) -> ScenarioSource:
    """`history` has a column for each farm, then one for each zone of uncertain demand."""
    if not study.system.farms.names:
        return NoWind()
    if study.ready_scenarios:
        return FileSource(study)
    if study.forecasts and study.forecasts.levels is not None:
        return QuantileSource(study, study.forecasts, study.forecasts.levels)
    if demand := uncertain_demand(study):
        return WindAndLoadSource(study, demand, history)
    farms, regions = history.shape[1], study.settings.wind.regions
    # A sampled path needs every farm's own model, and a point forecast is of one farm.
    is_free = study.settings.realized == "recorded" and not study.forecasts
    if regions is None and is_free and farms > _MANY_FARMS:
        regions = _REGIONS
    if regions and regions < farms and len(history) > study.settings.hour_intervals:
        return RegionalSource(study, history, regions)
    return CopulaSource(study, history)


class NoWind:
    def draw(self, request: Request) -> Scenarios:
        return Scenarios(np.zeros((1, request.intervals, 0)))


def lacks_history(study: WindStudy) -> bool:
    if study.ready_scenarios or study.forecasts or not study.system.farms.names:
        return False
    try:
        seen = len(study.wind.history) - study.settings.lead_intervals
        require_enough(study.wind.history[:seen], study.settings.hour_intervals)
    except ShortHistoryError:
        return True
    return False


class RecordedSource:
    """The real wind, for a run of `perfect` alone that has nothing to fit a model on."""

    def __init__(self, study: WindStudy) -> None:
        self._power, self._period = study.wind.recorded, study.period

    def draw(self, request: Request) -> Scenarios:
        first = int(request.time.timestamp() - self._period.start) // self._period.step
        return Scenarios(self._power[None, first : first + request.intervals])


class FileSource:
    def __init__(self, study: WindStudy) -> None:
        assert study.ready_scenarios
        self._ready, self._start = study.ready_scenarios, study.period.start

    def draw(self, request: Request) -> Scenarios:
        hour = int(request.time.timestamp() - self._start) // HOUR
        return Scenarios(self._ready.power[hour], self._ready.probability[hour])


class CopulaSource:
    """The wind model at the data's own resolution, which may be coarser than the study's."""

    def __init__(self, study: WindStudy, history: Floats) -> None:
        settings, self._study, self._hold = study.settings, study, study.wind.hold
        self._seen = max(len(study.wind.history) - settings.lead_intervals, 0)
        self._steps = -(-(settings.lead_intervals + settings.window_intervals) // self._hold)
        self._model = _fit(study, history[: self._seen], self._steps, self._guides(0, self._seen))

    def learn(self, past: Floats) -> None:
        if len(past) > self._seen:
            guides = self._guides(self._seen, len(past))
            self._model = self._model.learn(past[self._seen :: self._hold], guides)
            self._seen = len(past)

    def draw(self, request: Request) -> Scenarios:
        power = self.paths(request)[:, request.lead :]
        return _reduced(self._study, power, request.count)

    def paths(self, request: Request) -> Floats:
        """(scenario, interval, farm) from the end of the past, before any reduction."""
        guides = self._guides(self._seen - self._hold, self._seen)
        normals = _normals(self._study, request, self._steps * self._model.farms)
        power = self._model.draw(normals, None if guides is None else guides[0])
        return np.repeat(power, self._hold, axis=1)[:, : request.lead + request.intervals]

    def _guides(self, begin: int, end: int) -> Floats | None:
        """The point forecast as known after each step: (step, 1 + lead, farm)."""
        forecasts, hold = self._study.forecasts, self._hold
        if forecasts is None:
            return None
        origins = np.arange(begin, end, hold)[:, None]
        targets = np.minimum(origins + hold * np.arange(self._steps + 1), len(forecasts.values) - 1)
        is_known = forecasts.known_after[targets] <= origins[:, :, None] + hold
        return np.where(is_known, forecasts.values[targets, :, 0], np.nan)


class RegionalSource:
    """The wind model on regions of farms, whose cost does not grow with the farms."""

    def __init__(self, study: WindStudy, history: Floats, count: int) -> None:
        settings, self._study, self._hold = study.settings, study, study.wind.hold
        self._seen = max(len(history) - settings.lead_intervals, 0)
        self._steps = -(-(settings.lead_intervals + settings.window_intervals) // self._hold)
        seen, capacity_mw = history[: self._seen], study.system.farms.capacity_mw
        self._regions = Regions.of(seen[:: settings.hour_intervals], capacity_mw, count)
        self._model = _fit(study, self._regions.means(seen), self._steps)

    def learn(self, past: Floats) -> None:
        if len(past) > self._seen:
            self._model = self._model.learn(self._regions.means(past[self._seen :: self._hold]))
            self._seen = len(past)

    def draw(self, request: Request) -> Scenarios:
        normals = _normals(self._study, request, self._steps * self._model.farms)
        power = self._regions.shared_out(self._model.draw(normals), request.past[-1])
        power = np.repeat(power, self._hold, axis=1)[:, request.lead :][:, : request.intervals]
        return _reduced(self._study, power, request.count)


class WindAndLoadSource:
    """The wind model's scenarios, each with a load drawn given its wind."""

    def __init__(self, study: WindStudy, demand: Demand, history: Floats) -> None:
        settings, capacity_mw = study.settings, study.system.farms.capacity_mw
        self._study, self._farms = study, len(capacity_mw)
        self._share = capacity_mw / max(capacity_mw.sum(), 1e-9)
        self._wind = CopulaSource(study, history[:, : self._farms])
        lead = settings.lead_intervals
        self._seen = max(len(history) - lead, 0)
        try:
            self._load = LoadModel(
                *self._load_and_fleet(history[: self._seen]),
                demand.full_mw,
                steps_per_hour=settings.hour_intervals,
                leads=range(lead, lead + settings.window_intervals),
            )
        except ShortHistoryError as error:
            raise _too_short(study, error, "load", "the load") from error

    def learn(self, past: Floats) -> None:
        self._wind.learn(past[:, : self._farms])
        self._load.learn(*self._load_and_fleet(past[self._seen :]))
        self._seen = len(past)

    def draw(self, request: Request) -> Scenarios:
        wind = self._wind.paths(request)
        levels = draw_levels(self._study.settings.wind.sampling, len(wind), request.rng)
        load = self._load.draw(levels, wind @ self._share)
        power = np.concatenate([wind, load], axis=2)[:, request.lead :]
        return _reduced(self._study, power, request.count)

    def _load_and_fleet(self, past: Floats) -> tuple[Floats, Floats]:
        return past[:, self._farms :], past[:, : self._farms] @ self._share


class QuantileSource:
    def __init__(self, study: WindStudy, forecasts: Forecasts, levels: Floats) -> None:
        self._study, self._quantiles = study, forecasts.values
        self._intervals = study.settings.window_intervals
        self._model = QuantileModel.blank(levels, len(study.system.farms.names), self._intervals)
        self._next_window = 0  # its first interval

    def learn(self, past: Floats) -> None:
        per_hour = self._study.settings.hour_intervals
        starts = np.arange(self._next_window, len(past) - self._intervals + 1, per_hour)
        if starts.size:
            windows = starts[:, None] + np.arange(self._intervals)
            self._model = self._model.learn(self._quantiles[windows], past[windows])
            self._next_window = int(starts[-1]) + per_hour

    def draw(self, request: Request) -> Scenarios:
        first = len(request.past) + request.lead
        normals = _normals(self._study, request, self._intervals * request.past.shape[1])
        power = self._model.draw(self._quantiles[first : first + self._intervals], normals)
        return _reduced(self._study, power, request.count)


def _normals(study: WindStudy, request: Request, dimensions: int) -> Floats:
    wind = study.settings.wind
    count = max(request.count, wind.reduce_from or 0)
    return draw_normals(wind.sampling, count, dimensions, request.rng)


def _reduced(study: WindStudy, power: Floats, count: int) -> Scenarios:
    if len(power) == count:
        return Scenarios(power)
    size_mw = study.system.farms.capacity_mw
    if demand := uncertain_demand(study):
        size_mw = np.append(size_mw, -demand.full_mw)
    wind_mw = power * size_mw
    # The fleet's total drives the cost, so it counts in the distance beside each farm.
    values = np.concatenate([wind_mw, wind_mw.sum(axis=2, keepdims=True)], axis=2)
    kept, probability = reduce_scenarios(values, np.full(len(power), 1 / len(power)), count)
    return Scenarios(power[kept], probability)


class RealWind:
    """The wind that a run lives through: recorded, or a path drawn from the fitted model."""

    def __init__(self, study: WindStudy) -> None:
        wind, settings = study.wind, study.settings
        count = study.period.count + study.period.outlook
        self._hold, self._process = wind.hold, None
        self.power = wind.recorded  # (interval, farm) from the start, per unit of capacity
        if not (study.system.farms.names and count):
            self.power = np.zeros((count, len(study.system.farms.names)))
        elif settings.realized == "sampled":
            self._process = WindProcess(
                _fit(study, wind.history, settings.hour_intervals // wind.hold),
                is_rounded=study.rounds_path,
            )
            self._path = self._process.path(
                -(-count // settings.hour_intervals),
                lambda hour: stream(settings.seed, Purpose.REALIZED_WIND, hour),
            )
            self.power = np.repeat(self._path, wind.hold, axis=0)[:count]

    def redraw(self, hour: int, count: int, rng: np.random.Generator) -> Floats | None:
        """(draw, interval, farm), from the process that made the hour. A record has none."""
        if self._process is None:
            return None
        return np.repeat(self._process.redraw(self._path, hour, count, rng), self._hold, axis=1)


def _fit(
    study: WindStudy, history: Floats, horizon: int, guides: Floats | None = None
) -> WindModel:
    wind = study.wind
    history, per_hour = history[:: wind.hold], study.settings.hour_intervals // wind.hold
    try:
        if guides is None:
            return _fitted(history.tobytes(), history.shape, per_hour, horizon)
        return WindModel.fit(history, steps_per_hour=per_hour, horizon=horizon, guide=guides)
    except ShortHistoryError as error:
        raise _too_short(study, error, "wind", wind.labels[error.farm]) from error


@lru_cache(1)
def _fitted(history: bytes, shape: tuple[int, ...], per_hour: int, horizon: int) -> WindModel:
    """The sampled wind and the forecasts mostly start from one model, as do a sweep's runs."""
    values = np.frombuffer(history).reshape(shape)
    return WindModel.fit(values, steps_per_hour=per_hour, horizon=horizon)


def _too_short(study: WindStudy, error: ShortHistoryError, model: str, label: str) -> InputError:
    return InputError(
        f"{study.file.source}: the {model} model needs {error.needed_days:.3g} days of history "
        f"before the start, {iso(study.period.start)}, and has {error.found_days:.3g} from "
        f"{label}. Start later, add data, or raise wind.history_days."
    )
