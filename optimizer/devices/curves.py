"""Convex cost curves on a first-stage variable, exactly."""

from typing import Any

import numpy as np

from cases.common.arrays import Floats
from cases.system import CostCurves
from optimizer.model.base import Stage, Terms


def declare_curves(stage: Stage, name: str, output: Any, cost: CostCurves) -> None:
    """A piecewise cost is a variable above each of its lines: cost − slope × output ≥ intercept."""
    units, owner = np.unique(cost.line_unit, return_inverse=True)
    rate = stage.add_variable(f"{name}_cost", len(units))
    lines = list(
        zip(owner.tolist(), cost.line_unit.tolist(), cost.line_slope.tolist(), strict=True)
    )

    def above_line(t: int, line: int) -> Any:
        position, unit, slope = lines[line]
        return rate[t, position] - slope * output[t, unit]

    stage.add_rows(f"{name}_lines", stage.intervals, len(lines), above_line)


def curve_terms(name: str, lower: Floats, upper: Floats, cost: CostCurves) -> dict[str, Terms]:
    return {
        name: Terms(lower, upper, cost.linear, cost.quadratic, cost.constant),
        f"{name}_cost": Terms(price=1.0),
        f"{name}_lines": Terms(lower=cost.line_intercept),
    }
