"""Day-ahead scenarios: marginals from the errors of like forecasts, joined by the copula."""

import numpy as np
from scipy.special import ndtr

from scenarios.arrays import Floats, Integers
from scenarios.copula import Copula
from scenarios.day_ahead.inputs import Known, rows_of
from scenarios.day_ahead.location import locations

NEEDED_HOURS = 24
_MOST_ORIGINS = 1500
_HALF_LIFE_HOURS = 120 * 24
_LIKENESS = 0.1


def draw_day_ahead(known: Known, normals: Floats) -> Floats:
    """Scenarios (scenario, lead, farm) from independent normals (scenario, lead * farm)."""
    now, farms = known.means.shape
    origins, stride = _origins(now)
    hours = stride * 0.5 ** ((now - origins) / _HALF_LIFE_HOURS)
    fleet = np.nansum(known.guide, axis=1) / np.maximum(np.isfinite(known.guide).sum(axis=1), 1)
    rows = [rows_of(known, farm, origins, fleet) for farm in range(farms)]
    location = locations(rows, hours)
    errors = np.array([each.outcome for each in rows]) - location
    copula = Copula.blank(*errors.shape[:2]).updated(
        (np.nan_to_num(errors) * np.sqrt(hours)).mT, 1.0, 0.0
    )
    levels = ndtr(copula.correlate(normals))
    power = np.empty(levels.shape)
    for farm, lead in np.ndindex(errors.shape[:2]):
        power[farm, :, lead] = _quantiles(
            location[farm, lead], errors[farm, lead], hours, levels[farm, :, lead]
        )
    return np.clip(power, 0.0, 1.0).transpose(1, 2, 0)


def _origins(now: int) -> tuple[Integers, int]:
    stride = -(-now // _MOST_ORIGINS)
    while np.gcd(stride, 24) > 1:  # or some times of day would never be learned from
        stride += 1
    return np.arange(now % stride, now + 1, stride), stride


def _quantiles(location: Floats, errors: Floats, hours: Floats, levels: Floats) -> Floats:
    order = np.argsort(errors)[: np.isfinite(errors).sum()]
    if not len(order):
        return np.full(len(levels), location[-1])
    angle = np.arcsin(np.sqrt(location))
    weight = hours[order] * (np.exp(-0.5 * ((angle[order] - angle[-1]) / _LIKENESS) ** 2) + 1e-6)
    position = (np.cumsum(weight) - weight / 2) / weight.sum()
    return np.asarray(location[-1] + np.interp(levels, position, errors[order]))
