"""The component library. Each is written once, and every stage and both engines use it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from cases.common.arrays import Floats
from cases.system import System
from optimizer.components.balancing import Balancing
from optimizer.components.base import Component, Stage, Terms
from optimizer.components.deadlines import DeferredDemand
from optimizer.components.deployed_reserves import DeployedReserves
from optimizer.components.flexible import FlexibleDemand
from optimizer.components.last_resort import LastResort
from optimizer.components.links import DcLines
from optimizer.components.reserves import HeldReserves
from optimizer.components.storage import Batteries
from optimizer.components.terminal_value import Intertemporal
from optimizer.components.thermal.capacity import Capacity
from optimizer.components.thermal.dispatch import Dispatch
from optimizer.components.thermal.fleet import Fleet
from optimizer.components.thermal.fuel import Fuel
from optimizer.components.thermal.outages import UnitOutages
from optimizer.components.thermal.output import Output
from optimizer.components.thermal.ramps import Ramps
from optimizer.components.thermal.redispatch import Redispatched
from optimizer.components.thermal.schedule import GivenStatus
from optimizer.components.thermal.segments import CostSegments
from optimizer.components.thermal.start_costs import StartCosts
from optimizer.components.thermal.status import DecidedStatus
from optimizer.components.thermal.terminal_target import OutputTarget, TerminalTarget
from optimizer.components.wind import WindFarms
from optimizer.problem import Problem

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
