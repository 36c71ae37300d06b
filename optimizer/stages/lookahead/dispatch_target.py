"""The terminal dispatch target: where slow units should stand when a window ends."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from cases.common.arrays import Bools, Floats
from cases.system import Deadlines, System
from cases.window import DispatchTarget
from optimizer.devices.prices import highest_prices
from optimizer.devices.thermal.limits import running
from optimizer.devices.thermal.redispatch import is_redispatched, output_mw
from optimizer.devices.thermal.terminal_target import has_targets
from optimizer.engines.fast import FastEngine
from optimizer.engines.solution import Solution
from optimizer.errors import SolveError
from optimizer.model.problem import Carried, CostToGo, Problem
from optimizer.network.lossless import Grid
from optimizer.stages.horizon import hours_of, with_soft_constraints
from optimizer.stages.lookahead.outlook import Outlook

_BINDS = 1e-3  # $/MW
_HIGH_NET_LOAD = 0.05  # its probability: enough to weigh shedding, and too little for balancing


class TargetSetter:
    def __init__(self, system: System, planning: System, grid: Grid) -> None:
        self._system = system
        self._planning = planning
        self._grid = grid

    def after(
        self,
        hours: int,
        outlook: Outlook,
        plan: Solution,
        ramp_duals: Floats,
        opening: Carried,
        values: CostToGo,
    ) -> DispatchTarget | None:
        """Within reach of the look-ahead's next hour, and of that hour's first interval.

        Hourly means hide a rise early in the hour, so the two hours around the window's end are
        solved again at the study's own interval, and for the high net load case too. They
        begin in the state `opening`, and `values` prices the states that they leave.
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
            next_mw, dual = plan.dispatch_mw[hour * steps], ramp_duals[hour * steps]
            band = next_mw - rise_mw, next_mw + reach_mw
            return priced_target(system, band, dual, plan.lmp, stays_on[hour])

        planned = before(hours, reach_mw)
        if steps == per_hour and outlook.is_exact:
            return planned
        both = outlook.expected, outlook.high_net_load
        cases = [hours_of(system, case, hours - 1, 2) for case in both[: 2 - outlook.is_exact]]
        moved_mw = self._moved_load_mw(plan)[(hours - 1) * steps : (hours + 1) * steps]
        moved_mw = np.repeat(moved_mw, per_hour // steps, axis=0)
        series = cases[0].series.updated(
            wind_mw=np.concatenate([case.wind_mw for case in cases]),
            load_mw=np.array([case.load_mw + moved_mw for case in cases]),
            reserve_mw=self._left_to_generators_mw(cases[0], plan, hours),
        )
        # The hour after these may need its planned output from its first interval on.
        cost_to_go = replace(values.from_hour(hours - 1), target=before(hours + 1, ramp_mw))
        two_hours = replace(
            cases[0],
            series=series,
            probability=np.array(
                [1.0] if outlook.is_exact else [1 - _HIGH_NET_LOAD, _HIGH_NET_LOAD]
            ),
            initial=opening,
            cost_to_go=cost_to_go,
        )
        engine = self._engine
        try:
            next_mw = engine.solve_with_duals(two_hours, plan.active_set).dispatch_mw[per_hour]
        except SolveError:
            if not system.devices:
                raise
            return planned  # a device's hard constraint may not survive the high net load case
        dual = engine.formulation.watched_duals("ramp", engine.row_duals())[per_hour]
        least_mw, most_mw = next_mw - ramp_mw, next_mw + ramp_mw
        band = (
            np.where(dual < -_BINDS, least_mw, np.minimum(planned.least_mw, least_mw)),
            np.where(dual > _BINDS, most_mw, np.maximum(planned.most_mw, most_mw)),
        )
        return priced_target(system, band, dual, plan.lmp, stays_on[hours])

    @cached_property
    def _engine(self) -> FastEngine:
        """The batteries and the deadlines keep to the plan, and so count as load."""
        system = with_soft_constraints(self._system)
        none = 0 * system.storage.power_mw
        idle = replace(system.storage, power_mw=none, charge_mw=none)
        system = replace(system, storage=idle, deadlines=Deadlines())
        return FastEngine(system, self._grid, 2 * system.intervals_per_hour)

    def _left_to_generators_mw(
        self, two_hours: Problem, plan: Solution, hours: int
    ) -> Floats | None:
        """Of the reserves."""
        reserves = self._system.reserves
        need_mw = two_hours.series.get("reserve_mw")
        if need_mw is None or not reserves.battery.size:
            return need_mw
        steps = self._planning.intervals_per_hour
        held_mw = plan.first_stage["battery_held"][(hours - 1) * steps : (hours + 1) * steps]
        held_mw = held_mw @ np.eye(len(reserves.names))[reserves.battery_reserve]
        held_mw = np.repeat(held_mw, self._system.intervals_per_hour // steps, axis=0)
        return np.maximum(need_mw - held_mw, 0.0)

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
    next_mw = problem.probability @ output_mw(system, plan.decisions)[:, first]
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
