"""Small corrections that keep a model in its climate when it is fed its own draws.

A model fitted for the next hour says little about the next month: a bias of a few thousandths of
capacity an hour, invisible in any score, moves the long-run mean by a tenth, and any error in the
size of the moves feeds back through the scale. Each correction here is paired with one statistic
of the climate, and is adjusted against that statistic's error in trial paths.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from scenarios.arrays import Floats
from scenarios.climate import HARMONICS, Climate, level_angles, togetherness

# Rates per trial hour. Levels answer a correction only after a day or two, so theirs are slow.
_LEVEL_RATE = 0.006
_PULL_RATE = 0.008
_MOVE_RATE = 0.02
_SHARED_RATE = 0.1
_LOG_LIMIT = 1.0


class Steering(NamedTuple):
    """Applied to a sampled path only, never to a forecast."""

    push: Floats  # (farm, harmonic), shifts the normal scores according to the farm's own level
    pull: Floats  # (farm, farm), shifts them toward the other farms' levels
    log_gain: Floats  # (farm,), multiplies the scale
    log_roughness: Floats  # (farm,), multiplies departures from a straight line through the draw
    shared: Floats  # (), the share of the scores' variance given to a shock common to all farms

    @classmethod
    def neutral(cls, farms: int) -> Steering:
        push, pull = np.zeros((farms, len(HARMONICS))), np.zeros((farms, farms))
        return cls(push, pull, np.zeros(farms), np.zeros(farms), np.zeros(()))

    def scores(self, scores: Floats, common: Floats, level: Floats, climate: Climate) -> Floats:
        """Steer scores (farm, path, lead), given normals (path,) and the level (farm, path)."""
        standard = _standard(level, climate)
        shift = (np.sin(level_angles(level)) @ self.push[..., None])[..., 0]
        shift += self.pull @ standard - self.pull.sum(1, keepdims=True) * standard
        shift = np.clip(shift, -1, 1) + np.sqrt(self.shared) * common
        return np.asarray(np.sqrt(1 - self.shared) * scores + shift[..., None])

    def smoothed(self, output: Floats, level: Floats) -> Floats:
        """Apply the roughness to output (farm, path, step) that follows `level` (farm, path)."""
        start, steps = level[..., None], output.shape[-1]
        line = start + (output[..., -1:] - start) * (np.arange(1, steps + 1) / steps)
        roughness = np.exp(self.log_roughness)[:, None, None]
        return np.asarray(np.clip(line + roughness * (output - line), 0, 1))

    def adjusted(self, hour: Floats, climate: Climate) -> Steering:
        """Correct for one trial hour, (farm, path, 1 + step), led by the level before it."""
        farms, paths, _ = hour.shape
        level, change = hour[..., -1], hour[..., -1] - hour[..., 0]
        shape = np.cos(level_angles(level)).mean(1)
        standard = _standard(level, climate)
        apart = _distances(standard @ standard.T / paths) - _distances(climate.correlation)
        hour_excess = _excess(np.abs(change).mean(1), climate.hour_move)
        step_excess = _excess(np.abs(np.diff(hour)).mean((1, 2)), climate.step_move)
        shared = self.shared + _SHARED_RATE * (climate.togetherness - togetherness(change))
        return Steering(
            self.push + _LEVEL_RATE * np.sqrt(HARMONICS) * (shape - climate.shape),
            self.pull + _PULL_RATE * apart / farms,
            _limited(self.log_gain - _MOVE_RATE * hour_excess),
            _limited(self.log_roughness - 3 * _MOVE_RATE * (step_excess - hour_excess)),
            np.clip(shared, 0, 0.5),
        )


def _standard(level: Floats, climate: Climate) -> Floats:
    standard = (level - climate.mean[:, None]) / climate.deviation[:, None]
    return np.asarray(np.clip(standard, -5, 5))


def _distances(products: Floats) -> Floats:
    """Half the mean squared difference between each pair, from their mean products."""
    squares = np.diag(products)
    return np.asarray((squares[:, None] + squares) / 2 - products)


def _excess(found: Floats, wanted: Floats) -> Floats:
    return np.asarray(np.minimum((found - wanted) / (wanted + 1e-5), 2))


def _limited(log_factor: Floats) -> Floats:
    return np.asarray(np.clip(log_factor, -_LOG_LIMIT, _LOG_LIMIT))
