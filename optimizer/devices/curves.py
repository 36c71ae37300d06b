"""Convex cost curves on a scheduled variable, exactly."""

import numpy as np

from cases.system import CostCurves
from optimizer.model.device import Model
from optimizer.model.handles import Series, Variable


def add_curves(model: Model, output: Variable, cost: CostCurves, is_on: Series | Variable) -> None:
    """A piecewise cost is a variable above each of its lines. A unit that is off pays nothing."""
    output.price = cost.linear
    output.quadratic = cost.quadratic
    if isinstance(is_on, Variable):
        is_on.price = cost.constant
    else:
        output.constant = is_on * cost.constant
    output.cost_part = "fuel"
    units, owner = np.unique(cost.line_unit, return_inverse=True)
    rate = model.internal.add(
        Variable(
            f"{output.name}_cost",
            len(units),
            -np.inf,
            price=1.0,
            cost_part="fuel",
            is_scheduled=True,
        )
    )
    parts = owner, cost.line_unit, cost.line_slope, cost.line_intercept
    lines = list(zip(*(values.tolist() for values in parts), strict=True))
    for t in model.intervals:
        for at, unit, slope, intercept in lines:
            model.require(slope * output[t, unit] + intercept * is_on[t, unit] <= rate[t, at])
