"""Dispatch the coming day from a policy's own state, and hand its window a cost-to-go."""

from dataclasses import replace
from functools import cache

import numpy as np

from cases.common.tolerances import NOTABLE_MW
from cases.system import System
from optimizer.devices.prices import highest_prices, traded_price, value_above
from optimizer.engines.fast import FastEngine
from optimizer.engines.solution import ActiveSet, Solution
from optimizer.model.problem import DISPATCH, TRIAL_DISPATCH, Arrays, CostToGo, Problem
from optimizer.network.lossless import Grid
from optimizer.stages.horizon import hours_of, planning_system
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

    def __init__(self, system: System, grid: Grid, steps_per_hour: int) -> None:
        self._system = system
        self._planning = planning_system(system, steps_per_hour)
        self._fuel_price, self._supply_price = highest_prices(system)
        self._targets = TargetSetter(system, self._planning, grid)
        self._engine = cache(lambda steps: FastEngine(self._planning, grid, steps))

    def cost_to_go(
        self, outlook: Outlook, active_set: ActiveSet, hours: int
    ) -> tuple[CostToGo, CostToGo]:
        """After the planned window, which lasts so many hours, and after its first hour.

        Only the first has a dispatch target.
        """
        steps = outlook.resampled(self._system)
        engine = self._engine(steps.expected.intervals)
        plan = engine.solve_with_duals(steps.expected, active_set)
        for _ in range(_REFINEMENTS if "segment" in plan.first_stage else 0):
            steps = steps.with_series(**{TRIAL_DISPATCH: plan.dispatch_mw})
            plan = engine.solve_again(steps.expected)
        ramp_duals = engine.formulation.watched_duals("ramp", engine.row_duals())
        plan = with_directions(engine, steps.expected, plan, hours)
        for_window = self._terminal_values(steps, plan, hours)
        for_hour = for_window if hours == 1 else self._terminal_values(steps, plan, 1)
        opening = steps.expected.initial
        if hours > 1:
            opening = (
                self._path(steps.expected, plan, hours - 1).as_planned()
                if for_window.curves
                else {}
            )
        target = self._targets.after(hours, outlook, plan, ramp_duals, opening, for_window)
        return replace(for_window, target=target), for_hour

    def _path(self, problem: Problem, plan: Solution, hours: int) -> EnergyPath:
        states = self._engine(problem.intervals).formulation.states
        return EnergyPath(states, problem, plan, hours, self._fuel_price)

    def _terminal_values(self, outlook: Outlook, plan: Solution, hours: int) -> CostToGo:
        system = self._planning
        problem = outlook.expected
        if not self._engine(problem.intervals).formulation.states:
            return CostToGo()
        path = self._path(problem, plan, hours)
        backlogs = self._engine(problem.intervals).formulation.backlogs
        hour = np.arange(problem.intervals // system.intervals_per_hour)[:, None]
        adds = {x: x.exclusive.values(plan.second_stage)[1][0] > NOTABLE_MW for x in backlogs}

        def cuts(case: Problem, directions: Arrays, active_set: ActiveSet | None) -> Cuts:
            rest = self._rest_of(case, plan, hours)
            rest = replace(rest, directions={n: way[None, hours:] for n, way in directions.items()})
            return Cuts(self._engine(rest.intervals), rest, path, active_set)

        is_decided = hour < decided_hours(backlogs, hours)
        as_planned: Arrays = {
            x.exclusive.name: np.where(adds[x], -1.0, 1.0) * is_decided for x in backlogs
        }
        expected = cuts(problem, as_planned, plan.active_set)
        for place in (0.0, -1.0, 1.0):
            expected.add(place)
        expected.refine(_EXPECTED_CUTS, float(np.abs(plan.lmp).mean().clip(0, self._fuel_price)))

        # Energy that the high net load case needs against shedding gets a scarcity price.
        threshold = value_above(system, self._supply_price)
        scarcity_price = max(value_above(system, self._fuel_price), 1.001 * self._supply_price)
        if outlook.is_exact:
            scarcity_price = threshold
        clearing = {
            x.exclusive.name: (hour < hours + x.deadline_hours - 1).astype(float) for x in backlogs
        }
        high = cuts(outlook.high_net_load, clearing, None)
        if is_short := high.add(-1.0).above.max() > threshold:
            high.add(0.0)
            high.add(1.0)
            high.refine(_HIGH_NET_LOAD_CUTS, self._fuel_price)
        places = sorted({*expected.places, *high.places})
        price = value = expected.values(places)
        if is_short:
            is_scarce = high.values(places) > threshold
            price = np.where(is_scarce, np.maximum(value, scarcity_price), value)
        traded = traded_price([plan.lmp, *expected.prices], self._supply_price)
        most = np.minimum(path.worth_at(traded), threshold)[:, None]
        curves = path.curves(
            places,
            price + _TIE_BREAK,
            np.clip(value, -most, most),
            # A commitment counts on a battery's whole plan, so its hours must follow that plan.
            follows_plan=bool(system.commitment.generator.size),
        )
        limits = {
            x.name: replace(
                problem.cost_to_go.backlogs[x.name],
                most_added_mwh=np.where(adds[x] | (hour == 0) | x.may_run_ahead, np.inf, 0.0),
            )
            for x in backlogs
        }
        return CostToGo(curves, limits)

    def _rest_of(self, problem: Problem, plan: Solution, hours: int) -> Problem:
        """The hours after the first, from the dispatch at which the plan leaves those."""
        last = hours * self._planning.intervals_per_hour - 1
        rest = hours_of(self._planning, problem, hours, problem.intervals)
        return replace(rest, initial={DISPATCH: plan.dispatch_mw[last]})
