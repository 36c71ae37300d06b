"""The distribution of standardised errors: forgetting histograms by farm, regime and lead."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr

from scenarios.arrays import Floats, Integers

# Errors are skewed away from the nearer limit, so each band of output has its own histogram.
_REGIME_EDGES = np.array([0.015, 0.05, 0.15, 0.4, 0.7, 0.9, 0.97])
_REGIMES = len(_REGIME_EDGES) + 1

# Bins are even in asinh(error / _CORE): narrow at the peak, wide in the tails.
_BINS = 71
_CORE = 0.3
_REACH = 6.5
_EDGES = np.linspace(-_REACH, _REACH, _BINS + 1)

_SCORE_LIMIT = 4.0
_SCORES = np.linspace(-_SCORE_LIMIT, _SCORE_LIMIT, 41)
_PRIOR_HOURS = 30.0


def regime_of(level: Floats) -> Integers:
    return np.asarray(np.searchsorted(_REGIME_EDGES, level))


@dataclass(frozen=True)
class Residuals:
    """Maps normal scores to errors. Arguments are (farm, any, lead)."""

    hours: Floats  # (farm, regime, lead, bin), the time spent in each bin

    @classmethod
    def blank(cls, farms: int, leads: int) -> Residuals:
        return cls(np.zeros((farms, _REGIMES, leads, _BINS)))

    def updated(self, errors: Floats, regime: Integers, hours: Floats, keep: float) -> Residuals:
        cells = self._row(regime) * _BINS + _bin_position(errors).astype(np.intp)
        added = np.bincount(cells.ravel(), hours.ravel(), self.hours.size)
        return Residuals(keep * self.hours + added.reshape(self.hours.shape))

    def errors(self, scores: Floats, regime: Integers) -> Floats:
        """The quantiles at the probabilities of these standard normal values."""
        share = np.clip((scores + _SCORE_LIMIT) / (2 * _SCORE_LIMIT), 0, 1 - 1e-12)
        return _interpolate(self._quantiles, self._row(regime), share * (len(_SCORES) - 1))

    def _row(self, regime: Integers) -> Integers:
        farms, _, leads, _ = self.hours.shape
        row = (np.arange(farms)[:, None, None] * _REGIMES + regime) * leads + np.arange(leads)
        return np.asarray(row)

    @cached_property
    def _cumulative(self) -> Floats:
        """(row, bin edge). A thin histogram leans on the fleet's, and that on all regimes'."""
        logistic = np.diff(np.tanh(0.7 * _CORE * np.sinh(_EDGES))) / 2 + 1e-9
        overall = _shares(self.hours.sum((0, 1)) + logistic)
        fleet = _shares(self.hours.sum(0) + 0.3 * _PRIOR_HOURS * overall)
        shares = _shares(self.hours + _PRIOR_HOURS * fleet).reshape(-1, _BINS)
        cumulative = np.zeros((len(shares), _BINS + 1))
        np.cumsum(shares, axis=1, out=cumulative[:, 1:])
        return np.minimum(cumulative, 1.0)

    @cached_property
    def _quantiles(self) -> Floats:
        """(row, score). Offsetting the rows lets one interpolation invert them all."""
        rows = len(self._cumulative)
        offset = 2.0 * np.arange(rows)[:, None]
        wanted, known = ndtr(_SCORES) + offset, self._cumulative + offset
        edges = np.interp(wanted, known.ravel(), np.tile(_EDGES, rows))
        return np.asarray(_CORE * np.sinh(edges))


def _shares(hours: Floats) -> Floats:
    return np.asarray(hours / hours.sum(-1, keepdims=True))


def _bin_position(errors: Floats) -> Floats:
    share = (np.arcsinh(errors / _CORE) + _REACH) / (2 * _REACH)
    return np.asarray(np.clip(share, 0, 1 - 1e-12) * _BINS)


def _interpolate(table: Floats, row: Integers, position: Floats) -> Floats:
    column = position.astype(np.intp)
    cell = row * table.shape[1] + column
    below = table.take(cell)
    return np.asarray(below + (position - column) * (table.take(cell + 1) - below))
