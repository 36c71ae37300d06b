"""Units that are switched on and off by a schedule. In a window, the schedule is given."""

from dataclasses import replace

import numpy as np

from cases.common.arrays import Bools, Floats
from cases.system import Commitment, CostCurves, Generators, System
from cases.window import UnitSchedule
from optimizer.components.base import Arrays, Component, Quantity, Stage, Terms, only_at
from optimizer.problem import Problem


class Switching(Component):
    cost_parts = (("start", "start"),)

    def is_present(self, system: System) -> bool:
        return bool(system.commitment.generator.size)

    def declare(self, system: System, stage: Stage) -> None:
        """The starts' cost rate, which the schedule fixes."""
        stage.add_variable("start", 1)

    def terms(self, system: System, problem: Problem) -> dict[str, Terms]:
        units, schedule = system.commitment, schedule_of(system, problem)
        firsts = range(0, problem.intervals, system.intervals_per_hour)
        costs = [
            start_costs(units, schedule.after(h).hours_on) @ schedule.on[h]
            for h in range(len(firsts))
        ]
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


def start_costs(units: Commitment, hours_on: Floats) -> Floats:
    """What each unit would pay to start now; nothing if it is on."""
    tier = np.maximum((units.start_after_hours <= -hours_on[:, None]).sum(axis=1) - 1, 0)
    return units.start_cost[np.arange(len(tier)), tier] * (hours_on < 0)


def running(system: System, problem: Problem) -> Bools:
    """(interval, generator), led by the interval before the window."""
    is_on = np.ones((problem.intervals + 1, len(system.generators.names)), dtype=bool)
    if schedule := problem.schedule:
        hours = np.arange(problem.intervals) // system.intervals_per_hour
        is_on[:, system.commitment.generator] = (
            np.vstack([schedule.hours_on, schedule.on[hours]]) > 0
        )
    return is_on


def output_limits_mw(system: System, problem: Problem) -> tuple[Floats, Floats]:
    """(interval, generator). A unit starts low, and comes down in time to stop."""
    generators, units, conditions = system.generators, system.commitment, problem.conditions
    least, most = (
        np.tile(mw, (problem.intervals, 1)) for mw in (generators.min_mw, generators.max_mw)
    )
    if conditions.least_mw is not None and conditions.most_mw is not None:
        least[:, generators.varying], most[:, generators.varying] = (
            conditions.least_mw,
            conditions.most_mw,
        )
    if schedule := problem.schedule:
        per_hour, own = system.intervals_per_hour, units.generator
        is_on = running(system, problem)[:, own]
        hours = np.arange(len(schedule.on), dtype=float)[:, None]
        stops = np.minimum.accumulate(np.where(schedule.on > 0, np.inf, hours)[::-1])[::-1]
        intervals = np.arange(problem.intervals)
        steps_left = np.maximum(per_hour * stops[intervals // per_hour] - intervals[:, None] - 1, 0)
        ramp_mw = np.clip(generators.ramp_mw[own], 1e-12, generators.max_mw[own] + 1e-12)
        ceiling = np.minimum(most[:, own], units.stop_mw + ramp_mw * steps_left)
        ceiling = np.where(is_on[:-1], ceiling, np.minimum(ceiling, units.start_mw))
        least[:, own] *= is_on[1:]
        most[:, own] = ceiling * is_on[1:]
    return least, most


def costs_when_running(cost: CostCurves, is_on: Bools) -> CostCurves:
    """A unit that is off pays nothing. `is_on` is (..., generator)."""
    intercept = cost.line_intercept * is_on[..., cost.line_unit]
    return replace(cost, constant=cost.constant * is_on, line_intercept=intercept)


def units_in(system: System, problem: Problem) -> Generators:
    """The generators as they stand in the window's first hour, for a merit order."""
    units = system.generators
    if problem.schedule is None and not units.varying.size:
        return units
    least, most = (
        mw[: system.intervals_per_hour].mean(axis=0) for mw in output_limits_mw(system, problem)
    )
    cost = costs_when_running(units.cost, running(system, problem)[1])
    return replace(units, min_mw=least, max_mw=most, cost=cost)
