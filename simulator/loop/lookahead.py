"""The look-ahead step: give a policy's problems their cost-to-go."""

from dataclasses import replace
from functools import cache, partial

from cases.system import System
from optimizer.engines.failure import solving
from optimizer.network.lossless import Grid
from optimizer.stages.lookahead.planner import Lookahead
from simulator.loop.forecast import Forecast
from simulator.loop.state import State


class LookaheadStep:
    def __init__(self, system: System, grid: Grid) -> None:
        self._system = system
        self._lookahead = cache(partial(Lookahead, system, grid))

    def add_to(self, forecast: Forecast, state: State) -> Forecast:
        is_needed = self._system.has_day_plan or self._system.constraints.budgets.size
        if not is_needed or forecast.outlook is None:
            return forecast
        problem = forecast.problem
        with solving(replace(problem, initial=state.known), "look-ahead"):
            outlook = forecast.outlook.changed(schedule=problem.schedule, initial=state.known)
            hours = problem.intervals // self._system.intervals_per_hour
            lookahead = self._lookahead(outlook.steps_per_hour)
            for_window, for_hour = lookahead.cost_to_go(outlook, state.active_set, hours)
        return replace(
            forecast,
            problem=replace(problem, cost_to_go=for_window),
            expected=replace(forecast.expected, cost_to_go=for_hour),
        )
