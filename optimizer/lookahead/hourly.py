"""A system and its coming day, at hourly steps."""

from dataclasses import dataclass, replace

import numpy as np

from cases.common.arrays import Floats
from cases.system import System
from cases.window import VALUE_STEPS, Future, UnitSchedule, Window
from optimizer.components.deadlines import hourly_down_mwh
from optimizer.components.flexible import shift_limits_mw
from optimizer.valuation.merit_order import MeritOrder

_SHORTEST_HOURS, _LONGEST_HOURS = 24, 48


@dataclass(frozen=True)
class Day:
    """The hours from a window's start, as two hourly windows of one trajectory each."""

    expected: Window
    stressed: Window  # each hour's highest load and least wind
    is_exact: bool  # whether these come from the real wind and load
    detailed: tuple[Window, Window]  # the two again, at the study's own interval

    def under(self, schedule: UnitSchedule | None) -> "Day":
        windows = self.expected, self.stressed, *self.detailed
        expected, stressed, one, other = (replace(each, schedule=schedule) for each in windows)
        return Day(expected, stressed, self.is_exact, (one, other))


def hours_ahead(system: System) -> int:
    """How far past a window the day plan looks: further for a slow store or a long deadline."""
    storage = system.storage
    filling_hours = storage.energy_mwh / np.maximum(storage.power_mw, 1e-9)
    longest = max(filling_hours.max(initial=0), system.deadlines.hours.max(initial=0))
    return int(np.clip(20 + np.ceil(longest), _SHORTEST_HOURS, _LONGEST_HOURS))


def lenient(system: System) -> System:
    """Never strict: a forecast that cannot be met is no proof that the real day cannot."""
    balancing = replace(system.balancing, up_mw=system.balancing.up_mw * (not system.strict))
    return replace(system, balancing=balancing, strict=False)


def hourly_system(system: System) -> System:
    units, own = system.generators, system.commitment.generator
    # A unit that ramps on from its start has this mean over its first hour.
    rise_mw = np.minimum(units.ramp_mw, units.max_mw)[own] * (system.intervals_per_hour - 1) / 2
    start_mw = np.minimum(system.commitment.start_mw + rise_mw, units.max_mw[own])
    return replace(
        lenient(system),
        commitment=replace(system.commitment, start_mw=start_mw),
        interval_minutes=60,
        generators=replace(units, ramp_mw=units.ramp_mw * system.intervals_per_hour),
        has_day_plan=False,
        has_cost_segments=True,
    )


def dearest_supply(system: System) -> tuple[float, float]:
    """The highest price, in $/MWh, of any conventional unit, and of those and balancing."""
    units = system.generators
    most_mw = np.minimum(units.max_mw, 10 * np.abs(system.network.load_mw).sum())
    fuel = max(float(MeritOrder(replace(units, max_mw=most_mw)).price(np.array(np.inf))), 1.0)
    offers = system.balancing.price[(system.balancing.up_mw > 0) & (not system.strict)]
    return fuel, float(offers.max(initial=fuel))


def worth_above(system: System, price: float) -> float:
    """A worth at which it pays to store or to repay at that price, whatever the losses."""
    storage, rebound = system.storage, system.deadlines.rebound.max(initial=0.0)
    round_trip = (storage.charge_efficiency * storage.discharge_efficiency).min(initial=1.0)
    return float(1.05 * (1 + rebound) * price / round_trip + storage.cycling_price.max(initial=0.0))


def hourly_day(system: System, expected: Window, stressed: Window, *, is_exact: bool) -> Day:
    """From whole hours at the study's own interval. The last hour leaves no debt, and a battery
    returns to its initial charge."""

    def by_hour(values: Floats) -> Floats:
        hours = len(values) // system.intervals_per_hour
        return values.reshape(hours, system.intervals_per_hour, values.shape[1])

    conditions = expected.conditions.changed(lambda values: by_hour(values).mean(axis=1))
    down_mw, up_mw = (
        by_hour(mw).mean(axis=1) for mw in shift_limits_mw(system, expected.conditions)
    )
    base_mw = np.maximum(conditions.demand_mw[:, system.flexible.bus], 1e-9)
    mean = Window(
        replace(conditions, down=down_mw / base_mw, up=up_mw / base_mw),
        by_hour(expected.wind_mw[0]).mean(axis=1)[None],
        np.ones(1),
        demand_mw=by_hour(expected.load_mw).mean(axis=1)[None],
        future=replace(
            _ending(system, up_mw[:, system.deadlines.load]),
            most_deferred_mwh=hourly_down_mwh(system, expected),
        ),
    )
    worst = by_hour(stressed.wind_mw[0]).min(axis=1), by_hour(stressed.load_mw).max(axis=1)
    return Day(mean, mean.certain(*worst), is_exact, (expected, stressed))


def _ending(system: System, room_mwh: Floats) -> Future:
    storage, loads = system.storage, len(system.deadlines.names)
    worth, step_mwh = np.zeros((2, len(storage.names), VALUE_STEPS))
    worth[:, 0] = worth_above(system, dearest_supply(system)[0])
    step_mwh[:, 0], step_mwh[:, 1] = storage.initial_mwh, storage.energy_mwh - storage.initial_mwh
    return Future(
        stored_worth=np.where(np.isnan(storage.value)[:, None], worth, storage.value[:, None]),
        owed_worth=np.zeros((loads, VALUE_STEPS)),
        owed_span_mwh=np.zeros(loads),
        room_mwh=np.pad(room_mwh, ((0, int(system.deadlines.hours.max(initial=0))), (0, 0))),
        owed_price=np.zeros(loads),
        stored_step_mwh=step_mwh,
    )


def part_of(window: Window, first: int, hours: int, per_hour: int) -> Window:
    """Those hours of a window with one trajectory, with no future."""
    intervals = slice(first * per_hour, (first + hours) * per_hour)
    schedule = window.schedule and window.schedule.after(first)
    conditions = window.conditions.changed(lambda values: values[intervals])
    part = replace(window, conditions=conditions, future=None, schedule=schedule)
    return part.certain(window.wind_mw[0, intervals], window.load_mw[intervals])


def rest_of(day: Window, hours: int) -> Window:
    """An hourly window without its first hours."""
    assert day.future
    assert day.future.most_deferred_mwh is not None
    room_mwh, most_mwh = day.future.room_mwh[hours:], day.future.most_deferred_mwh[hours:]
    future = replace(day.future, room_mwh=room_mwh, most_deferred_mwh=most_mwh)
    return replace(part_of(day, hours, day.intervals, 1), future=future)
