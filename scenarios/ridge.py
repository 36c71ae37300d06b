"""Weighted ridge regression with forgetting, per farm, shrunk toward the fleet's solution."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from scenarios.arrays import Floats

_FLEET_PRIOR_HOURS = 3.0
_FARM_PRIOR_HOURS = 30.0


@dataclass(frozen=True)
class Ridge:
    """Sufficient statistics and their solution. All leads share the columns and the weights."""

    gram: Floats  # (farm, column, column)
    moment: Floats  # (farm, column, lead)
    hours: Floats  # (farm,), how much data the statistics hold
    coefficients: Floats  # (farm, column, lead)

    @classmethod
    def blank(cls, farms: int, columns: int, leads: int) -> Ridge:
        zeros = np.zeros((farms, columns, leads))
        return cls(np.zeros((farms, columns, columns)), zeros, np.zeros(farms), zeros)

    def predict(self, columns: Floats) -> Floats:
        """(farm, origin, lead) from columns (farm, origin, column)."""
        return columns @ self.coefficients

    def updated(
        self, columns: Floats, target: Floats, weight: Floats, hours: Floats, keep: float
    ) -> Ridge:
        """Keep a share of the old statistics and add rows weighted (farm, origin)."""
        weighted = (columns * weight[..., None]).mT
        gram = keep * self.gram + weighted @ columns
        moment = keep * self.moment + weighted @ target
        hours = keep * self.hours + hours
        return Ridge(gram, moment, hours, _solve(gram, moment, hours))


def _solve(gram: Floats, moment: Floats, hours: Floats) -> Floats:
    """Penalties are in hours of data, so they do not depend on a column's unit."""
    identity = np.eye(gram.shape[1])
    fleet_gram = gram.sum(0)
    fleet_hour = np.diag(fleet_gram) / (hours.sum() + 1e-9) + 1e-9
    fleet = np.linalg.solve(fleet_gram + identity * _FLEET_PRIOR_HOURS * fleet_hour, moment.sum(0))
    if len(gram) == 1:
        return np.asarray(fleet[None], dtype=np.float64)
    penalty = _FARM_PRIOR_HOURS * fleet_hour
    farms = np.linalg.solve(gram + identity * penalty, moment + penalty[:, None] * fleet)
    return np.asarray(farms, dtype=np.float64)
