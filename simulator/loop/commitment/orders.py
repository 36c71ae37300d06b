"""What is left of the last schedule, and what of it the next commitment must keep."""

import numpy as np

from cases.common.arrays import Bools, Floats, Ints
from cases.system import Commitment
from cases.window import UnitSchedule
from optimizer.model.problem import Orders


def standing(units: Commitment, planned: Bools, hours_on: Floats, is_available: Bools) -> Bools:
    """(hour, unit): the planned statuses, as far as outages and minimum times still allow them."""
    on = np.zeros(planned.shape, dtype=bool)
    hour = np.arange(len(is_available))[:, None]
    next_outage = np.minimum.accumulate(np.where(is_available, np.inf, hour)[::-1])[::-1]
    has_time = next_outage - hour >= units.min_up_hours
    for at, is_planned in enumerate(planned):
        stays = (hours_on > 0) & (is_planned | (hours_on < units.min_up_hours))
        starts = is_planned & has_time[at] & (-hours_on >= units.min_down_hours)
        on[at] = is_available[at] & (stays | starts)
        hours_on = UnitSchedule(1.0 * on[at : at + 1], hours_on).after(1).hours_on
    return on


def in_full(
    units: Commitment, on: Bools, hours_on: Floats, is_available: Bools, lead_hours: Ints
) -> Orders:
    """Only the starts within each unit's `lead_hours` are fixed. `on` is the standing schedule."""
    is_too_late = np.arange(len(on))[:, None] < lead_hours
    starts = _starts(on, hours_on)
    may_start = starts | ~is_too_late
    may_run = np.logical_or.accumulate(may_start) | (hours_on > 0)
    is_unbroken = np.logical_and.accumulate(is_available[: len(on)]) & (hours_on > 0)
    soonest = standing(units, on | is_unbroken | ~is_too_late, hours_on, is_available)
    return Orders(np.where(units.must_run, soonest, starts & is_too_late), may_run, may_start)


def in_between(units: Commitment, on: Bools, hours_on: Floats, near_hours: int) -> Orders:
    """Fast-start units are free. A slow one keeps its starts, and may cancel a near stop."""
    is_free = units.is_fast_start & ~units.must_run
    was_on = np.vstack([hours_on > 0, on[:-1]])
    stops_soon = was_on & ~on & (np.arange(len(on))[:, None] < near_hours)
    may_run = on | is_free | np.logical_or.accumulate(stops_soon)
    return Orders(on & ~is_free, may_run, _starts(on, hours_on) | is_free)


def with_decided(orders: Orders, on: Bools) -> Orders:
    """With the first hours fixed as those."""
    must_run = np.vstack([on, orders.must_run[len(on) :]])
    may_run = np.vstack([on, orders.may_run[len(on) :]])
    return Orders(must_run, may_run, orders.may_start)


def _starts(on: Bools, hours_on: Floats) -> Bools:
    return on & ~np.vstack([hours_on > 0, on[:-1]])
