"""The look-ahead step: give a policy's problems their cost-to-go."""

from dataclasses import replace

from cases.system import System
from optimizer.lookahead.planner import Lookahead
from simulator.loop.failure import solving
from simulator.loop.forecast import Forecast
from simulator.loop.state import State


class LookaheadStep:
    def __init__(self, system: System) -> None:
        self._per_hour = system.intervals_per_hour
        self._lookahead = Lookahead(system) if system.has_day_plan else None

    def add_to(self, forecast: Forecast, state: State) -> Forecast:
        if self._lookahead is None or forecast.outlook is None:
            return forecast
        problem = forecast.problem
        with solving(replace(problem, initial=state.known), "look-ahead"):
            outlook = forecast.outlook.changed(schedule=problem.schedule, initial=state.known)
            hours = problem.intervals // self._per_hour
            for_window, for_hour = self._lookahead.cost_to_go(outlook, state.active_set, hours)
        return replace(
            forecast,
            problem=replace(problem, cost_to_go=for_window),
            expected=replace(forecast.expected, cost_to_go=for_hour),
        )
