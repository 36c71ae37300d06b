"""The scenarios of a commitment. A policy sees them by hour, and they are solved by step."""

from dataclasses import replace

import numpy as np

from cases.common.arrays import Bools, Floats
from cases.common.tolerances import SOLVER_MW
from cases.system import System
from optimizer.model.problem import Problem
from optimizer.stages.horizon import resampled
from scenarios.reduction import stratum_weights
from simulator.loop.forecast import DayAhead

_HOUR_AHEAD_SCENARIOS = 5


def day_ahead_hours(system: System, day_ahead: DayAhead) -> Problem:
    """The day-ahead wind scenarios, and after them the expected wind."""
    hourly, drawn_mw = resampled(system, day_ahead.outlook.expected, 1), day_ahead.wind_mw
    if drawn_mw is None or day_ahead.probability is None:
        return hourly
    series = hourly.series.of_scenarios(np.zeros(len(drawn_mw), dtype=np.int64))
    series["wind_mw"][:, : drawn_mw.shape[1]] = drawn_mw
    return replace(hourly, series=series, probability=day_ahead.probability)


def hour_ahead_hours(system: System, window: Problem, expected: Problem, hours: int) -> Problem:
    """A few of the window's forecast errors, each taken to last so many hours.

    Each of those hours will have its dispatch fixed before an error of about this size.
    """
    hourly, first = resampled(system, expected, 1), slice(system.intervals_per_hour)

    def errors(mw: Floats) -> Floats:
        means = mw[:, first].mean(axis=1)
        return means - window.probability @ means

    net_mw = errors(window.wind_mw).sum(axis=1)
    if window.has_uncertain_load:
        net_mw -= errors(window.series["load_mw"]).sum(axis=1)
    weights = stratum_weights(net_mw, window.probability, _HOUR_AHEAD_SCENARIOS)
    probability, lasts = weights.sum(axis=1), (np.arange(hourly.intervals) < hours)[:, None]

    def with_errors(mean_mw: Floats, mw: Floats) -> Floats:
        return mean_mw + lasts * (weights @ errors(mw) / probability[:, None])[:, None]

    series = {n: with_errors(hourly.series[n], mw) for n, mw in window.series.uncertain.items()}
    series["wind_mw"] = np.clip(series["wind_mw"], 0.0, system.farms.capacity_mw)
    return replace(hourly.with_series(**series), probability=probability)


def deploying_reserve(problem: Problem, is_up: Bools) -> Problem:
    """Real time meets a scenario's net load above the mean from the upward reserves, at no penalty.
    So much of them counts as held."""
    if "reserve_mw" not in problem.series:
        return problem
    net_mw = problem.load_mw.sum(axis=-1) - problem.wind_mw.sum(axis=2)
    deployed_mw = np.maximum(net_mw - problem.probability @ net_mw, 0.0)
    need_mw = problem.series["reserve_mw"]
    up_mw = need_mw * is_up
    share = up_mw / np.maximum(up_mw.sum(axis=1, keepdims=True), SOLVER_MW)
    return problem.with_series(reserve_mw=np.maximum(need_mw - deployed_mw[:, :, None] * share, 0))


def at_steps(system: System, hourly: Problem, expected: Problem, steps: int) -> Problem:
    """The hourly problem, with the expected trajectory's profile within each hour."""
    if steps == 1:
        return hourly
    by_step = resampled(system, expected, steps).series
    by_hour = resampled(system, expected, 1).series

    def shaped(name: str, values: Floats) -> Floats:
        name = name if name in by_hour else "demand_mw"  # a policy may make the load uncertain
        with np.errstate(invalid="ignore"):  # a bound may be infinite
            change = np.where(values == by_hour[name], 0.0, values - by_hour[name])
        return np.repeat(change, steps, axis=-2) + by_step[name]

    series = {name: shaped(name, values) for name, values in hourly.series.items()}
    return hourly.with_series(**series | {"wind_mw": np.maximum(series["wind_mw"], 0.0)})
