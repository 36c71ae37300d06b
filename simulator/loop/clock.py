"""The closed loop, as four SimPy processes. The clock counts intervals from the start."""

from collections.abc import Generator, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Any, cast

import numpy as np
import simpy

from cases.study.loading import Study
from cases.window import Window
from optimizer.network.grid import Grid
from simulator.forecasting.forecaster import Forecaster
from simulator.loop.failure import WindowError, during
from simulator.loop.hour_plan import Plan, Planner, State
from simulator.loop.outlook import Outlook
from simulator.loop.policies import Perfect, Policy
from simulator.loop.real_time import Operator
from simulator.loop.records import HourRecord
from simulator.loop.settlement import Settler, forecast_fan

Process = Generator[simpy.Event, Any, None]


class Phase(IntEnum):
    """The order of what happens at one instant. Each phase has its own tick of the clock."""

    LEARN = 0
    FORECAST = 1
    PLAN = 2
    OPERATE = 3


@dataclass(frozen=True)
class Forecast:
    window: Window  # with all scenarios, and any look-ahead
    expected: Window  # their mean over the hour alone


class Loop:
    def __init__(self, study: Study, policies: Sequence[Policy], forecaster: Forecaster) -> None:
        self._study, self._forecaster, self._outlook = study, forecaster, Outlook(study)
        self._policies = {policy.name: policy for policy in policies}
        self._per_hour = study.settings.hour_intervals
        self._lead = study.settings.lead_intervals
        grid = Grid(study.system.network, study.system.security)
        self._planner, self._settler = Planner(study), Settler(study.system, grid)
        self._operators = {policy.name: Operator(study, grid) for policy in policies}
        self.log: list[tuple[int, Phase, int]] | None = None  # interval, phase, hour

    def run(self, hours: range, states: Mapping[str, State]) -> Iterator[HourRecord]:
        """`states` is what the hour before `hours` left, for each policy that is to be run."""
        self._states = dict(states)  # after the last hour that is over
        self._env = simpy.Environment((hours.start * self._per_hour - self._lead) * len(Phase))
        forecasts, plans, records = (simpy.Store(self._env) for _ in range(3))
        self._env.process(self._learn(hours))
        self._env.process(self._forecast(hours, forecasts))
        self._env.process(self._plan(hours, forecasts, plans))
        self._env.process(self._operate(hours, plans, records))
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
            wind_mw, demand_mw = self._forecaster.in_mw(power)
            conditions = self._study.conditions(hour, power.shape[1])
            window = Window(conditions, wind_mw, probability, demand_mw=demand_mw)
            mean = np.tensordot(probability, power[:, : self._per_hour], axes=1)
            expected = replace(window, conditions=self._study.conditions(hour, self._per_hour))
            expected = expected.certain(*self._forecaster.in_mw(mean))
            forecasts.put(Forecast(*(self._outlook.add_to(w, hour) for w in (window, expected))))

    def _plan(self, hours: range, forecasts: simpy.Store, plans: simpy.Store) -> Process:
        made: dict[str, Plan] = {}
        for hour in hours:
            forecast: Forecast = yield forecasts.get()
            yield from self._until(hour * self._per_hour - self._lead, Phase.PLAN, hour)
            earlier, made = made, {}
            for name, state in self._states.items():
                policy, window, expected = self._policies[name], forecast.window, forecast.expected
                if isinstance(policy, Perfect):  # its forecast is exact, in real time too
                    window, expected = (
                        each.certain(*self._forecaster.real(hour, each.intervals))
                        for each in (window, expected)
                    )
                if self._lead and earlier:  # the hour before is not over yet
                    state = self._planner.anticipate(state, earlier[name])
                with during(hour, name):
                    made[name] = self._planner.plan(policy, window, expected, state)
            plans.put((forecast, made))

    def _operate(self, hours: range, plans: simpy.Store, records: simpy.Store) -> Process:
        has_hindsight = self._study.settings.operation == "hindsight"
        for hour in hours:
            forecast, made = yield plans.get()
            for name, plan in made.items():
                window = replace(plan.hour, carried=self._states[name].carried)
                self._operators[name].begin(window, plan.hints)
            for now in range(self._per_hour):
                yield from self._until(hour * self._per_hour + now, Phase.OPERATE, hour)
                seen = self._forecaster.real(hour, now + 1)
                for name in made:
                    with during(hour, name):
                        if not has_hindsight:
                            self._operators[name].step(now, *seen)
                        elif now == self._per_hour - 1:
                            self._operators[name].settle_with_hindsight(*seen)
            records.put(self._settle(hour, forecast, forecast.expected.certain(*seen), made))

    def _settle(
        self, hour: int, forecast: Forecast, real: Window, plans: dict[str, Plan]
    ) -> HourRecord:
        fan = {"forecast_mw": forecast_fan(forecast.window, self._per_hour)}
        quantities, states = {}, {}
        for name, plan in plans.items():
            before = self._states[name]
            with during(hour, name):
                own = replace(real, carried=before.carried)
                logged, carried = self._settler.settle(own, plan, self._operators[name].end())
            quantities[name] = logged | fan
            states[name] = replace(self._planner.anticipate(before, plan), carried=carried)
        self._states = states
        return HourRecord(hour, quantities, states)

    def _until(self, interval: int, phase: Phase, hour: int) -> Process:
        yield self._env.timeout(interval * len(Phase) + phase - self._env.now)
        if self.log is not None:
            self.log.append((interval, phase, hour))
