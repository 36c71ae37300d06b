"""Predictive marginals: output = location + scale x an error from an empirical distribution."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from scenarios.arrays import Floats, Integers, Mask
from scenarios.features import QUIET, Features, Layout
from scenarios.record import Record
from scenarios.residuals import Residuals, regime_of
from scenarios.ridge import Ridge

_LOCATION_HALF_LIFE_HOURS = 120 * 24
_SCALE_HALF_LIFE_HOURS = 60 * 24
_RESIDUAL_HALF_LIFE_HOURS = 40 * 24
_SMALLEST_WEIGHTED_ERROR = 0.005  # or a calm spell would outweigh all the rest


@dataclass(frozen=True)
class Batch:
    """What followed some origins."""

    outcome: Floats  # (farm, origin, lead)
    usable: Mask  # (farm, origin)
    origin_hours: float  # the time from one origin to the next
    on_the_hour: Integers  # the origins at which an hour begins
    hour_leads: int  # how many leads lie in the first hour
    seed: int  # from its position in the series, so that learning is repeatable

    @classmethod
    def following(cls, origins: Integers, record: Record, layout: Layout) -> Batch:
        hour = layout.steps_per_hour
        at = origins - record.start
        ahead = at[:, None] + np.arange(1, layout.horizon + 1)
        # Holding a value over a brief gap costs less than losing every origin that spans it.
        brief = record.age[:, ahead].max(-1) <= max(1, hour // 4)
        return cls(
            outcome=record.level[:, ahead],
            usable=brief & (record.age[:, at] == 0),
            origin_hours=layout.stride / hour,
            on_the_hour=np.flatnonzero((origins + 1 - layout.first_step) % hour == 0),
            hour_leads=min(hour, layout.horizon),
            seed=int(origins[0]),
        )

    def keep(self, half_life_hours: float) -> float:
        """The share of older statistics that outlives this batch."""
        return float(0.5 ** (self.usable.shape[1] * self.origin_hours / half_life_hours))


class Forecast(NamedTuple):
    """The marginals at some origins. Every array starts with the axes (farm, origin)."""

    location: Floats  # (..., lead)
    scale: Floats  # (..., lead)
    regime: Integers  # (..., 1); one for all leads, as a switch would put a jump in a scenario
    night: Mask  # (..., lead)
    spread: Floats  # (..., column), the inputs of the scale

    def at(self, origins: Integers) -> Forecast:
        return Forecast._make(array[:, origins] for array in self)


@dataclass(frozen=True)
class Marginals:
    """The distribution of each farm's output at each lead, given the features of an origin."""

    location: Ridge
    log_scale: Ridge
    residuals: Residuals

    @classmethod
    def blank(cls, example: Features) -> Marginals:
        """Persistence with errors as large as the recent moves, until it has learned better."""
        farms, _, leads = example.night.shape
        return cls(
            Ridge.blank(farms, example.trend.shape[-1], leads),
            Ridge.blank(farms, example.spread.shape[-1] + 3, leads),
            Residuals.blank(farms, leads),
        )

    @property
    def hours(self) -> Floats:
        """(farm,): how much data it has learned from, less what it has forgotten."""
        return self.location.hours

    def forecast(self, features: Features) -> Forecast:
        level = features.level[..., None]
        location = np.clip(level + self.location.predict(features.trend), 0, 1)
        end = location[..., -1:]
        ahead = np.concatenate([end, 1 - end, np.abs(end - level)], axis=-1)
        spread = np.concatenate([features.spread, np.log(ahead + 0.01) + 2], axis=-1)
        factor = np.exp(np.clip(self.log_scale.predict(spread), -6, 6))
        scale = np.clip(_plain_scale(features) * factor, QUIET, 0.5)
        regime = regime_of(location.mean(-1, keepdims=True))
        return Forecast(location, scale, regime, features.night, spread)

    def output(self, forecast: Forecast, scores: Floats) -> Floats:
        """Output at normal scores, both (farm, any, lead)."""
        errors = forecast.scale * self.residuals.errors(scores, forecast.regime)
        return np.asarray(np.clip(forecast.location + errors, 0, 1) * ~forecast.night)

    def updated(
        self, features: Features, forecast: Forecast, batch: Batch, scored: Mask
    ) -> Marginals:
        """Learn from a batch. Only the `scored` (farm, origin) errors enter the histograms."""
        errors = (batch.outcome - forecast.location) / forecast.scale
        usable = batch.usable & ~features.night.all(-1)
        hours = usable.sum(1) * batch.origin_hours
        location = self.location.updated(
            features.trend,
            batch.outcome - features.level[..., None],
            usable * _robust_weight(errors, forecast.scale),
            hours,
            batch.keep(_LOCATION_HALF_LIFE_HOURS),
        )
        # Blending the error's size with its forecast keeps the log of a zero error finite.
        size = forecast.scale * (0.4 + 0.75 * np.abs(errors))
        log_scale = self.log_scale.updated(
            forecast.spread,
            np.log(size / _plain_scale(features)),
            usable.astype(np.float64),
            hours,
            batch.keep(_SCALE_HALF_LIFE_HOURS),
        )
        residuals = self.residuals.updated(
            errors,
            forecast.regime,
            np.where(scored[..., None] & ~features.night, batch.origin_hours, 0.0),
            batch.keep(_RESIDUAL_HALF_LIFE_HOURS),
        )
        return Marginals(location, log_scale, residuals)


def _plain_scale(features: Features) -> Floats:
    """A first guess of the scale, which the regression corrects."""
    leads = np.arange(1, features.night.shape[-1] + 1)
    return np.asarray(features.volatility[..., None] * leads**0.7)


def _robust_weight(errors: Floats, scale: Floats) -> Floats:
    """(farm, origin) weights that bring least squares close to least absolute error."""
    size = scale.mean(-1) * np.maximum(np.abs(errors).mean(-1), 1.0)
    return np.asarray(1 / (size + _SMALLEST_WEIGHTED_ERROR))
