"""The component library. Each is written once, and every stage and both engines use it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from cases.common.arrays import Floats
from cases.system import System
from optimizer.devices.balancing import Balancing
from optimizer.devices.deadlines import DeferredDemand
from optimizer.devices.deployed_reserves import DeployedReserves
from optimizer.devices.flexible import FlexibleDemand
from optimizer.devices.last_resort import LastResort
from optimizer.devices.links import DcLines
from optimizer.devices.reserves import HeldReserves
from optimizer.devices.storage import Batteries
from optimizer.devices.thermal.capacity import Capacity
from optimizer.devices.thermal.dispatch import Dispatch
from optimizer.devices.thermal.fleet import Fleet
from optimizer.devices.thermal.fuel import Fuel
from optimizer.devices.thermal.outages import UnitOutages
from optimizer.devices.thermal.output import Output
from optimizer.devices.thermal.ramps import Ramps
from optimizer.devices.thermal.redispatch import Redispatched
from optimizer.devices.thermal.schedule import GivenStatus
from optimizer.devices.thermal.segments import CostSegments
from optimizer.devices.thermal.start_costs import StartCosts
from optimizer.devices.thermal.status import DecidedStatus
from optimizer.devices.thermal.terminal_target import OutputTarget, TerminalTarget
from optimizer.devices.wind import WindFarms
from optimizer.model.base import Component, Stage, Terms
from optimizer.model.problem import Problem
from optimizer.model.terminal_value import Intertemporal

# A component may use the variables of those before it.
_FIRST_STAGE = (
    Dispatch(),
    DcLines(),
    GivenStatus(),
    UnitOutages(),
    HeldReserves(),
    TerminalTarget(),
    CostSegments(),
)
_WITH_STATUS_AS_DATA = (Dispatch, GivenStatus, HeldReserves, TerminalTarget, CostSegments)
_SECOND_STAGE = (
    WindFarms(),
    FlexibleDemand(),
    Balancing(),
    LastResort(),
    Batteries(),
    DeferredDemand(),
    Redispatched(),
    OutputTarget(),
    DeployedReserves(),
)


def first_stage(system: System) -> list[Component]:
    return [component for component in _FIRST_STAGE if component.is_present(system)]


def deciding_status(system: System, fleet: Fleet) -> list[Component]:
    """The first stage, with the fleet's status as a variable."""
    fuel = Fuel(fleet, system)
    components = [
        DecidedStatus(fleet, fuel.base[fleet.generator]),
        StartCosts(fleet),
        Output(fleet, fuel.slope),
        HeldReserves(fleet),
        Capacity(fleet),
        Ramps(fleet),
        fuel,
        *(each for each in _FIRST_STAGE if not isinstance(each, _WITH_STATUS_AS_DATA)),
    ]
    return [component for component in components if component.is_present(system)]


def second_stage(system: System) -> list[Component]:
    return [component for component in _SECOND_STAGE if component.is_present(system)]


def all_components(system: System) -> list[Component]:
    return first_stage(system) + second_stage(system)


def intertemporal(system: System) -> list[Intertemporal]:
    return [component for component in second_stage(system) if isinstance(component, Intertemporal)]


def declare_stage(
    components: Sequence[Component],
    system: System,
    block: Any,
    intervals: int,
    first: Any = None,
    *,
    is_template: bool = False,
) -> Stage:
    stage = Stage(block, intervals, first, is_template=is_template)
    for component in components:
        stage.declared.append([])
        component.declare(system, stage)
    return stage


def stage_terms(
    components: Sequence[Component], system: System, problem: Problem
) -> dict[str, Terms]:
    """The components' terms, with the decisions that are already taken pinned to their values."""
    terms = {
        name: t for component in components for name, t in component.terms(system, problem).items()
    }
    for name in terms.keys() & problem.fixed.keys():
        terms[name] = _pinned(terms[name], problem.fixed[name], problem.intervals)
    return terms


def is_dispatch_fixed(problem: Problem) -> bool:
    """The first stage is fixed whole or not at all."""
    return "dispatch" in problem.fixed


def _pinned(terms: Terms, values: Floats, intervals: int) -> Terms:
    zeros = np.zeros((intervals, values.shape[1]))
    lower, upper = terms.lower + zeros, terms.upper + zeros
    lower[..., : len(values), :] = upper[..., : len(values), :] = values
    return replace(terms, lower=lower, upper=upper)
