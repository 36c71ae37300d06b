"""The hours that the commitment and the look-ahead plan over: their steps, and how they end."""

from dataclasses import replace

import numpy as np

from cases.common.arrays import Floats, Ints
from cases.common.tolerances import SOLVER_MW
from cases.system import System
from optimizer.devices import hour_formulation
from optimizer.devices.flexible.shifting import shift_limits_mw
from optimizer.devices.prices import highest_prices, value_above
from optimizer.model.problem import CostToGo, Problem
from optimizer.model.series import INSTANTANEOUS

_SMALL_PROBLEM = 2400  # generators × steps × hours
_LATER_PENALTY = 0.99


def with_soft_constraints(system: System) -> System:
    """Never strict: a forecast that cannot be met is no proof that the real day cannot.

    Its dispatch follows the forecast, so it needs no redispatch.
    """
    return replace(system, balancing=system.recourse, strict=False, redispatch=None)


def steps_per_hour(system: System, hours: int, *, varies_within_hours: bool) -> int:
    """The study's own intervals in a small problem. A larger one has fewer steps, but keeps two
    where there is a peak and a trough to see."""
    per_hour, size = system.intervals_per_hour, len(system.generators.names) * hours
    fitting = [
        n for n in range(1, per_hour + 1) if per_hour % n == 0 and n * size <= _SMALL_PROBLEM
    ]
    return max([fewest_steps(system) if varies_within_hours else 1, *fitting])


def fewest_steps(system: System) -> int:
    """That divide an hour evenly, and can hold both its peak and its trough."""
    per_hour = system.intervals_per_hour
    return next((steps for steps in range(2, per_hour) if per_hour % steps == 0), per_hour)


def planning_system(system: System, steps: int) -> System:
    """With so many steps an hour. Start and stop limits stay those of a single interval."""
    units, per_hour = system.generators, system.intervals_per_hour
    ramp_mw = units.ramp_mw * (per_hour // steps)
    ramp_mw[units.varying] = np.inf  # a forecast of its series may jump
    times = _samples(per_hour, steps) * steps / per_hour
    return replace(
        with_soft_constraints(system),
        interval_minutes=60 // steps,
        sample_times=tuple(times.tolist()) if 1 < steps < per_hour else (),
        generators=replace(units, ramp_mw=ramp_mw),
        has_day_plan=False,
        has_cost_segments=True,
        penalty_weight=_LATER_PENALTY,
    )


def resampled(system: System, problem: Problem, steps: int) -> Problem:
    """Whole hours at the study's own interval, as a problem of the planning system.

    One step is the hour's mean. Several are some of its intervals, from the first to the last,
    with those of the highest and the lowest net load in place of the nearest.
    """
    length = system.intervals_per_hour // steps

    def mean(values: Floats) -> Floats:
        *scenarios, intervals, units = values.shape
        return values.reshape(*scenarios, intervals // length, length, units).mean(axis=-2)

    series = problem.series.changed(mean)
    if steps > 1:
        chosen = problem.series.during(chosen_intervals(system, problem, steps))
        series = series.updated(**{name: chosen[name] for name in INSTANTANEOUS if name in chosen})
        # These are within a ramp of each other only at the steps' own times.
        hours = np.arange(problem.intervals).reshape(-1, system.intervals_per_hour)
        timed = problem.series.during(hours[:, _samples(hours.shape[1], steps)].ravel())
        series = series.updated(**{name: timed.get(name) for name in ("min_mw", "max_mw")})
    down_mw, up_mw = map(mean, shift_limits_mw(system, problem.series))
    base_mw = np.maximum(series["demand_mw"][:, system.flexible.bus], 1e-9)
    series = series.updated(down=down_mw / base_mw, up=up_mw / base_mw)
    return replace(problem, series=series, cost_to_go=horizon_cost_to_go(system, problem))


def _samples(per_hour: int, steps: int) -> Ints:
    return np.linspace(0, per_hour - 1, steps).round().astype(np.int64)


def chosen_intervals(system: System, problem: Problem, steps: int) -> Ints:
    per_hour = system.intervals_per_hour
    net_mw = (problem.probability @ problem.net_load_mw).reshape(-1, per_hour)
    samples = _samples(per_hour, steps)
    chosen = np.tile(samples, (len(net_mw), 1))
    for own, mw in zip(chosen, net_mw, strict=True):
        if np.ptp(mw) > SOLVER_MW:
            extremes = sorted([mw.argmin(), mw.argmax()])
            first, second = (int(np.abs(samples - at).argmin()) for at in extremes)
            first = min(first, steps - 2)
            own[[first, max(second, first + 1)]] = extremes
    return (chosen + per_hour * np.arange(len(chosen))[:, None]).ravel()


def horizon_cost_to_go(system: System, problem: Problem) -> CostToGo:
    """Each store returns to its initial level, and no backlog is left."""
    formulation = hour_formulation(system)
    fuel_price = highest_prices(system)[0]
    price = value_above(system, fuel_price)
    return CostToGo(
        {
            x.name: x.horizon_value(price * x.scale(problem, fuel_price), problem)
            for x in formulation.states
        },
        {backlog.name: backlog.horizon_limits(problem) for backlog in formulation.backlogs},
    )


def hours_of(system: System, problem: Problem, first: int, hours: int) -> Problem:
    """Those hours alone. The cost-to-go is the same, with its limits counted from the first."""
    per_hour = system.intervals_per_hour
    return replace(
        problem,
        series=problem.series.during(slice(first * per_hour, (first + hours) * per_hour)),
        schedule=problem.schedule and problem.schedule.after(first),
        available=None if problem.available is None else problem.available[first:],
        cost_to_go=problem.cost_to_go.from_hour(first),
    )
