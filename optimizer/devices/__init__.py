"""The built-in devices. Each is written once, and every stage and both engines use it."""

from collections.abc import Sequence
from functools import lru_cache

from cases.system import System
from optimizer.devices.constraints.device import StudyConstraints
from optimizer.devices.equipment import Equipment
from optimizer.devices.flexible.deadlines import DeferredDemand
from optimizer.devices.flexible.pools import Pools
from optimizer.devices.flexible.shifting import FlexibleDemand
from optimizer.devices.links import DcLines
from optimizer.devices.recourse import Balancing, LastResort
from optimizer.devices.reserves.deployed import DeployedReserves
from optimizer.devices.reserves.held import HeldReserves
from optimizer.devices.reserves.kept import KeptReserves
from optimizer.devices.storage import Batteries
from optimizer.devices.surplus import SurplusLimits
from optimizer.devices.thermal.capacity import Capacity
from optimizer.devices.thermal.dispatch import Dispatch
from optimizer.devices.thermal.emissions import Emissions
from optimizer.devices.thermal.fleet import Fleet
from optimizer.devices.thermal.fuel import Fuel
from optimizer.devices.thermal.moves import LimitedMoves, Moves
from optimizer.devices.thermal.outages import UnitOutages
from optimizer.devices.thermal.output import Output
from optimizer.devices.thermal.ramps import Ramps
from optimizer.devices.thermal.redispatch import Redispatched
from optimizer.devices.thermal.relaxed import RelaxedUnits
from optimizer.devices.thermal.schedule import GivenStatus
from optimizer.devices.thermal.segments import CostSegments
from optimizer.devices.thermal.start_costs import StartCosts
from optimizer.devices.thermal.status import DecidedStatus
from optimizer.devices.thermal.terminal_target import OutputTarget, TerminalTarget
from optimizer.devices.wind import WindFarms
from optimizer.model.formulation import Formulation

# A device may use the variables and columns of those before it.
_SCHEDULED = Dispatch, DcLines, GivenStatus, UnitOutages, HeldReserves, TerminalTarget, CostSegments
_RESPONDING = (
    WindFarms,
    FlexibleDemand,
    Balancing,
    LastResort,
    Batteries,
    DeferredDemand,
    Redispatched,
    OutputTarget,
    KeptReserves,
    DeployedReserves,
    SurplusLimits,
    Emissions,
    StudyConstraints,
)


@lru_cache(maxsize=16)
def formulation_of(system: System, intervals: int) -> Formulation:
    """With every unit's status given."""
    scheduled = (RelaxedUnits, DcLines) if system.has_relaxed_units else _SCHEDULED
    devices = [kind(system) for kind in (*scheduled, *_RESPONDING)]
    return Formulation(system, intervals, _present(devices))


def hour_formulation(system: System) -> Formulation:
    return formulation_of(system, system.intervals_per_hour)


def commitment_formulation(
    system: System,
    fleet: Fleet,
    intervals: int,
    moves: Moves | None = None,
    pools: Pools | None = None,
) -> Formulation:
    """With the fleet's status as a variable. Its rows join both stages, so there is only one."""
    fuel = Fuel(system, fleet)
    devices = [
        DecidedStatus(system, fleet, fuel.base[fleet.generator]),
        StartCosts(system, fleet),
        Output(system, fleet, fuel.slope),
        HeldReserves(system, has_bounds=False),
        Capacity(system, fleet),
        Ramps(system, fleet),
        fuel,
        *([LimitedMoves(system, fleet, moves)] if moves else []),
        *(
            DeferredDemand(system, pools) if kind is DeferredDemand else kind(system)
            for kind in (DcLines, UnitOutages, *_RESPONDING)
        ),
    ]
    return Formulation(system, intervals, _present(devices), stages=1)


def _present(devices: Sequence[Equipment]) -> list[Equipment]:
    return [device for device in devices if device.is_present]
