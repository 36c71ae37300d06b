"""The forecast step: the hour's scenarios as a window to plan against."""

from dataclasses import dataclass, replace

import numpy as np

from cases.common.arrays import Floats
from cases.study.loading import Study
from cases.window import Conditions
from optimizer.horizon import resampled
from optimizer.lookahead.outlook import Outlook, hours_ahead
from optimizer.problem import Problem
from simulator.forecasting.forecaster import Forecaster
from simulator.forecasting.load_outlook import load_ahead
from simulator.policies.hooks import Policy, has_foresight


@dataclass(frozen=True)
class Forecast:
    hour: int
    problem: Problem  # with all scenarios, and any look-ahead
    expected: Problem  # their mean over the hour alone
    outlook: Outlook | None = None  # if the study has a day plan
    replays_mw: Floats | None = None  # (draw, interval, farm); no policy is shown these
    day_ahead: Problem | None = None  # hourly, with its scenarios, in an hour that commits units


class ForecastStep:
    def __init__(self, study: Study, forecaster: Forecaster, replays: int) -> None:
        self._replays = replays
        self._study, self._forecaster = study, forecaster
        settings = study.settings
        hours = settings.window_intervals // settings.hour_intervals + hours_ahead(study.system)
        self._day_intervals = hours * settings.hour_intervals * settings.has_day_plan

    def draw(self, hour: int) -> Forecast:
        study, per_hour = self._study, self._study.settings.hour_intervals
        power, probability = self._forecaster.draw(hour)
        wind_mw, demand_mw = self._forecaster.in_mw(power)
        conditions = study.conditions(hour, power.shape[1])
        problem = Problem(conditions, wind_mw, probability, demand_mw=demand_mw)
        mean = np.tensordot(probability, power[:, :per_hour], axes=1)
        expected = replace(problem, conditions=study.conditions(hour, per_hour))
        expected = expected.certain(*self._forecaster.in_mw(mean))
        day = self._day_after(hour, problem.expected()) if self._day_intervals else None
        replays_mw = self._forecaster.redraw(hour, self._replays) if self._replays else None
        return Forecast(hour, problem, expected, day, replays_mw, self._day_ahead(hour))

    def shown_to(self, policy: Policy, forecast: Forecast) -> Forecast:
        """A policy with foresight gets the real wind, for its plans and in real time."""
        if not has_foresight(policy):
            return forecast
        hour, day = forecast.hour, None
        problem, expected = (
            each.certain(*self._forecaster.real(hour, each.intervals))
            for each in (forecast.problem, forecast.expected)
        )
        if self._day_intervals:
            intervals = self._day_intervals
            real = self._whole_day(hour, *self._forecaster.real(hour, intervals), known=intervals)
            day = Outlook(real, real, is_exact=True)
        day_ahead = None
        if forecast.day_ahead:
            intervals = forecast.day_ahead.intervals * self._study.settings.hour_intervals
            real = self._whole_day(hour, *self._forecaster.real(hour, intervals), known=intervals)
            day_ahead = resampled(self._study.system, real, 1)
        return Forecast(hour, problem, expected, day, day_ahead=day_ahead)

    def _day_ahead(self, hour: int) -> Problem | None:
        study, keys = self._study, self._study.settings.commitment
        if not (keys and study.system.commitment.generator.size) or (
            hour and (hour + keys.notice_hours) % 24
        ):
            return None
        wind_mw, probability = self._forecaster.day_ahead(hour, keys.hours, keys.scenarios)
        any_wind_mw = np.repeat(wind_mw[0], study.settings.hour_intervals, axis=0)
        day = self._whole_day(hour, any_wind_mw, None, known=0)
        hourly = resampled(study.system, day, 1)
        return replace(hourly, wind_mw=wind_mw, probability=probability, demand_mw=None)

    def _day_after(self, hour: int, mean: Problem) -> Outlook:
        """The window's mean, and then the day-ahead forecast."""
        known, later = mean.intervals, self._day_intervals - mean.intervals
        winds = self._forecaster.wind_after(
            hour, mean.wind_mw[0], self._day_intervals // self._study.settings.hour_intervals
        )
        loads: list[Floats | None] = [None, None]
        if mean.demand_mw is not None:
            scheduled_mw = self._study.conditions(hour, self._day_intervals).demand_mw[known - 1 :]
            hours = np.arange(1.0, later + 1, dtype=float) * self._study.system.interval_hours
            ahead = load_ahead(mean.load_mw[-1], scheduled_mw, hours)
            loads = [np.concatenate([mean.load_mw, load_mw]) for load_mw in ahead]
        expected, stressed = (
            self._whole_day(hour, np.concatenate([mean.wind_mw[0], wind_mw]), load_mw, known=known)
            for wind_mw, load_mw in zip(winds, loads, strict=True)
        )
        return Outlook(expected, stressed, is_exact=False)

    def _whole_day(
        self, hour: int, wind_mw: Floats, demand_mw: Floats | None, *, known: int
    ) -> Problem:
        """After the `known` intervals, the data's day-ahead series stand in for the real ones."""
        real = vars(self._study.conditions(hour, len(wind_mw)))
        ahead = vars(self._study.day_ahead_conditions(hour, len(wind_mw)))
        conditions = Conditions(
            **{
                n: np.concatenate([v[:known], ahead[n][known:]])
                for n, v in real.items()
                if v is not None
            }
        )
        return Problem(conditions, wind_mw[None], np.ones(1)).certain(wind_mw, demand_mw)
