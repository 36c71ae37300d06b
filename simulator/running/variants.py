"""A study's variants: the same period, weather, outages and first state, with other keys."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from cases.common.arrays import Floats
from cases.common.errors import InputError
from cases.study.keys import NO_FLEXIBILITY
from cases.study.loading import Study, build_study
from cases.study.toml_file import with_overrides
from optimizer.model.problem import HOURS_ON
from optimizer.network.choice import network_of
from optimizer.solvers.activity import doing
from simulator.evaluation.pairing import wind_differences
from simulator.forecasting.forecaster import Forecaster
from simulator.forecasting.wind_days import hourly
from simulator.forecasting.wind_model import RealWind
from simulator.loop.commitment.step import CommitmentStep
from simulator.loop.forecast import ForecastStep
from simulator.running.devices import with_devices

_SHARED = {
    "start": "period",
    "days": "period",
    "seed": "weather and outages",
    "realized": "weather",
    "policies": "policies",
}
_OF_THE_BASE = ("variants", "value_of_flexibility")
_RIGID = {"down": 0, "up": 0, "deadline_hours": 1, "advance_hours": 1}


def variants_of(study: Study, *, has_own_source: bool) -> dict[str, Study]:
    """By name, with the one that has no flexibility if its value is wanted."""
    variants = {name: _variant(study, name, keys) for name, keys in study.settings.variants.items()}
    settings = study.settings
    is_wanted = settings.value_of_flexibility
    if is_wanted is None:
        is_wanted = "stochastic" in settings.policies and not (
            settings.commitment or has_own_source
        )
    if is_wanted and (study.down.any() or study.up.any()):
        keys = {f"flexible.{key}": value for key, value in _RIGID.items()}
        # A look-ahead that deadlines bring has a saving of its own, which is not flexibility's.
        rigid = _with_keys(study, keys | {"day_plan": study.system.has_day_plan})
        policies = [name for name in ("stochastic", "deterministic") if name in settings.policies]
        rigid = rigid.with_run_keys(policies=policies or settings.policies[:1], replays=0)
        variants[NO_FLEXIBILITY] = replace(rigid, notes=(), needs_only_costs=True)
    return variants


def first_hours_on(study: Study) -> dict[str, float]:
    """By committed unit, the state in which a run of the study begins."""
    system = study.system
    if not system.commitment.generator.size:
        return {}
    forecaster = Forecaster(study)
    forecaster.learn(0)
    day_ahead = ForecastStep(study, forecaster, 0).draw(0).day_ahead
    assert day_ahead
    with doing("warm-up of every policy"):
        first = CommitmentStep(study, network_of(system)).initial_conditions(day_ahead(), 0)
    names = [system.generators.names[at] for at in system.commitment.generator]
    return dict(zip(names, first[HOURS_ON].tolist(), strict=True))


def starting_from(study: Study, hours_on: Mapping[str, float]) -> Study:
    """What the study itself gives has the last word."""
    system = study.system
    units = system.commitment
    if not (hours_on and units.generator.size):
        return study
    shared = np.array([hours_on.get(system.generators.names[g], np.nan) for g in units.generator])
    shared[units.must_run & (shared < 0)] = np.nan
    given = np.where(np.isnan(units.given_hours_on), shared, units.given_hours_on)
    return replace(study, system=replace(system, commitment=replace(units, given_hours_on=given)))


def _variant(study: Study, name: str, table: Mapping[str, Any]) -> Study:
    where = f"{study.file.source}: variants.{name}"
    keys = dict(_dotted(table))
    for key in keys:
        if (head := key.partition(".")[0]) in _SHARED:
            raise InputError(
                f"{where} sets {head}, but a variant must have the base's {_SHARED[head]}, or its "
                "saving would not be paired. Remove the key, and run that as a study of its own."
            )
        if head in _OF_THE_BASE:
            raise InputError(f"{where} sets {head}, which belongs to the base alone. Remove it.")
    try:
        variant = _with_keys(study, keys)
    except InputError as error:
        raise InputError(f"{where}: {str(error).removeprefix(f'{study.file.source}: ')}") from error
    if variant.period.start != study.period.start:
        raise InputError(
            f"{where} moves the start, as another timezone does. Keep the base's period."
        )
    if differences := wind_differences(_hourly_wind(study), _hourly_wind(variant)):
        raise InputError(
            f"{where} changes the weather: {differences[0]}. Its saving would not be paired. "
            'Keep the wind series. To add farms or change the step, set realized = "recorded".'
        )
    own = [f"variants.{name}: {note}" for note in variant.notes if note not in study.notes]
    return replace(variant, notes=tuple(own))


def _with_keys(study: Study, keys: Mapping[str, Any]) -> Study:
    file = with_overrides(study.file, {**keys, "variants": {}, "value_of_flexibility": False})
    variant = with_devices(build_study(file), [device.source for device in study.system.devices])
    kept = {key: getattr(study.settings, key) for key in ("policies", "replays", "partition_days")}
    variant = variant.with_run_keys(**{key: kept[key] for key in kept.keys() - keys.keys()})
    return replace(variant, rounds_path=study.rounds_path)


def _dotted(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """TOML reads `prices.co2 = 50` as a table, which must not take the other prices away."""
    for key, value in table.items():
        is_series = bool(prefix) and isinstance(value, Mapping) and "file" in value
        if isinstance(value, Mapping) and value and not is_series:
            yield from _dotted(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def _hourly_wind(study: Study) -> dict[str, Floats]:
    settings = study.settings
    power = RealWind(study).power[: settings.hours * settings.hour_intervals]
    farms = study.system.farms
    if not farms.names:
        return {}
    return dict(zip(farms.names, hourly(power, settings.hour_intervals).T, strict=True))
