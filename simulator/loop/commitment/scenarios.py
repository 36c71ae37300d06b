"""The scenarios of a commitment. A policy sees them by hour, and they are solved by step."""

from dataclasses import replace

import numpy as np

from cases.common.arrays import Floats
from cases.system import System
from cases.window import Conditions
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
    wind_mw = np.repeat(hourly.wind_mw, len(drawn_mw), axis=0)
    wind_mw[:, : drawn_mw.shape[1]] = drawn_mw
    demand_mw = None if hourly.demand_mw is None else np.repeat(hourly.demand_mw, len(wind_mw), 0)
    return replace(hourly, wind_mw=wind_mw, probability=day_ahead.probability, demand_mw=demand_mw)


def hour_ahead_hours(system: System, window: Problem, expected: Problem, hours: int) -> Problem:
    """A few of the window's forecast errors, each taken to last so many hours.

    Each of those hours will have its dispatch fixed before an error of about this size.
    """
    hourly, first = resampled(system, expected, 1), slice(system.intervals_per_hour)

    def errors(mw: Floats) -> Floats:
        means = mw[:, first].mean(axis=1)
        return means - window.probability @ means

    net_mw = errors(window.wind_mw).sum(axis=1)
    if window.demand_mw is not None:
        net_mw -= errors(window.demand_mw).sum(axis=1)
    weights = stratum_weights(net_mw, window.probability, _HOUR_AHEAD_SCENARIOS)
    probability, lasts = weights.sum(axis=1), (np.arange(hourly.intervals) < hours)[:, None]

    def with_errors(mean_mw: Floats, mw: Floats) -> Floats:
        return mean_mw + lasts * (weights @ errors(mw) / probability[:, None])[:, None]

    wind_mw = np.clip(with_errors(hourly.wind_mw, window.wind_mw), 0.0, system.farms.capacity_mw)
    demand_mw = None if window.demand_mw is None else with_errors(hourly.load_mw, window.demand_mw)
    return replace(hourly, wind_mw=wind_mw, probability=probability, demand_mw=demand_mw)


def deploying_reserve(problem: Problem) -> Problem:
    """Real time meets a scenario's net load above the mean from the reserve, at no penalty."""
    net_mw = problem.load_mw.sum(axis=-1) - problem.wind_mw.sum(axis=2)
    return replace(problem, deployed_mw=np.maximum(net_mw - problem.probability @ net_mw, 0.0))


def at_steps(system: System, hourly: Problem, expected: Problem, steps: int) -> Problem:
    """The hourly problem, with the expected trajectory's profile within each hour."""
    if steps == 1:
        return hourly
    profile, means = resampled(system, expected, steps), resampled(system, expected, 1)

    def shaped(values: Floats, by_step: Floats, by_hour: Floats) -> Floats:
        return np.repeat(values - by_hour, steps, axis=-2) + by_step

    series = {
        name: shaped(values, getattr(profile.conditions, name), getattr(means.conditions, name))
        for name, values in vars(hourly.conditions).items()
        if values is not None
    }
    demand_mw = hourly.demand_mw
    return replace(
        hourly,
        conditions=Conditions(**series),
        wind_mw=np.maximum(shaped(hourly.wind_mw, profile.wind_mw, means.wind_mw), 0.0),
        demand_mw=None if demand_mw is None else shaped(demand_mw, profile.load_mw, means.load_mw),
    )
