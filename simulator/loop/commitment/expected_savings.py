"""What a schedule is expected to save over another, on scenarios that neither was made for.

Both are priced on the same fresh draws (Mak, Morton and Wood, 1999), with the slow units fixed.
"""

from dataclasses import replace

import numpy as np

from cases.common.arrays import Floats
from cases.study.loading import Study
from cases.window import UnitSchedule
from optimizer.model.problem import Carried
from simulator.loop.commitment import orders
from simulator.loop.commitment.views import Viewer
from simulator.loop.forecast import DayAhead
from simulator.loop.records import SAVING_SAMPLES
from simulator.policies.built_in import Stochastic

_MOST_DRAWS = 8  # for each sample
_SMALL_SYSTEM = 64  # generators × steps an hour × draws for each sample


def expected_savings(
    study: Study,
    viewer: Viewer,
    day_ahead: DayAhead,
    initial: Carried,
    schedules: tuple[UnitSchedule, UnitSchedule],
) -> Floats:
    """(hour, sample): the first schedule's cost less the second's, until the next scheduled
    commitment. The day's last may be left out, so its notice is covered too."""
    keys = study.settings.commitment
    assert keys
    assert day_ahead.fresh
    units = study.system.commitment
    hours = keys.every_hours + keys.notice_hours * (keys.every_hours == 24)
    one, other = (each.on[: hours + 1, ~units.is_fast_start] for each in schedules)
    if np.array_equal(one, other):
        return np.zeros((hours, SAVING_SAMPLES))
    size = len(study.system.generators.names) * day_ahead.outlook.steps_per_hour
    draws = 2 ** int(np.log2(np.clip(_SMALL_SYSTEM / size, 1, _MOST_DRAWS)))
    # In a large system the first search is nearer the best than the sampling can tell.
    accepted_gap = np.inf if size > _SMALL_SYSTEM else keys.gap
    fresh = replace(day_ahead, days=day_ahead.fresh(hours, draws * SAVING_SAMPLES))
    saved = np.zeros((draws * SAVING_SAMPLES, hours))
    for is_member, view in viewer.of_groups(Stochastic(), fresh, initial, hours):
        for sign, schedule in zip((1, -1), schedules, strict=True):
            fixed = orders.in_between(units, schedule.on > 0, schedule.hours_on, 0)
            given = replace(view, problem=replace(view.problem, schedule=schedule))
            saved[is_member] += sign * given.commit(fixed, hours, keys.gap, accepted_gap).costs
    return saved.reshape(SAVING_SAMPLES, draws, hours).mean(axis=1).T
