"""The seasonal step: keep each policy's seasonal plan current, and show it to the later stages."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from cases.common.arrays import Floats
from cases.study.horizons import horizons_of
from cases.study.loading import Study
from cases.study.periods import BUDGET_BOUNDS, PERIOD_ENDS
from optimizer.devices import hour_formulation
from optimizer.devices.thermal.relaxed import IN_SERVICE
from optimizer.engines.failure import solving
from optimizer.model.problem import Arrays, Carried, Problem
from optimizer.model.states import Level
from optimizer.network.lossless import Grid
from optimizer.stages.lookahead.outlook import Outlook
from optimizer.stages.seasonal.guide import Guide, Season
from optimizer.stages.seasonal.planner import SeasonalPlanner, most_steps
from simulator.forecasting.availability import in_service_shares
from simulator.forecasting.forecaster import Forecaster
from simulator.loop.forecast import DayAhead, Forecast
from simulator.loop.state import State
from simulator.policies.hooks import Policy, has_foresight

_LONGEST_USE_HOURS = 168  # of one plan


class SeasonalStep:
    def __init__(self, study: Study, grid: Grid, forecaster: Forecaster) -> None:
        self._study = study
        self._forecaster = forecaster
        self._states = hour_formulation(study.system).seasonal
        self._planner = SeasonalPlanner(study.system, grid, study.demand.at_buses)
        horizons = horizons_of(study.settings, study.system)
        self._reach_hours = max(horizons.lookahead, horizons.commitment)
        self._near_hours = max(most_steps(study.system), self._reach_hours + 24)
        self._last: tuple[object, Season] | None = None  # policies begin in the same state

    def renewed(self, policy: Policy, forecast: Forecast, state: State) -> State:
        """It is planned again when it runs short, and on a day that begins far from it."""
        hour = forecast.hour
        season = state.season
        is_current = season and season.run_hours == self._study.settings.hours
        if season and is_current and hour < season.renewal_hour:
            if hour % 24 or not self.is_in_force(forecast, state):
                return state
            reaches = (x.hourly_reach(forecast.problem) for x in self._states)
            pairs = zip(self._drifts(season, hour, state.known), reaches, strict=True)
            if all(np.all(drift <= reach) for drift, reach in pairs):
                return state
        initial = {x.name: state.known[x.name] for x in self._carried if x.name in state.known}
        key = hour, has_foresight(policy), [values.tolist() for values in initial.values()]
        if not self._last or self._last[0] != key:
            with solving(replace(forecast.problem, initial=state.known), "seasonal plan"):
                self._last = key, self._plan(hour, initial, is_foreseen=has_foresight(policy))
        return replace(state, season=self._last[1])

    def is_in_force(self, forecast: Forecast, state: State) -> bool:
        """Whether the look-ahead is needed. It is not for budgets that this window cannot reach."""
        season = state.season
        if self._study.system.has_day_plan or self._study.settings.commitment or not season:
            return True
        (budgets,) = self._states
        (drift,) = self._drifts(season, forecast.hour, state.known)
        hours = -(-forecast.problem.intervals // self._study.settings.hour_intervals)
        first = forecast.hour - season.first_hour
        room = season.guides[budgets.name].room[first : first + hours].min(axis=0)
        return bool(np.any(room - drift < (hours + 1) * budgets.hourly_reach(forecast.problem)))

    def add_to(self, forecast: Forecast, state: State) -> Forecast:
        season = state.season
        assert season
        per_hour = self._study.settings.hour_intervals

        def guided(outlook: Outlook) -> Outlook:
            hour = (
                forecast.hour
                - season.first_hour
                + np.arange(outlook.expected.intervals) // per_hour
            )
            series = {}
            for x in self._states:
                guide = season.guides[x.name]
                series[x.target_series] = guide.target.take(hour, axis=0, mode="clip")
                series[x.value_series] = guide.value.take(hour, axis=0, mode="clip")
            return outlook.with_series(**series)

        def day_ahead() -> DayAhead:
            assert forecast.day_ahead
            known = forecast.day_ahead()
            return replace(known, outlook=guided(known.outlook))

        return replace(
            forecast,
            outlook=forecast.outlook and guided(forecast.outlook),
            day_ahead=forecast.day_ahead and day_ahead,
        )

    @cached_property
    def _carried(self) -> list[Level]:
        return [x for x in hour_formulation(self._study.system).states if isinstance(x, Level)]

    def _drifts(self, season: Season, hour: int, known: Carried) -> list[Floats]:
        """For each state, how far its seasonal units are from their targets."""
        drifts = []
        for x in self._states:
            drift = np.zeros(x.units)
            if hour > season.first_hour:
                before = Problem.of(self._study.series(hour - 1, 1), np.zeros((1, 1, 0)))
                target = season.guides[x.name].target[hour - 1 - season.first_hour]
                drift = np.abs(known[x.name] - target) * (x.is_seasonal & (x.ends(before)[0] == 0))
            drifts.append(drift)
        return drifts

    def _plan(self, hour: int, initial: Carried, *, is_foreseen: bool) -> Season:
        run_hours = self._study.settings.hours
        kept = _LONGEST_USE_HOURS + self._reach_hours
        hours = self._hours_that_matter(hour, kept)
        known = self._real if is_foreseen else self._forecast
        series = {name: values[hour : hour + hours] for name, values in known.items()}
        series["wind_mw"] = self._forecaster.seasonal_wind(hour, hours, is_foreseen=is_foreseen)
        near = min(hours, self._near_hours)
        guides = self._planner.plan(series, initial, near, self._allowed_before(hour))
        kept = min(kept, near)
        renewal = run_hours if hour + kept >= run_hours else hour + kept - self._reach_hours
        guides = {n: Guide(*(x[:kept] for x in vars(own).values())) for n, own in guides.items()}
        return Season(hour, renewal, run_hours, guides)

    def _hours_that_matter(self, hour: int, kept: int) -> int:
        """With budgets alone, nothing does after an hour in which they all end."""
        left = self._study.settings.hours - hour
        if len(self._states) > 1 or not self._study.system.constraints.budgets.size:
            return left
        do_all_end = self._real[PERIOD_ENDS][hour + kept - 1 :].all(axis=1)
        return kept + int(do_all_end.argmax()) if do_all_end.any() else left

    def _allowed_before(self, hour: int) -> Floats:
        """(2, budget): the share of the present periods' bounds that their past hours had."""
        if PERIOD_ENDS not in self._real:
            return np.zeros((2, 0))
        ends = self._real[PERIOD_ENDS]
        past = np.array([hour - 1 - np.flatnonzero(own[:hour]).max(initial=-1) for own in ends.T])
        share = past / (past + 1 + ends[hour:].argmax(axis=0))
        bounds = np.array([self._real[name][hour] for name in BUDGET_BOUNDS])
        return np.nan_to_num(bounds, posinf=0.0, neginf=0.0) * share

    @cached_property
    def _real(self) -> Arrays:
        return self._by_hour(self._study.real_series, self._study.demand.level)

    @cached_property
    def _forecast(self) -> Arrays:
        study = self._study
        level = study.demand.known_level(day_ahead=True)
        return self._by_hour(study.real_series | study.forecast_series, level)

    def _by_hour(self, series: Arrays, demand_level: Floats) -> Arrays:
        settings = self._study.settings
        shape = settings.hours, settings.hour_intervals

        def means(values: Floats) -> Floats:
            return values[: shape[0] * shape[1]].reshape(*shape, values.shape[1]).mean(axis=1)

        series = series | {"demand_level": demand_level}
        return {name: means(values) for name, values in series.items()} | {
            IN_SERVICE: in_service_shares(self._study)
        }
