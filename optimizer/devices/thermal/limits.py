"""What a generator may give in each interval, and how fast it may move, under a schedule."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cases.common.arrays import Bools, Floats, Ints
from cases.system import Commitment, CostCurves, Generators, System
from optimizer.model.problem import DISPATCH, Problem


def elapsed(system: System, interval: Ints) -> Floats:
    """The time of each interval, in intervals from the first. They may be unevenly spaced."""
    if not system.sample_times:
        return interval.astype(float)
    hour, within = np.divmod(interval, system.intervals_per_hour)
    return hour * system.intervals_per_hour + np.array(system.sample_times)[within]


def ramp_times(system: System, intervals: int) -> Floats:
    """(interval,): the time from the interval before, as a multiple of one ramp limit."""
    return np.diff(elapsed(system, np.arange(-1, intervals)))


def status_by_hour(system: System, problem: Problem) -> Bools | None:
    """(1 + hour, generator), from the hour before the problem; None if every unit is always on."""
    is_on = None if problem.available is None else problem.available > 0
    if schedule := problem.schedule:
        shape, own = (
            (1 + len(schedule.on), len(system.generators.names)),
            system.commitment.generator,
        )
        is_on = np.ones(shape, dtype=bool) if is_on is None else is_on[: shape[0]]
        is_on[0, own] = schedule.hours_on > 0
        is_on[1:, own] &= schedule.on[: len(is_on) - 1] > 0
    return is_on


def running(system: System, problem: Problem) -> Bools:
    """(interval, generator), led by the interval before the problem."""
    if (is_on := status_by_hour(system, problem)) is None:
        return np.ones((problem.intervals + 1, len(system.generators.names)), dtype=bool)
    return is_on[1 + np.arange(-1, problem.intervals) // system.intervals_per_hour]


def may_be_off(problem: Problem) -> bool:
    return problem.schedule is not None or problem.available is not None


def capacity_limits_mw(system: System, problem: Problem) -> tuple[Floats, Floats]:
    """(interval, generator): the least and the most, which are zero while it is off."""
    generators = system.generators
    least = np.tile(generators.min_mw, (problem.intervals, 1))
    most = np.tile(generators.max_mw, (problem.intervals, 1))
    if "most_mw" in problem.series:
        least[:, generators.varying] = problem.series["least_mw"]
        most[:, generators.varying] = problem.series["most_mw"]
    if system.series_units:
        most = np.minimum(most, system.over_time("max_mw", problem.series, generators.max_mw))
        given = system.over_time("min_mw", problem.series, np.full(least.shape[1], -np.inf))
        least = np.minimum(np.maximum(least, given), most)
    if may_be_off(problem):
        is_off = ~running(system, problem)[1:]
        least[is_off] = most[is_off] = 0.0
    return least, most


def output_limits_mw(system: System, problem: Problem) -> tuple[Floats, Floats]:
    """As `capacity_limits_mw`, but a unit starts low, and comes down in time to stop."""
    least, most = capacity_limits_mw(system, problem)
    if (status := status_by_hour(system, problem)) is None:
        return least, most
    units, per_hour, intervals = (
        system.generators,
        system.intervals_per_hour,
        np.arange(problem.intervals),
    )
    start_mw, stop_mw = np.tile(units.switching_mw, (2, 1))
    start_mw[system.commitment.generator] = system.commitment.start_mw
    stop_mw[system.commitment.generator] = system.commitment.stop_mw
    hours = np.arange(len(status) - 1, dtype=float)[:, None]
    next_stop = np.minimum.accumulate(np.where(status[1:], np.inf, hours)[::-1])[::-1]
    last_on = per_hour * next_stop[intervals // per_hour] - ramp_times(system, 1)
    time_left = np.maximum(last_on - elapsed(system, intervals)[:, None], 0.0)
    ramp_mw = np.clip(units.ramp_mw, 1e-12, 1e12)  # so that 0 × ∞ cannot arise
    ceiling, is_on = stop_mw + ramp_mw * time_left, running(system, problem)
    if problem.available is not None and (before_mw := problem.initial.get(DISPATCH)) is not None:
        # An outage does not wait for a unit that cannot come down in time.
        fallen_mw = before_mw - ramp_mw * np.cumsum(ramp_times(system, problem.intervals))[:, None]
        ceiling = np.fmax(ceiling, np.where(np.logical_and.accumulate(is_on)[1:], fallen_mw, 0.0))
    return least, np.minimum(most, np.where(is_on[:-1], ceiling, np.minimum(ceiling, start_mw)))


def ramp_limits_mw(system: System, problem: Problem) -> Floats:
    """(interval, generator): the most that it may move from the interval before.

    It is infinite where it cannot bind, and at a start or a stop, which have limits of their own.
    """
    units = system.generators
    ramp_mw = ramp_times(system, problem.intervals)[:, None] * units.ramp_mw
    can_bind = ramp_mw < units.max_mw - units.min_mw
    if may_be_off(problem):
        is_on = running(system, problem)
        can_bind &= is_on[:-1] & is_on[1:]
    return np.where(can_bind, ramp_mw, np.inf)


class DispatchLimits(NamedTuple):
    least_mw: Floats
    most_mw: Floats
    ramp_mw: Floats


def dispatch_limits_mw(system: System, problem: Problem) -> DispatchLimits:
    """The output limits, with the first interval within a ramp of the dispatch before it."""
    (least, most), ramp_mw = output_limits_mw(system, problem), ramp_limits_mw(system, problem)
    if (before_mw := problem.initial.get(DISPATCH)) is not None:
        least[0] = np.fmax(least[0], before_mw - ramp_mw[0])
        most[0] = np.fmin(most[0], before_mw + ramp_mw[0])
        if may_be_off(problem):  # on its way to a stop, a unit may be out of reach by a rounding
            least[0] = np.minimum(least[0], most[0])
    return DispatchLimits(least, most, ramp_mw)


def can_be_ramp_limited(system: System) -> Bools:
    """(generator,)"""
    units = system.generators
    shortest = ramp_times(system, system.intervals_per_hour).min()
    return shortest * units.ramp_mw < units.max_mw - units.min_mw


def start_costs(units: Commitment, hours_off: Floats | Ints, unit: Ints) -> Floats:
    """$ for a start of those units after so many hours off: (..., unit)."""
    return units.start_cost[unit, start_tier(units, hours_off, unit)]


def start_tier(units: Commitment, hours_off: Floats | Ints, unit: Ints) -> Ints:
    return (hours_off[..., None] >= units.start_after_hours[unit, 1:] - 1e-9).sum(axis=-1)


def costs_when_running(cost: CostCurves, is_on: Bools) -> CostCurves:
    """A unit that is off pays nothing. `is_on` is (..., generator)."""
    intercept = cost.line_intercept * is_on[..., cost.line_unit]
    return replace(cost, constant=cost.constant * is_on, line_intercept=intercept)


def units_in(system: System, problem: Problem) -> Generators:
    """The generators as they stand in the problem's first hour, for a merit order."""
    units = system.generators
    if not (may_be_off(problem) or units.varying.size or system.series_units):
        return units
    least, most = (
        mw[: system.intervals_per_hour].mean(axis=0) for mw in output_limits_mw(system, problem)
    )
    cost = costs_when_running(units.cost, running(system, problem)[1])
    extra = np.atleast_2d(system.extra_cost(problem.series))[: system.intervals_per_hour]
    cost = replace(cost, linear=cost.linear + extra.mean(axis=0))
    return replace(units, min_mw=least, max_mw=most, cost=cost)


def finite_limits_mw(system: System) -> tuple[Floats, Floats]:
    """Every generator's limits, with a missing one put far beyond the load."""
    units, far_mw = system.generators, 10 * np.abs(system.network.load_mw).sum() + 1e3
    return (
        np.where(np.isfinite(units.min_mw), units.min_mw, -far_mw),
        np.where(np.isfinite(units.max_mw), units.max_mw, far_mw),
    )
