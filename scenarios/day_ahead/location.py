"""The centre of each farm's output at each lead: a ridge regression, shrunk toward the fleet's."""

from itertools import pairwise

import numpy as np

from scenarios.arrays import Floats
from scenarios.day_ahead.inputs import Rows

_FOLDS = 6
_FLEET_PRIOR_HOURS = 5.0  # of data in which a column is as large as full output
_FARM_PRIOR_HOURS = 50.0


def locations(farms: list[Rows], hours: Floats) -> Floats:
    """(farm, lead, origin). Each origin counts for its `hours` (origin,) of data.

    A past origin's comes from a fit without its own stretch of time, so its error is a fair one.
    """
    edges = np.linspace(0, len(hours) - 1, _FOLDS + 1).astype(int)
    folds = [slice(*pair) for pair in pairwise(edges)]
    sums = np.array([_products(rows, hours, folds) for rows in farms])
    whole = sums.sum(axis=1, keepdims=True)
    sums = np.concatenate([whole - sums, whole], axis=1)  # (farm, fit, lead, column, column + 1)
    has_forecast = np.array([rows.has_forecast for rows in farms])[:, None, :, None, None]
    with_forecast, without_forecast = (
        _ridge(
            (sums * alike).sum(axis=0) / np.maximum(alike.sum(axis=0), 1), _FLEET_PRIOR_HOURS, 0.0
        )
        for alike in (has_forecast, ~has_forecast)
    )
    coefficients = _ridge(
        sums, _FARM_PRIOR_HOURS, np.where(has_forecast, with_forecast, without_forecast)
    )
    location = np.array([rows.plain for rows in farms])
    for farm, rows in enumerate(farms):
        for fit, fold in enumerate([*folds, slice(-1, None)]):
            location[farm, :, fold] += (rows.columns[:, fold] @ coefficients[farm, fit])[..., 0]
    return np.asarray(np.clip(location, 0.0, 1.0))


def _products(rows: Rows, hours: Floats, folds: list[slice]) -> Floats:
    """(fold, lead, column, column + 1): the normal equations, with their right side last."""
    weighted = rows.columns * (np.isfinite(rows.outcome) * hours)[..., None]
    target = np.nan_to_num(rows.outcome - rows.plain)[..., None]
    both = np.concatenate([rows.columns, target], axis=-1)
    return np.array([weighted[:, fold].mT @ both[:, fold] for fold in folds])


def _ridge(sums: Floats, penalty: float, prior: Floats | float) -> Floats:
    gram = sums[..., :-1] + penalty * np.eye(sums.shape[-2])
    return np.asarray(np.linalg.solve(gram, sums[..., -1:] + penalty * prior), float)
