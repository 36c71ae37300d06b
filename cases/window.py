"""A window: the public view of one planning problem, as a policy or a saved file has it.

The optimizer works on a `Problem`, to which a window is translated. These classes are stored field
by field, so a new field needs a default.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from numbers import Integral, Real
from typing import Self

import numpy as np

from cases.common.arrays import Floats
from cases.common.errors import InputError

VALUE_STEPS = 10
_DIRECTIONS = "None, or an array of three axes that holds −1, 0 and 1"


@dataclass(frozen=True)
class Conditions:
    """What the study fixes for a stretch of intervals."""

    demand_mw: Floats  # (interval, bus): Pd as the profile scales it, without Gs
    down: Floats  # (interval, flexible load): shares of its demand
    up: Floats
    spill_price: Floats  # (interval, farm)
    least_mw: Floats | None = None  # (interval, generator whose limits vary)
    most_mw: Floats | None = None
    reserve_mw: Floats | None = None  # (interval, reserve): what is needed

    @classmethod
    def among(cls, series: Mapping[str, Floats]) -> Self:
        return cls(**{each.name: series[each.name] for each in fields(cls) if each.name in series})

    def changed(self, change: Callable[[Floats], Floats]) -> "Conditions":
        """With each of its arrays changed alike."""
        return replace(self, **{n: change(v) for n, v in vars(self).items() if v is not None})


@dataclass(frozen=True)
class DispatchTarget:
    """Where the units should end a window, to reach the next hour's planned output in time."""

    least_mw: Floats  # (generator,)
    most_mw: Floats
    short_price: Floats  # $ for each MW below the least
    over_price: Floats


@dataclass(frozen=True)
class Future:
    """The cost-to-go: what the hours after a window mean for the state in which it ends."""

    stored_worth: Floats  # (battery, step): $/MWh of each step of its energy, falling
    owed_worth: Floats  # (load with a deadline, step): $/MWh of deferred energy, rising
    owed_span_mwh: Floats  # what those steps add up to
    room_mwh: Floats  # (hour from the window's first, load): what it can take on top of demand
    owed_price: Floats  # $/MWh of the first step of deferred energy
    # The steps' widths, where they are not equal.
    stored_step_mwh: Floats | None = None
    owed_step_mwh: Floats | None = None
    # The steps' expected value, which a run's cost counts: no scarcity price is in it.
    stored_settled: Floats | None = None
    owed_settled: Floats | None = None
    # (hour, load). Without it, only a window's first deadline − 1 hours may defer.
    most_deferred_mwh: Floats | None = None
    position: DispatchTarget | None = None
    # Like `room_mwh`, for giving back use that was brought forward. The steps of deferred energy
    # then begin below zero, at what the hours after the window can give back in time.
    room_back_mwh: Floats | None = None

    def stored_steps(self, energy_mwh: Floats) -> Floats:
        return _equal_steps(energy_mwh) if self.stored_step_mwh is None else self.stored_step_mwh

    def owed_steps(self, *, is_open_ended: bool = True) -> Floats:
        """By default the last step has no end."""
        steps = (
            _equal_steps(self.owed_span_mwh) if self.owed_step_mwh is None else self.owed_step_mwh
        )
        return open_ended(steps) if is_open_ended else steps


def open_ended(step_mwh: Floats) -> Floats:
    return np.where(np.arange(VALUE_STEPS) < VALUE_STEPS - 1, step_mwh, np.inf)


def _equal_steps(span_mwh: Floats) -> Floats:
    return np.repeat(span_mwh[:, None] / VALUE_STEPS, VALUE_STEPS, axis=1)


@dataclass(frozen=True)
class UnitSchedule:
    """Which of the units that can be committed run, from a window's first hour to well past it."""

    on: Floats  # (hour, unit): 1 or 0
    hours_on: Floats  # (unit,): how long each had been on before; below zero, how long off
    # If it was committed in this hour: how far from the best it may be, in $ and as a share.
    gap: tuple[float, ...] = (0.0, 0.0)
    # (leading hour,): the shedding that it was known to leave.
    shed_mwh: Floats = field(default_factory=lambda: np.zeros(0))

    def after(self, hours: int) -> "UnitSchedule":
        hours_on = self.hours_on
        for on in self.on[:hours]:
            hours_on = np.where(on, np.maximum(hours_on, 0) + 1, np.minimum(hours_on, 0) - 1)
        return UnitSchedule(self.on[hours:], hours_on, shed_mwh=self.shed_mwh[hours:])


@dataclass(frozen=True)
class Window:
    """The intervals that one plan covers, from the start of an hour, with their scenarios."""

    conditions: Conditions  #: the scheduled demand, the limits on shifting and the spill prices
    wind_mw: Floats  #: (scenario, interval, farm)
    probability: Floats  #: (scenario,)
    #: By name, what the hour before left, such as "dispatch": (generator,).
    carried: dict[str, Floats] = field(default_factory=dict)
    #: By name, decisions already taken in the leading intervals: (interval, unit).
    fixed: dict[str, Floats] = field(default_factory=dict)
    #: In a real-time step, the interval being decided. The later ones are only an outlook.
    now: int | None = None
    #: If uncertain: (scenario, interval, bus). Flexibility stays a share of the conditions' demand.
    demand_mw: Floats | None = None
    future: Future | None = None  #: the cost-to-go; needed with storage or deadlines
    #: The objective is (1 − tail_weight) × expected cost + tail_weight × CVaR at tail_level.
    tail_weight: float = 0.0
    tail_level: float = 0.95
    #: "priced"; "none", as in a strict system; or "dear", balancing at the price of shedding.
    cover: str = "priced"
    #: (scenario, interval, battery): 1 where it may only charge, −1 only discharge, 0 either.
    direction: Floats | None = None
    #: (scenario, hour, load with a deadline): 1 where it may only repay, −1 only defer, 0 either.
    debt_direction: Floats | None = None
    expected_dispatch_mw: Floats | None = None
    balances_early: bool = False
    schedule: UnitSchedule | None = None  #: with commitment: which units run; without it, all do
    #: With outages, (1 + hour, generator): 1 if it is in service, as far as is known. It begins
    #: with the hour before the window, and goes on well past it.
    available: Floats | None = None
    #: By name, the series that the conditions do not hold, such as a device's: (interval, unit).
    series: dict[str, Floats] = field(default_factory=dict)

    def __post_init__(self) -> None:
        weight, level, now = self.tail_weight, self.tail_level, self.now
        is_interval = isinstance(now, Integral) and 0 <= now < len(self.conditions.demand_mw)
        flags = {
            "cover": (self.cover in ("priced", "none", "dear"), '"priced", "none" or "dear"'),
            "tail_weight": (isinstance(weight, Real) and 0 <= weight <= 1, "0 to 1"),
            "tail_level": (isinstance(level, Real) and 0 <= level < 1, "0 to below 1"),
            "now": (now is None or is_interval, "None, or one of its intervals, from 0"),
            "balances_early": (self.balances_early in (True, False), "True or False"),
            "direction": (_are_directions(self.direction), _DIRECTIONS),
            "debt_direction": (_are_directions(self.debt_direction), _DIRECTIONS),
        }
        for name, (is_allowed, allowed) in flags.items():
            if not is_allowed:
                shown = " ".join(repr(getattr(self, name)).split())[:60]
                raise InputError(f"A window's {name} cannot be {shown}. Use {allowed}.")

    @property
    def scenarios(self) -> int:
        return self.wind_mw.shape[0]

    @property
    def intervals(self) -> int:
        return self.wind_mw.shape[1]

    @property
    def load_mw(self) -> Floats:
        """Demand to be met: (interval, bus), with a scenario axis in front only if it varies."""
        if self.demand_mw is None:
            return self.conditions.demand_mw
        return self.demand_mw[0] if len(self.demand_mw) == 1 else self.demand_mw

    @property
    def net_load_mw(self) -> Floats:
        """(scenario, interval): all load less the wind, and in a commitment with the day-ahead
        errors of load, solar and run-of-river."""
        net_mw = self.load_mw.sum(axis=-1) - self.wind_mw.sum(axis=2)
        for name, sign in (("load_error_mw", 1), ("most_error_mw", -1)):
            if len(self.series.get(name, ())) == self.scenarios:
                net_mw = net_mw + sign * self.series[name].sum(axis=2)
        return net_mw

    def expected(self) -> Self:
        """The window with the scenarios' mean taken as certain."""
        wind_mw, demand_mw = self.wind_mw, self.demand_mw
        mean_mw = None if demand_mw is None else np.tensordot(self.probability, demand_mw, axes=1)
        return self.certain(np.tensordot(self.probability, wind_mw, axes=1), mean_mw)

    def certain(self, wind_mw: Floats, demand_mw: Floats | None = None) -> Self:
        """The window with one trajectory: wind (interval, farm), and demand if it is uncertain."""
        demand_mw = None if demand_mw is None else demand_mw[None]
        return replace(
            self,
            wind_mw=wind_mw[None],
            probability=np.ones(1),
            demand_mw=demand_mw,
            direction=None,
            debt_direction=None,
        )


def _are_directions(values: Floats | None) -> bool:
    return values is None or (np.ndim(values) == 3 and bool(np.isin(values, (-1, 0, 1)).all()))
