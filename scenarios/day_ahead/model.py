"""Day-ahead scenarios: marginals from the errors of like forecasts, joined by the copula."""

import numpy as np

from scenarios.arrays import Floats, Integers
from scenarios.copula import Copula
from scenarios.day_ahead.inputs import Known, rows_of
from scenarios.day_ahead.location import locations
from scenarios.day_ahead.marginals import nights, output_at

NEEDED_HOURS = 24
_MOST_ORIGINS = 1500
_HALF_LIFE_HOURS = 120 * 24
_PRIOR_HOURS = 200.0
_PRIOR_MEMORY_HOURS = 10.0
_PRIOR_FARM_CORRELATION = 0.5


def draw_day_ahead(known: Known, normals: Floats) -> Floats:
    """Scenarios (scenario, lead, farm) from independent normals (scenario, lead * farm)."""
    now, farms = known.means.shape
    origins, stride = _origins(now)
    hours = stride * 0.5 ** ((now - origins) / _HALF_LIFE_HOURS)
    fleet = np.nansum(known.point_forecast, axis=1) / np.maximum(
        np.isfinite(known.point_forecast).sum(axis=1), 1
    )
    rows = [rows_of(known, farm, origins, fleet) for farm in range(farms)]
    location = locations(rows, hours)
    errors = np.array([each.outcome for each in rows]) - location
    weighted = np.nan_to_num(errors) * np.sqrt(hours)
    scores = _prior_copula(errors).updated(weighted.mT, 1.0, 1.0).correlate(normals)
    power = np.empty((len(normals), errors.shape[1], farms))
    for farm, lead in np.ndindex(errors.shape[:2]):
        power[:, lead, farm] = output_at(
            scores[farm, :, lead], lead, location[farm, lead], errors[farm, lead], hours
        )
    is_running = (known.means > 0).any(axis=0) & ~nights(known.means, errors.shape[1])
    return np.asarray(np.clip(power, 0.0, 1.0) * is_running)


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
