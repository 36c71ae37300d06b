"""The closed loop: forecast, plan, operate, account. SimPy's clock counts intervals."""

from collections.abc import Generator, Iterator, Mapping, Sequence
from enum import IntEnum
from typing import Any, cast

import simpy

from cases.study.loading import Study
from optimizer.devices import hour_formulation
from optimizer.engines.failure import WindowError
from optimizer.model.problem import HOURS_ON
from optimizer.network.choice import network_of
from optimizer.solvers.activity import doing
from simulator.forecasting.forecaster import Forecaster
from simulator.loop.accounting import Accountant, forecast_fan
from simulator.loop.commitment.step import CommitmentStep
from simulator.loop.failure import during
from simulator.loop.forecast import Forecast, ForecastStep
from simulator.loop.hourly_dispatch import Plan, Planner
from simulator.loop.lookahead import LookaheadStep
from simulator.loop.real_time import Operator, real_time_engine
from simulator.loop.records import HourRecord
from simulator.loop.replay.effort import replay_effort
from simulator.loop.replay.replayer import Replayer
from simulator.loop.seasonal import SeasonalStep
from simulator.loop.state import State
from simulator.policies.hooks import Policy

Process = Generator[simpy.Event, Any, None]


class Phase(IntEnum):
    """The order of what happens at one instant. Each phase has its own tick of the clock."""

    LEARN = 0
    FORECAST = 1
    PLAN = 2
    OPERATE = 3


class Loop:
    def __init__(self, study: Study, policies: Sequence[Policy], forecaster: Forecaster) -> None:
        self._policies = {policy.name: policy for policy in policies}
        self._per_hour, self._lead = study.settings.hour_intervals, study.settings.lead_intervals
        grid = network_of(study.system)
        effort = replay_effort(study.settings)
        self._forecaster, self._forecasts = (
            forecaster,
            ForecastStep(study, forecaster, effort.draws),
        )
        self._lookahead = LookaheadStep(study.system, grid)
        is_seasonal = bool(hour_formulation(study.system).seasonal)
        self._seasonal = SeasonalStep(study, grid, forecaster) if is_seasonal else None
        self._planner = Planner(study, grid)
        self._commitment = (
            CommitmentStep(study, grid) if study.system.commitment.generator.size else None
        )
        engine = real_time_engine(study, grid)
        self._operators = {policy.name: Operator(study, engine) for policy in policies}
        self._accountant = Accountant(study.system, grid)
        self._replayer = (
            Replayer(study, grid, engine, self._planner, self._accountant, effort)
            if effort.draws
            else None
        )
        self.log: list[tuple[int, Phase, int]] | None = None  # interval, phase, hour

    def run(self, hours: range, states: Mapping[str, State]) -> Iterator[HourRecord]:
        """`states` is what the hour before `hours` left, for each policy that is to be run.

        Blank ones begin afresh, as at the start of a run or of a warm-up.
        """
        self._states = dict(states)  # after the last hour that is over
        self._env = simpy.Environment((hours.start * self._per_hour - self._lead) * len(Phase))
        forecasts, plans, records = (simpy.Store(self._env) for _ in range(3))
        self._env.process(self._forecast(hours, forecasts))
        self._env.process(self._plan(hours, forecasts, plans))
        self._env.process(self._operate(hours, plans, records))
        for _ in hours:
            try:
                yield cast(HourRecord, self._env.run(until=records.get()))
            except WindowError as copy:  # SimPy raises a copy, which lacks the window
                raise copy.__cause__ or copy from None

    def _forecast(self, hours: range, forecasts: simpy.Store) -> Process:
        for hour in hours:
            yield from self._until(Phase.LEARN, hour, -self._lead)
            self._forecaster.learn(hour)
            yield from self._until(Phase.FORECAST, hour, -self._lead)
            forecasts.put(self._forecasts.draw(hour))

    def _plan(self, hours: range, forecasts: simpy.Store, plans: simpy.Store) -> Process:
        made: dict[str, Plan] = {}
        for hour in hours:
            forecast = yield forecasts.get()
            yield from self._until(Phase.PLAN, hour, -self._lead)
            is_blank = all(HOURS_ON not in state.initial for state in self._states.values())
            if self._commitment and is_blank:
                with during(hour, "every policy"):
                    first = State(self._commitment.initial_conditions(forecast.day_ahead(), hour))
                self._states = dict.fromkeys(self._states, first)
            running, made = made if self._lead else {}, {}
            for name, state in self._states.items():
                policy = self._policies[name]
                if running:  # with a lead time, the hour before is not over yet
                    state = self._planner.anticipate(state, running[name])
                with during(hour, name):
                    if self._seasonal:
                        with doing("seasonal plan"):
                            state = self._seasonal.renewed(policy, forecast, state)
                        is_in_force = self._seasonal.is_in_force(forecast, state)
                        shown = self._forecasts.shown_to(policy, forecast, has_budgets=is_in_force)
                        shown = self._seasonal.add_to(shown, state)
                    else:
                        shown = self._forecasts.shown_to(policy, forecast)
                    if self._commitment:
                        shown = self._commitment.add_to(policy, shown, state)
                    with doing("look-ahead"):
                        shown = self._lookahead.add_to(shown, state)
                    made[name] = self._planner.plan(policy, shown, state)
            plans.put((forecast, made))

    def _operate(self, hours: range, plans: simpy.Store, records: simpy.Store) -> Process:
        for hour in hours:
            forecast, made = yield plans.get()
            for name, plan in made.items():
                self._operators[name].begin(plan, self._states[name])
            for now in range(self._per_hour):
                yield from self._until(Phase.OPERATE, hour, now)
                seen = self._forecaster.real(hour, now + 1)
                for name in made:
                    self._operators[name].step(now, *seen)
            records.put(self._account(forecast, made))

    def _account(self, forecast: Forecast, plans: dict[str, Plan]) -> HourRecord:
        fan = {"forecast_mw": forecast_fan(forecast.problem, self._per_hour)}
        quantities, states = {}, {}
        for name, plan in plans.items():
            before = self._states[name]
            with during(forecast.hour, name):
                operated = self._operators[name].end()
                logged, left = self._accountant.account(plan, operated)
            if self._replayer:
                policy, cost = self._policies[name], float(logged["cost"].sum())
                logged |= self._replayer.replay(policy, forecast, plan, before, operated, cost)
            quantities[name] = logged | fan
            states[name] = self._planner.next_state(before, plan, left)
        self._states = states
        notes = tuple(note for plan in plans.values() for note in plan.notes)
        return HourRecord(forecast.hour, quantities, states, notes)

    def _until(self, phase: Phase, hour: int, offset: int) -> Process:
        """Wait for that phase of the interval `offset` after the hour's start."""
        interval = hour * self._per_hour + offset
        yield self._env.timeout(interval * len(Phase) + phase - self._env.now)
        if self.log is not None:
            self.log.append((interval, phase, hour))
