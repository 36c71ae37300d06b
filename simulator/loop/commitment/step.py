"""The commitment step. Each status that is run comes from the solve that last could change it."""

from contextlib import suppress
from dataclasses import replace
from functools import cache

import numpy as np

from cases.common.arrays import Floats
from cases.study.horizons import horizons_of
from cases.study.loading import Study
from cases.window import UnitSchedule
from optimizer.devices.thermal.fleet import fleet_of
from optimizer.devices.thermal.redispatch import is_redispatched
from optimizer.engines.failure import solving
from optimizer.errors import InfeasibleError
from optimizer.model.problem import HOURS_ON, SCHEDULE, Carried, Problem
from optimizer.network.lossless import Grid
from optimizer.stages.commitment.committer import Committer
from optimizer.stages.commitment.model import Shape
from optimizer.stages.horizon import fewest_steps, planning_system
from simulator.loop.commitment.headroom import needing_headroom, offering_headroom
from simulator.loop.commitment.initial_state import state_after_warm_up, with_day_before
from simulator.loop.commitment.scenarios import (
    at_steps,
    day_ahead_hours,
    deploying_reserve,
    hour_ahead_hours,
)
from simulator.loop.forecast import DayAhead, Forecast
from simulator.loop.state import State
from simulator.policies.hooks import Policy, committed_against, has_foresight, headroom_mw

_WARM_UP_GAP = 0.02
_FAST_START_GAP = 1e-4  # aimed at: of a whole look-ahead's cost, beside which one start is small
_NEAR_HOURS = 4  # for which fast-start units are decided exactly, and against scenarios
_URGENT_HOURS = 2  # this one, and the next, before which a unit that stops must ramp down
_SCENARIO_HOURS_PAST_DAY = 3
_LARGE_PROBLEM = 1000  # generators × hours


class CommitmentStep:
    def __init__(self, study: Study, grid: Grid) -> None:
        assert study.settings.commitment
        self._grid = grid
        self._study, self._system, self._keys = study, study.system, study.settings.commitment
        self._horizons = horizons = horizons_of(study.settings, study.system)
        scenario_hours = self._keys.notice_hours + 24 + _SCENARIO_HOURS_PAST_DAY
        self._daily = Shape(horizons.commitment, min(scenario_hours, horizons.schedule))
        hours = horizons.lookahead
        moving = tuple(np.flatnonzero(is_redispatched(study.system)).tolist())
        self._hourly = Shape(
            hours, min(hours, _NEAR_HOURS), fixes_dispatch=True, redispatched=moving
        )
        self._committer = cache(self._compile)

    def initial_conditions(self, day_ahead: DayAhead, hour: int) -> Carried:
        """As the study gives them, or else as a commitment of the day before leaves the units."""
        on = None
        if hour or np.isnan(self._system.commitment.given_hours_on).any():
            steps = day_ahead.outlook.steps_per_hour
            problem = with_day_before(self._study, day_ahead.outlook.expected, steps, hour)
            with solving(day_ahead.outlook.expected, "warm-up"):
                committer = self._committer(self._daily, steps, False)
                gap = max(self._keys.gap, _WARM_UP_GAP)
                on = committer.commit(problem, self._daily.scenario_hours, gap, np.inf).on
        return state_after_warm_up(self._system, on, is_given=not hour)

    def add_to(self, policy: Policy, forecast: Forecast, state: State) -> Forecast:
        initial = state.known
        with solving(replace(forecast.problem, initial=initial), "commitment"):
            if forecast.day_ahead:
                schedule = self._commit_day(policy, forecast.day_ahead, initial)
            else:
                schedule = UnitSchedule(initial[SCHEDULE], initial[HOURS_ON])
            if self._system.commitment.is_fast_start.any():
                schedule = self._commit_fast_starts(policy, forecast, initial, schedule)
        return replace(forecast, problem=replace(forecast.problem, schedule=schedule))

    def _commit_day(self, policy: Policy, day_ahead: DayAhead, initial: Carried) -> UnitSchedule:
        outlook, planned_on = day_ahead.outlook, initial.get(SCHEDULE)
        hourly = replace(day_ahead_hours(self._system, day_ahead), initial=initial)
        problem, has_headroom = self._view(policy, hourly, outlook.expected, outlook.steps_per_hour)
        if planned_on is not None:
            problem = replace(problem, notified_on=planned_on[: self._keys.notice_hours])
        committer = self._committer(self._daily, outlook.steps_per_hour, has_headroom)
        gap = self._keys.gap
        if problem.scenarios == 1 and not has_foresight(policy):
            gap *= 24 / self._horizons.commitment  # a baseline's gap could explain a saving
        near, hours = self._daily.scenario_hours, self._horizons.schedule
        found = committer.commit(problem, near, gap, until=hours)
        cost = max(found.objective - found.bound, 0.0)
        share = cost / max(abs(found.objective), 1.0)
        return UnitSchedule(found.on, initial[HOURS_ON], (cost, share))

    def _commit_fast_starts(
        self, policy: Policy, forecast: Forecast, initial: Carried, schedule: UnitSchedule
    ) -> UnitSchedule:
        """Over the look-ahead's hours, with the slow units' status given.

        The near hours are decided first, with the later ones relaxed. Only if that changes a
        status are the later ones decided again too, for the look-ahead to plan on. A large system
        does all that once in so many hours, and between only if the near hours alone would change
        an urgent one.
        """
        system, shape, outlook = self._system, self._hourly, forecast.outlook
        assert outlook
        near, is_fast_start, on = shape.scenario_hours, system.commitment.is_fast_start, schedule.on
        # The present hour is known interval by interval, whatever the later ones are.
        steps = max(outlook.steps_per_hour, fewest_steps(system))

        def commit(seen: Shape, hours: int, gap: float, decided: Floats | None = None) -> Floats:
            expected = outlook.first_hours(system, seen.hours).expected
            hourly = hour_ahead_hours(system, forecast.problem, expected, near)
            problem, has_headroom = self._view(
                policy, replace(hourly, initial=initial), expected, steps
            )
            if system.redispatch:
                is_up = np.append(system.reserves.is_up, np.ones(int(has_headroom), dtype=bool))
                problem = deploying_reserve(problem, is_up)
            problem = replace(problem, schedule=schedule, notified_on=decided)
            found = self._committer(seen, steps, has_headroom).commit(
                problem, hours, gap, self._keys.gap
            )
            changed = on.copy()
            changed[:hours, is_fast_start] = found.on
            return changed

        gap = min(self._keys.gap, _FAST_START_GAP)
        if forecast.hour % near and len(system.generators.names) * shape.hours > _LARGE_PROBLEM:
            with suppress(InfeasibleError):  # deferred energy may need longer to be repaid
                screened = commit(replace(shape, hours=near), near, gap)
                if np.array_equal(screened[:_URGENT_HOURS], on[:_URGENT_HOURS]):
                    return schedule
        if np.array_equal(changed := commit(shape, near, gap), on):
            return schedule
        return replace(schedule, on=commit(shape, shape.hours, self._keys.gap, changed[:near]))

    def _view(
        self, policy: Policy, hourly: Problem, expected: Problem, steps: int
    ) -> tuple[Problem, bool]:
        """What the policy commits against, at the planning steps; and whether it holds headroom."""
        system = self._system
        chosen, needs_mw = (
            committed_against(system, policy, hourly),
            headroom_mw(system, policy, hourly),
        )
        problem = replace(at_steps(system, chosen, expected, steps), initial=hourly.initial)
        if needs_mw is None:
            return problem, False
        return needing_headroom(problem, np.repeat(needs_mw, steps)), True

    def _compile(self, shape: Shape, steps: int, has_headroom: bool) -> Committer:
        system = offering_headroom(self._system) if has_headroom else self._system
        system = planning_system(system, steps)
        fleet = fleet_of(system, system.commitment.is_fast_start if shape.fixes_dispatch else None)
        if shape.fixes_dispatch:  # within the hour, no status follows the scenario
            fleet = replace(fleet, follows_scenario=np.zeros(len(fleet), dtype=bool))
        return Committer(
            system, self._grid, fleet, shape, self._keys.solver, self._keys.time_limit_seconds
        )
