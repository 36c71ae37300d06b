"""The constraints' sums as expressions, in whichever stage is being built."""

from collections.abc import Callable
from typing import Any

import numpy as np

from cases.system import System
from optimizer.devices.thermal.emissions import start_co2_t
from optimizer.model.device import Model
from optimizer.model.handles import Variable

Rule = Callable[[int, int], Any]  # by interval, and unit or constraint


def sum_rule(system: System, model: Model) -> Rule:
    terms: list[list[tuple[Rule, int, float]]] = [[] for _ in system.constraints.names]
    for name, own in system.constraints.terms.items():
        rule = _rule_of(name, system, model)
        for at, constraint in np.argwhere(own.weight).tolist():
            terms[constraint].append((rule, int(own.units[at]), float(own.weight[at, constraint])))
    return lambda t, k: sum(weight * rule(t, unit) for rule, unit, weight in terms[k])


def _rule_of(quantity: str, system: System, model: Model) -> Rule:
    internal = model.internal
    if quantity == "flow_mw":
        return lambda t, branch: internal.flow(branch)[t]
    if quantity == "on":
        return internal.expressions["on"]
    if quantity == "co2_t":
        return _emission_rate(system, model)
    return lambda t, unit: internal.columns[quantity][t, unit]


def _emission_rate(system: System, model: Model) -> Rule:
    """A piecewise rate is a variable above each of its lines. A start that is still to be decided
    counts as a hot one."""
    curves = system.generators.co2
    assert curves
    internal = model.internal
    output = internal.columns["dispatch_mw"]
    on = internal.expressions["on"]
    started = internal.expressions.get("started")
    hot_t = np.zeros(len(curves.linear))
    if system.commitment.start_co2_t is not None:
        hot_t[system.commitment.generator] = system.commitment.start_co2_t[:, 0]
    given_t = model.series(lambda window: start_co2_t(system, window))

    def on_lines(g: int) -> Variable:
        rate = internal.add(Variable(f"co2/{g}", 1, -np.inf))
        own = curves.line_unit == g
        lines = np.column_stack([curves.line_slope[own], curves.line_intercept[own]]).tolist()
        for t in model.intervals:
            for slope, intercept in lines:
                model.require(slope * output[t, g] + intercept * on(t, g) <= rate[t])
        return rate

    named = system.constraints.terms["co2_t"].units
    piecewise = {g: on_lines(g) for g in np.intersect1d(curves.line_unit, named).tolist()}

    def emitted(t: int, g: int) -> Any:
        rate = float(curves.linear[g]) * output[t, g] + float(curves.constant[g]) * on(t, g)
        if hot_t[g]:
            rate += (float(hot_t[g]) * started(t, g) if started else given_t[t, g]) / model.hours
        return rate + piecewise[g][t] if g in piecewise else rate

    return emitted
