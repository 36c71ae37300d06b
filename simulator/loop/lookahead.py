"""The day plan's step: give a policy's windows the worth of the state in which they end."""

from dataclasses import replace

from cases.system import System
from optimizer.lookahead.planner import DayPlanner
from simulator.loop.failure import solving
from simulator.loop.forecast import Forecast
from simulator.loop.state import State


class DayPlanStep:
    def __init__(self, system: System) -> None:
        self._per_hour = system.intervals_per_hour
        self._planner = DayPlanner(system) if system.has_day_plan else None

    def add_to(self, forecast: Forecast, state: State) -> Forecast:
        if self._planner is None or forecast.day is None:
            return forecast
        window, carried = forecast.window, state.believed or state.carried
        with solving(replace(window, carried=carried), "day plan"):
            day = forecast.day.under(window.schedule)
            hours = window.intervals // self._per_hour
            for_plan, for_hour = self._planner.plan(day, carried, state.active_set, hours)
        return replace(
            forecast,
            window=replace(window, future=for_plan),
            expected=replace(forecast.expected, future=for_hour),
        )
