"""The status as data: a given schedule, its start costs, and what is logged of it."""

import numpy as np

from cases.system import System
from cases.window import UnitSchedule
from optimizer.devices.thermal.limits import start_costs
from optimizer.model.base import Arrays, Component, Quantity, Stage, Terms, only_at
from optimizer.model.problem import Problem


class GivenStatus(Component):
    cost_parts = (("start", "start"),)

    def is_present(self, system: System) -> bool:
        return bool(system.commitment.generator.size)

    def declare(self, system: System, stage: Stage) -> None:
        """The starts' cost rate, which the schedule fixes."""
        stage.add_variable("start", 1)

    def terms(self, system: System, problem: Problem) -> dict[str, Terms]:
        units, schedule = system.commitment, schedule_of(system, problem)
        firsts = range(0, problem.intervals, system.intervals_per_hour)
        each, costs = np.arange(len(units.generator)), []
        for hour in range(len(firsts)):
            hours_off = -schedule.after(hour).hours_on
            costs.append(
                start_costs(units, hours_off, each) @ (schedule.on[hour] * (hours_off > 0))
            )
        rate = only_at(firsts, problem.intervals, np.array(costs)[:, None] / system.interval_hours)
        return {"start": Terms(rate, rate, 1.0)}

    def quantities(self, system: System) -> list[Quantity]:
        names = tuple(system.generators.names[at] for at in system.commitment.generator)
        return [
            Quantity("on", "commitment", names),
            Quantity("hours_on", "commitment", names),
            Quantity("gap", "commitment", ("cost", "share")),
        ]

    def outcome(self, system: System, problem: Problem, decisions: Arrays) -> Arrays:
        schedule = schedule_of(system, problem)
        hours = np.arange(problem.intervals) // system.intervals_per_hour
        hours_on = np.array([schedule.after(hour).hours_on for hour in range(hours[-1] + 1)])
        gap = only_at([0], problem.intervals, np.array(schedule.gap))
        return {"on": schedule.on[hours], "hours_on": hours_on[hours], "gap": gap}

    def after_hour(self, system: System, problem: Problem, decisions: Arrays) -> Arrays:
        later = schedule_of(system, problem).after(1)
        return {"planned_on": later.on, "hours_on": later.hours_on}


def schedule_of(system: System, problem: Problem) -> UnitSchedule:
    units = system.commitment
    return problem.schedule or UnitSchedule(
        np.ones((problem.intervals + 1, len(units.generator))), units.min_up_hours.astype(float)
    )
