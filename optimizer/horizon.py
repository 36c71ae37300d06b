"""The hours that the commitment and the look-ahead plan over: their steps, and how they end."""

from dataclasses import replace

import numpy as np

from cases.common.arrays import Floats
from cases.system import System
from optimizer.components import intertemporal
from optimizer.components.deadlines import hourly_down_mwh, hourly_mwh
from optimizer.components.flexible import shift_limits_mw
from optimizer.problem import CostToGo, DeferralLimits, Problem
from optimizer.valuation.merit_order import MeritOrder


def with_soft_constraints(system: System) -> System:
    """Never strict: a forecast that cannot be met is no proof that the real day cannot."""
    balancing = replace(system.balancing, up_mw=system.balancing.up_mw * (not system.strict))
    return replace(system, balancing=balancing, strict=False)


def planning_system(system: System, steps_per_hour: int) -> System:
    units, own = system.generators, system.commitment.generator
    # A unit that ramps on from its start has this mean over its first hour.
    rise_mw = np.minimum(units.ramp_mw, units.max_mw)[own] * (system.intervals_per_hour - 1) / 2
    start_mw = np.minimum(system.commitment.start_mw + rise_mw, units.max_mw[own])
    return replace(
        with_soft_constraints(system),
        commitment=replace(system.commitment, start_mw=start_mw),
        interval_minutes=60 // steps_per_hour,
        generators=replace(
            units, ramp_mw=units.ramp_mw * (system.intervals_per_hour // steps_per_hour)
        ),
        has_day_plan=False,
        has_cost_segments=True,
    )


def resampled(system: System, problem: Problem, steps_per_hour: int) -> Problem:
    """Whole hours at the study's own interval, as a problem of the planning system."""
    length = system.intervals_per_hour // steps_per_hour

    def mean(values: Floats) -> Floats:
        *scenarios, intervals, units = values.shape
        return values.reshape(*scenarios, intervals // length, length, units).mean(axis=-2)

    conditions = problem.conditions.changed(mean)
    down_mw, up_mw = map(mean, shift_limits_mw(system, problem.conditions))
    base_mw = np.maximum(conditions.demand_mw[:, system.flexible.bus], 1e-9)
    return replace(
        problem,
        conditions=replace(conditions, down=down_mw / base_mw, up=up_mw / base_mw),
        wind_mw=mean(problem.wind_mw),
        demand_mw=None if problem.demand_mw is None else mean(problem.demand_mw),
        cost_to_go=horizon_cost_to_go(system, problem),
    )


def horizon_cost_to_go(system: System, problem: Problem) -> CostToGo:
    """Batteries return to their initial charge, and no energy is left deferred."""
    price = value_above(system, highest_prices(system)[0])
    curves = {type(each): each.horizon_value(system, price) for each in intertemporal(system)}
    deadlines = system.deadlines
    if not deadlines.names:
        return CostToGo(curves)
    room_mwh = hourly_mwh(system, shift_limits_mw(system, problem.conditions)[1][:, deadlines.load])
    room_mwh = np.pad(room_mwh, ((0, int(deadlines.hours.max())), (0, 0)))
    return CostToGo(curves, DeferralLimits(room_mwh, hourly_down_mwh(system, problem)))


def hours_of(system: System, problem: Problem, first: int, hours: int) -> Problem:
    """Those hours alone. The cost-to-go is the same, with its limits counted from the first."""
    per_hour, cost_to_go = system.intervals_per_hour, problem.cost_to_go
    span = slice(first * per_hour, (first + hours) * per_hour)
    if limits := cost_to_go.deferral:
        assert limits.most_deferred_mwh is not None
        limits = DeferralLimits(limits.room_mwh[first:], limits.most_deferred_mwh[first:])
    return replace(
        problem,
        conditions=problem.conditions.changed(lambda values: values[span]),
        wind_mw=problem.wind_mw[:, span],
        demand_mw=None if problem.demand_mw is None else problem.demand_mw[:, span],
        schedule=problem.schedule and problem.schedule.after(first),
        cost_to_go=replace(cost_to_go, deferral=limits),
    )


def highest_prices(system: System) -> tuple[float, float]:
    """In $/MWh: of any conventional unit, and of those and the balancing units."""
    units = system.generators
    most_mw = np.minimum(units.max_mw, 10 * np.abs(system.network.load_mw).sum())
    fuel = max(float(MeritOrder(replace(units, max_mw=most_mw)).price(np.array(np.inf))), 1.0)
    offers = system.balancing.price[(system.balancing.up_mw > 0) & (not system.strict)]
    return fuel, float(offers.max(initial=fuel))


def value_above(system: System, price: float) -> float:
    """A terminal value at which it pays to store or to repay at that price, whatever the losses."""
    storage, rebound = system.storage, system.deadlines.rebound.max(initial=0.0)
    round_trip = (storage.charge_efficiency * storage.discharge_efficiency).min(initial=1.0)
    return float(1.05 * (1 + rebound) * price / round_trip + storage.cycling_price.max(initial=0.0))
