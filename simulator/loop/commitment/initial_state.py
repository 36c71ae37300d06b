"""The state in which a run begins: the same for every policy."""

from dataclasses import replace

import numpy as np

from cases.common.arrays import Floats
from cases.study.loading import Study
from cases.system import System
from cases.window import UnitSchedule
from optimizer.model.problem import DISPATCH, HOURS_ON, Carried, Problem
from optimizer.stages.horizon import resampled


def with_day_before(study: Study, first: Problem, steps: int, hour: int) -> Problem:
    """The day before the run, leading into its expected first hours, at the planning steps.

    Where the data has no load or wind for that day, and before a partition's warm-up, the first day
    stands in.
    """
    system, day = study.system, 24 * study.system.intervals_per_hour

    def led_by(values: Floats, recorded: Floats | None = None) -> Floats:
        before = values[:day]
        if not hour and recorded is not None and len(recorded) == day:
            before = np.where(np.isnan(recorded), before, recorded)
        return np.vstack([before, values[:-day]])

    load_mw = led_by(first.load_mw, study.demand.day_before_mw())
    wind_mw = led_by(first.wind_mw[0], study.wind.history[-day:] * system.farms.capacity_mw)
    problem = replace(
        first, series=first.series.updated(wind_mw=None, load_mw=None).changed(led_by)
    )
    if first.available is not None:
        problem = replace(problem, available=np.pad(first.available, ((24, 0), (0, 0)), "edge"))
    return resampled(system, problem.certain(wind_mw, load_mw), steps)


def state_after_warm_up(system: System, on: Floats | None, *, is_given: bool) -> Carried:
    """`on` starts a day before the run. What the study gives has the last word.

    No policy chose the warm-up's starts and stops, so their minimum times count as served.
    """
    units = system.commitment
    hours_on = units.given_hours_on if is_given else np.full(len(units.generator), np.nan)
    if on is not None:
        found = UnitSchedule(on, 24 * (2 * on[0] - 1)).after(24).hours_on
        found = np.where(
            found > 0,
            np.maximum(found, units.min_up_hours),
            np.minimum(found, -units.min_down_hours),
        )
        hours_on = np.where(np.isnan(hours_on), found, hours_on)
    if is_given and not np.isnan(units.given_mw).all():
        return {HOURS_ON: hours_on, DISPATCH: units.given_mw}
    return {HOURS_ON: hours_on}
