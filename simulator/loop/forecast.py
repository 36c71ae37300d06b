"""The forecast step: the hour's scenarios, and one outlook for the commitment and look-ahead."""

from dataclasses import dataclass, replace

import numpy as np

from cases.common.arrays import Floats
from cases.study.horizons import horizons_of, unreached_notice
from cases.study.loading import Study
from optimizer.model.problem import Problem
from optimizer.model.series import SeriesSet
from optimizer.stages.horizon import steps_per_hour
from optimizer.stages.lookahead.outlook import Outlook
from simulator.forecasting.availability import Availability
from simulator.forecasting.day_ahead_series import continued, varies_within_hours
from simulator.forecasting.forecaster import Forecaster
from simulator.forecasting.load_outlook import load_ahead
from simulator.policies.hooks import Policy, has_foresight


@dataclass(frozen=True)
class DayAhead:
    """What a daily commitment knows."""

    outlook: Outlook
    wind_mw: Floats | None = None  # (scenario, hour, farm), for the hours that it decides
    probability: Floats | None = None


@dataclass(frozen=True)
class Forecast:
    hour: int
    problem: Problem  # the hour's window, with all scenarios
    expected: Problem  # their mean over the hour alone, for real time, which alone sees a failure
    outlook: Outlook | None = None  # if the study has a look-ahead or a commitment
    replays_mw: Floats | None = None  # (draw, interval, farm); no policy is shown these
    day_ahead: DayAhead | None = None  # in an hour that commits the slow units


class ForecastStep:
    def __init__(self, study: Study, forecaster: Forecaster, replays: int) -> None:
        self._study, self._forecaster, self._replays = study, forecaster, replays
        self._per_hour, self._keys = study.settings.hour_intervals, study.settings.commitment
        self._horizons = horizons = horizons_of(study.settings, study.system)
        self._always_looks_ahead = study.system.has_day_plan or bool(horizons.schedule)
        self.first_hour = 0  # of a run or a warm-up, which has no schedule yet
        self._availability = None
        if study.system.outages.generator.size:
            self._availability = Availability(study, max(horizons.lookahead, horizons.commitment))

    def draw(self, hour: int) -> Forecast:
        study, per_hour = self._study, self._per_hour
        power, probability = self._forecaster.draw(hour)
        wind_mw, load_mw = self._forecaster.in_mw(power)
        series = SeriesSet(study.series(hour, power.shape[1]))
        problem = Problem(series.updated(wind_mw=wind_mw, load_mw=load_mw), probability)
        mean = np.tensordot(probability, power[:, :per_hour], axes=1)
        expected = Problem(series.during(slice(per_hour)), probability)
        expected = expected.certain(*self._forecaster.in_mw(mean))
        if self._availability:
            problem = replace(problem, available=self._availability.known(hour))
            expected = replace(expected, available=self._availability.real(hour))
        replays_mw = self._forecaster.redraw(hour, self._replays) if self._replays else None
        forecast = Forecast(hour, problem, expected, replays_mw=replays_mw)
        return self._with_outlook(forecast) if self._always_looks_ahead else forecast

    def _with_outlook(self, forecast: Forecast) -> Forecast:
        hour = forecast.hour
        outlook = self._outlook(hour, forecast.problem.expected())
        day_ahead = None
        if self._keys and self._commits(hour):
            scenarios = self._forecaster.day_ahead(hour, self._horizons.schedule, self._scenarios)
            day_ahead = DayAhead(outlook, *scenarios)
        return replace(forecast, outlook=self._shortened(outlook), day_ahead=day_ahead)

    def shown_to(
        self, policy: Policy, forecast: Forecast, *, has_budgets: bool = False
    ) -> Forecast:
        """A policy with foresight gets the real wind, for its plans and in real time.

        Budgets that are in force need an outlook, though the study has no other use for one.
        """
        looks_ahead = has_budgets or self._always_looks_ahead
        if not has_foresight(policy):
            return (
                self._with_outlook(forecast) if looks_ahead and not forecast.outlook else forecast
            )
        hour = forecast.hour
        problem, expected = (
            each.certain(*self._forecaster.real(hour, each.intervals))
            for each in (forecast.problem, forecast.expected)
        )
        if not looks_ahead:
            return Forecast(hour, problem, expected)
        outlook = self._real_outlook(hour).changed(available=problem.available)
        day_ahead = DayAhead(outlook) if forecast.day_ahead else None
        return Forecast(hour, problem, expected, self._shortened(outlook), day_ahead=day_ahead)

    @property
    def _scenarios(self) -> int:
        return self._keys.scenarios if self._keys and self._study.system.farms.names else 1

    def _commits(self, hour: int) -> bool:
        keys = self._keys
        if not (keys and self._horizons.schedule):
            return False
        if self._availability and self._availability.has_news(hour):
            return True
        if hour == self.first_hour:
            return True
        if hour == unreached_notice(keys, self._study.settings.hours):
            return False
        return (hour + keys.notice_hours) % 24 == 0

    def _hours(self, hour: int) -> int:
        return self._horizons.commitment if self._commits(hour) else self._horizons.lookahead

    def _shortened(self, outlook: Outlook) -> Outlook:
        return outlook.first_hours(self._study.system, self._horizons.lookahead)

    def _outlook(self, hour: int, mean: Problem) -> Outlook:
        """The window's mean, and then the day-ahead forecasts."""
        study, known, hours = self._study, mean.intervals, self._hours(hour)
        ahead = study.day_ahead_series(hour, hours * self._per_hour)
        day = replace(mean, series=SeriesSet(continued(mean.series, ahead, self._per_hour)))
        winds = self._forecaster.wind_after(hour, mean.wind_mw[0], hours)
        loads: list[Floats | None] = [None, None]
        if mean.has_uncertain_load:
            since = np.arange(1.0, len(winds[0]) + 1, dtype=float) * study.system.interval_hours
            later = load_ahead(mean.load_mw[-1], ahead["demand_mw"][known - 1 :], since)
            loads = [np.concatenate([mean.load_mw, load_mw]) for load_mw in later]
        expected, high = (
            day.certain(np.vstack([mean.wind_mw[0], mw]), load_mw)
            for mw, load_mw in zip(winds, loads, strict=True)
        )
        steps = self._steps(self._scenarios, varies_within_hours(ahead, self._per_hour))
        return Outlook(expected, high, is_exact=False, steps_per_hour=steps)

    def _real_outlook(self, hour: int) -> Outlook:
        intervals = self._hours(hour) * self._per_hour
        wind_mw, load_mw = self._forecaster.real(hour, intervals)
        series = SeriesSet(self._study.series(hour, intervals))
        real = Problem(series, np.ones(1)).certain(wind_mw, load_mw)
        varies = wind_mw.size > 0 or varies_within_hours(series, self._per_hour)
        return Outlook(real, real, is_exact=True, steps_per_hour=self._steps(1, varies))

    def _steps(self, scenarios: int, varies: bool) -> int:
        """Without a commitment that counts on more, the look-ahead takes hourly steps."""
        horizons = self._horizons
        if not horizons.schedule:
            return 1
        hours = horizons.commitment + (scenarios - 1) * horizons.schedule
        return steps_per_hour(self._study.system, hours, varies_within_hours=varies)
