"""Make a wished-for schedule one that the units can follow from where they stand."""

from dataclasses import replace

import numpy as np

from cases.common.arrays import Floats
from cases.common.tolerances import VIOLATION_MW
from cases.system import System
from cases.window import UnitSchedule


def feasible(system: System, schedule: UnitSchedule, dispatch_mw: Floats | None) -> UnitSchedule:
    """A unit waits out its time off, and else runs longer: to finish its time on, to come down
    from `dispatch_mw`, or through a stop that is too short."""
    units, on = system.commitment, schedule.on.copy()
    held_hours = np.where(schedule.hours_on > 0, units.min_up_hours - schedule.hours_on, 0)
    if dispatch_mw is not None:
        excess_mw = dispatch_mw[units.generator] - units.stop_mw - VIOLATION_MW
        hourly_mw = system.generators.ramp_mw[units.generator] * system.intervals_per_hour
        descent = np.ceil(excess_mw / np.clip(hourly_mw, 1e-9, 1e9))
        held_hours = np.maximum(held_hours, np.minimum(descent, len(on)))
    for unit, own in enumerate(on.T):
        was_on, up, down = (
            schedule.hours_on[unit] > 0,
            units.min_up_hours[unit],
            units.min_down_hours[unit],
        )
        if was_on:
            own[: max(int(held_hours[unit]), 0)] = 1
        else:
            own[: max(int(down + schedule.hours_on[unit]), 0)] = 0
        for hour in range(len(own)):
            if own[hour] and not was_on:
                own[hour : hour + up] = 1
            elif was_on and not own[hour] and own[hour : hour + down].any():
                own[hour : hour + own[hour:].argmax()] = 1
            was_on = own[hour]
    return replace(schedule, on=on)
