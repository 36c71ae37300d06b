"""What is settled before a schedule is chosen: the units' states, and any fixed leading hours.

A window carries "hours_on" (unit,) and "dispatch" (generator,) where they are known, and has
"on" (leading hour, unit) among its fixed decisions.
"""

import numpy as np

from cases.common.arrays import Bools, Floats
from optimizer.commitment.fleet import Fleet
from optimizer.problem import Problem


def fixed_hours(fleet: Fleet, problem: Problem) -> Bools:
    return problem.fixed.get("on", np.zeros((0, len(fleet)))) > 0.5


def hours_after(hours_on: Floats | None, on: Bools) -> Floats | None:
    """The hours in each state after those hours (hour, unit). An unknown past is a long one."""
    for now in on:
        sign = np.where(now, 1.0, -1.0)
        if hours_on is None:
            hours_on = sign * np.inf
        hours_on = np.where((hours_on > 0) == now, hours_on + sign, sign)
    return hours_on


def on_bounds(fleet: Fleet, problem: Problem) -> tuple[Bools, Bools]:
    """(hour, unit): where a unit must be on, and where it may be."""
    fixed = fixed_hours(fleet, problem)
    must = np.tile(fleet.must_run, (problem.intervals, 1))
    may = np.ones_like(must)
    state = hours_after(problem.initial.hours_on, fixed)
    if state is not None:
        hour = np.arange(problem.intervals)[:, None] - len(fixed)
        must |= (state > 0) & (state + hour < fleet.up_hours - 1e-9)
        may &= (state > 0) | (hour - state >= fleet.down_hours - 1e-9)
        if (before_mw := output_before(fleet, problem)) is not None:
            must[0] |= before_mw > fleet.stop_mw + 1e-6
    must[: len(fixed)] = may[: len(fixed)] = fixed
    return must, may


def output_before(fleet: Fleet, problem: Problem) -> Floats | None:
    """Each unit's output above its minimum just before the first hour, if known."""
    if problem.initial.hours_on is None or problem.initial.dispatch_mw is None:
        return None
    above_mw = problem.initial.dispatch_mw[fleet.generator] - fleet.min_mw
    return np.clip(above_mw, 0.0, fleet.span_mw) * (problem.initial.hours_on > 0)


def switches(problem: Problem, on: Bools) -> tuple[Bools, Bools]:
    """The starts and the stops (hour, unit) of a schedule."""
    state = problem.initial.hours_on
    earlier = np.vstack([on[0] if state is None else state > 0, on[:-1]])
    return on & ~earlier, earlier & ~on


def mended(fleet: Fleet, problem: Problem, wanted: Bools) -> Bools:
    """The wanted schedule, with units kept on through runs and rests that are too short."""
    on, first = wanted.copy(), len(fixed_hours(fleet, problem))
    state = hours_after(problem.initial.hours_on, on[:first])
    for hour in range(first, len(on)):
        if state is not None:
            ahead = np.arange(len(on) - hour)[:, None] < fleet.down_hours
            stays = (state < fleet.up_hours - 1e-9) | (wanted[hour:] & ahead).any(axis=0)
            is_rested = -state >= fleet.down_hours - 1e-9
            on[hour] = np.where(state > 0, stays, wanted[hour] & is_rested)
        state = hours_after(state, on[hour : hour + 1])
    return on
