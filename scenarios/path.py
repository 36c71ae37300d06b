"""A long synthetic series drawn from a fitted wind model."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from scenarios.arrays import Floats
from scenarios.model import WindModel


def sample_path(
    model: WindModel, hours: int, stream: Callable[[int], np.random.Generator]
) -> Floats:
    """Draw (step, farm) output that continues the model's history, with its parameters frozen.

    Each hour takes its randomness from `stream(hour)` and follows on from the path's own past,
    so a longer path starts with the shorter one.
    """
    layout, record, plain = model.layout, model.record, model.plain
    path = np.empty((hours, model.steps_per_hour, model.farms))
    for hour in range(hours):
        generator = stream(hour)
        for first in range(0, model.steps_per_hour, model.horizon):
            record = record.between(record.stop - layout.window - 1, record.stop)
            features = layout.features(record, model.daily, np.array([record.stop - 1]))
            normals = generator.standard_normal((1, model.horizon * model.farms))
            output = plain.output(features, plain.copula.correlate(normals))
            steps = output[:, 0, : model.steps_per_hour - first].T
            path[hour, first : first + len(steps)] = steps
            record = record.extended(steps)
    return path.reshape(-1, model.farms)
