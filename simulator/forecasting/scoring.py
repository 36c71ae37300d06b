"""The forecasts by themselves: their quality out of sample, and an hour's wind as a file."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from cases.common.clock import HOUR, iso, parse_instant
from cases.common.errors import InputError
from cases.series.catalog import Catalog
from cases.study.loading import build_study, with_demand
from cases.study.scenario_tables import write_scenarios
from cases.study.toml_file import StudyFile, read_study_file
from cases.study.unit_keys import CommitmentKeys
from cases.study.wind_study import WindStudy, build_wind_study
from simulator.forecasting.day_scores import score_days
from simulator.forecasting.forecaster import Forecaster
from simulator.forecasting.net_load_scores import score_net_load
from simulator.forecasting.verification import Verification
from simulator.forecasting.wind_model import uncertain_demand
from simulator.streams import Purpose, stream


def score_study(
    file: StudyFile,
    progress: Callable[[int, int], None],
    *,
    day_ahead: bool = False,
) -> dict[str, Any]:
    """Go through the period on recorded wind, causally. Hours with a long gap are left out."""
    catalog = file.catalog([])
    study = build_wind_study(file, catalog, allows_gaps=True)
    _require_farms(study)
    with threadpool_limits(1):
        study, forecaster = _with_forecaster(study, catalog)
        wind, *loads = _score_hours(study, forecaster, progress)
    if not wind.hours:
        raise InputError(f"{file.source}: no hour of the period has wind for every farm. Move it.")
    content = {
        "study": study.name,
        "start": iso(study.period.start),
        "hours": wind.hours,
        "farms": list(study.system.farms.names),
        "interval_minutes": study.system.interval_minutes,
        **wind.figures(),
    }
    warnings = list(study.notes)
    if file.settings.demand.uncertain:
        content["load"] = _load_figures(loads[0]) if loads and loads[0].hours else None
        if loads and not loads[0].hours:
            warnings.append("Load is not scored: no hour of the period has it for every zone.")
    if day_ahead or file.settings.commitment:
        try:
            with threadpool_limits(1):
                content["day_ahead"] = score_days(study, file.settings.commitment)
        except InputError as error:
            content["day_ahead"] = None
            warnings.append(f"The day ahead is not scored: {error}")
        content["net_load"] = _net_load_figures(file, warnings)
    return content | {"warnings": warnings}


def _net_load_figures(file: StudyFile, warnings: list[str]) -> dict[str, Any] | None:
    """Only where load, solar or run-of-river has a day-ahead forecast of its own."""
    demand = file.settings.demand
    if not (
        demand.day_ahead_file or any(z.day_ahead_file for z in demand.zones) or file.case().units
    ):
        return None
    try:
        with threadpool_limits(1):
            return score_net_load(build_study(file), file.settings.commitment or CommitmentKeys())
    except InputError as error:
        warnings.append(f"The net load is not scored: {error}")
        return None


def _with_forecaster(study: WindStudy, catalog: Catalog) -> tuple[WindStudy, Forecaster]:
    """With the load if it is uncertain. The wind can be scored even where the load is unusable."""
    if not study.settings.demand.uncertain:
        return study, Forecaster(study)
    try:
        whole = with_demand(study, catalog)
        return whole, Forecaster(whole)
    except InputError as error:
        study = replace(study, notes=(*study.notes, f"Load is not scored: {error}"))
        return study, Forecaster(study)


def _score_hours(
    study: WindStudy, forecaster: Forecaster, progress: Callable[[int, int], None]
) -> list[Verification]:
    """The wind's verification, and then the load's if it is uncertain."""
    settings, capacity_mw = study.settings, study.system.farms.capacity_mw
    wind, farms = np.concatenate([study.wind.history, study.wind.recorded]), len(capacity_mw)
    verifications = [Verification(study, wind, slice(farms), capacity_mw, 1.0)]
    if demand := uncertain_demand(study):
        load = np.concatenate([demand.history, demand.level]) / demand.full_level
        equal = np.ones(load.shape[1])
        verifications.append(Verification(study, load, slice(farms, None), equal, demand.full_mw))
    for hour in range(settings.hours):
        forecaster.learn(hour)
        if any(verification.observed(hour) is not None for verification in verifications):
            rng = stream(settings.seed, Purpose.BASELINES, hour)
            power, probability = forecaster.draw(hour)
            for verification in verifications:
                verification.add(hour, forecaster.request(hour).past, power, probability, rng)
        progress(hour + 1, settings.hours)
    return verifications


def _load_figures(verification: Verification) -> dict[str, Any]:
    """The wind's figures, with zones for farms and the total for the fleet."""

    def renamed(figures: dict[str, Any]) -> dict[str, Any]:
        return {
            key.replace("farm", "zone").replace("fleet", "total"): (
                renamed(value) if isinstance(value, dict) else value
            )
            for key, value in figures.items()
        }

    return {"hours": verification.hours, **renamed(verification.figures())}


def export_scenarios(
    name: str, overrides: Mapping[str, object], at: str, out: Path
) -> dict[str, Any]:
    """The very scenarios that a run of the study draws for that hour."""
    if out.exists():
        raise InputError(f"{out} exists, and nothing is overwritten. Choose another --out.")
    file = read_study_file(name, overrides)
    instant = parse_instant(at, file.settings.timezone, "--at")
    study = build_wind_study(file, file.catalog([]), allows_gaps=True, last_forecast=instant)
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
