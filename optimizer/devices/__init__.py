"""The devices of the model. Each is a module with `declare` and `terms`; both engines use them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from cases.common.arrays import Floats
from cases.system import System
from cases.window import Window
from optimizer.devices import (
    balancing,
    conventional,
    deadlines,
    flexible,
    last_resort,
    links,
    storage,
    wind,
)
from optimizer.devices.base import Carrier, Device, Stage, Terms

FIRST_STAGE: Sequence[Device] = (conventional, links)
_ALWAYS_SECOND: Sequence[Device] = (wind, flexible, balancing, last_resort)
_CARRIERS: Sequence[Carrier] = (storage, deadlines)


def carriers(system: System) -> list[Carrier]:
    return [device for device in _CARRIERS if device.is_present(system)]


def second_stage(system: System) -> list[Device]:
    return [*_ALWAYS_SECOND, *carriers(system)]


def declare_stage(devices: Sequence[Device], system: System, block: Any, intervals: int) -> Stage:
    stage = Stage(block, intervals)
    for device in devices:
        device.declare(system, stage)
    return stage


def stage_terms(devices: Sequence[Device], system: System, window: Window) -> dict[str, Terms]:
    """The devices' terms, with the decisions that the window has fixed pinned to their values."""
    terms = {name: t for device in devices for name, t in device.terms(system, window).items()}
    for name in terms.keys() & window.fixed.keys():
        terms[name] = _pinned(terms[name], window.fixed[name], window.intervals)
    return terms


def is_dispatch_fixed(window: Window) -> bool:
    """Whether the first stage is settled. It is fixed whole or not at all."""
    return "dispatch" in window.fixed


def _pinned(terms: Terms, values: Floats, intervals: int) -> Terms:
    zeros = np.zeros((intervals, values.shape[1]))
    lower, upper = terms.lower + zeros, terms.upper + zeros
    lower[..., : len(values), :] = upper[..., : len(values), :] = values
    return replace(terms, lower=lower, upper=upper)
