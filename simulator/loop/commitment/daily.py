"""The commitment step: once a day, each policy decides which units will run."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from cases.common.arrays import Floats
from cases.study.loading import Study
from cases.study.profiles.period import LONGEST_OUTLOOK_HOURS
from cases.system import Reserves, System
from cases.window import UnitSchedule
from optimizer.commitment.committer import Committer
from optimizer.commitment.model import Shape
from optimizer.components.thermal.fleet import fleet_of
from optimizer.horizon import planning_system
from optimizer.problem import Problem
from simulator.loop.commitment.mending import feasible
from simulator.loop.failure import solving
from simulator.loop.forecast import Forecast
from simulator.loop.state import State
from simulator.policies.hooks import Policy, committed_against, headroom_mw

_WARM_UP_GAP = 0.02


class CommitmentStep:
    def __init__(self, study: Study) -> None:
        assert study.settings.commitment
        self._system, self._keys = study.system, study.settings.commitment
        # A schedule must last until the next is made, for each day plan on the way.
        self._hours = self._keys.hours + 25 + LONGEST_OUTLOOK_HOURS
        self._first_state: Floats | None = None

    def add_to(self, policy: Policy, forecast: Forecast, state: State) -> Forecast:
        initial = state.known
        if forecast.day_ahead is None:
            assert initial.planned_on is not None
            assert initial.hours_on is not None
            schedule = UnitSchedule(initial.planned_on, initial.hours_on)
        else:
            with solving(replace(forecast.problem, initial=initial), "commitment"):
                schedule = self._commit(policy, replace(forecast.day_ahead, initial=initial))
        return replace(forecast, problem=replace(forecast.problem, schedule=schedule))

    def warm_up(self, day_ahead: Problem) -> None:
        """Every policy starts as the units would stand after a day like the first."""
        with solving(day_ahead, "warm-up"):
            gap = max(self._keys.gap, _WARM_UP_GAP)
            on = self._committer.commit(day_ahead.expected(), gap).on.astype(float)
        self._first_state = UnitSchedule(on, 24 * (2 * on[0] - 1)).after(24).hours_on

    def _commit(self, policy: Policy, problem: Problem) -> UnitSchedule:
        initial, committer = problem.initial, self._committer
        hours_on = self._first_state if initial.hours_on is None else initial.hours_on
        assert hours_on is not None
        planned_on = (
            np.zeros((0, len(hours_on))) if initial.planned_on is None else initial.planned_on
        )
        fixed_on = planned_on[: self._keys.notice_hours]
        needs_mw = headroom_mw(self._system, policy, problem)
        problem = committed_against(self._system, policy, problem)
        if needs_mw is not None:
            committer, problem = self._cautious_committer, _with_headroom(problem, needs_mw)
        before = replace(initial, hours_on=hours_on)
        problem = replace(problem, initial=before, notified_on=fixed_on)
        found = committer.commit(problem, self._keys.gap)
        on = list(found.on.astype(float))
        while len(on) < self._hours:
            on.append(on[-24])
        gap = max(found.objective - found.bound, 0.0)
        schedule = UnitSchedule(np.array(on), hours_on, (gap, gap / max(abs(found.objective), 1.0)))
        return feasible(self._system, schedule, before.dispatch_mw)

    @cached_property
    def _committer(self) -> Committer:
        return self._committer_of(self._system)

    @cached_property
    def _cautious_committer(self) -> Committer:
        system = replace(self._system, reserves=_reserves_and_headroom(self._system))
        return self._committer_of(system)

    def _committer_of(self, system: System) -> Committer:
        system, hours = planning_system(system, 1), self._keys.hours
        return Committer(system, fleet_of(system), Shape(hours, hours, hours), self._keys.solver)


def _with_headroom(problem: Problem, mw: Floats) -> Problem:
    needs_mw = problem.conditions.reserve_mw
    needs_mw = mw[:, None] if needs_mw is None else np.column_stack([needs_mw, mw])
    return replace(problem, conditions=replace(problem.conditions, reserve_mw=needs_mw))


def _reserves_and_headroom(system: System) -> Reserves:
    """Headroom may take an hour to come, and is not worth more than the cover that it spares."""
    reserves, units = system.reserves, system.generators
    giving = np.setdiff1d(np.flatnonzero(units.max_mw > units.min_mw), units.varying)
    return Reserves(
        names=(*reserves.names, "headroom"),
        is_up=np.append(reserves.is_up, True),
        response_minutes=np.append(reserves.response_minutes, 60.0),
        shortfall_price=np.append(
            reserves.shortfall_price, min(system.recourse_price, system.prices.shed / 2)
        ),
        reserve=np.append(reserves.reserve, np.full(len(giving), len(reserves.names))),
        generator=np.append(reserves.generator, giving),
    )
