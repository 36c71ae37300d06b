"""The scenarios of a commitment. A policy sees them by hour, and they are solved by step."""

from dataclasses import replace

import numpy as np

from cases.common.arrays import Bools, Floats, Ints
from cases.common.tolerances import SOLVER_MW
from cases.system import System
from optimizer.model.problem import LOAD_ERROR, MOST_ERROR, Arrays, Problem
from optimizer.stages.horizon import chosen_intervals, resampled
from scenarios.reduction import stratum_weights
from simulator.forecasting.net_load import Days

_HOUR_AHEAD_SCENARIOS = 5


def day_ahead_hours(system: System, expected: Problem, days: Days | None) -> Problem:
    """The day-ahead scenarios, and after them the expected hours."""
    hourly = resampled(system, expected, 1)
    if days is None:
        return hourly
    hours = min(days.wind_mw.shape[1], hourly.intervals)
    series = hourly.series.of_scenarios(np.zeros(len(days.probability), dtype=np.int64))
    series["wind_mw"][:, :hours] = days.wind_mw[:, :hours]
    errors = {
        name: np.pad(mw[:, :hours], ((0, 0), (0, hourly.intervals - hours), (0, 0)))
        for name, mw in ((LOAD_ERROR, days.load_error_mw), (MOST_ERROR, days.most_error_mw))
        if mw is not None
    }
    return replace(hourly, series=series.updated(**errors), probability=days.probability)


def hour_ahead_hours(
    system: System, window: Problem, expected: Problem, hours: int
) -> tuple[Problem, Arrays]:
    """A few of the window's forecast errors, each taken to last so many hours; and by name, how
    each departs from its mean in the first: (scenario, interval, unit).

    Each of those hours will have its dispatch fixed before an error of about this size.
    """
    hourly = resampled(system, expected, 1)
    first = slice(system.intervals_per_hour)
    peak_mw = window.net_load_mw[:, first].max(axis=1)
    weights = stratum_weights(-peak_mw, window.probability, _HOUR_AHEAD_SCENARIOS)
    probability = weights.sum(axis=1)
    lasts = (np.arange(hourly.intervals) < hours)[:, None]
    series = {}
    within = {}
    for name, mw in window.series.uncertain.items():
        errors = np.tensordot(weights / probability[:, None] - window.probability, mw[:, first], 1)
        mean = errors.mean(axis=1, keepdims=True)
        series[name] = hourly.series[name] + lasts * mean
        within[name] = errors - mean
    series["wind_mw"] = np.clip(series["wind_mw"], 0.0, system.farms.capacity_mw)
    return replace(hourly.with_series(**series), probability=probability), within


def with_first_hour(system: System, problem: Problem, expected: Problem, within: Arrays) -> Problem:
    """The problem, which is at its steps, with each scenario's own course in the first hour."""
    steps = problem.intervals * system.intervals_per_hour // expected.intervals
    if steps == 1:
        return problem
    chosen = chosen_intervals(system, expected, steps)[:steps]
    series = {name: problem.series[name].copy() for name in within}
    for name, mw in within.items():
        series[name][:, :steps] += mw[:, chosen]
    return problem.with_series(**series | {"wind_mw": np.maximum(series["wind_mw"], 0.0)})


def deploying_reserve(problem: Problem, is_up: Bools, leader: Ints) -> Problem:
    """Real time meets a scenario's net load above its group's mean from the upward reserves, at no
    penalty. So much of them counts as held."""
    if "reserve_mw" not in problem.series or problem.scenarios == 1:
        return problem
    net_mw = problem.net_load_mw
    alike = (leader[:, None] == leader) * np.maximum(problem.probability, 1e-12)
    deployed_mw = np.maximum(net_mw - alike @ net_mw / alike.sum(axis=1, keepdims=True), 0.0)
    need_mw = problem.series["reserve_mw"]
    up_mw = need_mw * is_up
    share = up_mw / np.maximum(up_mw.sum(axis=1, keepdims=True), SOLVER_MW)
    return problem.with_series(reserve_mw=np.maximum(need_mw - deployed_mw[:, :, None] * share, 0))


def at_steps(system: System, hourly: Problem, expected: Problem, steps: int) -> Problem:
    """The hourly problem, with the expected trajectory's profile within each hour."""
    if LOAD_ERROR in hourly.series:
        load_mw = hourly.load_mw + hourly.series[LOAD_ERROR]
        hourly = hourly.with_series(load_mw=load_mw, **{LOAD_ERROR: None})
    if steps == 1:
        return hourly
    by_step = resampled(system, expected, steps).series
    by_hour = resampled(system, expected, 1).series

    def shaped(name: str, values: Floats) -> Floats:
        if name == MOST_ERROR:
            return np.repeat(values, steps, axis=-2)
        name = name if name in by_hour else "demand_mw"  # a policy may make the load uncertain
        with np.errstate(invalid="ignore"):  # a bound may be infinite
            change = np.where(values == by_hour[name], 0.0, values - by_hour[name])
        return np.repeat(change, steps, axis=-2) + by_step[name]

    series = {name: shaped(name, values) for name, values in hourly.series.items()}
    return hourly.with_series(**series | {"wind_mw": np.maximum(series["wind_mw"], 0.0)})
