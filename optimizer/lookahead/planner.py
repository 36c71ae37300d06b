"""Plan the day from a policy's own state, and tell its window what to leave behind."""

from dataclasses import replace
from functools import cache

import numpy as np

from cases.common.arrays import Floats
from cases.common.tolerances import NOTABLE_MW
from cases.system import Reserves, System
from cases.window import Future, Window
from optimizer.components import intertemporal
from optimizer.components.base import Arrays
from optimizer.fast_engine import FastEngine
from optimizer.lookahead.directions import decided_hours, with_directions
from optimizer.lookahead.hourly import Day, dearest_supply, hourly_system, rest_of, worth_above
from optimizer.lookahead.positioning import Positioner
from optimizer.lookahead.probing import Curve
from optimizer.lookahead.steps import as_future, energy_path
from optimizer.solution import ActiveSet, Solution

# Besides the path's ends and the plan. Together they make no more steps than a window has.
_EXPECTED_PROBES, _STRESSED_PROBES = 4, 4
_PATIENCE = 0.005  # $/MWh: between equal prices, energy in hand is kept for when more is known
_REFINEMENTS = 2  # of the cost segments, around the last plan


class DayPlanner:
    def __init__(self, system: System) -> None:
        system = replace(system, reserves=Reserves())  # they would double its size
        self._system, self._hourly = system, hourly_system(system)
        self._dearest_fuel, self._dearest_supply = dearest_supply(system)
        self._positioner = Positioner(system)
        self._engine = cache(lambda hours: FastEngine(self._hourly, hours))

    def plan(
        self, day: Day, carried: Arrays, active_set: ActiveSet, hours: int
    ) -> tuple[Future, Future]:
        """The futures of the planned window, which lasts so many hours, and of its first hour.

        Only the first has a position: in real time the dispatch is fixed.
        """
        window, engine = (
            replace(day.expected, carried=carried),
            self._engine(day.expected.intervals),
        )
        plan = engine.solve_with_duals(window, active_set)
        for _ in range(_REFINEMENTS if "segment" in plan.first_stage else 0):
            window = replace(window, expected_dispatch_mw=plan.dispatch_mw)
            plan = engine.solve_again(window)
        ramp_duals = engine.row_duals()["ramp"]
        if self._system.deadlines.names:
            plan = with_directions(
                engine, self._hourly, window, plan, decided_hours(self._system, hours)
            )
        for_window = self._worth(day, window, plan, hours)
        for_hour = for_window if hours == 1 else self._worth(day, window, plan, 1)
        position = self._positioner.after(hours, day, carried, plan, ramp_duals)
        return replace(for_window, position=position), for_hour

    def _worth(self, day: Day, window: Window, plan: Solution, hours: int) -> Future:
        system = self._hourly
        assert window.future
        if not intertemporal(system):
            return window.future
        path, engine = (
            energy_path(system, window, plan, hours),
            self._engine(window.intervals - hours),
        )
        deferred_mwh = plan.second_stage.get("deferred", np.zeros((1, window.intervals, 0)))[0]
        deferred_mwh = np.where(deferred_mwh > NOTABLE_MW, deferred_mwh, 0.0)

        def curve(later: Window, direction: Floats, active_set: ActiveSet | None) -> Curve:
            later = replace(rest_of(later, hours), debt_direction=direction[None, hours:])
            later = replace(later, carried={"dispatch": plan.dispatch_mw[hours - 1]})
            if window.expected_dispatch_mw is not None:
                later = replace(later, expected_dispatch_mw=window.expected_dispatch_mw[hours:])
            return Curve(engine, system, later, path, active_set)

        is_decided = np.arange(window.intervals)[:, None] < decided_hours(system, hours)
        expected = curve(
            day.expected, np.where(deferred_mwh > 0, -1.0, 1.0) * is_decided, plan.active_set
        )
        for place in (0.0, -1.0, 1.0):
            expected.probe(place)
        expected.refine(
            _EXPECTED_PROBES, float(np.abs(plan.lmp).mean().clip(0, self._dearest_fuel))
        )

        # Energy that the stressed day needs against shedding is worth more than any other use.
        guard = max(worth_above(system, self._dearest_fuel), 1.001 * self._dearest_supply)
        if day.is_exact:
            guard = worth_above(system, self._dearest_supply)
        is_near = np.arange(window.intervals)[:, None] < hours + system.deadlines.hours - 1
        stressed = curve(day.stressed, is_near.astype(float), None)
        scarce = worth_above(system, self._dearest_supply)
        if is_short := stressed.probe(-1.0).above.max() > scarce:
            stressed.probe(0.0)
            stressed.probe(1.0)
            stressed.refine(_STRESSED_PROBES, self._dearest_fuel)
        places = sorted({*expected.probes, *stressed.probes})
        worth = guarded = expected.worth(places)
        if is_short:
            guarded = np.where(stressed.worth(places) > scarce, np.maximum(worth, guard), worth)
        settled = np.clip(worth, -scarce, scarce)
        may_defer = (deferred_mwh > 0) | (np.arange(window.intervals) == 0)[:, None]
        return replace(
            as_future(system, window.future, path, places, guarded + _PATIENCE, settled),
            most_deferred_mwh=np.where(may_defer, np.inf, 0.0),
        )
