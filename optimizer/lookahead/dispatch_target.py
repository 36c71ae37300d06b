"""The terminal dispatch target: where slow units should stand when a window ends."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from cases.common.arrays import Bools, Floats
from cases.system import Deadlines, Storage, System
from cases.window import DispatchTarget
from optimizer.components.thermal.limits import running
from optimizer.components.thermal.terminal_target import TerminalTarget
from optimizer.fast_engine import FastEngine
from optimizer.horizon import highest_prices, hours_of, with_soft_constraints
from optimizer.lookahead.outlook import Outlook
from optimizer.problem import CostToGo, InitialConditions
from optimizer.solution import Solution

_BINDS = 1e-3  # $/MW
_HIGH_NET_LOAD = 0.05  # its probability: enough to weigh shedding, and too little for balancing


class TargetSetter:
    def __init__(self, system: System, planning: System) -> None:
        self._system, self._planning = system, planning
        self._fuel_price = highest_prices(system)[0]

    def after(
        self, hours: int, outlook: Outlook, plan: Solution, ramp_duals: Floats
    ) -> DispatchTarget | None:
        """Within reach of the look-ahead's next hour, and of that hour's first interval.

        Hourly means hide a rise early in the hour, so the two hours around the window's end are
        solved again at the study's own interval, and for the high net load case too.
        """
        system, per_hour = self._system, self._system.intervals_per_hour
        steps, ramp_mw = self._planning.intervals_per_hour, system.generators.ramp_mw
        if not TerminalTarget().is_present(system):
            return None
        premium = float(np.clip(np.median(plan.lmp), 1.0, self._fuel_price))
        # A unit that ramps all through an hour has a mean that is this far from where it began.
        reach_mw = ramp_mw * (per_hour + 1) / 2 if steps == 1 else ramp_mw
        is_on = running(system, outlook.expected)
        stays_on = (is_on[:-1] & is_on[1:])[::per_hour]

        def before(hour: int, rise_mw: Floats) -> DispatchTarget:
            next_mw, dual = plan.dispatch_mw[hour * steps], ramp_duals[hour * steps - 1]
            return self._priced(
                next_mw - rise_mw, next_mw + reach_mw, dual, premium, stays_on[hour]
            )

        planned = before(hours, reach_mw)
        if steps == per_hour and outlook.is_exact:
            return planned
        both = outlook.expected, outlook.high_net_load
        cases = [hours_of(system, case, hours - 1, 2) for case in both[: 2 - outlook.is_exact]]
        moved_mw = self._moved_load_mw(plan)[(hours - 1) * steps : (hours + 1) * steps]
        moved_mw = np.repeat(moved_mw, per_hour // steps, axis=0)
        two_hours = replace(
            cases[0],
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
        return self._priced(
            np.where(dual < -_BINDS, least_mw, np.minimum(planned.least_mw, least_mw)),
            np.where(dual > _BINDS, most_mw, np.maximum(planned.most_mw, most_mw)),
            dual,
            premium,
            stays_on[hours],
        )

    @cached_property
    def _engine(self) -> FastEngine:
        system = with_soft_constraints(self._system)
        system = replace(system, storage=Storage(), deadlines=Deadlines())
        return FastEngine(system, 2 * system.intervals_per_hour)

    def _priced(
        self, least_mw: Floats, most_mw: Floats, dual: Floats, premium: float, stays_on: Bools
    ) -> DispatchTarget:
        """Straying costs more than the ramp's dual, which is what keeping to the limit costs.

        Being short may end in shedding, and so costs an hour of the most expensive fuel more.
        """
        units = self._system.generators
        return DispatchTarget(
            np.where(stays_on & (least_mw > units.min_mw), least_mw, -np.inf),
            np.where(stays_on & (most_mw < units.max_mw), most_mw, np.inf),
            self._fuel_price + np.maximum(-dual, 0.0),
            premium + np.maximum(dual, 0.0),
        )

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
