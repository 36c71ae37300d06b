"""A long synthetic series drawn from a fitted wind model."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from scenarios.arrays import Floats
from scenarios.model import WindModel
from scenarios.record import Record
from scenarios.steering import Steering

_TRIAL_PATHS = 48
_TRIAL_PATHS_OF_LARGE_FLEET = 24
_LARGE_FLEET = 12
_TRIAL_HOURS = 600
_SETTLING_HOURS = 240
# Per unit. Paths that feed on their own draws are chaotic, so the last bits, in which machines
# differ, are rounded away.
_GRAIN = 2.0**-14


def sample_path(
    model: WindModel, hours: int, stream: Callable[[int], np.random.Generator]
) -> Floats:
    """Draw (step, farm) output that continues the model's history, with its parameters frozen.

    Each hour takes its randomness from `stream(hour)` and follows on from the path's own past,
    so a longer path starts with the shorter one.
    """
    return WindProcess(model).path(hours, stream)


class WindProcess:
    """The model with its parameters frozen, as a process that makes wind hour after hour."""

    def __init__(self, model: WindModel, *, is_rounded: bool = True) -> None:
        self._model, self._recent, self._is_rounded = model, _recent(model), is_rounded
        self._steering = _tuned_steering(model, is_rounded)

    def path(self, hours: int, stream: Callable[[int], np.random.Generator]) -> Floats:
        model, past = self._model, self._recent[:, None]
        path = np.empty((hours, model.steps_per_hour, model.farms))
        for hour in range(hours):
            past = _hour_later(
                model, self._steering, past, self._now(hour), stream(hour), self._is_rounded
            )
            path[hour] = past[:, 0, -model.steps_per_hour :].T
        return path.reshape(-1, model.farms)

    def redraw(self, path: Floats, hour: int, count: int, generator: np.random.Generator) -> Floats:
        """Other ways in which that hour of the path could have gone: (draw, step, farm)."""
        model, length = self._model, self._recent.shape[1]
        if model.horizon < model.steps_per_hour:
            raise ValueError("the model's horizon must cover an hour")
        before = path[: hour * model.steps_per_hour][-length:].T
        past = np.concatenate([self._recent, before], axis=1)[:, None, -length:]
        normals = generator.standard_normal((count, 1 + model.horizon * model.farms))
        drawn = _next_steps(
            model, self._steering, past, self._now(hour), model.steps_per_hour, normals
        )
        return drawn.transpose(1, 2, 0)

    def _now(self, hour: int) -> int:
        return self._model.record.stop - 1 + hour * self._model.steps_per_hour


def _recent(model: WindModel) -> Floats:
    """(farm, step): an hour more than the features need, so that paths differ by whole hours."""
    steps = model.layout.window + model.steps_per_hour
    level = model.record.level[:, -steps:]
    return np.pad(level, ((0, 0), (steps - level.shape[1], 0)), mode="edge")


def _tuned_steering(model: WindModel, is_rounded: bool) -> Steering:
    """Adjust the steering hour by hour on trial paths, and average it once it has settled.

    The trials have a fixed seed, so the steering depends on the model alone.
    """
    generator = np.random.default_rng(0)
    paths = _TRIAL_PATHS if model.farms <= _LARGE_FLEET else _TRIAL_PATHS_OF_LARGE_FLEET
    past, now = np.repeat(_recent(model)[:, None], paths, axis=1), model.record.stop - 1
    steering = mean = Steering.neutral(model.farms)
    for hour in range(_TRIAL_HOURS):
        past = _hour_later(
            model, steering, past, now + hour * model.steps_per_hour, generator, is_rounded
        )
        steering = steering.adjusted(past[..., -model.steps_per_hour - 1 :], model.layout.climate)
        count = max(1, hour - _SETTLING_HOURS)
        mean = Steering._make(
            old + (new - old) / count for old, new in zip(mean, steering, strict=True)
        )
    return mean


def _hour_later(
    model: WindModel,
    steering: Steering,
    past: Floats,
    now: int,
    generator: np.random.Generator,
    is_rounded: bool,
) -> Floats:
    """Move the windows `past`, (farm, path, step), on by an hour from the step numbered `now`."""
    for done in range(0, model.steps_per_hour, model.horizon):
        steps = min(model.horizon, model.steps_per_hour - done)
        normals = generator.standard_normal((past.shape[1], 1 + model.horizon * model.farms))
        drawn = _next_steps(model, steering, past, now + done, steps, normals)
        if is_rounded:
            drawn = np.round(drawn / _GRAIN) * _GRAIN
        past = np.concatenate([past[..., steps:], drawn], axis=-1)
    return past


def _next_steps(
    model: WindModel,
    steering: Steering,
    past: Floats,
    now: int,
    steps: int,
    normals: Floats,
) -> Floats:
    """Draw what follows each window, (farm, path, step); or many draws after a single one.

    The windows are laid end to end as one record. That puts each path at its own time of day,
    so every trial hour samples the whole daily cycle.
    """
    farms, paths, length = past.shape
    origins = now + length * np.arange(paths)
    joined = past.reshape(farms, -1)
    record = Record(joined, np.zeros(joined.shape, np.intp), int(origins[-1]) + 1)
    features = model.layout.features(record, model.daily, origins)
    forecast = model.plain.marginals.forecast(features)
    scale = forecast.scale * np.exp(steering.log_gain)[:, None, None]
    scores = model.plain.copula.correlate(normals[:, 1:])
    scores = steering.scores(scores, normals[:, 0], features.level, model.layout.climate)
    output = model.plain.marginals.output(forecast._replace(scale=scale), scores)
    return steering.smoothed(output[..., :steps], features.level) * ~features.night[..., :steps]
