"""Day-ahead scenarios: marginals from the errors of like forecasts, joined by the copula."""

import numpy as np
from scipy.special import ndtri

from scenarios.arrays import Floats, Integers
from scenarios.copula import Copula
from scenarios.day_ahead.inputs import Known, rows_of
from scenarios.day_ahead.location import locations
from scenarios.day_ahead.marginals import nights, output_at

NEEDED_HOURS = 24
_MEAN_POINTS = 64
_MOST_ORIGINS = 1500
_HALF_LIFE_HOURS = 120 * 24
_PRIOR_HOURS = 200.0
_PRIOR_MEMORY_HOURS = 10.0
_PRIOR_FARM_CORRELATION = 0.5


class DayAheadForecast:
    """The distribution of each farm's hourly output, per unit of capacity."""

    def __init__(self, known: Known) -> None:
        now, farms = known.means.shape
        origins, stride = _origins(now)
        self._hours = stride * 0.5 ** ((now - origins) / _HALF_LIFE_HOURS)
        given = known.point_forecast
        fleet = np.nansum(given, axis=1) / np.maximum(np.isfinite(given).sum(axis=1), 1)
        rows = [rows_of(known, farm, origins, fleet) for farm in range(farms)]
        self._location = locations(rows, self._hours)
        self._errors = np.array([each.outcome for each in rows]) - self._location
        self._is_running = (known.means > 0).any(axis=0) & ~nights(known.means, len(given) - now)

    def draw(self, normals: Floats) -> Floats:
        """Scenarios (scenario, lead, farm) from independent normals (scenario, lead * farm)."""
        weighted = np.nan_to_num(self._errors) * np.sqrt(self._hours)
        copula = _prior_copula(self._errors).updated(weighted.mT, 1.0, 1.0)
        return self._output(copula.correlate(normals))

    def mean_and_quantile(self, level: float) -> tuple[Floats, Floats]:
        """Of each marginal: (lead, farm)."""
        levels = np.append((np.arange(_MEAN_POINTS) + 0.5) / _MEAN_POINTS, level)
        farms, leads, _ = self._errors.shape
        power = self._output(np.broadcast_to(ndtri(levels)[:, None], (farms, len(levels), leads)))
        return power[:-1].mean(axis=0), power[-1]

    def _output(self, scores: Floats) -> Floats:
        """(case, lead, farm), at normal scores (farm, case, lead)."""
        power = np.empty((*scores.shape[1:], len(scores)))
        for farm, lead in np.ndindex(self._errors.shape[:2]):
            location, errors = self._location[farm, lead], self._errors[farm, lead]
            power[:, lead, farm] = output_at(
                scores[farm, :, lead], lead, location, errors, self._hours
            )
        return np.asarray(np.clip(power, 0.0, 1.0) * self._is_running)


def _origins(now: int) -> tuple[Integers, int]:
    """The hours to learn from, ending with the present one, and the step between them."""
    stride = -(-now // _MOST_ORIGINS)
    while np.gcd(stride, 24) > 1:  # or some times of day would never be learned from
        stride += 1
    return np.arange(now % stride, now + 1, stride), stride


def _prior_copula(errors: Floats) -> Copula:
    """Errors that last for hours and that farms share, which a few days may not show."""
    farms, leads, _ = errors.shape
    count = np.maximum(np.isfinite(errors).sum(axis=2), 1)
    size = np.sqrt(_PRIOR_HOURS * np.nansum(errors**2, axis=2) / count)
    apart = np.abs(np.arange(leads) - np.arange(leads)[:, None])
    across_leads = size[:, :, None] * size[:, None] * np.exp(-apart / _PRIOR_MEMORY_HOURS)
    shared = np.where(np.eye(farms), 1.0, _PRIOR_FARM_CORRELATION)
    return Copula(across_leads, np.tile(np.outer(size[:, -1], size[:, -1]) * shared, (leads, 1, 1)))
