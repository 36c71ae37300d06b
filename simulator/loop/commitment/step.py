"""The rolling commitment. Each status comes from the last solve that could change it."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from cases.common.arrays import Bools, Floats
from cases.common.tolerances import NOTABLE_MW
from cases.study.horizons import horizons_of
from cases.study.loading import Study
from cases.window import UnitSchedule
from optimizer.engines.failure import solving
from optimizer.errors import InfeasibleError
from optimizer.model.problem import FORESEEN_SHED, HOURS_ON, SCHEDULE, Carried, Orders
from optimizer.network.lossless import Grid
from optimizer.stages.commitment.model import Shape
from simulator.loop.commitment import orders
from simulator.loop.commitment.expected_savings import expected_savings
from simulator.loop.commitment.initial_state import state_after_warm_up, with_day_before
from simulator.loop.commitment.views import Viewer
from simulator.loop.forecast import DayAhead, Forecast
from simulator.loop.state import State
from simulator.policies.built_in import Deterministic
from simulator.policies.hooks import Policy, reports_in_sample_vss

_UPDATE_GAP = 1e-4  # aimed at: of a whole look-ahead's cost, beside which one start is small
_NEAR_HOURS = 4  # which an update decides exactly, and against scenarios
_URGENT_HOURS = 2  # this one, and the next, before which a unit that stops must ramp down
_SCENARIO_HOURS_PAST_NEXT = 3
_LARGE_PROBLEM = 1000  # generators × hours


class CommitmentStep:
    """It is solved in full on schedule, when a unit fails or returns, and when the standing
    schedule would shed load. Each hour the same model updates it, with the slow starts fixed."""

    def __init__(self, study: Study, grid: Grid) -> None:
        keys = study.settings.commitment
        assert keys
        self._study = study
        self._keys = keys
        self._units = units = study.system.commitment
        self._horizons = horizons = horizons_of(study.settings, study.system)
        self._viewer = Viewer(study, grid)
        until_next = min(keys.every_hours + int(units.start_hours.max()), 24 + keys.notice_hours)
        scenario_hours = min(until_next + _SCENARIO_HOURS_PAST_NEXT, horizons.schedule)
        self._full = Shape(horizons.commitment, scenario_hours)
        self._is_large = len(study.system.generators.names) * horizons.lookahead > _LARGE_PROBLEM
        self._update = Shape(horizons.lookahead, min(horizons.lookahead, _NEAR_HOURS))

    def initial_conditions(self, day_ahead: DayAhead, hour: int) -> Carried:
        """As the study gives them, or else as a commitment of the day before leaves the units."""
        on = None
        if hour or np.isnan(self._units.given_hours_on).any():
            steps = day_ahead.outlook.steps_per_hour
            steps = 1 if self._is_large else steps  # it only says which units begin on
            problem = with_day_before(self._study, day_ahead.outlook.expected, steps, hour)
            with solving(day_ahead.outlook.expected, "warm-up"):
                committer = self._viewer.committer(self._full, steps, False, True)
                hours = max(self._full.scenario_hours, 24)
                on = committer.commit(problem, hours, self._keys.gap, np.inf).on
        return state_after_warm_up(self._study.system, on, is_given=not hour)

    def add_to(self, policy: Policy, forecast: Forecast, state: State) -> Forecast:
        initial = state.known
        savings = state.expected_savings
        with solving(replace(forecast.problem, initial=initial), "commitment"):
            schedule = None
            if SCHEDULE in initial and not forecast.calls_for_commitment:
                schedule = self._updated_if_safe(policy, forecast, initial)
            if schedule is None:
                schedule = self._commit_in_full(policy, forecast, initial)
                is_scheduled = forecast.is_scheduled or SCHEDULE not in initial
                if is_scheduled and reports_in_sample_vss(policy):
                    savings = self._expected_savings(forecast, initial, schedule)
                if self._units.is_fast_start.any():
                    schedule = self._updated(policy, forecast, initial, schedule)[0]
        problem = replace(forecast.problem, schedule=schedule)
        return replace(forecast, problem=problem, expected_savings=savings)

    def _expected_savings(
        self, forecast: Forecast, initial: Carried, schedule: UnitSchedule
    ) -> Floats | None:
        """Over the schedule for the mean, from the same state."""
        assert forecast.day_ahead
        day_ahead = forecast.day_ahead()
        if (
            self._study.needs_only_costs
            or day_ahead.days is None
            or len(day_ahead.days.probability) == 1
        ):
            return None
        of_mean = self._commit_in_full(Deterministic(), forecast, initial, is_proven=False)
        return expected_savings(self._study, self._viewer, day_ahead, initial, (of_mean, schedule))

    def _commit_in_full(
        self, policy: Policy, forecast: Forecast, initial: Carried, *, is_proven: bool = True
    ) -> UnitSchedule:
        """Without `is_proven`, no time is spent on the bound alone."""
        assert forecast.day_ahead
        view = self._viewer.of_day(policy, forecast.day_ahead(), initial, self._full)
        is_available = self._available(forecast, self._full.hours)
        # A start that replaces a failed unit was ordered when that failed, an hour ago.
        lead_hours = (self._units.start_hours - forecast.follows_failure) * (SCHEDULE in initial)
        on = self._standing(forecast, initial, self._full.hours)
        fixed = orders.in_full(self._units, on, initial[HOURS_ON], is_available, lead_hours)
        gap = self._keys.gap
        if view.problem.scenarios == 1:
            gap *= min(24 / self._full.hours, 1.0)  # a baseline's gap could explain a saving
        accepted_gap = 0.0 if is_proven else gap
        hours = self._full.scenario_hours
        found = view.commit(fixed, hours, gap, accepted_gap, self._horizons.schedule)
        cost = max(found.objective - found.bound, 0.0)
        share = cost / max(abs(found.objective), 1.0)
        return UnitSchedule(found.on, initial[HOURS_ON], (cost, share), found.shed_mwh)

    def _updated_if_safe(
        self, policy: Policy, forecast: Forecast, initial: Carried
    ) -> UnitSchedule | None:
        """None if it would newly shed load beside a slow unit that is off, or cannot be kept."""
        on = self._standing(forecast, initial, min(len(initial[SCHEDULE]), self._full.hours))
        foreseen_mwh = initial.get(FORESEEN_SHED, np.zeros(0))
        schedule = UnitSchedule(on.astype(float), initial[HOURS_ON], shed_mwh=foreseen_mwh)
        try:
            schedule, shed_mwh = self._updated(policy, forecast, initial, schedule)
        except InfeasibleError:
            return None
        hours = len(shed_mwh)
        is_new = shed_mwh > np.pad(foreseen_mwh, (0, hours))[:hours] + NOTABLE_MW
        is_running = np.vstack([initial[HOURS_ON] > 0, schedule.on[: hours + 1] > 0])
        # One that starts or stops next to that hour is held back by its ramp.
        is_steady = np.pad(is_running, ((0, 1), (0, 0)), "edge")
        is_steady = is_steady[:hours] & is_steady[1 : hours + 1] & is_steady[2 : hours + 2]
        could_help = ~is_steady & self._available(forecast, hours) & ~self._units.is_fast_start
        could_help &= np.arange(hours)[:, None] >= self._units.start_hours
        return None if np.any(is_new & could_help.any(axis=1)) else schedule

    def _updated(
        self, policy: Policy, forecast: Forecast, initial: Carried, schedule: UnitSchedule
    ) -> tuple[UnitSchedule, Floats]:
        """Over the look-ahead's hours; and the shedding that is left in each, as far as it looked.

        The near hours are decided first, with the later ones relaxed. Only if that changes a
        status are the later ones decided again too, for the look-ahead to plan on. A large system
        does all that once in so many hours, and between only if the near hours alone would change
        an urgent one.
        """
        shape = self._update
        near = shape.scenario_hours
        on = schedule.on > 0
        fixed = orders.in_between(self._units, on, schedule.hours_on, near)
        is_open = (fixed.may_run & ~fixed.must_run).any(axis=0)
        has_slow = bool((is_open & ~self._units.is_fast_start).any() or not is_open.any())

        def commit(seen: Shape, hours: int, gap: float, kept: Orders) -> tuple[Bools, Floats]:
            view = self._viewer.of_hours(policy, forecast, initial, seen, schedule, has_slow)
            found = view.commit(kept, hours, gap, self._keys.gap)
            changed = on.copy()
            changed[:hours, view.committer.fleet.unit] = found.on > 0
            return changed, found.shed_mwh

        gap = min(self._keys.gap, _UPDATE_GAP)
        if forecast.hour % near and self._is_large:
            with suppress(InfeasibleError):  # deferred energy may need longer to be repaid
                screened, shed_mwh = commit(replace(shape, hours=near), near, gap, fixed)
                if np.array_equal(screened[:_URGENT_HOURS], on[:_URGENT_HOURS]):
                    return schedule, shed_mwh
        changed, shed_mwh = commit(shape, near, gap, fixed)
        if not np.array_equal(changed, on):
            fixed = orders.with_decided(fixed, changed[:near])
            changed, shed_mwh = commit(shape, shape.hours, self._keys.gap, fixed)
        return replace(schedule, on=changed.astype(float)), shed_mwh

    def _standing(self, forecast: Forecast, initial: Carried, hours: int) -> Bools:
        planned = np.zeros((hours, len(self._units.generator)), dtype=bool)
        if SCHEDULE in initial:
            planned[: len(initial[SCHEDULE])] = initial[SCHEDULE][:hours] > 0
        is_available = self._available(forecast, self._full.hours)
        return orders.standing(self._units, planned, initial[HOURS_ON], is_available)

    def _available(self, forecast: Forecast, hours: int) -> Bools:
        """(hour, unit)"""
        if forecast.problem.available is None:
            return np.ones((hours, len(self._units.generator)), dtype=bool)
        return forecast.problem.available[1 : 1 + hours, self._units.generator] > 0
