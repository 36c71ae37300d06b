"""The built-in scenario source, and the wind that a run lives through."""

import numpy as np

from cases.arrays import Floats
from cases.clock import iso
from cases.errors import InputError
from cases.study import Study
from scenarios import ShortHistoryError, WindModel, sample_path
from simulator.sources import Request, Scenarios
from simulator.streams import Purpose, stream


class CopulaSource:
    """The wind model at the data's own resolution, which may be coarser than the study's."""

    def __init__(self, study: Study) -> None:
        settings, self._hold = study.settings, study.wind.hold
        self._seen = max(len(study.wind.history) - settings.lead_intervals, 0)
        self._steps = -(-(settings.lead_intervals + settings.window_intervals) // self._hold)
        self._model = _fit(study, self._seen, self._steps)

    def learn(self, past: Floats) -> None:
        if len(past) > self._seen:
            self._model = self._model.learn(past[self._seen :: self._hold])
            self._seen = len(past)

    def draw(self, request: Request) -> Scenarios:
        normals = request.rng.standard_normal((request.count, self._steps * request.past.shape[1]))
        power = np.repeat(self._model.draw(normals), self._hold, axis=1)
        return Scenarios(power[:, request.lead : request.lead + request.intervals])


class NoWind:
    def draw(self, request: Request) -> Scenarios:
        return Scenarios(np.zeros((1, request.intervals, 0)))


def realized_wind(study: Study) -> Floats:
    """(interval, farm) from the start, per unit of capacity."""
    wind, settings = study.wind, study.settings
    if not study.system.farms.names:
        return np.zeros((study.period.count, 0))
    if settings.realized == "recorded":
        return wind.recorded
    model = _fit(study, len(wind.history), settings.hour_intervals // wind.hold)
    hours = -(-study.period.count // settings.hour_intervals)
    path = sample_path(
        model, hours, lambda hour: stream(settings.seed, Purpose.REALIZED_WIND, hour)
    )
    return np.repeat(path, wind.hold, axis=0)[: study.period.count]


def _fit(study: Study, seen: int, horizon: int) -> WindModel:
    wind = study.wind
    try:
        return WindModel.fit(
            wind.history[: seen : wind.hold],
            steps_per_hour=study.settings.hour_intervals // wind.hold,
            horizon=horizon,
        )
    except ShortHistoryError as error:
        raise InputError(
            f"{study.file.source}: the wind model needs {error.needed_days:.3g} days of history "
            f"before the start, {iso(study.period.start)}, and has {error.found_days:.3g} from "
            f"{wind.labels[error.farm]}. Start later, add data, or raise wind.history_days."
        ) from error
