"""Predictive marginals: output = location + scale x an error from an empirical distribution."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from scenarios.arrays import Floats, Integers, Mask
from scenarios.features import QUIET, Features
from scenarios.residuals import Residuals, regime_of
from scenarios.ridge import Ridge

_LOCATION_HALF_LIFE_HOURS = 120 * 24
_SCALE_HALF_LIFE_HOURS = 60 * 24
_RESIDUAL_HALF_LIFE_HOURS = 40 * 24
_WARM_UP_HOURS = 20.0  # errors made before this much was learned say nothing about later ones
_SMALLEST_WEIGHTED_ERROR = 0.005  # or a calm spell would outweigh all the rest


@dataclass(frozen=True)
class Batch:
    """What followed some origins."""

    outcome: Floats  # (farm, origin, lead)
    usable: Mask  # (farm, origin)
    origin_hours: float  # the time from one origin to the next

    def keep(self, half_life_hours: float) -> float:
        """The share of older statistics that outlives this batch."""
        return float(0.5 ** (self.usable.shape[1] * self.origin_hours / half_life_hours))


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

    def output(self, features: Features, scores: Floats) -> Floats:
        """Output at normal scores, both (farm, scenario, lead), for the features of one origin."""
        location, scale, regime, _ = self._predict(features)
        output = location + scale * self.residuals.errors(scores, regime)
        return np.asarray(np.clip(output, 0, 1) * ~features.night)

    def updated(self, features: Features, batch: Batch) -> tuple[Marginals, Floats, Mask]:
        """Learn from a batch; also return its normal scores, and which origins' scores count.

        Errors are those of the model before it saw the batch, so they are out of sample.
        """
        location, scale, regime, spread = self._predict(features)
        errors = (batch.outcome - location) / scale
        usable = batch.usable & ~features.night.all(-1)
        scored = usable & (self.location.hours[:, None] >= _WARM_UP_HOURS)
        hours = usable.sum(1) * batch.origin_hours
        learned = Marginals(
            self.location.updated(
                features.trend,
                batch.outcome - features.level[..., None],
                usable * _robust_weight(errors, scale),
                hours,
                batch.keep(_LOCATION_HALF_LIFE_HOURS),
            ),
            self.log_scale.updated(
                spread,
                np.log(scale * (0.4 + 0.75 * np.abs(errors)) / _plain_scale(features)),
                usable * 1.0,
                hours,
                batch.keep(_SCALE_HALF_LIFE_HOURS),
            ),
            self.residuals.updated(
                errors,
                regime,
                (scored[..., None] & ~features.night) * batch.origin_hours,
                batch.keep(_RESIDUAL_HALF_LIFE_HOURS),
            ),
        )
        return learned, self.residuals.scores(errors, regime), scored & ~features.night.any(-1)

    def _predict(self, features: Features) -> tuple[Floats, Floats, Integers, Floats]:
        """Location, scale and regime, (farm, origin, lead), and the columns of the scale."""
        level = features.level[..., None]
        location = np.clip(level + self.location.predict(features.trend), 0, 1)
        end = location[..., -1:]
        ahead = np.concatenate([end, 1 - end, np.abs(end - level)], axis=-1)
        spread = np.concatenate([features.spread, np.log(ahead + 0.01) + 2], axis=-1)
        factor = np.exp(np.clip(self.log_scale.predict(spread), -6, 6))
        scale = np.clip(_plain_scale(features) * factor, QUIET, 0.5)
        return location, scale, regime_of(location), spread


def _plain_scale(features: Features) -> Floats:
    """A first guess of the scale, which the regression corrects."""
    leads = np.arange(1, features.night.shape[-1] + 1)
    return np.asarray(features.volatility[..., None] * leads**0.7)


def _robust_weight(errors: Floats, scale: Floats) -> Floats:
    """(farm, origin) weights that make least squares act like least absolute error, as CRPS does."""
    size = scale.mean(-1) * np.maximum(np.abs(errors).mean(-1), 1.0)
    return np.asarray(1 / (size + _SMALLEST_WEIGHTED_ERROR))
