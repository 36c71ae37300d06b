"""Cost curves, from MATPOWER's cost rows or a study's own."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cases.arrays import Floats
from cases.errors import InputError
from cases.networks.tables import COST_COUNT, COST_DATA, COST_MODEL
from cases.system import CostCurves

_PIECEWISE, _POLYNOMIAL = 1, 2
# Published curves are rounded, so a point may lie this share of the top cost off the convex hull.
_ROUNDING = 1e-4


@dataclass(frozen=True)
class Curve:
    constant: float = 0.0
    linear: float = 0.0
    quadratic: float = 0.0
    lines: tuple[tuple[float, float], ...] = ()  # slope and intercept


def curve_from_row(row: Floats, where: str) -> Curve:
    model, count = row[COST_MODEL], row[COST_COUNT]
    if model not in (_PIECEWISE, _POLYNOMIAL):
        raise InputError(f"{where} has cost model {model:g}. Use 1 (piecewise) or 2 (polynomial).")
    needed = count * (2 if model == _PIECEWISE else 1)
    is_counted = 0 <= needed <= len(row) - COST_DATA and count == int(count)
    if not is_counted or not np.isfinite(data := row[COST_DATA:][: int(needed)]).all():
        raise InputError(
            f"{where} announces {count:g} cost terms and does not hold that many numbers. "
            "Correct the count in column 4, or add the missing values."
        )
    if model == _PIECEWISE:
        return piecewise_curve(data.reshape(-1, 2), where)
    return polynomial_curve(data, where)


def polynomial_curve(highest_first: Floats, where: str) -> Curve:
    if np.any(highest_first[:-3]):
        raise InputError(
            f"{where} has a cubic or higher cost. Give a quadratic or piecewise-linear curve."
        )
    quadratic, linear, constant = np.concatenate([np.zeros(3), highest_first])[-3:]
    if quadratic < 0:
        raise InputError(
            f"{where} has a non-convex cost: its quadratic term is {quadratic:g}. "
            "Make it zero or positive."
        )
    return Curve(constant, linear, quadratic)


def piecewise_curve(points: Floats, where: str) -> Curve:
    """As in MATPOWER: the highest of the segments' lines, so the end segments go on outward."""
    is_new = np.concatenate([[True], np.diff(points, axis=0).any(axis=1)])[: len(points)]
    mw, cost = points[is_new].T
    if len(mw) < 2 or np.any(np.diff(mw) <= 0):
        raise InputError(
            f"{where} needs at least two cost points in rising order of MW. Sort or add points."
        )
    slope = np.diff(cost) / np.diff(mw)
    intercept = cost[:-1] - slope * mw[:-1]
    above_points = (slope[:, None] * mw + intercept[:, None]).max(axis=0) - cost
    if not above_points.max() <= _ROUNDING * np.abs(cost).max():
        drop = int(np.argmin(np.diff(slope, append=np.inf)))
        raise InputError(
            f"{where} has a non-convex cost: its slope falls after {mw[drop + 1]:g} MW. "
            "Give points whose slope never falls."
        )
    if len(slope) == 1:
        return Curve(constant=intercept[0], linear=slope[0])
    return Curve(lines=tuple(zip(slope, intercept, strict=True)))


def stack_curves(curves: Sequence[Curve]) -> CostCurves:
    lines = np.array([(unit, *line) for unit, curve in enumerate(curves) for line in curve.lines])
    unit, slope, intercept = lines.reshape(-1, 3).T
    return CostCurves(
        constant=np.array([curve.constant for curve in curves], dtype=float),
        linear=np.array([curve.linear for curve in curves], dtype=float),
        quadratic=np.array([curve.quadratic for curve in curves], dtype=float),
        line_unit=unit.astype(np.int64),
        line_slope=slope,
        line_intercept=intercept,
    )
