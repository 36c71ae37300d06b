"""What every stage solves: its series, its first state, and what earlier stages hand down."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import Enum
from typing import Self

import numpy as np

from cases.common.arrays import Bools, Floats, Ints
from cases.window import DispatchTarget, UnitSchedule
from optimizer.model.series import SeriesSet

Arrays = dict[str, Floats]

# The state in which an hour begins, by name. It is empty before a run's first hour. Checkpoints and
# `Window.carried` have the same names. Besides each device's own states, it may hold these:
Carried = dict[str, Floats]
DISPATCH = "dispatch"  # (generator,): MW; NaN where it is not known
OWED = "owed"  # the books of deferred demand
HOURS_ON = "hours_on"  # (unit,); below zero, hours off
SCHEDULE = "schedule"  # (hour, unit): the planned status from this hour on
FORESEEN_SHED = "foreseen_shed_mwh"  # (hour,): what the last full commitment could not prevent
HIGHEST = "highest_mw"  # (generator,): in a prediction, what real time may reach
TERMINAL_COST = "liability"  # (1,): $ charged so far for the change in the states

# Series, from which an error calls for reserve.
FORECAST_WIND = "forecast_wind_mw"
FORECAST_LOAD = "forecast_load_mw"
# In a commitment, (scenario, interval, unit): how far the load and `most_mw` are from their means.
LOAD_ERROR = "load_error_mw"
MOST_ERROR = "most_error_mw"
TRIAL_DISPATCH = "trial_dispatch_mw"  # a series, around which cost segments are finest


@dataclass(frozen=True)
class ValueCurve:
    """The terminal value of each unit's state, in steps from its least up: (unit, step)."""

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
class BacklogLimits:
    """All are (hour from the problem's first, unit), and go on past the problem."""

    room_mwh: Floats  # the most that each hour can clear
    most_added_mwh: Floats | None = None  # without it, the first deadline − 1 hours may add
    room_back_mwh: Floats | None = None  # the most of what is ahead that each hour can give back

    @property
    def back_mwh(self) -> Floats:
        return 0 * self.room_mwh if self.room_back_mwh is None else self.room_back_mwh

    def from_hour(self, first: int) -> "BacklogLimits":
        return BacklogLimits(**{k: x[first:] for k, x in vars(self).items() if x is not None})


@dataclass(frozen=True)
class CostToGo:
    """What the hours after a problem mean for the states in which it ends, by their names."""

    curves: Mapping[str, ValueCurve] = field(default_factory=dict)
    backlogs: Mapping[str, BacklogLimits] = field(default_factory=dict)
    target: DispatchTarget | None = None

    def from_hour(self, first: int) -> Self:
        """With its limits counted from that hour."""
        backlogs = {name: limits.from_hour(first) for name, limits in self.backlogs.items()}
        return replace(self, backlogs=backlogs)


@dataclass(frozen=True)
class Linearization:
    """Of quadratic second-stage costs, for the rows of a CVaR."""

    point: Arrays  # by variable: (scenario, interval, unit)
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
class Orders:
    """What a commitment can no longer change: (hour, unit), for all of its hours."""

    must_run: Bools
    may_run: Bools
    may_start: Bools


@dataclass(frozen=True)
class LossPoint:
    """Where losses are linearized. Both are flows: (interval, branch)."""

    slope_mw: Floats  # at which the loss factors are taken
    level_mw: Floats  # at which the losses are exact

    def first(self, intervals: int) -> "LossPoint":
        return LossPoint(self.slope_mw[:intervals], self.level_mw[:intervals])


@dataclass(frozen=True)
class Problem:
    series: SeriesSet
    probability: Floats  # (scenario,)
    available: Floats | None = None  # (1 + hour, generator), from the hour before; 0 in an outage
    initial: Carried = field(default_factory=dict)

    # The policy's objective.
    risk: Risk | None = None
    recourse: Recourse = Recourse.PRICED

    # Feedforwards.
    schedule: UnitSchedule | None = None  # from the commitment; without it, every unit is on
    orders: Orders | None = None  # from the last commitment to the next
    cost_to_go: CostToGo = CostToGo()  # from the look-ahead
    # From the hourly dispatch and earlier real-time steps: by variable, (leading interval, unit).
    fixed: Arrays = field(default_factory=dict)
    step: RealTimeStep | None = None
    failure: Failure | None = None
    loss_point: LossPoint | None = None  # without it, a network with losses gets an estimate
    # By variable, bounds (interval, unit) that keep a round near the last, while losses settle.
    trust_region: Mapping[str, tuple[Floats, Floats]] = field(default_factory=dict)

    # By variable, what only chooses among equal costs: prices, and $/h for its square.
    tie_prices: Arrays = field(default_factory=dict)
    curvature: Arrays = field(default_factory=dict)
    # By exclusive pair, (scenario, step, unit): 1 where only its first variable may be above zero,
    # −1 only its second, and 0 either.
    directions: Arrays = field(default_factory=dict)

    @classmethod
    def of(cls, series: Mapping[str, Floats | None], wind_mw: Floats) -> Self:
        """With equally likely scenarios of the wind."""
        equal = np.full(len(wind_mw), 1 / len(wind_mw))
        return cls(SeriesSet(series).updated(wind_mw=wind_mw), equal)

    @property
    def scenarios(self) -> int:
        return len(self.probability)

    @property
    def intervals(self) -> int:
        return self.wind_mw.shape[1]

    @property
    def wind_mw(self) -> Floats:
        """(scenario, interval, farm)"""
        return self.series["wind_mw"]

    @property
    def has_uncertain_load(self) -> bool:
        return "load_mw" in self.series

    @property
    def load_mw(self) -> Floats:
        """Demand to be met: (interval, bus), with a scenario axis in front only if it varies."""
        if not self.has_uncertain_load:
            return self.series["demand_mw"]
        load_mw = self.series["load_mw"]
        return load_mw[0] if len(load_mw) == 1 else load_mw

    @property
    def net_load_mw(self) -> Floats:
        """(scenario, interval): the whole load, less the wind, the sun and run-of-river."""
        net_mw = self.load_mw.sum(axis=-1) - self.wind_mw.sum(axis=2)
        for name, sign in (("most_mw", -1), (MOST_ERROR, -1), (LOAD_ERROR, 1)):
            if name in self.series:
                net_mw = net_mw + sign * self.series[name].sum(axis=-1)
        return net_mw

    @property
    def is_dispatch_fixed(self) -> bool:
        """The first stage is fixed whole or not at all."""
        return "dispatch" in self.fixed

    def allows_recourse(self, *, is_strict: bool) -> Floats | float:
        """1 where balancing, shedding and surplus are switched on, else 0.

        A real-time step keeps them in its outlook even when strict: an outlook that cannot be met
        is no proof that the real wind cannot.
        """
        if not is_strict and self.recourse is not Recourse.FORBIDDEN:
            return 1.0
        if self.step is None:
            return 0.0
        return (np.arange(self.intervals) > self.step.now).astype(float)[:, None]

    def with_series(self, **series: Floats | None) -> Self:
        return replace(self, series=self.series.updated(**series))

    def of_scenarios(self, scenarios: Ints | Bools) -> Self:
        """Given that one of those comes."""
        probability = self.probability[scenarios]
        total = probability.sum()
        probability = probability / total if total else np.ones(len(probability)) / len(probability)
        series = self.series.of_scenarios(scenarios)
        return replace(self, series=series, probability=probability, directions={})

    def expected(self) -> Self:
        """With the scenarios' mean taken as certain."""
        series = self.series.mean(self.probability)
        return replace(self, series=series, probability=np.ones(1), directions={})

    def certain(self, wind_mw: Floats, load_mw: Floats | None = None) -> Self:
        """With one trajectory: wind (interval, farm), and the load if it is uncertain."""
        others = self.with_series(wind_mw=None, load_mw=None).expected()
        return others.with_series(
            wind_mw=wind_mw[None], load_mw=None if load_mw is None else load_mw[None]
        )
