"""One linear program over the rest of the run, with the units' status relaxed.

The coming days are planned by the hour. If the run is longer than that, a coarse plan of all of it
first says where those days should end.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from cases.common.arrays import Floats
from cases.system import Deadlines, Outages, Reserves, System
from optimizer.engines.fast import FastEngine
from optimizer.model.problem import Arrays, Carried, Problem
from optimizer.model.seasonal import SeasonalLevel
from optimizer.network.lossless import Grid
from optimizer.stages.horizon import horizon_cost_to_go, with_soft_constraints
from optimizer.stages.seasonal.coarse import BLOCKS, Steps
from optimizer.stages.seasonal.guide import Guide

_MOST_STEPS = 600
_MOST_UNIT_STEPS = 30_000  # generators × steps
AtBuses = Callable[[Floats], Floats]


def most_steps(system: System) -> int:
    return int(np.clip(_MOST_UNIT_STEPS // max(len(system.generators.names), 1), 96, _MOST_STEPS))


class SeasonalPlanner:
    def __init__(self, system: System, grid: Grid, at_buses: AtBuses) -> None:
        """The series hold `demand_level`, which is by zone, since a year by bus is large."""
        self._grid = grid
        self._at_buses = at_buses
        self._hourly = replace(
            with_soft_constraints(system),
            interval_minutes=60,
            reserves=Reserves(),
            deadlines=Deadlines(),
            outages=Outages(),
            has_day_plan=False,
            has_relaxed_units=True,
        )

    def plan(
        self, hourly: Arrays, initial: Carried, near_hours: int, allowed_before: Floats
    ) -> dict[str, Guide]:
        """For the first hours of the series (hour, unit), by the state's name."""
        near = {name: values[:near_hours] for name, values in hourly.items()}
        if len(hourly["wind_mw"]) > near_hours:
            near |= self._end_of(near_hours, hourly, initial, allowed_before)
        problem, found = self._solve(self._hourly, near, initial)
        guides = {}
        for state, (level, value) in found.items():
            if state.value_series in near:
                value[-1] = near[state.value_series][-1]
            guides[state.name] = Guide(level, value, _room(state, problem, level, value))
        return guides

    def _end_of(
        self, hours: int, hourly: Arrays, initial: Carried, allowed_before: Floats
    ) -> Arrays:
        """The coarse plan's target and value after so many hours, as series."""
        load_mw = self._at_buses(np.eye(hourly["demand_level"].shape[1])).sum(axis=1)
        net_mw = hourly["demand_level"] @ load_mw - hourly["wind_mw"].sum(axis=1)
        if "most_mw" in hourly:
            net_mw -= hourly["most_mw"].sum(axis=1)
        stretches = min(most_steps(self._hourly), len(net_mw) // 2) // BLOCKS
        steps = Steps.of(net_mw, stretches)
        minutes = round(60 * len(net_mw) / (stretches * BLOCKS))
        system = replace(self._hourly, interval_minutes=minutes)
        problem, found = self._solve(system, steps.means(hourly, allowed_before), initial)
        by_hour = Problem.of(hourly, hourly["wind_mw"][None])
        series = {}
        for state, (level, value) in found.items():
            opening = initial.get(state.name, state.initial)
            before = np.vstack([opening, np.where(state.ends(problem), state.final, level)[:-1]])
            gained = np.cumsum(np.vstack([0 * opening, level - before]), axis=0)[::BLOCKS]
            target = np.zeros(state.units)
            for unit, flags in enumerate(state.ends(by_hour)[: hours - 1].T):
                began = int(np.flatnonzero(flags).max(initial=-1)) + 1
                then, now = np.interp([began, hours], steps.edges, gained[:, unit])
                target[unit] = (state.final if began else opening)[unit] + now - then
            stretch = min(int(np.searchsorted(steps.edges, hours, "right")), stretches) - 1
            series[state.target_series] = np.tile(target, (hours, 1))
            series[state.value_series] = np.tile(value[stretch * BLOCKS], (hours, 1))
        return series

    def _solve(
        self, system: System, series: Arrays, initial: Carried
    ) -> tuple[Problem, dict[SeasonalLevel, tuple[Floats, Floats]]]:
        """Each state's levels and water values: (step, unit)."""
        demand_mw = self._at_buses(series["demand_level"])
        problem = Problem.of(series | {"demand_mw": demand_mw}, series["wind_mw"][None])
        problem = replace(problem, initial=initial, cost_to_go=horizon_cost_to_go(system, problem))
        engine = FastEngine(system, self._grid, problem.intervals)
        decided = engine.solve_with_duals(problem, ()).second_stage
        formulation = engine.formulation
        duals = engine.row_duals()
        return problem, {
            x: (decided[x.name][0], x.water_values(formulation.watched_duals(x.name, duals)))
            for x in formulation.seasonal
        }


def _room(state: SeasonalLevel, problem: Problem, level: Floats, value: Floats) -> Floats:
    """A period that ends after these hours has room if the state has no value then."""
    least, most = state.bounds_at_end(problem)
    inside = np.minimum(level - least, most - level)
    room = np.zeros(level.shape)
    later = np.where(value[-1] == 0, np.inf, 0.0)
    for hour, ends in reversed(list(enumerate(state.ends(problem)))):
        room[hour] = later = np.where(ends, inside[hour], later)
    return room
