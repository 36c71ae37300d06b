"""The day-ahead wind scenarios against the baselines, day by day."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from cases.common.arrays import Floats
from cases.common.errors import InputError
from cases.study.keys import CommitmentKeys
from cases.study.wind_study import WindStudy
from scenarios.day_ahead import baselines
from scenarios.day_ahead.reduction import representatives
from scenarios.scores import Scoreboard
from simulator.forecasting.wind_days import DRAWS, draw_days, hourly, known_at
from simulator.streams import Purpose, stream

_BASELINES = {
    "dressed_forecast": baselines.dressed_forecast,
    "climatology": baselines.climatology,
    "dressed_persistence": baselines.dressed_persistence,
}


def score_days(
    study: WindStudy, keys: CommitmentKeys | None, days: Iterable[int] | None = None
) -> dict[str, Any]:
    """Forecast each whole day as a commitment would. Days with a long gap are left out."""
    keys, settings = keys or CommitmentKeys(), study.settings
    capacity_mw, notice = study.system.farms.capacity_mw, keys.notice_hours
    wind = np.concatenate([study.wind.history, study.wind.recorded])
    per_day = 24 * settings.hour_intervals
    rivals = [name for name in _BASELINES if study.forecasts or name != "dressed_forecast"]
    boards = {name: Scoreboard(24, capacity_mw) for name in ("model", "reduced", *rivals)}
    for day in range(settings.hours // 24) if days is None else days:
        recorded = study.wind.recorded[day * per_day : (day + 1) * per_day]
        if np.isnan(recorded).any():
            continue
        hour = 24 * day - notice
        known = known_at(study, wind, hour, keys.hours)
        many = draw_days(study, known, hour, DRAWS)
        sets = {
            "model": _equally_likely(many),
            "reduced": representatives(many, capacity_mw, keys.scenarios),
            **{name: _equally_likely(_BASELINES[name](known)) for name in rivals},
        }
        observed = hourly(recorded, settings.hour_intervals)
        rng = stream(settings.seed, Purpose.DAY_AHEAD_BASELINES, day)
        for name, (power, probability) in sets.items():
            boards[name].add(power[:, notice : notice + 24], probability, observed, rng)
    if not (scored := boards["model"].hours):
        raise InputError(f"{study.file.source} has no whole day with wind for every farm.")
    figures = {name: board.figures() for name, board in boards.items()}
    model, rival = figures["model"]["crps"], figures[rivals[0]]["crps"]
    return {
        "days": scored,
        "notice_hours": notice,
        **figures["model"],
        "baseline": rivals[0],
        "crps_baseline": rival,
        "skill_percent": 100 * (1 - model / rival) if rival else None,
        "reduced": {"scenarios": keys.scenarios, **figures["reduced"]},
        "baselines": {name: figures[name] for name in rivals},
    }


def _equally_likely(power: Floats) -> tuple[Floats, Floats]:
    return power, np.full(len(power), 1 / len(power))
