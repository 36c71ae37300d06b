"""Cost curves, from MATPOWER's cost rows or a study's own."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from cases.common.arrays import Floats
from cases.common.errors import InputError
from cases.networks.tables import COST_COUNT, COST_DATA, COST_MODEL
from cases.system import CostCurves

_PIECEWISE, _POLYNOMIAL = 1, 2
# Published curves are rounded, so a point may lie this share of the top cost off the convex hull.
_ROUNDING = 1e-4
_SAME_KINK_MW = 1e-4


@dataclass(frozen=True)
class Curve:
    constant: float = 0.0
    linear: float = 0.0
    quadratic: float = 0.0
    lines: tuple[tuple[float, float], ...] = ()  # slope and intercept

    def plus(self, other: "Curve", times: float = 1.0) -> "Curve":
        """Their sum, with the other taken so many times. A piecewise one is all in its lines."""
        if other == Curve() or not times:
            return self
        constant = self.constant + times * other.constant
        linear = self.linear + times * other.linear
        quadratic = self.quadratic + times * other.quadratic
        if not (self.lines or other.lines):
            return Curve(constant, linear, quadratic)
        own = self.lines or ((0.0, 0.0),)
        added = other.lines or ((0.0, 0.0),)
        both = np.sort(_kinks(own) + _kinks(added))
        kinks = both[np.diff(both, prepend=-np.inf) > _SAME_KINK_MW]
        inside = np.convolve([kinks[0] - 2, *kinks, kinks[-1] + 2], [0.5, 0.5], "valid")
        sums = [
            _line_at(own, mw) + times * _line_at(added, mw) + (linear, constant) for mw in inside
        ]
        return Curve(quadratic=quadratic, lines=tuple(tuple(line.tolist()) for line in sums))


def _kinks(lines: Sequence[tuple[float, float]]) -> list[float]:
    return [(one[1] - steeper[1]) / (steeper[0] - one[0]) for one, steeper in pairwise(lines)]


def _line_at(lines: Sequence[tuple[float, float]], mw: float) -> Floats:
    return np.array(max(lines, key=lambda line: line[0] * mw + line[1]))


def curve_from_row(row: Floats, where: str, limits_mw: Floats) -> Curve:
    model, count = row[COST_MODEL], row[COST_COUNT]
    if model not in (_PIECEWISE, _POLYNOMIAL):
        raise InputError(f"{where} has cost model {model:g}. Use 1 (piecewise) or 2 (polynomial).")
    needed = count * (2 if model == _PIECEWISE else 1)
    is_counted = 0 <= needed <= len(row) - COST_DATA and count == int(count)
    if not is_counted or not np.all(np.abs(data := row[COST_DATA:][: int(needed)]) < 1e15):
        raise InputError(
            f"{where} announces {count:g} cost terms and does not hold that many numbers. "
            "Correct the count in column 4, or add the missing values."
        )
    if model == _PIECEWISE:
        return piecewise_curve(data.reshape(-1, 2), where, limits_mw)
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


def piecewise_curve(points: Floats, where: str, limits_mw: Floats | None = None) -> Curve:
    """As in MATPOWER: the highest of the segments' lines, so the end segments go on outward."""
    is_new = np.concatenate([[True], np.diff(points, axis=0).any(axis=1)])[: len(points)]
    mw, cost = points[is_new].T
    if len(mw) == 1 and limits_mw is not None and np.allclose(limits_mw, mw[0]):
        return Curve(constant=cost[0])  # its output is fixed at that point
    if len(mw) < 2 or np.any(np.diff(mw) < 1e-12):
        raise InputError(
            f"{where} needs at least two cost points in rising order of MW. Sort or add points."
        )
    hull = _lower_hull(mw, cost)
    above_hull = cost - np.interp(mw, mw[hull], cost[hull])
    if above_hull.max() > _ROUNDING * np.abs(cost).max():
        raise InputError(
            f"{where} has a non-convex cost: its slope falls after {mw[above_hull.argmax()]:g} MW. "
            "Give points whose slope never falls."
        )
    slope = np.diff(cost[hull]) / np.diff(mw[hull])
    intercept = cost[hull][:-1] - slope * mw[hull][:-1]
    if len(slope) == 1:
        return Curve(constant=intercept[0], linear=slope[0])
    return Curve(lines=tuple(zip(slope, intercept, strict=True)))


def _lower_hull(mw: Floats, cost: Floats) -> list[int]:
    def slope(left: int, right: int) -> float:
        return (cost[right] - cost[left]) / (mw[right] - mw[left])

    hull: list[int] = []
    for point in range(len(mw)):
        while len(hull) > 1 and slope(hull[-2], hull[-1]) >= slope(hull[-1], point):
            hull.pop()
        hull.append(point)
    return hull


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


def unstack_curves(stacked: CostCurves) -> list[Curve]:
    lines: list[list[tuple[float, float]]] = [[] for _ in stacked.constant]
    parts = stacked.line_unit, stacked.line_slope, stacked.line_intercept
    for unit, slope, intercept in zip(*(values.tolist() for values in parts), strict=True):
        lines[unit].append((slope, intercept))
    terms = np.column_stack([stacked.constant, stacked.linear, stacked.quadratic]).tolist()
    return [Curve(a, b, c, tuple(pieces)) for (a, b, c), pieces in zip(terms, lines, strict=True)]
