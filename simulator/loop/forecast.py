"""The forecast step: the hour's scenarios as a window to plan against."""

from dataclasses import dataclass, replace

import numpy as np

from cases.study.loading import Study
from cases.window import Window
from simulator.forecasting.forecaster import Forecaster
from simulator.loop.outlook import Outlook
from simulator.loop.policies import Perfect, Policy


@dataclass(frozen=True)
class Forecast:
    hour: int
    window: Window  # with all scenarios, and any look-ahead
    expected: Window  # their mean over the hour alone


class ForecastStep:
    def __init__(self, study: Study, forecaster: Forecaster) -> None:
        self._study, self._forecaster, self._outlook = study, forecaster, Outlook(study)

    def draw(self, hour: int) -> Forecast:
        study, per_hour = self._study, self._study.settings.hour_intervals
        power, probability = self._forecaster.draw(hour)
        wind_mw, demand_mw = self._forecaster.in_mw(power)
        conditions = study.conditions(hour, power.shape[1])
        window = Window(conditions, wind_mw, probability, demand_mw=demand_mw)
        mean = np.tensordot(probability, power[:, :per_hour], axes=1)
        expected = replace(window, conditions=study.conditions(hour, per_hour))
        expected = expected.certain(*self._forecaster.in_mw(mean))
        return Forecast(hour, *(self._outlook.add_to(w, hour) for w in (window, expected)))

    def shown_to(self, policy: Policy, forecast: Forecast) -> Forecast:
        """`perfect` alone gets the real wind, for its plan and as its outlook in real time."""
        if not isinstance(policy, Perfect):
            return forecast
        window, expected = (
            each.certain(*self._forecaster.real(forecast.hour, each.intervals))
            for each in (forecast.window, forecast.expected)
        )
        return replace(forecast, window=window, expected=expected)
