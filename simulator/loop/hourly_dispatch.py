"""The plan step: a policy solves its window and fixes the hour's conventional dispatch."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from cases.common.arrays import Floats
from cases.common.tolerances import EQUAL_MW
from cases.study.loading import Study
from optimizer.devices import formulation_of, hour_formulation
from optimizer.devices.flexible.shifting import with_least_shifting
from optimizer.devices.recourse import marginal_prices
from optimizer.devices.thermal.outages import after_failure
from optimizer.devices.thermal.redispatch import reach_mw, response_mw
from optimizer.engines.choice import make_engine
from optimizer.engines.failure import solving
from optimizer.engines.loss_points import planned_with_losses
from optimizer.engines.shortcuts.same_recourse import allows_the_same_recourse
from optimizer.engines.solution import Solution
from optimizer.errors import InfeasibleError
from optimizer.model.problem import HIGHEST, Carried, Problem, Recourse
from optimizer.network.lossless import Grid
from optimizer.network.lossy import LossyGrid
from optimizer.stages.lookahead.dispatch_target import after_first_hour
from optimizer.stages.seasonal.guide import Season
from simulator.loop.forecast import Forecast
from simulator.loop.state import State
from simulator.policies.hooks import (
    Policy,
    planned_against,
    reports_in_sample_vss,
    unkept_change_notes,
)


@dataclass(frozen=True)
class Plan:
    """The first hour of a solved window."""

    offered: Problem  # to the policy, with its state and its cost-to-go
    hour: Problem  # as it is expected, with the first stage fixed
    recourse: dict[str, Floats]  # the second stage's mean: (interval, unit)
    lmp: Floats  # (interval, bus)
    wind_mw: Floats  # (interval,): the fleet's mean in the policy's window
    cost: Floats  # (interval,): $ expected
    in_sample_vss: float  # $; NaN unless the policy reports it, and infinite if EEV is
    active_set: tuple[int, ...]
    is_certain: bool  # whether it was made for the expected hour alone, at the true prices
    shadow_price: Floats  # (interval, constraint)
    season: Season | None
    notes: tuple[str, ...]
    expected_savings: Floats | None  # (hour, sample)


class Planner:
    def __init__(self, study: Study, grid: Grid) -> None:
        settings = study.settings
        self._system, self._has_lead = study.system, bool(settings.lead_minutes)
        self._grid = grid
        self._needs_only_costs = study.needs_only_costs
        self._formulation = formulation_of(study.system, settings.window_intervals)
        system = with_least_shifting(study.system)
        self._engine = make_engine(
            settings.engine, system, grid, settings.window_intervals, settings.solver
        )

    def plan(self, policy: Policy, forecast: Forecast, state: State) -> Plan:
        offered = replace(forecast.problem, initial=state.known)
        chosen = planned_against(self._system, policy, offered)
        problem = replace(chosen, schedule=offered.schedule)
        with solving(problem, "plan"):
            solve = partial(self._solve, active_set=state.active_set)
            if isinstance(self._grid, LossyGrid):
                problem, solution = planned_with_losses(
                    self._formulation, self._grid, problem, solve
                )
            else:
                solution = solve(problem)
        hour = slice(self._system.intervals_per_hour)
        priced = replace(problem, recourse=Recourse.PRICED)
        parts = self._formulation.cost_parts(priced, solution.decisions)
        reports_vss = reports_in_sample_vss(policy) and not self._needs_only_costs
        planned_hour = self._first_hour(forecast, problem, solution)
        constraints = self._system.constraints
        shadow_price = solution.shadow_price
        if shadow_price is None:
            shadow_price = np.zeros((problem.intervals, len(constraints.names)))
        return Plan(
            offered=offered,
            hour=planned_hour,
            recourse={
                n: np.tensordot(problem.probability, x[:, hour], 1)
                for n, x in solution.second_stage.items()
            },
            lmp=marginal_prices(self._system, problem, solution.lmp)[hour],
            wind_mw=problem.probability @ problem.wind_mw[:, hour].sum(axis=2),
            cost=problem.probability @ parts[:, hour].sum(axis=2),
            in_sample_vss=self._in_sample_vss(problem, solution) if reports_vss else np.nan,
            active_set=solution.active_set,
            is_certain=_is_certain(problem, forecast.expected) and not planned_hour.failure,
            shadow_price=shadow_price[hour] / constraints.hourly_share,
            season=state.season,
            expected_savings=forecast.expected_savings,
            notes=unkept_change_notes(policy, offered, chosen),
        )

    def next_state(self, before: State, plan: Plan, left: Carried) -> State:
        """`left` is what the plan's hour really left."""
        return replace(self.anticipate(before, plan), initial=left)

    def anticipate(self, before: State, plan: Plan) -> State:
        """The state after the plan's hour, as far as it can be told before that hour."""
        hour = replace(plan.hour, initial=before.initial)
        predicted = hour_formulation(self._system).state_after(
            hour, hour.fixed | plan.recourse, plan.offered.initial
        )
        if self._has_lead and self._system.redispatch:
            highest_mw = hour.fixed["dispatch"] + response_mw(self._system)
            least_mw, most_mw = reach_mw(self._system, hour)
            predicted[HIGHEST] = np.clip(highest_mw, least_mw, most_mw)[-1]
        savings = plan.expected_savings
        later = savings[1:] if savings is not None and len(savings) > 1 else None
        known = predicted if self._has_lead else None
        return State(predicted, plan.active_set, known, plan.season, later)

    def _first_hour(self, forecast: Forecast, problem: Problem, solution: Solution) -> Problem:
        """What real time starts from."""
        system, per_hour, hour = self._system, self._system.intervals_per_hour, forecast.expected
        target = None
        if system.redispatch:  # then real time, too, must leave the units well placed
            target = forecast.problem.cost_to_go.target
            if problem.intervals > per_hour:
                target = after_first_hour(system, problem, solution)
        hour = replace(
            hour,
            schedule=problem.schedule,
            cost_to_go=replace(hour.cost_to_go, target=target),
            fixed={name: x[:per_hour] for name, x in solution.first_stage.items()},
            failure=None,
            loss_point=problem.loss_point and problem.loss_point.first(per_hour),
        )
        if problem.available is None or hour.available is None:
            return hour
        has_failed = problem.available[1] > hour.available[1]
        return after_failure(system, hour, has_failed) if has_failed.any() else hour

    def _solve(self, problem: Problem, active_set: tuple[int, ...]) -> Solution:
        try:
            return self._engine.solve(problem, active_set)
        except InfeasibleError:
            if problem.recourse is not Recourse.FORBIDDEN or self._system.strict:
                raise
        # No dispatch covers every scenario, so cover as much as can be. But demand that may be
        # low cannot be spilled: a penalty on balancing would only trade it for costlier surplus.
        recourse = Recourse.PRICED if problem.has_uncertain_load else Recourse.PENALIZED
        return self._engine.solve(replace(problem, recourse=recourse), active_set)

    def _in_sample_vss(self, problem: Problem, recourse: Solution) -> float:
        """EEV − RP: what the mean-wind plan would cost more on the same scenarios, per hour."""
        with solving(problem, "in-sample comparison"):
            try:
                mean_plan = self._engine.solve(problem.expected(), recourse.active_set)
                tested = replace(problem, fixed=mean_plan.first_stage)
                if allows_the_same_recourse(self._engine.formulation, tested, recourse):
                    return 0.0
                expected = self._engine.cost_of(tested, recourse.active_set)
            except InfeasibleError:  # in a strict study, that plan cannot meet every scenario
                return np.inf
        return (expected - recourse.objective) * self._system.intervals_per_hour / problem.intervals


def _is_certain(problem: Problem, expected: Problem) -> bool:
    hour = slice(expected.intervals)
    error = np.abs(problem.wind_mw[:, hour] - expected.wind_mw).max(initial=0.0)
    error += np.abs(problem.load_mw[..., hour, :] - expected.load_mw).max()
    return bool(error < EQUAL_MW and problem.recourse is Recourse.PRICED and not problem.risk)
