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


def sample_path(
    model: WindModel, hours: int, stream: Callable[[int], np.random.Generator]
) -> Floats:
    """Draw (step, farm) output that continues the model's history, with its parameters frozen.

    Each hour takes its randomness from `stream(hour)` and follows on from the path's own past,
    so a longer path starts with the shorter one.
    """
    steering = _tuned_steering(model)
    past, now = _recent(model)[:, None], model.record.stop - 1
    path = np.empty((hours, model.steps_per_hour, model.farms))
    for hour in range(hours):
        past = _hour_later(model, steering, past, now + hour * model.steps_per_hour, stream(hour))
        path[hour] = past[:, 0, -model.steps_per_hour :].T
    return path.reshape(-1, model.farms)


def _recent(model: WindModel) -> Floats:
    """(farm, step): an hour more than the features need, so that paths differ by whole hours."""
    steps = model.layout.window + model.steps_per_hour
    level = model.record.level[:, -steps:]
    return np.pad(level, ((0, 0), (steps - level.shape[1], 0)), mode="edge")


def _tuned_steering(model: WindModel) -> Steering:
    """Adjust the steering hour by hour on trial paths, and average it once it has settled.

    The trials have a fixed seed, so the steering depends on the model alone.
    """
    generator = np.random.default_rng(0)
    paths = _TRIAL_PATHS if model.farms <= _LARGE_FLEET else _TRIAL_PATHS_OF_LARGE_FLEET
    past, now = np.repeat(_recent(model)[:, None], paths, axis=1), model.record.stop - 1
    steering = mean = Steering.neutral(model.farms)
    for hour in range(_TRIAL_HOURS):
        past = _hour_later(model, steering, past, now + hour * model.steps_per_hour, generator)
        steering = steering.adjusted(past[..., -model.steps_per_hour - 1 :], model.layout.climate)
        count = max(1, hour - _SETTLING_HOURS)
        mean = Steering._make(
            old + (new - old) / count for old, new in zip(mean, steering, strict=True)
        )
    return mean


def _hour_later(
    model: WindModel, steering: Steering, past: Floats, now: int, generator: np.random.Generator
) -> Floats:
    """Move the windows `past`, (farm, path, step), on by an hour from the step numbered `now`."""
    for done in range(0, model.steps_per_hour, model.horizon):
        steps = min(model.horizon, model.steps_per_hour - done)
        drawn = _next_steps(model, steering, past, now + done, steps, generator)
        past = np.concatenate([past[..., steps:], drawn], axis=-1)
    return past


def _next_steps(
    model: WindModel,
    steering: Steering,
    past: Floats,
    now: int,
    steps: int,
    generator: np.random.Generator,
) -> Floats:
    """Draw what follows each window, (farm, path, step).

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
    normals = generator.standard_normal((paths, 1 + model.horizon * farms))
    scores = model.plain.copula.correlate(normals[:, 1:])
    scores = steering.scores(scores, normals[:, 0], features.level, model.layout.climate)
    output = model.plain.marginals.output(forecast._replace(scale=scale), scores)
    return steering.smoothed(output[..., :steps], features.level) * ~features.night[..., :steps]
