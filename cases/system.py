"""The power system of a study: everything that stays the same from hour to hour.

Every `bus` array holds positions in `Network.bus_ids`, not the case's bus numbers.
These classes are stored in a run folder: a new field needs a default, and a renamed one an entry
in its class's STORED_NAMES.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from cases.common.arrays import Bools, Floats, Ints
from cases.common.buses import BusFinder
from cases.results import Quantity


def _no_floats() -> Floats:
    return np.zeros(0)


def _no_ints() -> Ints:
    return np.zeros(0, dtype=np.int64)


def _no_bools() -> Bools:
    return np.zeros(0, dtype=bool)


@dataclass(frozen=True)
class Network:
    """MATPOWER's DC model: flow = susceptance × (from angle − to angle − shift)."""

    bus_ids: Ints  # (bus,)
    area: Ints
    island: Ints  # numbered from 0
    load_mw: Floats
    shunt_mw: Floats
    branch_names: tuple[str, ...]  # (branch,)
    from_bus: Ints
    to_bus: Ints
    susceptance_mw: Floats  # per radian
    shift_rad: Floats
    rating_mw: Floats  # infinite where there is no limit, as are the angle limits
    angle_min_rad: Floats
    angle_max_rad: Floats
    bus_labels: tuple[str, ...] = ()  # the buses' own names, where the data has them
    is_numbered: bool = True  # if not, the data knows its buses by those names alone
    resistance: Floats | None = None  # MW lost for each MW² of flow, if the study has losses

    @cached_property
    def bus_keys(self) -> tuple[str, ...]:
        """What the data and a study call each bus."""
        return tuple(map(str, self.bus_ids)) if self.is_numbered else self.bus_labels

    @cached_property
    def bus_finder(self) -> BusFinder:
        return BusFinder(self.bus_ids.tolist(), self.bus_labels, is_numbered=self.is_numbered)

    @cached_property
    def bus_names(self) -> tuple[str, ...]:
        """In the results' columns."""
        return tuple(f"bus{key}" for key in self.bus_keys) if self.is_numbered else self.bus_keys


@dataclass(frozen=True)
class CostCurves:
    """Cost rates in $/h: a quadratic per unit, plus the highest of that unit's lines, if any."""

    constant: Floats = field(default_factory=_no_floats)  # (unit,)
    linear: Floats = field(default_factory=_no_floats)
    quadratic: Floats = field(default_factory=_no_floats)
    line_unit: Ints = field(default_factory=_no_ints)  # (line,)
    line_slope: Floats = field(default_factory=_no_floats)
    line_intercept: Floats = field(default_factory=_no_floats)


@dataclass(frozen=True)
class Generators:
    names: tuple[str, ...]
    bus: Ints
    min_mw: Floats
    max_mw: Floats
    ramp_mw: Floats  # per interval
    cost: CostCurves
    fuel: tuple[str, ...] = ()  # each one's, where the data names it
    # The units whose limits follow series in a window's conditions, as solar and hydro do.
    varying: Ints = field(default_factory=_no_ints)
    # Where the study gives a series, `min_mw` and `max_mw` span all of it, and these are its peaks.
    highest_min_mw: Floats | None = None
    highest_extra_cost: Floats | None = None
    co2: CostCurves | None = None  # in t/h. Its price is already in `cost`.

    @cached_property
    def switching_mw(self) -> Floats:
        """The most in the interval after an outage, or before one."""
        least_mw = self.min_mw if self.highest_min_mw is None else self.highest_min_mw
        return np.maximum(least_mw, self.ramp_mw)


@dataclass(frozen=True)
class Commitment:
    """The generators that can be switched off. Off, a unit gives nothing and costs nothing."""

    generator: Ints = field(default_factory=_no_ints)  # (unit,): places among the generators
    min_up_hours: Ints = field(default_factory=_no_ints)  # 1 or more
    min_down_hours: Ints = field(default_factory=_no_ints)
    start_mw: Floats = field(default_factory=_no_floats)  # the most in its first interval on
    stop_mw: Floats = field(default_factory=_no_floats)  # the most in its last
    # (unit, tier), both rising. A start costs that of the last tier whose hours off it has reached,
    # or of the first. A unit with fewer tiers repeats its last.
    start_after_hours: Ints = field(default_factory=_no_ints)
    start_cost: Floats = field(default_factory=_no_floats)
    is_fast_start: Bools = field(default_factory=_no_bools)  # it can be started within the hour
    # The state before the run, as far as the study gives it, and else NaN.
    given_hours_on: Floats = field(default_factory=_no_floats)  # (unit,); below zero, hours off
    given_mw: Floats = field(default_factory=_no_floats)  # (generator,)
    start_co2_t: Floats | None = None  # (unit, tier). Its price is in `start_cost`.
    stop_cost: Floats | None = None  # (unit,), paid in its first hour off
    start_hours: Ints = field(default_factory=_no_ints)  # from the order until it runs
    must_run: Bools = field(default_factory=_no_bools)  # such a unit is here for its restarts

    STORED_NAMES: ClassVar = {"is_fast_start": "is_quick"}

    def __post_init__(self) -> None:
        if len(self.start_hours) < len(self.generator):  # as formats 1 and 2 stored it
            object.__setattr__(self, "start_hours", np.where(self.is_fast_start, 0, 1))
            object.__setattr__(self, "must_run", np.zeros(len(self.generator), dtype=bool))

    @property
    def stop_costs(self) -> Floats:
        return np.zeros(len(self.generator)) if self.stop_cost is None else self.stop_cost


@dataclass(frozen=True)
class Reserves:
    """Room that running units keep, and can ramp into in time. A window has the needs."""

    names: tuple[str, ...] = ()
    is_up: Bools = field(default_factory=_no_bools)
    response_minutes: Floats = field(default_factory=_no_floats)
    shortfall_price: Floats = field(default_factory=_no_floats)  # $/MWh
    # (holding,): each pair of a reserve and a generator that may give it.
    reserve: Ints = field(default_factory=_no_ints)
    generator: Ints = field(default_factory=_no_ints)
    # Likewise, each pair of a reserve and a battery.
    battery_reserve: Ints = field(default_factory=_no_ints)
    battery: Ints = field(default_factory=_no_ints)

    @cached_property
    def sides(self) -> dict[tuple[int, bool], list[int]]:
        """The holdings of each generator, upward and downward."""
        return _by_side(self.generator, self.is_up[self.reserve])

    @cached_property
    def battery_sides(self) -> dict[tuple[int, bool], list[int]]:
        return _by_side(self.battery, self.is_up[self.battery_reserve])


def _by_side(holder: Ints, is_up: Bools) -> dict[tuple[int, bool], list[int]]:
    sides: dict[tuple[int, bool], list[int]] = {}
    for holding, side in enumerate(zip(holder.tolist(), is_up.tolist(), strict=True)):
        sides.setdefault(side, []).append(holding)
    return sides


@dataclass(frozen=True)
class Redispatch:
    """The generators that may leave their schedule in real time."""

    generator: Ints
    up_premium: float = 0.0  # $/MWh, beside the fuel
    down_premium: float = 0.0
    response_minutes: float | None = None  # a unit moves no further than it ramps in this time
    tie_premium: float = 0.0  # in real time: the least premium, so that no unit moves for nothing

    STORED_NAMES: ClassVar = {"tie_premium": None}


@dataclass(frozen=True)
class Outages:
    """The generators that may be out of service. Those of branches are in `Security`."""

    generator: Ints = field(default_factory=_no_ints)  # (unit,)
    forced_rate: Floats = field(default_factory=_no_floats)  # the share of hours; 0 if none fail
    repair_hours: Floats = field(default_factory=_no_floats)  # on average
    # (planned outage,): its generator, and the instants at which it begins and is over.
    planned_generator: Ints = field(default_factory=_no_ints)
    planned_start: Ints = field(default_factory=_no_ints)
    planned_end: Ints = field(default_factory=_no_ints)


@dataclass(frozen=True)
class Links:
    """DC lines: received = sent − loss_mw − loss_rate × sent."""

    names: tuple[str, ...] = ()
    from_bus: Ints = field(default_factory=_no_ints)
    to_bus: Ints = field(default_factory=_no_ints)
    min_mw: Floats = field(default_factory=_no_floats)
    max_mw: Floats = field(default_factory=_no_floats)
    loss_mw: Floats = field(default_factory=_no_floats)
    loss_rate: Floats = field(default_factory=_no_floats)
    cost: CostCurves = field(default_factory=CostCurves)


@dataclass(frozen=True)
class Farms:
    names: tuple[str, ...] = ()
    bus: Ints = field(default_factory=_no_ints)
    capacity_mw: Floats = field(default_factory=_no_floats)


@dataclass(frozen=True)
class FlexibleLoads:
    names: tuple[str, ...] = ()
    bus: Ints = field(default_factory=_no_ints)
    conserves_energy: bool = True  # equation (4); dropped only to explain the paper's Table I
    max_down_mw: Floats | None = None
    max_up_mw: Floats | None = None


@dataclass(frozen=True)
class Deadlines:
    """The flexible loads that have more than the hour itself to be made up in."""

    names: tuple[str, ...] = ()
    load: Ints = field(default_factory=_no_ints)  # places among the flexible loads
    hours: Ints = field(default_factory=_no_ints)  # the hour of deferring is the first
    rebound: Floats = field(default_factory=_no_floats)
    advance_hours: Ints | None = None  # the like for use that is brought forward, if any is

    @property
    def hours_ahead(self) -> Ints:
        return np.ones_like(self.hours) if self.advance_hours is None else self.advance_hours

    @property
    def longest_hours(self) -> int:
        return int(np.maximum(self.hours, self.hours_ahead).max(initial=0))


@dataclass(frozen=True)
class Storage:
    names: tuple[str, ...] = ()
    bus: Ints = field(default_factory=_no_ints)
    power_mw: Floats = field(default_factory=_no_floats)
    energy_mwh: Floats = field(default_factory=_no_floats)
    charge_efficiency: Floats = field(default_factory=_no_floats)
    discharge_efficiency: Floats = field(default_factory=_no_floats)
    cycling_price: Floats = field(default_factory=_no_floats)  # $/MWh discharged
    initial_mwh: Floats = field(default_factory=_no_floats)
    value: Floats = field(default_factory=_no_floats)  # $/MWh stored; NaN if the plan works it out
    charge_mw: Floats = field(default_factory=_no_floats)
    inflow_mw: Floats = field(default_factory=_no_floats)
    standing_loss: Floats = field(default_factory=_no_floats)  # a share an hour
    # Where the run should leave it. NaN for a store that the look-ahead sees fill and empty.
    final_mwh: Floats = field(default_factory=_no_floats)

    def __post_init__(self) -> None:
        if len(self.charge_mw) < len(self.names):  # as formats 1 and 2 stored it
            none = np.zeros(len(self.names))
            object.__setattr__(self, "charge_mw", self.power_mw)
            object.__setattr__(self, "inflow_mw", none)
            object.__setattr__(self, "standing_loss", none)
            object.__setattr__(self, "final_mwh", none + np.nan)

    @property
    def is_seasonal(self) -> Bools:
        """Whether the seasonal plan finds its water value."""
        return ~np.isnan(self.final_mwh) & np.isnan(self.value)


@dataclass(frozen=True)
class Terms:
    """What one result quantity adds to the constraints. CO2 is taken as a rate, in t/h."""

    units: Ints  # places among all its units; `on` and `co2_t` are of every generator
    weight: Floats  # (unit, constraint)


@dataclass(frozen=True)
class Constraints:
    """Bounds on weighted sums of result columns. One over a period is a *budget*."""

    names: tuple[str, ...] = ()
    over: tuple[str, ...] = ()  # "interval", "day", "week", "month" or "run"
    terms: dict[str, Terms] = field(default_factory=dict)  # by quantity
    at_least: Floats = field(default_factory=_no_floats)  # infinite where there is no such bound
    at_most: Floats = field(default_factory=_no_floats)
    price: Floats = field(default_factory=_no_floats)  # $ for a unit of violation
    # How many units an interval's violation of 1 comes to in an hour: 1 MWh, or its tonnes.
    hourly_share: Floats = field(default_factory=_no_floats)
    period_hours: Floats = field(default_factory=_no_floats)  # of the longest

    @cached_property
    def budgets(self) -> Ints:
        return np.flatnonzero([over != "interval" for over in self.over])


@dataclass(frozen=True)
class Security:
    outages: Ints = field(default_factory=_no_ints)  # branches
    rating_mw: Floats = field(default_factory=_no_floats)  # (branch,), after an outage
    over_normal: Floats = field(default_factory=_no_floats)  # that rating, over the usual one


@dataclass(frozen=True)
class BalancingUnits:
    names: tuple[str, ...] = ()
    bus: Ints = field(default_factory=_no_ints)
    up_mw: Floats = field(default_factory=_no_floats)
    price: Floats = field(default_factory=_no_floats)


@dataclass(frozen=True)
class Prices:
    """In $/MWh. The spill price may vary with time, so it is among a window's conditions."""

    shift: float = 0.0
    shed: float = 10_000.0
    surplus: float = 1_000.0
    co2: float = 0.0  # $/t


@dataclass(frozen=True)
class UserDevice:
    """A `windshift.Device`, and what a run folder knows of it without its class."""

    name: str
    fingerprint: str  # of its variables, constraints and series
    quantities: tuple[Quantity, ...]
    has_final: bool = False  # for some state
    source: Any = None  # the user's object
    series: dict[str, Any] = field(default_factory=dict)  # as it gave them, by their keys

    STORED_NAMES: ClassVar = {"source": None, "series": None}

    @property
    def has_state(self) -> bool:
        return any(quantity.initial is not None for quantity in self.quantities)


@dataclass(frozen=True, eq=False)  # compiled models are kept by their system's identity
class System:
    network: Network
    generators: Generators
    links: Links = field(default_factory=Links)
    farms: Farms = field(default_factory=Farms)
    flexible: FlexibleLoads = field(default_factory=FlexibleLoads)
    balancing: BalancingUnits = field(default_factory=BalancingUnits)
    prices: Prices = field(default_factory=Prices)
    interval_minutes: int = 60
    strict: bool = False
    deadlines: Deadlines = field(default_factory=Deadlines)
    storage: Storage = field(default_factory=Storage)
    security: Security = field(default_factory=Security)
    commitment: Commitment = field(default_factory=Commitment)
    reserves: Reserves = field(default_factory=Reserves)
    redispatch: Redispatch | None = None
    outages: Outages = field(default_factory=Outages)
    constraints: Constraints = field(default_factory=Constraints)
    devices: tuple[UserDevice, ...] = ()
    # By a series' name, the places of the units that follow it, one for each of its columns.
    series_units: dict[str, Ints] = field(default_factory=dict)
    has_day_plan: bool = False
    has_cost_segments: bool = False  # in place of quadratic costs, as in the look-ahead
    has_relaxed_units: bool = (
        False  # with no ramps and a fractional status, as in the seasonal plan
    )
    # Where an hour's intervals are samples of it: the time of each, in intervals from its start.
    sample_times: tuple[float, ...] = ()

    # On last-resort prices. Below 1 in a plan of later hours, so that none is paid before its time.
    penalty_weight: float = 1.0

    STORED_NAMES: ClassVar = dict.fromkeys(["has_relaxed_units", "sample_times", "penalty_weight"])

    def over_time(self, name: str, series: Mapping[str, Floats], constant: Floats) -> Floats:
        """Every unit's value: (interval, unit) if any follows that series, and else (unit,)."""
        if name not in self.series_units or name not in series:
            return constant
        values = np.tile(constant, (len(series[name]), 1))
        values[:, self.series_units[name]] = series[name]
        return values

    def extra_cost(self, series: Mapping[str, Floats]) -> Floats:
        """$/MWh, beside the generators' cost curves."""
        return self.over_time("extra_cost", series, np.zeros(len(self.generators.names)))

    def emergency_rating_mw(self, series: Mapping[str, Floats]) -> Floats:
        """It moves in proportion with a rating that follows a series."""
        if "rating_mw" not in series:
            return self.security.rating_mw
        scaled = series["rating_mw"] * self.security.over_normal[self.series_units["rating_mw"]]
        return self.over_time("rating_mw", {"rating_mw": scaled}, self.security.rating_mw)

    @property
    def interval_hours(self) -> float:
        return self.interval_minutes / 60

    @cached_property
    def recourse(self) -> BalancingUnits:
        """What can meet a shortfall before load is shed: nothing in a strict system."""
        return replace(self.balancing, up_mw=self.balancing.up_mw * (not self.strict))

    @property
    def recourse_price(self) -> float:
        """Of the cheapest balancing energy: a balancing unit's, or else shedding."""
        units = self.recourse
        return float(units.price[units.up_mw > 0].min(initial=self.prices.shed))

    @property
    def carries_energy(self) -> bool:
        """From one hour to the next."""
        is_built_in = bool(self.storage.names or self.deadlines.names)
        return is_built_in or any(device.has_state for device in self.devices)

    @property
    def has_seasonal_state(self) -> bool:
        """A store or a budget that outlasts the look-ahead."""
        has_store = not np.isnan(self.storage.final_mwh).all()
        has_device = any(device.has_final for device in self.devices)
        return has_store or has_device or bool(self.constraints.budgets.size)

    @property
    def has_inflow(self) -> bool:
        return "inflow_mw" in self.series_units or bool(self.storage.inflow_mw.any())

    @property
    def deploys_reserves(self) -> bool:
        return bool(self.reserves.names and (self.redispatch or self.reserves.battery.size))

    @property
    def intervals_per_hour(self) -> int:
        """A step of several hours counts as an hour."""
        return max(60 // self.interval_minutes, 1)
