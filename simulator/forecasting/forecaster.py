"""The forecast and learn steps: show a source the past, and check what it draws."""

import copy
from dataclasses import replace

import numpy as np
import pandas as pd

from cases.common import limits
from cases.common.arrays import Floats
from cases.common.clock import iso, to_datetime
from cases.common.errors import InputError
from cases.study.wind_study import WindStudy
from scenarios.day_ahead.model import NEEDED_HOURS, DayAheadForecast
from scenarios.day_ahead.reduction import representatives
from simulator.forecasting.sources import Request, ScenarioSource
from simulator.forecasting.wind_days import DRAWS, draw_days, hourly, known_at
from simulator.forecasting.wind_model import (
    RealWind,
    RecordedSource,
    lacks_history,
    source_of,
    uncertain_demand,
)
from simulator.streams import Purpose, stream

_LOW_WIND_LEVEL = 0.025


class Forecaster:
    """Keeps the real wind apart from the forecasts: a source gets only the part already seen."""

    def __init__(self, study: WindStudy, source: ScenarioSource | None = None) -> None:
        self._study, self._demand = study, uncertain_demand(study)
        self._real = RealWind(study)
        self._wind = np.concatenate([study.wind.history, self._real.power])
        if self._demand:
            level = np.concatenate([self._demand.history, self._demand.level])[: len(self._wind)]
            self._wind = np.hstack([self._wind, np.clip(level / self._demand.full_level, 0.0, 1.0)])
        history = self._wind[: len(study.wind.history)]
        self.has_foresight = (
            not source and study.settings.needs_no_forecast and lacks_history(study)
        )
        if self.has_foresight:
            source = RecordedSource(study)
        self._source = self._replay_source = source or source_of(study, history)
        if source and study.settings.replays and study.settings.realized == "recorded":
            # A user's source may keep a state, which further draws would move.
            self._replay_source = source_of(study, history)
        self._first_source = (
            None if source and not self.has_foresight else _copied(self._source, study)
        )
        self._revealed = np.full(self._wind.shape, np.nan)
        self._seen = 0
        self._next_hour = 0

    def real(self, hour: int, intervals: int) -> tuple[Floats, Floats | None]:
        """The real wind from the hour's start, and demand if it is uncertain, in MW."""
        first = self._position(hour)
        wind_mw = self.in_mw(self._wind[first : first + intervals])[0]
        first -= self._position(0)
        return wind_mw, self._demand.mw(slice(first, first + intervals)) if self._demand else None

    def in_mw(self, power: Floats) -> tuple[Floats, Floats | None]:
        """Wind by farm, and uncertain demand by bus, from a source's columns."""
        capacity_mw, demand = self._study.system.farms.capacity_mw, self._demand
        wind, load = power[..., : len(capacity_mw)], power[..., len(capacity_mw) :]
        return wind * capacity_mw, demand.at_buses(load * demand.full_level) if demand else None

    def learn(self, hour: int) -> None:
        """Reveal the wind up to this hour's forecast.

        Hour by hour even when catching up, so a resumed run rebuilds the very same model.
        """
        for each in range(self._next_hour, hour + 1):
            seen = max(self._position(each) - self._study.settings.lead_intervals, 0)
            self._revealed[self._seen : seen] = self._wind[self._seen : seen]
            self._seen = seen
            for source in {id(s): s for s in (self._source, self._replay_source)}.values():
                if hasattr(source, "learn"):
                    source.learn(self._past())
        self._next_hour = hour + 1

    def go_back_to(self, hour: int) -> None:
        """Forget what was learned after that hour's forecast. Our own sources start from copies."""
        if hour + 1 < self._next_hour and self._first_source:
            self._source = self._replay_source = _copied(self._first_source, self._study)
            self._seen = self._next_hour = 0

    def request(self, hour: int) -> Request:
        settings = self._study.settings
        return Request(
            time=to_datetime(self._study.hour_start(hour)),
            past=self._past(),
            lead=settings.lead_intervals,
            intervals=settings.window_intervals,
            count=settings.wind.scenarios,
            rng=stream(settings.seed, Purpose.SCENARIOS, hour),
        )

    def draw(self, hour: int) -> tuple[Floats, Floats]:
        """Power per unit (scenario, interval, farm), and probabilities."""
        study, request = self._study, self.request(hour)
        drawn = self._source.draw(request)
        where = f"The scenarios of {type(self._source).__name__} for {iso(study.hour_start(hour))}"
        power = np.asarray(drawn.power, dtype=float)
        shape = request.intervals, self._wind.shape[1]
        if power.shape[1:] != shape or not len(power):
            raise InputError(f"{where} have shape {power.shape}. Return (any count, *{shape}).")
        if not np.all((power >= 0) & (power <= 1)):
            raise InputError(f"{where} leave 0 to 1. Return power per unit of capacity.")
        limits.check_window_size(where, len(power), shape[0], len(study.system.network.bus_ids))
        if drawn.probability is None:
            return power, np.full(len(power), 1 / len(power))
        weight = np.asarray(drawn.probability, dtype=float)
        if weight.shape != (len(power),) or weight.min() < 0 or not abs(weight.sum() - 1) < 1e-6:
            raise InputError(f"{where} need one probability each, and these must add up to 1.")
        return power, weight / weight.sum()

    def redraw(self, hour: int, count: int) -> Floats:
        """Fresh draws of the hour's wind in MW, (draw, interval, farm), on a stream of their own.

        Recorded wind has no process to draw from, so the forecast's model stands in.
        """
        settings, capacity_mw = self._study.settings, self._study.system.farms.capacity_mw
        rng = stream(settings.seed, Purpose.REPLAYS, hour)
        if not len(capacity_mw):
            return np.zeros((count, settings.hour_intervals, 0))
        power = self._real.redraw(hour, count, rng)
        if power is None:
            unreduced = max(count, settings.wind.reduce_from or 0)
            drawn = self._replay_source.draw(replace(self.request(hour), count=unreduced, rng=rng))
            is_weighted = drawn.probability is not None
            power = rng.choice(drawn.power, count, is_weighted, drawn.probability)
        return power[:, : settings.hour_intervals, : len(capacity_mw)] * capacity_mw

    def wind_after(self, hour: int, known_mw: Floats, hours: int) -> tuple[Floats, Floats]:
        """Expected and low wind in MW (interval, farm), from the end of the hour's `known_mw` to
        so many hours from its start. The day-ahead model's hourly values are joined by lines."""
        study, per_hour = self._study, self._study.settings.hour_intervals
        capacity_mw, last = study.system.farms.capacity_mw, len(known_mw) - 1
        later = np.arange(last + 1, hours * per_hour)
        outlook = self._mean_and_low(hour, hours) if known_mw.size else None
        if outlook is None:
            persistence_mw = np.tile(known_mw[-1], (len(later), 1))
            return persistence_mw, 0 * persistence_mw
        middles = per_hour * np.arange(hours) + (per_hour - 1) / 2
        times, is_later = np.append(last, middles[middles > last]), middles > last

        def joined(hourly: Floats) -> Floats:
            points_mw = np.vstack([known_mw[-1], hourly[is_later] * capacity_mw])
            return np.column_stack([np.interp(later, times, farm) for farm in points_mw.T])

        return joined(outlook[0]), joined(outlook[1])

    def _mean_and_low(self, hour: int, hours: int) -> tuple[Floats, Floats] | None:
        """(hour, farm), per unit of capacity."""
        if own := self._own_days(hour, hours):
            return np.tensordot(own[1], own[0], 1), own[0].min(axis=0)
        farms = len(self._study.system.farms.names)
        known = known_at(self._study, self._past()[:, :farms], hour, hours)
        if np.isfinite(known.means).sum(axis=0).min() < NEEDED_HOURS:
            return None
        return DayAheadForecast(known).mean_and_quantile(_LOW_WIND_LEVEL)

    def day_ahead(self, hour: int, hours: int, count: int) -> tuple[Floats, Floats]:
        """Hourly mean wind in MW (scenario, hour, farm) from the hour's start, and probabilities.

        Call it right after `learn(hour)`. The `count` scenarios stand for many draws, and the
        calmest comes first. An hour before the start is negative, and follows `learn(0)`.
        """
        capacity_mw = self._study.system.farms.capacity_mw
        if not len(capacity_mw):
            return np.zeros((count, hours, 0)), np.full(count, 1 / count)
        if self.has_foresight:
            per_hour = self._study.settings.hour_intervals
            return hourly(self.real(hour, hours * per_hour)[0], per_hour)[None], np.ones(1)
        own = self._own_days(hour, hours)
        if own and len(own[1]) <= count:
            return own[0] * capacity_mw, own[1]
        many = self._many_days(hour, hours, max(DRAWS, count), Purpose.DAY_AHEAD_WIND)
        power, probability = representatives(many, capacity_mw, count)
        return power * capacity_mw, probability

    def day_ahead_draws(self, hour: int, hours: int, count: int, *, is_fresh: bool) -> Floats:
        """Equally likely, like `day_ahead`'s. Fresh ones are on a stream of their own."""
        capacity_mw = self._study.system.farms.capacity_mw
        if self.has_foresight or not len(capacity_mw):
            return np.repeat(self.day_ahead(hour, hours, 1)[0], count, axis=0)
        purpose = Purpose.FRESH_WIND if is_fresh else Purpose.DAY_AHEAD_WIND
        return self._many_days(hour, hours, count, purpose) * capacity_mw

    def past_errors_mw(self, hour: int, hours: int) -> Floats:
        """(hour,) before that one: the fleet's wind, less its point forecast if it has one."""
        capacity_mw = self._study.system.farms.capacity_mw
        if not len(capacity_mw):
            return np.zeros(hours)
        known = known_at(self._study, self._past()[:, : len(capacity_mw)], hour, 0)
        given = np.where(np.isfinite(known.point_forecast).any(axis=0), known.point_forecast, 0.0)
        errors = (known.means - given) @ capacity_mw
        return np.append(np.full(hours, np.nan), errors)[-hours:]

    def _many_days(self, hour: int, hours: int, count: int, purpose: Purpose) -> Floats:
        if own := self._own_days(hour, hours):
            levels = (
                np.arange(count) + stream(self._study.settings.seed, purpose, hour).random()
            ) / count
            return own[0][np.minimum(np.searchsorted(np.cumsum(own[1]), levels), len(own[1]) - 1)]
        farms = len(self._study.system.farms.names)
        known = known_at(self._study, self._past()[:, :farms], hour, hours)
        return draw_days(self._study, known, hour, count, purpose)

    def _own_days(self, hour: int, hours: int) -> tuple[Floats, Floats] | None:
        """The user's, if a commitment can use them. Past their end, their last day repeats."""
        ready = self._study.ready_scenarios
        if not (ready and ready.by_hour is not None and self._study.settings.commitment):
            return None
        wanted = hour + np.arange(hours)
        end = ready.by_hour.shape[1]
        day = min(24, end)
        wanted = np.where(wanted < end, wanted, end - day + (wanted - end) % day)
        return ready.by_hour[:, wanted], ready.probability[0]

    def seasonal_wind(self, hour: int, hours: int, *, is_foreseen: bool) -> Floats:
        """MW (hour, farm): the real wind, or else the mean of the past at each hour of the day."""
        per_hour = self._study.settings.hour_intervals
        capacity_mw = self._study.system.farms.capacity_mw
        first = self._position(hour)
        if is_foreseen or not len(capacity_mw):
            power = self._wind[first : first + hours * per_hour, : len(capacity_mw)]
            return power.reshape(hours, per_hour, len(capacity_mw)).mean(axis=1) * capacity_mw
        past = pd.DataFrame(self._past()[:, : len(capacity_mw)])
        usual = past.groupby((np.arange(len(past)) - first) // per_hour % 24).mean()
        usual = usual.reindex(np.arange(hours) % 24).fillna(past.mean()).fillna(0.0)
        return usual.to_numpy() * capacity_mw

    def _position(self, hour: int) -> int:
        return len(self._study.wind.history) + hour * self._study.settings.hour_intervals

    def _past(self) -> Floats:
        past = self._revealed[: self._seen]
        past.flags.writeable = False
        return past


def _copied(source: ScenarioSource, study: WindStudy) -> ScenarioSource:
    shared = (
        study,
        study.wind.recorded,
        study.forecasts and study.forecasts.values,
        study.ready_scenarios,
    )
    return copy.deepcopy(source, {id(each): each for each in shared})
