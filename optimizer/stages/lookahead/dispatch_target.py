"""The terminal dispatch target: where slow units should stand when a window ends."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from cases.common.arrays import Bools, Floats
from cases.system import Deadlines, Storage, System
from cases.window import Conditions, DispatchTarget
from optimizer.devices.thermal.limits import running
from optimizer.devices.thermal.redispatch import is_redispatched, output_mw
from optimizer.devices.thermal.terminal_target import has_targets
from optimizer.engines.fast import FastEngine
from optimizer.engines.solution import Solution
from optimizer.model.problem import CostToGo, InitialConditions, Problem
from optimizer.stages.horizon import highest_prices, hours_of, with_soft_constraints
from optimizer.stages.lookahead.outlook import Outlook

_BINDS = 1e-3  # $/MW
_HIGH_NET_LOAD = 0.05  # its probability: enough to weigh shedding, and too little for balancing


class TargetSetter:
    def __init__(self, system: System, planning: System) -> None:
        self._system, self._planning = system, planning

    def after(
        self, hours: int, outlook: Outlook, plan: Solution, ramp_duals: Floats
    ) -> DispatchTarget | None:
        """Within reach of the look-ahead's next hour, and of that hour's first interval.

        Hourly means hide a rise early in the hour, so the two hours around the window's end are
        solved again at the study's own interval, and for the high net load case too.
        """
        system, per_hour = self._system, self._system.intervals_per_hour
        steps, ramp_mw = self._planning.intervals_per_hour, system.generators.ramp_mw
        if not has_targets(system):
            return None
        # A unit that ramps all through an hour has a mean that is this far from where it began.
        reach_mw = ramp_mw * (per_hour + 1) / 2 if steps == 1 else ramp_mw
        is_on = running(system, outlook.expected)
        stays_on = (is_on[:-1] & is_on[1:])[::per_hour]

        def before(hour: int, rise_mw: Floats) -> DispatchTarget:
            next_mw, dual = plan.dispatch_mw[hour * steps], ramp_duals[hour * steps - 1]
            band = next_mw - rise_mw, next_mw + reach_mw
            return priced_target(system, band, dual, plan.lmp, stays_on[hour])

        planned = before(hours, reach_mw)
        if steps == per_hour and outlook.is_exact:
            return planned
        both = outlook.expected, outlook.high_net_load
        cases = [hours_of(system, case, hours - 1, 2) for case in both[: 2 - outlook.is_exact]]
        moved_mw = self._moved_load_mw(plan)[(hours - 1) * steps : (hours + 1) * steps]
        moved_mw = np.repeat(moved_mw, per_hour // steps, axis=0)
        two_hours = replace(
            cases[0],
            conditions=self._without_batteries(cases[0].conditions, plan, hours),
            wind_mw=np.concatenate([case.wind_mw for case in cases]),
            demand_mw=np.array([case.load_mw + moved_mw for case in cases]),
            probability=np.array(
                [1.0] if outlook.is_exact else [1 - _HIGH_NET_LOAD, _HIGH_NET_LOAD]
            ),
            initial=outlook.expected.initial if hours == 1 else InitialConditions(),
            # The hour after these may need its planned output from its first interval on.
            cost_to_go=CostToGo(target=before(hours + 1, ramp_mw)),
        )
        next_mw = self._engine.solve_with_duals(two_hours, plan.active_set).dispatch_mw[per_hour]
        dual = self._engine.row_duals()["ramp"][per_hour - 1]
        least_mw, most_mw = next_mw - ramp_mw, next_mw + ramp_mw
        band = (
            np.where(dual < -_BINDS, least_mw, np.minimum(planned.least_mw, least_mw)),
            np.where(dual > _BINDS, most_mw, np.maximum(planned.most_mw, most_mw)),
        )
        return priced_target(system, band, dual, plan.lmp, stays_on[hours])

    @cached_property
    def _engine(self) -> FastEngine:
        system = with_soft_constraints(self._system)
        none = system.reserves.battery[:0]
        reserves = replace(system.reserves, battery=none, battery_reserve=none)
        system = replace(system, storage=Storage(), deadlines=Deadlines(), reserves=reserves)
        return FastEngine(system, 2 * system.intervals_per_hour)

    def _without_batteries(self, conditions: Conditions, plan: Solution, hours: int) -> Conditions:
        """Of the two hours, with the reserve that the plan leaves to the generators."""
        reserves, steps = self._system.reserves, self._planning.intervals_per_hour
        if conditions.reserve_mw is None or not reserves.battery.size:
            return conditions
        held_mw = plan.first_stage["battery_held"][(hours - 1) * steps : (hours + 1) * steps]
        held_mw = held_mw @ np.eye(len(reserves.names))[reserves.battery_reserve]
        held_mw = np.repeat(held_mw, self._system.intervals_per_hour // steps, axis=0)
        return replace(conditions, reserve_mw=np.maximum(conditions.reserve_mw - held_mw, 0.0))

    def _moved_load_mw(self, plan: Solution) -> Floats:
        """(step, bus): what the plan's batteries and deadlines add to the load."""
        system, decided = self._system, plan.second_stage
        load_mw = np.zeros(plan.lmp.shape)
        load_mw[:, system.flexible.bus] = (decided["shift_up"] - decided["shift_down"])[0]
        if system.storage.names:
            np.add.at(
                load_mw.T, system.storage.bus, (decided["charge"] - decided["discharge"])[0].T
            )
        return load_mw


def after_first_hour(system: System, problem: Problem, plan: Solution) -> DispatchTarget:
    """For real time, from a plan that goes past its hour: in reach of its next expected output."""
    first, ramp_mw = system.intervals_per_hour, system.generators.ramp_mw
    next_mw = (
        problem.probability @ output_mw(system, plan.first_stage | plan.second_stage)[:, first]
    )
    stays_on = np.logical_and(*running(system, problem)[first : first + 2])
    band = next_mw - ramp_mw, next_mw + ramp_mw
    return priced_target(system, band, np.zeros(len(ramp_mw)), plan.lmp, stays_on)


def priced_target(
    system: System, band: tuple[Floats, Floats], dual: Floats, lmp: Floats, stays_on: Bools
) -> DispatchTarget:
    """Straying costs more than the ramp's dual, which is what keeping to the limit costs.

    Being short may end in shedding, and so costs an hour of the most expensive fuel more. Being
    over ends in surplus at worst, so a unit that is redispatched sheds no load to avoid it.
    """
    units, (least_mw, most_mw), fuel_price = system.generators, band, highest_prices(system)[0]
    over_price = np.clip(np.median(lmp), 1.0, fuel_price) + np.maximum(dual, 0.0)
    below_shedding = np.minimum(over_price, system.prices.shed * system.interval_hours / 2)
    return DispatchTarget(
        np.where(stays_on & (least_mw > units.min_mw), least_mw, -np.inf),
        np.where(stays_on & (most_mw < units.max_mw), most_mw, np.inf),
        fuel_price + np.maximum(-dual, 0.0),
        np.where(is_redispatched(system), below_shedding, over_price),
    )
