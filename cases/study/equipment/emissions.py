"""The units' CO2, and its price in their costs."""

from dataclasses import replace

import numpy as np

from cases.common.errors import listing
from cases.networks.costs import Curve, piecewise_curve, stack_curves, unstack_curves
from cases.networks.tables import Case
from cases.study.equipment.generators import Fleet
from cases.system import Commitment, Generators


def with_emissions(
    case: Case, fleet: Fleet, commitment: Commitment, price: float
) -> tuple[Generators, Commitment]:
    """A rate that the study gives a unit replaces the data's, for its starts too."""
    generators = fleet.generators
    rates = [_own_rate(fleet, row) for row in fleet.rows]
    curves = [
        _data_curve(case, row) if rate is None else Curve(linear=rate)
        for row, rate in zip(fleet.rows, rates, strict=True)
    ]
    if all(curve is None for curve in curves):
        return generators, commitment
    co2 = [curve or Curve() for curve in curves]
    costs = [
        cost.plus(own, price)
        for cost, own in zip(unstack_curves(generators.cost), co2, strict=True)
    ]
    generators = replace(generators, cost=stack_curves(costs), co2=stack_curves(co2))
    start_co2_t = np.zeros(commitment.start_cost.shape)
    for unit, at in enumerate(commitment.generator.tolist()):
        if case.units and rates[at] is None and (tiers := case.units[fleet.rows[at]].start_co2_t):
            hours, tonnes = np.array(tiers).T
            reached = np.searchsorted(np.ceil(hours), commitment.start_after_hours[unit], "right")
            start_co2_t[unit] = tonnes[np.maximum(reached - 1, 0)]
    if not start_co2_t.any():
        return generators, commitment
    start_cost = commitment.start_cost + price * start_co2_t
    return generators, replace(commitment, start_cost=start_cost, start_co2_t=start_co2_t)


def unrated_notes(case: Case, fleet: Fleet, source: str) -> list[str]:
    """For a study that prices or limits CO2. A unit that costs nothing is taken to burn nothing."""
    generators = fleet.generators
    names = [
        name
        for name, row, cost in zip(
            generators.names, fleet.rows, unstack_curves(generators.cost), strict=True
        )
        if cost != Curve() and _own_rate(fleet, row) is None and _data_curve(case, row) is None
    ]
    note = (
        f"{source}: {listing(names, 5)} have no co2_t_per_mwh, and count as emitting nothing. Set "
        "it under [[generators.units]], or in the table of units."
    )
    return [note] if names else []


def _own_rate(fleet: Fleet, row: int) -> float | None:
    rates = (change.unit.co2_t_per_mwh for change in reversed(fleet.changes_of[row]))
    return next((rate for rate in rates if rate is not None), None)


def _data_curve(case: Case, row: int) -> Curve | None:
    if not (case.units and case.units[row].co2_points):
        return None
    points = np.array(case.units[row].co2_points)
    if not (points[:, 1].any() and points[:, 0].any()):
        return Curve()
    points = points if np.ptp(points[:, 0]) else np.vstack([[0, 0], points[0]])
    return piecewise_curve(points, f"{case.place('gen', row)}: its CO2")
