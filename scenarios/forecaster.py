"""Marginals and the copula of their errors, which learn together and check their own coverage."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from scenarios.arrays import Floats
from scenarios.copula import HALF_LIFE_HOURS, Copula
from scenarios.features import QUIET, Features
from scenarios.marginals import Batch, Forecast, Marginals

_WARM_UP_HOURS = 20.0  # errors made before this much was learned say nothing about later ones
_OUTLIER_SCALES = 10.0

# A fair outcome lies beyond the second lowest or second highest of 39 draws 4 times in 40.
_TRIALS = 39
_MISS_RATE = 0.1
_WIDTH_STEP = 0.01
_WIDTH_LIMITS = (0.85, 1.25)


@dataclass(frozen=True)
class Forecaster:
    """The joint distribution of output, given the features of an origin."""

    marginals: Marginals
    copula: Copula
    width: float  # multiplies the normal scores, to hold the fleet's coverage at its nominal value

    @classmethod
    def blank(cls, example: Features) -> Forecaster:
        farms, _, leads = example.night.shape
        return cls(Marginals.blank(example), Copula.blank(farms, leads), 1.0)

    def output(self, features: Features, scores: Floats) -> Floats:
        """Output at normal scores, both (farm, scenario, lead), for the features of one origin."""
        return self.marginals.output(self.marginals.forecast(features), self.width * scores)

    def updated(
        self, features: Features, batch: Batch, fallback: Floats | float = 0.0
    ) -> tuple[Forecaster, Floats]:
        """Learn from the errors made on a batch before seeing it, so out of sample.

        Also returns the errors that the copula took, (farm, origin, lead). Where this forecaster
        had nothing to say, they are `fallback`: those of the one that stands in for it.
        """
        forecast = self.marginals.forecast(features)
        scored = batch.usable & (self.marginals.hours[:, None] >= _WARM_UP_HOURS)
        errors = batch.outcome - forecast.location
        # A trip or a meter fault must not set the correlation for weeks.
        surprise = np.abs(errors / forecast.scale).max(-1, keepdims=True) / _OUTLIER_SCALES
        errors = np.where(scored[..., None], errors / np.maximum(surprise, 1), fallback)
        copula = self.copula.updated(errors, batch.origin_hours, batch.keep(HALF_LIFE_HOURS))
        marginals = self.marginals.updated(features, forecast, batch, scored)
        mature = self.marginals.hours.max() >= 3 * _WARM_UP_HOURS
        width = self._width(forecast, batch) if mature else self.width
        return Forecaster(marginals, copula, width), errors

    def _width(self, forecast: Forecast, batch: Batch) -> float:
        """Widen if the fleet's energy left its central 90% too often, else narrow."""
        farms, _, leads = forecast.location.shape
        hourly = batch.on_the_hour
        generator = np.random.default_rng(batch.seed)
        normals = generator.standard_normal((len(hourly) * _TRIALS, leads * farms))
        scores = self.width * self.copula.correlate(normals)
        drawn = self.marginals.output(forecast.at(np.repeat(hourly, _TRIALS)), scores)
        counted = batch.usable[:, hourly]
        energy = drawn[..., : batch.hour_leads].mean(-1).reshape(farms, -1, _TRIALS)
        ranked = np.sort((energy * counted[..., None]).sum(0))
        actual = (batch.outcome[:, hourly, : batch.hour_leads].mean(-1) * counted).sum(0)
        low, high = ranked[:, 1], ranked[:, -2]
        missed = ((actual < low) | (actual > high))[high - low > 10 * QUIET]
        width = self.width * np.exp(_WIDTH_STEP * (missed - _MISS_RATE).sum())
        return float(np.clip(width, *_WIDTH_LIMITS))
