"""A user's quantile forecasts as the marginals, joined by a copula learned from their errors."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from scenarios.arrays import Floats
from scenarios.copula import HALF_LIFE_HOURS, Copula

_MOST_SCORE = 3.0
_SCORE_UNIT = 0.01  # the copula's priors are sized for errors of about 1% of capacity


@dataclass(frozen=True)
class QuantileModel:
    """Quantiles are (lead, farm, level). Between and past the levels they are linear in the
    normal score, so the tails are normal ones, clipped to 0..1."""

    knots: Floats  # (level,): the levels' normal scores, rising
    copula: Copula

    @classmethod
    def blank(cls, levels: Floats, farms: int, horizon: int) -> QuantileModel:
        return cls(ndtri(levels), Copula.blank(farms, horizon))

    def learn(self, quantiles: Floats, observed: Floats) -> QuantileModel:
        """Take in hourly forecasts (hour, lead, farm, level) and what came (hour, lead, farm)."""
        below = np.sum(quantiles < observed[..., None], axis=-1)
        segment = np.clip(below - 1, 0, len(self.knots) - 2)
        low, high = _ends(quantiles, segment)
        part = (observed - low) / np.maximum(high - low, 1e-6)
        scores = self.knots[segment] + part * np.diff(self.knots)[segment]
        # At a point mass, such as a calm, the score could be anything: it tells nothing.
        is_tied = np.sum(quantiles == observed[..., None], axis=-1) > 1
        scores = np.where(is_tied, 0.0, np.clip(scores, -_MOST_SCORE, _MOST_SCORE))
        is_whole = ~np.isnan(scores).any(axis=1, keepdims=True)
        errors = _SCORE_UNIT * np.where(is_whole, scores, 0.0).transpose(2, 0, 1)
        keep = 0.5 ** (1 / HALF_LIFE_HOURS)
        errors = errors * np.sqrt(keep ** np.arange(len(observed))[::-1, None])
        return replace(self, copula=self.copula.updated(errors, 1.0, keep ** len(observed)))

    def draw(self, quantiles: Floats, normals: Floats) -> Floats:
        """Scenarios (scenario, lead, farm) from independent normals (scenario, lead * farm)."""
        scores = self.copula.correlate(normals).transpose(1, 2, 0)
        segment = np.clip(np.searchsorted(self.knots, scores) - 1, 0, len(self.knots) - 2)
        low, high = _ends(quantiles[None], segment)
        part = (scores - self.knots[segment]) / np.diff(self.knots)[segment]
        return np.clip(low + part * (high - low), 0.0, 1.0)


def _ends(quantiles: Floats, segment: np.ndarray) -> tuple[Floats, Floats]:
    low, high = (np.take_along_axis(quantiles, segment[..., None] + k, -1) for k in (0, 1))
    return low[..., 0], high[..., 0]
