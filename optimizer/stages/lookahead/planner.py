"""Dispatch the coming day from a policy's own state, and hand its window a cost-to-go."""

from dataclasses import replace
from functools import cache

import numpy as np

from cases.common.arrays import Floats
from cases.common.tolerances import NOTABLE_MW
from cases.system import System
from optimizer.devices import intertemporal
from optimizer.devices.deadlines import hourly_moves_mwh
from optimizer.engines.fast import FastEngine
from optimizer.engines.solution import ActiveSet, Solution
from optimizer.model.problem import CostToGo, Directions, InitialConditions, Problem
from optimizer.stages.horizon import highest_prices, hours_of, planning_system, value_above
from optimizer.stages.lookahead.cuts import Cuts
from optimizer.stages.lookahead.directions import decided_hours, with_directions
from optimizer.stages.lookahead.dispatch_target import TargetSetter
from optimizer.stages.lookahead.outlook import Outlook
from optimizer.stages.lookahead.value_curves import EnergyPath

# Besides the path's ends and the plan. Together they make no more steps than a value curve has.
_EXPECTED_CUTS, _HIGH_NET_LOAD_CUTS = 4, 4
_TIE_BREAK = 0.005  # $/MWh: between equal prices, energy is kept for when more is known
_REFINEMENTS = 2  # of the cost segments, around the last plan


class Lookahead:
    """Its problem is the commitment's, with every unit's status given."""

    def __init__(self, system: System, steps_per_hour: int) -> None:
        self._system, self._planning = system, planning_system(system, steps_per_hour)
        self._fuel_price, self._supply_price = highest_prices(system)
        self._targets = TargetSetter(system, self._planning)
        self._engine = cache(lambda steps: FastEngine(self._planning, steps))

    def cost_to_go(
        self, outlook: Outlook, active_set: ActiveSet, hours: int
    ) -> tuple[CostToGo, CostToGo]:
        """After the planned window, which lasts so many hours, and after its first hour.

        Only the first has a dispatch target.
        """
        system = self._planning
        steps = outlook.resampled(self._system)
        problem, engine = steps.expected, self._engine(steps.expected.intervals)
        plan = engine.solve_with_duals(problem, active_set)
        for _ in range(_REFINEMENTS if "segment" in plan.first_stage else 0):
            problem = replace(problem, trial_dispatch_mw=plan.dispatch_mw)
            plan = engine.solve_again(problem)
        ramp_duals = engine.row_duals()["ramp"]
        if system.deadlines.names:
            plan = with_directions(engine, system, problem, plan, decided_hours(system, hours))
        steps = steps.changed(trial_dispatch_mw=problem.trial_dispatch_mw)
        for_window = self._terminal_values(steps, plan, hours)
        for_hour = for_window if hours == 1 else self._terminal_values(steps, plan, 1)
        target = self._targets.after(hours, outlook, plan, ramp_duals)
        return replace(for_window, target=target), for_hour

    def _terminal_values(self, outlook: Outlook, plan: Solution, hours: int) -> CostToGo:
        system, problem = self._planning, outlook.expected
        if not intertemporal(system):
            return CostToGo()
        path = EnergyPath(system, problem, plan, hours)
        hour = np.arange(problem.intervals // system.intervals_per_hour)[:, None]
        defers = np.zeros((len(hour), 0), dtype=bool)
        if system.deadlines.names:
            defers = hourly_moves_mwh(system, plan.second_stage)[1][0] > NOTABLE_MW

        def cuts(case: Problem, deferral: Floats, active_set: ActiveSet | None) -> Cuts:
            rest = self._rest_of(case, plan, hours)
            rest = replace(rest, directions=Directions(deferral=deferral[None, hours:]))
            return Cuts(self._engine(rest.intervals), system, rest, path, active_set)

        is_decided = hour < decided_hours(system, hours)
        expected = cuts(problem, np.where(defers, -1.0, 1.0) * is_decided, plan.active_set)
        for place in (0.0, -1.0, 1.0):
            expected.add(place)
        expected.refine(_EXPECTED_CUTS, float(np.abs(plan.lmp).mean().clip(0, self._fuel_price)))

        # Energy that the high net load case needs against shedding gets a scarcity price.
        threshold = value_above(system, self._supply_price)
        scarcity_price = max(value_above(system, self._fuel_price), 1.001 * self._supply_price)
        if outlook.is_exact:
            scarcity_price = threshold
        is_near = hour < hours + system.deadlines.hours - 1
        high = cuts(outlook.high_net_load, is_near.astype(float), None)
        if is_short := high.add(-1.0).above.max() > threshold:
            high.add(0.0)
            high.add(1.0)
            high.refine(_HIGH_NET_LOAD_CUTS, self._fuel_price)
        places = sorted({*expected.places, *high.places})
        price = value = expected.values(places)
        if is_short:
            is_scarce = high.values(places) > threshold
            price = np.where(is_scarce, np.maximum(value, scarcity_price), value)
        curves = path.curves(places, price + _TIE_BREAK, np.clip(value, -threshold, threshold))
        if limits := problem.cost_to_go.deferral:
            limits = replace(limits, most_deferred_mwh=np.where(defers | (hour == 0), np.inf, 0.0))
        return CostToGo(curves, limits)

    def _rest_of(self, problem: Problem, plan: Solution, hours: int) -> Problem:
        """The hours after the first, from the dispatch at which the plan leaves those."""
        first, trial_mw = hours * self._planning.intervals_per_hour, problem.trial_dispatch_mw
        return replace(
            hours_of(self._planning, problem, hours, problem.intervals),
            initial=InitialConditions(dispatch_mw=plan.dispatch_mw[first - 1]),
            trial_dispatch_mw=None if trial_mw is None else trial_mw[first:],
        )
