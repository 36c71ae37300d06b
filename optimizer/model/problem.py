"""What every stage solves: its data, its initial conditions, and what earlier stages hand down."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import Enum
from typing import ClassVar, Self

import numpy as np

from cases.common.arrays import Bools, Floats
from cases.window import Conditions, DispatchTarget, ScenarioData, UnitSchedule


@dataclass(frozen=True)
class InitialConditions:
    """The state in which an hour begins. `None` is the state before a run's first hour."""

    dispatch_mw: Floats | None = None  # (generator,); NaN where it is not known
    hours_on: Floats | None = None  # (unit,); below zero, hours off
    planned_on: Floats | None = None  # (hour, unit): the schedule from this hour on
    stored_mwh: Floats | None = None  # (battery,)
    deferred_mwh: Floats | None = None  # (hour, load): what falls due in this hour, the next, ...
    terminal_cost: Floats | None = None  # (1,): $ charged so far for stored and deferred energy
    highest_mw: Floats | None = None  # (generator,): in a prediction, what real time may reach

    # Also the keys of `Window.carried`.
    STORED_NAMES: ClassVar = {
        "dispatch_mw": "dispatch",
        "planned_on": "schedule",
        "stored_mwh": "stored",
        "deferred_mwh": "owed",
        "terminal_cost": "liability",
    }


@dataclass(frozen=True)
class ValueCurve:
    """The terminal value of each unit's energy, in steps from none up: (unit, step)."""

    step_mwh: Floats
    price: Floats  # $/MWh: falling for stored energy, and rising for deferred energy
    accounting_price: Floats  # what a run's cost counts: no scarcity price is in it

    def mean_accounting_price(self, one_mwh: Floats, other_mwh: Floats) -> Floats:
        """Each unit's, between two levels of energy."""
        edges = np.pad(np.cumsum(self.step_mwh, axis=1), ((0, 0), (1, 0)))
        least, most = np.sort([one_mwh, other_mwh], axis=0)
        spanned = np.diff(np.clip(edges, least[:, None] - 1e-6, most[:, None] + 1e-6))
        return np.average(self.accounting_price, axis=1, weights=spanned + 1e-18)


@dataclass(frozen=True)
class DeferralLimits:
    """Both are (hour from the problem's first, load with a deadline)."""

    room_mwh: Floats  # what it can take on top of its demand
    most_deferred_mwh: Floats | None = None  # without it, the first deadline − 1 hours may defer


@dataclass(frozen=True)
class CostToGo:
    """What the hours after a problem mean for the state in which it ends."""

    curves: Mapping[type, ValueCurve] = field(default_factory=dict)  # by intertemporal component
    deferral: DeferralLimits | None = None
    target: DispatchTarget | None = None


@dataclass(frozen=True)
class Linearization:
    """Of quadratic second-stage costs, for the rows of a CVaR."""

    point: dict[str, Floats]  # by variable: (scenario, interval, unit)
    weight: Floats  # (scenario,): that of its curvature in the objective, beside its expected cost


@dataclass(frozen=True)
class Risk:
    """The objective is (1 − weight) × expected cost + weight × CVaR at the level."""

    weight: float
    level: float
    around: Linearization | None = None


class Recourse(Enum):
    """How a plan may use balancing, shedding and surplus. The values are `Window.cover`'s."""

    PRICED = "priced"
    FORBIDDEN = "none"
    PENALIZED = "dear"  # balancing costs as much as shedding


@dataclass(frozen=True)
class RealTimeStep:
    now: int  # the interval being decided; the later ones are only an outlook
    balances_early: bool = False


@dataclass(frozen=True)
class Failure:
    """Of units, at the start of an hour whose plan counted on them. Both are by generator."""

    has_failed: Bools
    scheduled_mw: Floats  # as it was planned


@dataclass(frozen=True)
class Directions:
    """Complementarity as it has been decided: 1 may only take energy, −1 only give, 0 either."""

    storage: Floats | None = None  # (scenario, interval, battery)
    deferral: Floats | None = None  # (scenario, hour, load with a deadline)


@dataclass(frozen=True)
class Problem(ScenarioData):
    conditions: Conditions
    wind_mw: Floats  # (scenario, interval, farm)
    probability: Floats  # (scenario,)
    demand_mw: Floats | None = None  # (scenario, interval, bus), if it is uncertain
    # In a commitment, the upward reserve that is in use, and counts as held: (scenario, interval).
    deployed_mw: Floats | None = None
    available: Floats | None = None  # (1 + hour, generator), from the hour before; 0 in an outage

    initial: InitialConditions = InitialConditions()

    # The policy's objective.
    risk: Risk | None = None
    recourse: Recourse = Recourse.PRICED

    # Feedforwards.
    schedule: UnitSchedule | None = None  # from the commitment; without it, every unit is on
    # From the last commitment to the next: the hours in which slow units can no longer change.
    notified_on: Floats | None = None  # (leading hour, unit)
    cost_to_go: CostToGo = CostToGo()  # from the look-ahead
    # From the hourly dispatch and earlier real-time steps: by variable, (leading interval, unit).
    fixed: dict[str, Floats] = field(default_factory=dict)
    step: RealTimeStep | None = None
    failure: Failure | None = None

    # From an earlier solve of the same problem.
    directions: Directions = Directions()
    curvature: dict[str, float] = field(default_factory=dict)  # by variable; in no CVaR's rows
    trial_dispatch_mw: Floats | None = None  # cost segments are finest around it

    def certain(self, wind_mw: Floats, demand_mw: Floats | None = None) -> Self:
        """With one trajectory: wind (interval, farm), and demand if it is uncertain."""
        return replace(
            self,
            wind_mw=wind_mw[None],
            probability=np.ones(1),
            demand_mw=None if demand_mw is None else demand_mw[None],
            deployed_mw=None,
            directions=Directions(),
        )
