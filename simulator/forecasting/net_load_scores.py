"""The net load's day-ahead scenarios against what came, day by day."""

from typing import Any

import numpy as np

from cases.study.loading import Study
from cases.study.unit_keys import CommitmentKeys
from simulator.forecasting.forecaster import Forecaster
from simulator.forecasting.net_load import NetLoad
from simulator.forecasting.wind_days import hourly

_DRAWS = 256


def score_net_load(study: Study, keys: CommitmentKeys) -> dict[str, Any] | None:
    """Each day as its first commitment sees it. A bias is the forecast less what came, in MW."""
    forecaster = Forecaster(study)
    net_load = NetLoad(study, forecaster)
    per_hour = study.settings.hour_intervals
    errors, given_errors, is_inside = [], [], []
    for first in range(0, study.settings.hours - 23, 24):
        hour = max(first - keys.notice_hours, 0)
        hours = first + 24 - hour
        forecaster.learn(hour)

        def without_wind(series: dict[str, Any]) -> Any:
            mw = series["demand_mw"].sum(axis=1, keepdims=True)
            if "most_mw" in series:
                mw = mw - series["most_mw"].sum(axis=1, keepdims=True)
            return hourly(mw, per_hour)[-24:, 0]

        span = slice(hour * per_hour, (first + 24) * per_hour)
        real = study.series(hour, hours * per_hour) | {"demand_mw": study.demand.mw(span)}
        wind_mw = hourly(forecaster.real(hour, hours * per_hour)[0].sum(axis=1)[:, None], per_hour)
        came_mw = without_wind(real) - wind_mw[-24:, 0]
        days = net_load.fresh(hour, hours, _DRAWS)
        drawn_mw = without_wind(net_load.expected(hour, hours)) - days.wind_mw[:, -24:].sum(axis=2)
        for sign, error_mw in ((1, days.load_error_mw), (-1, days.most_error_mw)):
            if error_mw is not None:
                drawn_mw += sign * error_mw[:, -24:].sum(axis=2)
        low, high = np.quantile(drawn_mw, [0.05, 0.95], axis=0)
        errors.append(drawn_mw.mean(axis=0) - came_mw)
        is_inside.append((low <= came_mw) & (came_mw <= high))
        given = study.day_ahead_series(hour, hours * per_hour)
        given_errors.append(without_wind(given) - without_wind(real))
    if not errors:
        return None
    return {
        "days": len(errors),
        "bias_mw": float(np.mean(errors)),
        "rms_mw": float(np.sqrt(np.mean(np.square(errors)))),
        "coverage_90": float(np.mean(is_inside)),
        "given_bias_mw": float(np.mean(given_errors)),  # of the data's own load and solar forecasts
    }
