"""The Gaussian copula across farms and leads, tracked by exponential smoothing.

The covariance is held in two factors: each farm's covariance across leads, and, for each temporal
mode of the errors so whitened, a covariance across farms. Slow modes are shared between farms and
fast ones hardly at all, which one Kronecker product could not express. The product is positive
definite for any amount of data, and is never formed.

It is estimated from the errors themselves, not their normal scores. Scores give the jitter of
quiet hours the weight of a ramp, and scenarios drawn with that correlation are far too jagged.
Errors also need no special treatment where output sits at a limit.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from scenarios.arrays import Floats

HALF_LIFE_HOURS = 20 * 24
_LEAD_PRIOR = 1e-4  # as much as one hour with an error of 1% of capacity
_FARM_PRIOR = 1e-3


@dataclass(frozen=True)
class Copula:
    """The dependence between the errors of all farms at all leads."""

    across_leads: Floats  # (farm, lead, lead), smoothed sums of products, weighted in hours
    across_farms: Floats  # (mode, farm, farm), likewise

    @classmethod
    def blank(cls, farms: int, leads: int) -> Copula:
        return cls(np.zeros((farms, leads, leads)), np.zeros((leads, farms, farms)))

    def updated(self, errors: Floats, origin_hours: float, keep: float) -> Copula:
        """Keep a share of the old sums and add errors (farm, origin, lead), zero where unknown."""
        errors = errors * np.sqrt(origin_hours)
        across_leads = keep * self.across_leads + errors.mT @ errors
        # Errors grow with the lead; the factor expects them equally large.
        variance = np.diagonal(across_leads, axis1=1, axis2=2)[:, None] + _LEAD_PRIOR
        errors = errors * np.sqrt(variance[..., -1:] / variance)
        modes = np.linalg.solve(_lead_factor(across_leads), errors.mT).transpose(1, 0, 2)
        return Copula(across_leads, keep * self.across_farms + modes @ modes.mT)

    def correlate(self, normals: Floats) -> Floats:
        """Normal scores (farm, scenario, lead) from independent (scenario, lead * farm) normals.

        The first coordinates drive the slowest mode, and in it the pattern most farms share.
        """
        leads, farms, _ = self.across_farms.shape
        by_farm, by_lead = self._factors
        modes = by_farm @ normals.reshape(-1, leads, farms).transpose(1, 2, 0)
        return np.asarray(modes.transpose(1, 2, 0) @ by_lead.mT)

    @cached_property
    def _factors(self) -> tuple[Floats, Floats]:
        prior = _FARM_PRIOR * np.eye(self.across_farms.shape[1])
        roots, vectors = _principal_axes(_correlation(self.across_farms + prior))
        return vectors * roots, _lead_factor(self.across_leads)


def _lead_factor(across_leads: Floats) -> Floats:
    """(farm, lead, mode): a square root of the correlation, in modes that all farms share."""
    leads = np.arange(1.0, across_leads.shape[1] + 1)
    random_walk = _correlation(np.minimum.outer(leads, leads))
    roots, vectors = _principal_axes(_correlation(across_leads + _LEAD_PRIOR * random_walk))
    return np.asarray((vectors * roots) @ vectors.mT @ _principal_axes(random_walk)[1])


def _correlation(covariance: Floats) -> Floats:
    deviation = np.sqrt(np.diagonal(covariance, axis1=-2, axis2=-1))
    return np.asarray(covariance / (deviation[..., :, None] * deviation[..., None, :]))


def _principal_axes(correlation: Floats) -> tuple[Floats, Floats]:
    """Roots of the eigenvalues as a row, and eigenvectors as columns, the largest first."""
    values, vectors = np.linalg.eigh(correlation)
    # A fixed sign keeps the draws the same from one linear algebra library to another.
    pointer = np.sqrt(np.arange(1.0, values.shape[-1] + 1))
    vectors = vectors * np.where(pointer @ vectors < 0, -1.0, 1.0)[..., None, :]
    return np.sqrt(np.maximum(values[..., None, ::-1], 1e-12)), vectors[..., ::-1]
