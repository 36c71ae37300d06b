"""The status as data: a given schedule, its start costs, and what is logged of it."""

import numpy as np

from cases.common.arrays import Floats
from cases.system import System
from cases.window import UnitSchedule
from optimizer.devices.equipment import Equipment
from optimizer.devices.thermal.limits import start_tier
from optimizer.model.columns import Outcome
from optimizer.model.device import Model
from optimizer.model.handles import Variable, at_intervals
from optimizer.model.problem import FORESEEN_SHED, HOURS_ON, SCHEDULE, Problem


class GivenStatus(Equipment):
    @property
    def is_present(self) -> bool:
        return bool(self.system.commitment.generator.size)

    def build(self, model: Model) -> None:
        system = self.system
        rate = model.series(lambda window: start_cost_rates(system, window))
        model.internal.add(
            Variable("start", 1, rate, rate, 1.0, cost_part="start", is_scheduled=True)
        )

        schedule = model.series(lambda window: schedule_of(system, window))
        hour = np.arange(len(model.intervals)) // system.intervals_per_hour

        def hours_on(own: UnitSchedule) -> Floats:
            return np.array([own.after(hours).hours_on for hours in range(hour[-1] + 1)])[hour]

        def gap(own: UnitSchedule) -> Floats:
            return at_intervals([0], len(hour), np.array(own.gap))

        names = [system.generators.names[at] for at in system.commitment.generator]
        model.log("on", schedule.map(lambda own: own.on[hour]), units=names)
        model.log(
            "hours_on",
            Outcome(lambda window, _: hours_on(schedule_of(system, window))),
            units=names,
        )
        model.log(
            "gap",
            Outcome(lambda window, _: gap(schedule_of(system, window))),
            units=("cost", "share"),
        )
        carried = model.internal.carried
        carried[SCHEDULE] = lambda window, _: schedule_of(system, window).after(1).on
        carried[FORESEEN_SHED] = lambda window, _: schedule_of(system, window).after(1).shed_mwh
        carried[HOURS_ON] = lambda window, _: schedule_of(system, window).after(1).hours_on


def start_cost_rates(system: System, problem: Problem) -> Floats:
    """(interval, 1): each hour's starts and stops are paid in its first interval."""
    costs = at_starts(system, problem, system.commitment.start_cost)
    if (stop_cost := system.commitment.stop_cost) is not None:
        schedule = schedule_of(system, problem)
        firsts = range(0, problem.intervals, system.intervals_per_hour)
        is_on = np.vstack([schedule.hours_on, schedule.on[: len(firsts)]]) > 0
        stops = is_on[:-1] & ~is_on[1:]
        costs = costs + at_intervals(firsts, problem.intervals, stop_cost * stops)
    return costs.sum(axis=1, keepdims=True) / system.interval_hours


def at_starts(system: System, problem: Problem, by_tier: Floats) -> Floats:
    """(interval, unit): the amount (unit, tier) of each start, in its hour's first interval."""
    units = system.commitment
    schedule = schedule_of(system, problem)
    firsts = range(0, problem.intervals, system.intervals_per_hour)
    each = np.arange(len(units.generator))
    amounts = []
    for hour in range(len(firsts)):
        hours_off = -schedule.after(hour).hours_on
        starts = schedule.on[hour] * (hours_off > 0)
        amounts.append(by_tier[each, start_tier(units, hours_off, each)] * starts)
    return at_intervals(firsts, problem.intervals, np.array(amounts))


def schedule_of(system: System, problem: Problem) -> UnitSchedule:
    units = system.commitment
    return problem.schedule or UnitSchedule(
        np.ones((problem.intervals + 1, len(units.generator))), units.min_up_hours.astype(float)
    )
