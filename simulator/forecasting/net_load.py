"""Day-ahead scenarios of the whole net load: the wind, with the errors of load, sun and river."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from cases.common.arrays import Floats, Ints
from cases.study.loading import Study
from scenarios.day_ahead.errors import DAYS, ErrorForecast
from scenarios.day_ahead.reduction import representatives
from simulator.forecasting.forecaster import Forecaster
from simulator.forecasting.wind_days import DRAWS, hourly
from simulator.streams import Purpose, stream


@dataclass(frozen=True)
class Days:
    """Scenarios by hour, in MW. Errors are about the expected series, if that can err."""

    wind_mw: Floats  # (scenario, hour, farm)
    probability: Floats
    load_error_mw: Floats | None = None  # (scenario, hour, bus)
    most_error_mw: Floats | None = None  # (scenario, hour, varying unit)


@dataclass(frozen=True)
class _Kind:
    """Arrays are (hour, series), in MW."""

    errors: Floats  # from `first` hours before the start
    first: int
    forecast: Floats  # from the start
    most: Floats  # (series,)
    delay_hours: int  # from an hour's start, back to the end of the errors that it knows


class NetLoad:
    def __init__(self, study: Study, forecaster: Forecaster) -> None:
        self._study = study
        self._forecaster = forecaster
        self._per_hour = per_hour = study.settings.hour_intervals
        demand = study.demand
        self._zone_mw = np.bincount(demand.zone, demand.weight, demand.level.shape[1])
        self._kinds: dict[str, _Kind] = {}
        self._forecast = lru_cache(maxsize=4)(self._fit)
        # A window has the real solar, and the real load unless that is uncertain.
        window = -(study.settings.window_intervals // per_hour)

        def add(
            name: str, past: Floats, real: Floats, ahead: Floats, most: Floats, delay: int
        ) -> None:
            ahead = hourly(ahead[: len(ahead) // per_hour * per_hour], per_hour)
            errors = hourly(real[: len(ahead) * per_hour], per_hour) - ahead
            self._kinds[name] = _Kind(np.vstack([past, errors]), len(past), ahead, most, delay)

        if demand.day_ahead is not None and demand.past_errors is not None:
            lead = -(-study.settings.lead_intervals // per_hour)
            levels = demand.past_errors, demand.level, demand.day_ahead
            past, real, ahead = (level * self._zone_mw for level in levels)
            delay = lead if study.settings.demand.uncertain else window
            add("demand_mw", past, real, ahead, np.full(len(self._zone_mw), np.inf), delay)
        if study.past_limit_errors is not None:
            units = study.system.generators
            real, ahead = (own["most_mw"] for own in (study.real_series, study.forecast_series))
            add(
                "most_mw", study.past_limit_errors, real, ahead, units.max_mw[units.varying], window
            )

    @property
    def is_uncertain(self) -> bool:
        return bool(self._kinds or self._study.system.farms.names)

    def expected(self, hour: int, hours: int) -> dict[str, Floats]:
        """The day-ahead series by interval, less their bias and as the latest errors move them."""
        series = self._study.day_ahead_series(hour, hours * self._per_hour)
        for name, kind in self._kinds.items():
            change = self._mean_mw(name, hour, hours) - kind.forecast[hour : hour + hours]
            change = np.repeat(change, self._per_hour, axis=0)
            if name == "demand_mw":
                series[name] = series[name] + self._at_buses(change)
            else:
                most_mw = np.clip(series[name] + change, 0.0, kind.most) * (series[name] > 0)
                series["least_mw"] = series["least_mw"] * most_mw / np.maximum(series[name], 1e-9)
                series[name] = most_mw
        return series

    def scenarios(self, hour: int, hours: int, count: int) -> Days:
        """So many, which stand for many draws. That of the highest net load comes first."""
        if not self._kinds:
            return Days(*self._forecaster.day_ahead(hour, hours, count))
        parts = self._draws(hour, hours, max(DRAWS, count), is_fresh=False)
        parts = {name: mw * (-1 if name == "demand_mw" else 1) for name, mw in parts.items()}
        joined = np.concatenate(list(parts.values()), axis=2)
        few, probability = representatives(joined, np.ones(joined.shape[2]), count)
        edges = np.cumsum([mw.shape[2] for mw in parts.values()])[:-1]
        parts = dict(zip(parts, np.split(few, edges, axis=2), strict=True))
        if "demand_mw" in parts:
            parts["demand_mw"] = -parts["demand_mw"]
        return self._days(hour, hours, parts, probability)

    def fresh(self, hour: int, hours: int, count: int) -> Days:
        """Equally likely draws, on which no commitment was made."""
        parts = self._draws(hour, hours, count, is_fresh=True)
        return self._days(hour, hours, parts, np.full(count, 1 / count))

    def _days(self, hour: int, hours: int, parts: dict[str, Floats], probability: Floats) -> Days:
        errors = {name: parts[name] - self._mean_mw(name, hour, hours) for name in self._kinds}
        load_mw = self._at_buses(errors["demand_mw"]) if "demand_mw" in errors else None
        return Days(parts["wind_mw"], probability, load_mw, errors.get("most_mw"))

    def _draws(self, hour: int, hours: int, count: int, *, is_fresh: bool) -> dict[str, Floats]:
        """One earlier day gives the errors of all series. What of them went with the wind's error
        then is replaced by the like of the wind that is drawn."""
        purpose = Purpose.FRESH_ERRORS if is_fresh else Purpose.DAY_AHEAD_ERRORS
        place = stream(self._study.settings.seed, purpose, hour).permutation(count) + 0.5
        wind_mw = self._forecaster.day_ahead_draws(hour, hours, count, is_fresh=is_fresh)
        drawn_mw = wind_mw.sum(axis=2) - wind_mw.sum(axis=2).mean(axis=0)
        parts = {"wind_mw": wind_mw}
        for name, kind in self._kinds.items():
            residuals, past = self._forecast(name, hour, hours).residuals()
            then_mw = self._wind_errors_mw(hour, past - kind.delay_hours)
            slope = np.tensordot(then_mw, residuals, 2) / max((then_mw**2).sum(), 1e-9)
            own = residuals - then_mw[..., None] * slope
            own = self._from_hour(kind, own, hours)[(place * len(own) / count).astype(int)]
            is_open = (np.arange(hours) >= -kind.delay_hours)[:, None]
            drawn = self._mean_mw(name, hour, hours) + own + is_open * drawn_mw[..., None] * slope
            parts[name] = self._within_limits(kind, drawn, hour)
        return parts

    def _wind_errors_mw(self, hour: int, back: Ints) -> Floats:
        """The fleet's, about their mean, in those hours counted from this one. 0 if unknown."""
        errors = self._forecaster.past_errors_mw(hour, 24 * (DAYS + 1))
        found = np.where(back < 0, errors[np.minimum(back, -1)], np.nan)
        is_known = np.isfinite(found)
        mean = np.nansum(found, axis=0) / np.maximum(is_known.sum(axis=0), 1)
        return np.where(is_known, found - mean, 0.0)

    def _mean_mw(self, name: str, hour: int, hours: int) -> Floats:
        kind = self._kinds[name]
        errors = self._from_hour(kind, self._forecast(name, hour, hours).mean, hours)
        seen = max(min(-kind.delay_hours, hours), 0)
        errors[:seen] = kind.errors[kind.first + hour :][:seen]
        return self._within_limits(kind, kind.forecast[hour : hour + hours] + errors, hour)

    def _fit(self, name: str, hour: int, hours: int) -> ErrorForecast:
        kind = self._kinds[name]
        past = kind.errors[: kind.first + hour - kind.delay_hours]
        return ErrorForecast(past, max(hours + kind.delay_hours, 1))

    @staticmethod
    def _from_hour(kind: _Kind, by_lead: Floats, hours: int) -> Floats:
        """(..., hour, series), with zero in the hours that are known."""
        known = np.zeros((*by_lead.shape[:-2], max(-kind.delay_hours, 0), by_lead.shape[-1]))
        later = by_lead[..., max(kind.delay_hours, 0) :, :]
        return np.concatenate([known, later], axis=-2)[..., :hours, :]

    @staticmethod
    def _within_limits(kind: _Kind, mw: Floats, hour: int) -> Floats:
        """A unit gives nothing where its forecast is nothing, as at night."""
        if np.isinf(kind.most).all():
            return mw
        return np.clip(mw, 0.0, kind.most) * (kind.forecast[hour : hour + mw.shape[-2]] > 0)

    def _at_buses(self, zone_mw: Floats) -> Floats:
        level = zone_mw / np.where(self._zone_mw, self._zone_mw, 1.0)
        return self._study.demand.at_buses(level)
