"""The wind model by itself: its quality out of sample, and one hour's scenarios as a file."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from cases.common.arrays import Floats
from cases.common.clock import HOUR, iso, parse_instant
from cases.common.errors import InputError
from cases.series.catalog import Catalog
from cases.study.toml_file import read_study_file
from cases.study.wind_study import WindStudy, build_wind_study
from cases.study.window_files import write_scenarios
from scenarios.baselines import DressedPersistence, last_values, without_dependence
from scenarios.scores import Scoreboard
from simulator.forecasting.forecaster import Forecaster
from simulator.streams import Purpose, stream

METHODS = ("model", "without_copula", "dressed_persistence", "persistence")


def score_study(
    name: str, overrides: Mapping[str, object], progress: Callable[[int, int], None]
) -> dict[str, Any]:
    """Go through the period on recorded wind, causally. Hours with a long gap are left out."""
    file = read_study_file(name, {**overrides, "realized": "recorded"})
    study = build_wind_study(file, Catalog(file.folder, []), allows_gaps=True)
    _require_farms(study)
    with threadpool_limits(1):
        boards = _score_hours(study, progress)
    if not boards["model"].hours:
        raise InputError(f"{file.source}: no hour of the period has wind for every farm. Move it.")
    figures = {method: board.figures() for method, board in boards.items()}
    model, dressed = figures["model"]["crps"], figures["dressed_persistence"]["crps"]
    return {
        "study": study.name,
        "start": iso(study.period.start),
        "hours": boards["model"].hours,
        "farms": list(study.system.farms.names),
        "interval_minutes": study.system.interval_minutes,
        **figures.pop("model"),
        **{f"crps_{method}": each["crps"] for method, each in figures.items()},
        "skill_percent": 100 * (1 - model / dressed) if dressed else None,
        "baselines": figures,
        "warnings": list(study.notes),
    }


def _score_hours(study: WindStudy, progress: Callable[[int, int], None]) -> dict[str, Scoreboard]:
    settings, forecaster = study.settings, Forecaster(study)
    leads, lead = settings.hour_intervals, settings.lead_intervals
    history = study.wind.history[: len(study.wind.history) - lead]
    if len(history) <= lead + leads:
        raise InputError(f"{study.file.source}: the baselines need history. Start a day later.")
    dressed = DressedPersistence(history, lead + leads, study.wind.hold)
    boards = {method: Scoreboard(leads, study.system.farms.capacity_mw) for method in METHODS}
    for hour in range(settings.hours):
        forecaster.learn(hour)
        observed = study.wind.recorded[hour * leads : (hour + 1) * leads]
        if not np.isnan(observed).any():
            rng = stream(settings.seed, Purpose.BASELINES, hour)
            power, probability = forecaster.draw(hour)
            last = last_values(forecaster.request(hour).past)
            boards["model"].add(power[:, :leads], probability, observed, rng)
            baselines: dict[str, Floats] = {
                "without_copula": without_dependence(power[:, :leads], probability, rng),
                "dressed_persistence": dressed.draw(last, settings.wind.scenarios, rng)[:, lead:],
                "persistence": np.tile(last, (2, leads, 1)),
            }
            for method, members in baselines.items():
                boards[method].add(members, np.full(len(members), 1 / len(members)), observed, rng)
        progress(hour + 1, settings.hours)
    return boards


def export_scenarios(
    name: str, overrides: Mapping[str, object], at: str, out: Path
) -> dict[str, Any]:
    """The very scenarios that a run of the study draws for that hour."""
    if out.exists():
        raise InputError(f"{out} exists, and nothing is overwritten. Choose another --out.")
    file = read_study_file(name, overrides)
    instant = parse_instant(at, file.settings.timezone, "--at")
    study = build_wind_study(
        file, Catalog(file.folder, []), allows_gaps=True, last_forecast=instant
    )
    _require_farms(study)
    hour = (instant - study.period.start) // HOUR
    with threadpool_limits(1):
        forecaster = Forecaster(study)
        forecaster.learn(hour)
        power, probability = forecaster.draw(hour)
    out.parent.mkdir(parents=True, exist_ok=True)
    write_scenarios(out, study.system.farms, power * study.system.farms.capacity_mw, probability)
    return {
        "file": str(out),
        "time": iso(instant),
        "scenarios": len(power),
        "intervals": power.shape[1],
        "warnings": list(study.notes),
    }


def _require_farms(study: WindStudy) -> None:
    if not study.system.farms.names:
        raise InputError(f"{study.file.source} has no wind farm. Add one under [[wind.farms]].")
