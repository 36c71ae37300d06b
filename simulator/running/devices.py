"""Add a user's devices to a study, after trying them in every kind of problem."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from cases.common.errors import InputError
from cases.study.loading import Study, build_study
from cases.system import System, UserDevice
from optimizer.devices import formulation_of, hour_formulation
from optimizer.model.device import Device
from optimizer.model.formulation import Formulation
from optimizer.stages.horizon import planning_system
from simulator.loop.records import logged_quantities

_TAKEN = (
    "flow",
    "planned",
    "carried",
    "start",
    "reserves",
    "cycling",
    "redispatch",
    "co2",
    "constraints",
    "budgets",
    "stored",
    "floor",
)


def with_devices(study: Study, devices: Sequence[Device]) -> Study:
    if isinstance(devices, Device):
        raise InputError("Give the devices as a list, as devices=[Electrolyser()].")
    if not devices:
        return study
    names = _names(study.system, devices)
    unbuilt = (
        UserDevice(name, "", (), source=device) for name, device in zip(names, devices, strict=True)
    )
    trial = replace(study.system, devices=tuple(unbuilt))
    built = hour_formulation(trial)
    _check_same_in_other_shape(built, formulation_of(planning_system(trial, 1), 2))
    _check_columns(trial)
    _check_settings(study, built)
    described = tuple(
        replace(
            device,
            fingerprint=built.declared_by[device.name].fingerprint,
            quantities=tuple(q for q in built.quantities if q.device == device.name),
            has_final=built.declared_by[device.name].has_final,
            series=built.declared_by[device.name].data,
        )
        for device in trial.devices
    )
    return build_study(study.file, devices=described)


def _names(system: System, devices: Sequence[Device]) -> list[str]:
    names: list[str] = []
    taken = {*_TAKEN, *hour_formulation(system).cost_part_names}
    for device in devices:
        if not isinstance(device, Device):
            shown = device.__name__ if isinstance(device, type) else type(device).__name__
            raise InputError(
                f"{shown} is no device. Derive its class from windshift.Device, and give an "
                "instance of it."
            )
        name = getattr(device, "name", None) or type(device).__name__
        is_plain = isinstance(name, str) and re.fullmatch(r"[A-Za-z][\w.-]*", name, re.ASCII)
        if not is_plain or name in taken or name in names:
            raise InputError(
                f"The device name {name!r} is taken or not plain. Give each device an attribute "
                "`name` of its own, of letters, digits, '_', '.' and '-'."
            )
        names.append(name)
    return names


def _check_same_in_other_shape(one: Formulation, other: Formulation) -> None:
    for name, own in one.declared_by.items():
        theirs = other.declared_by[name]
        if own.data.keys() != theirs.data.keys():
            raise InputError(
                f"The device '{name}' gives model.series other data when model.hours differs. "
                "Give it the data as it is, and multiply afterwards: model.hours * series[t]."
            )
        if [(x.name, x.units) for x in own.variables] != [
            (x.name, x.units) for x in theirs.variables
        ]:
            raise InputError(
                f"The device '{name}' has other variables when the intervals differ. Make each "
                "once, outside any loop: it has an entry for every interval."
            )


def _check_columns(system: System) -> None:
    quantities = logged_quantities(system, has_replays=True)
    counts = Counter(column for quantity in quantities for column in quantity.columns)
    for quantity in quantities:
        for column in quantity.columns if quantity.device else ():
            if counts[column] > 1:
                raise InputError(
                    f"The device '{quantity.device}' would log the column '{column}', which is "
                    "taken. Rename the device, the variable or its units."
                )


def _check_settings(study: Study, built: Formulation) -> None:
    settings = study.settings
    for state in built.states:
        device, is_users, _ = state.name.partition("/")
        cure = ""
        if settings.day_plan is False:
            cure = "it needs the look-ahead. Remove day_plan = false"
        elif settings.lead_minutes > 60:
            cure = "lead_minutes may be 60 at most"
        elif state in built.backlogs and settings.lookahead_minutes % 60:
            cure = "lookahead_minutes must be whole hours"
        if is_users and cure:
            raise InputError(f"{study.file.source}: the device '{device}' has a state, so {cure}.")
