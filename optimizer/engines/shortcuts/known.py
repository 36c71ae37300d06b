"""The devices that a shortcut allows for. It declines a formulation that has any other."""

from optimizer.devices.constraints.budget import BUDGETS
from optimizer.devices.constraints.device import StudyConstraints
from optimizer.devices.flexible.shifting import FlexibleDemand
from optimizer.devices.links import DcLines
from optimizer.devices.recourse import Balancing, LastResort
from optimizer.devices.reserves.held import HeldReserves
from optimizer.devices.surplus import SurplusLimits
from optimizer.devices.thermal.dispatch import Dispatch
from optimizer.devices.thermal.emissions import Emissions
from optimizer.devices.thermal.outages import UnitOutages
from optimizer.devices.thermal.schedule import GivenStatus
from optimizer.devices.thermal.segments import CostSegments
from optimizer.devices.thermal.terminal_target import TerminalTarget
from optimizer.devices.wind import WindFarms
from optimizer.model.formulation import Formulation
from optimizer.model.problem import Problem

_SCHEDULED = Dispatch, DcLines, GivenStatus, UnitOutages, HeldReserves, TerminalTarget, CostSegments
_PLAIN = {
    *_SCHEDULED,
    WindFarms,
    FlexibleDemand,
    Balancing,
    LastResort,
    SurplusLimits,
    Emissions,
    StudyConstraints,
}


def is_plain(formulation: Formulation, *also: type) -> bool:
    return {type(device) for device in formulation.devices} <= _PLAIN.union(also)


def has_budgets_in_force(problem: Problem) -> bool:
    return BUDGETS in problem.cost_to_go.curves
