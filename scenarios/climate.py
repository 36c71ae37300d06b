"""The long-run statistics of a series, which a sampled path has to keep."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from scenarios.arrays import Floats

HARMONICS = np.arange(1, 5)
_STEADY = 1e-3  # per unit; added to a spread before dividing by it


def level_angles(level: Floats) -> Floats:
    """(..., harmonic): angles whose cosines are the Chebyshev polynomials of the output."""
    return np.asarray(np.arccos(1 - 2 * level)[..., None] * HARMONICS)


@dataclass(frozen=True)
class Climate:
    """Per farm, unless other axes are stated."""

    quantiles: Floats  # (farm, quantile), at evenly spaced probabilities
    mean: Floats
    deviation: Floats
    shape: Floats  # (farm, harmonic), the mean cosines of `level_angles`: the first four moments
    correlation: Floats  # (farm, farm)
    step_move: Floats  # the mean absolute change in a step
    hour_move: Floats  # the mean absolute change in an hour
    togetherness: float  # of hourly changes; 1 if the farms always move the same way

    @classmethod
    def of(cls, history: Floats, steps_per_hour: int) -> Climate:
        """From (step, farm) output with NaN for gaps."""
        mean, deviation = np.nanmean(history, axis=0), np.nanstd(history, axis=0) + _STEADY
        standard = np.nan_to_num((history - mean) / deviation)
        seen = np.isfinite(history) * 1.0
        hourly = history[steps_per_hour:] - history[:-steps_per_hour]
        return cls(
            quantiles=np.nanquantile(history, np.linspace(0, 1, 201), axis=0).T,
            mean=mean,
            deviation=deviation,
            shape=np.array([np.nanmean(np.cos(level_angles(farm)), axis=0) for farm in history.T]),
            correlation=np.clip(standard.T @ standard / np.maximum(seen.T @ seen, 1), -1, 1),
            step_move=_mean_size(np.diff(history, axis=0)),
            hour_move=_mean_size(hourly),
            togetherness=togetherness(np.nan_to_num(hourly).T),
        )


def togetherness(changes: Floats) -> float:
    """The size of the fleet's change over the sizes of the farms', from (farm, case) changes."""
    return float(np.abs(changes.sum(0)).sum() / (np.abs(changes).sum() + 1e-12))


def _mean_size(changes: Floats) -> Floats:
    return np.asarray(np.nansum(np.abs(changes), 0) / np.maximum(np.isfinite(changes).sum(0), 1))
