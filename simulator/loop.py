"""The closed loop, as four SimPy processes. The clock counts intervals from the start."""

from collections.abc import Generator, Iterator, Mapping, Sequence
from dataclasses import replace
from enum import IntEnum
from typing import Any, cast

import simpy

from cases.study import Study
from cases.window import Window
from optimizer.grid import Grid
from simulator.failure import WindowError, during
from simulator.forecasting import Forecaster
from simulator.operation import Operator
from simulator.planning import Plan, Planner, State
from simulator.policies import Perfect, Policy, mean_wind, one_trajectory
from simulator.records import HourRecord
from simulator.settlement import Settler, forecast_fan

Process = Generator[simpy.Event, Any, None]


class Phase(IntEnum):
    """The order of what happens at one instant. Each phase has its own tick of the clock."""

    LEARN = 0
    FORECAST = 1
    PLAN = 2
    OPERATE = 3


class Loop:
    def __init__(self, study: Study, policies: Sequence[Policy], forecaster: Forecaster) -> None:
        self._study, self._policies, self._forecaster = study, policies, forecaster
        self._per_hour = study.settings.hour_intervals
        self._lead = study.settings.lead_intervals
        grid = Grid(study.system.network)
        self._planner, self._settler = Planner(study), Settler(study.system, grid)
        self._all_operators = {policy.name: Operator(study, grid) for policy in policies}
        self.log: list[tuple[int, Phase, int]] | None = None  # interval, phase, hour

    def run(self, hours: range, states: Mapping[str, State]) -> Iterator[HourRecord]:
        """`states` is what the hour before `hours` left, for each policy that is to be run."""
        self._operators = {name: self._all_operators[name] for name in states}
        self._env = simpy.Environment((hours.start * self._per_hour - self._lead) * len(Phase))
        forecasts, plans, records = (simpy.Store(self._env) for _ in range(3))
        self._env.process(self._learn(hours))
        self._env.process(self._forecast(hours, forecasts))
        self._env.process(self._plan(hours, dict(states), forecasts, plans))
        self._env.process(self._operate(hours, dict(states), plans, records))
        for _ in hours:
            try:
                yield cast(HourRecord, self._env.run(until=records.get()))
            except WindowError as copy:  # SimPy raises a copy, which lacks the window
                raise copy.__cause__ or copy from None

    def _learn(self, hours: range) -> Process:
        for hour in hours:
            yield from self._until(hour * self._per_hour - self._lead, Phase.LEARN, hour)
            self._forecaster.learn(hour)

    def _forecast(self, hours: range, forecasts: simpy.Store) -> Process:
        for hour in hours:
            yield from self._until(hour * self._per_hour - self._lead, Phase.FORECAST, hour)
            power, probability = self._forecaster.draw(hour)
            conditions = self._study.conditions(hour, power.shape[1])
            forecasts.put(
                Window(conditions, power * self._study.system.farms.capacity_mw, probability)
            )

    def _plan(
        self, hours: range, states: dict[str, State], forecasts: simpy.Store, plans: simpy.Store
    ) -> Process:
        for hour in hours:
            forecast: Window = yield forecasts.get()
            yield from self._until(hour * self._per_hour - self._lead, Phase.PLAN, hour)
            made = {}
            for policy in (policy for policy in self._policies if policy.name in states):
                window = forecast
                if isinstance(policy, Perfect):
                    window = one_trajectory(
                        window, self._forecaster.real_mw(hour, window.intervals)
                    )
                with during(hour, policy.name):
                    made[policy.name] = self._planner.plan(policy, window, states[policy.name])
                states[policy.name] = made[policy.name].state
            plans.put((forecast, made))

    def _operate(
        self, hours: range, states: dict[str, State], plans: simpy.Store, records: simpy.Store
    ) -> Process:
        has_hindsight = self._study.settings.operation == "hindsight"
        for hour in hours:
            forecast, made = yield plans.get()
            expected = one_trajectory(forecast, mean_wind(forecast)[: self._per_hour])
            expected = replace(expected, conditions=self._study.conditions(hour, self._per_hour))
            for name, operator in self._operators.items():
                operator.begin(
                    replace(expected, fixed=made[name].first_stage), made[name].state.hints
                )
            for now in range(self._per_hour):
                yield from self._until(hour * self._per_hour + now, Phase.OPERATE, hour)
                wind_mw = self._forecaster.real_mw(hour, now + 1)
                for name, operator in self._operators.items():
                    with during(hour, name):
                        if not has_hindsight:
                            operator.step(now, wind_mw)
                        elif now == self._per_hour - 1:
                            operator.settle_with_hindsight(wind_mw)
            record = self._settle(hour, forecast, one_trajectory(expected, wind_mw), made, states)
            states = record.states
            records.put(record)

    def _settle(
        self,
        hour: int,
        forecast: Window,
        real: Window,
        plans: dict[str, Plan],
        before: dict[str, State],
    ) -> HourRecord:
        fan = {"forecast_mw": forecast_fan(forecast, self._per_hour)}
        quantities = {}
        for name, plan in plans.items():
            with during(hour, name):
                operated = self._operators[name].end()
                quantities[name] = self._settler.settle(real, before[name], plan, operated) | fan
        return HourRecord(hour, quantities, {name: plan.state for name, plan in plans.items()})

    def _until(self, interval: int, phase: Phase, hour: int) -> Process:
        yield self._env.timeout(interval * len(Phase) + phase - self._env.now)
        if self.log is not None:
            self.log.append((interval, phase, hour))
