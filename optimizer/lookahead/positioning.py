"""Where slow units should stand when a window ends."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from cases.common.arrays import Bools, Floats
from cases.system import Deadlines, Storage, System
from cases.window import VALUE_STEPS, Future, Position
from optimizer.components.base import Arrays
from optimizer.components.switching import running
from optimizer.components.terminal_target import slow_units
from optimizer.fast_engine import FastEngine
from optimizer.lookahead.hourly import Day, dearest_supply, lenient, part_of
from optimizer.solution import Solution

_BINDS = 1e-3  # $/MW
_STRESSED = 0.05  # its probability: enough to weigh shedding, and too little for balancing


class Positioner:
    def __init__(self, system: System) -> None:
        self._system, self._dearest_fuel = system, dearest_supply(system)[0]

    def after(
        self, hours: int, day: Day, carried: Arrays, plan: Solution, ramp_duals: Floats
    ) -> Position | None:
        """Within reach of the day plan's next hour, and of that hour's first interval.

        Hourly means hide a rise early in the hour, so the two hours around the window's end are
        solved again at the study's own interval, and for the stressed day too.
        """
        system, per_hour = self._system, self._system.intervals_per_hour
        if not slow_units(system).size:
            return None
        premium = float(np.clip(np.median(plan.lmp), 1.0, self._dearest_fuel))
        # A unit that ramps all through an hour has a mean that is this far from where it began.
        reach_mw = system.generators.ramp_mw * (per_hour + 1) / 2

        is_on = running(replace(system, interval_minutes=60), day.expected)
        stays_on = is_on[:-1] & is_on[1:]

        def before(hour: int, rise_mw: Floats) -> Position:
            next_mw, dual = plan.dispatch_mw[hour], ramp_duals[hour - 1]
            return self._priced(
                next_mw - rise_mw, next_mw + reach_mw, dual, premium, stays_on[hour]
            )

        rough = before(hours, reach_mw)
        if per_hour == 1 and day.is_exact:
            return rough
        cases = [
            part_of(each, hours - 1, 2, per_hour)
            for each in day.detailed[: 1 if day.is_exact else 2]
        ]
        moved_mw = np.repeat(self._carried_load_mw(plan)[hours - 1 : hours + 1], per_hour, axis=0)
        # The hour after these may need its planned output from its first interval on.
        ending = before(hours + 1, system.generators.ramp_mw)
        no_steps, none = np.zeros((0, VALUE_STEPS)), np.zeros(0)
        two_hours = replace(
            cases[0],
            wind_mw=np.concatenate([case.wind_mw for case in cases]),
            demand_mw=np.array([case.load_mw + moved_mw for case in cases]),
            probability=np.array([1.0] if day.is_exact else [1 - _STRESSED, _STRESSED]),
            carried=carried if hours == 1 else {},
            future=Future(no_steps, no_steps, none, none, none, position=ending),
        )
        next_mw = self._engine.solve_with_duals(two_hours, plan.active_set).dispatch_mw[per_hour]
        dual, ramp_mw = self._engine.row_duals()["ramp"][per_hour - 1], system.generators.ramp_mw
        return self._priced(
            np.where(
                dual < -_BINDS, next_mw - ramp_mw, np.minimum(rough.least_mw, next_mw - ramp_mw)
            ),
            np.where(
                dual > _BINDS, next_mw + ramp_mw, np.maximum(rough.most_mw, next_mw + ramp_mw)
            ),
            dual,
            premium,
            stays_on[hours],
        )

    @cached_property
    def _engine(self) -> FastEngine:
        system = replace(lenient(self._system), storage=Storage(), deadlines=Deadlines())
        return FastEngine(system, 2 * system.intervals_per_hour)

    def _priced(
        self, least_mw: Floats, most_mw: Floats, dual: Floats, premium: float, stays_on: Bools
    ) -> Position:
        """Straying costs more than the ramp's dual, which is what keeping to the limit costs.

        Being short may end in shedding, and so costs an hour of the dearest fuel more.
        """
        units = self._system.generators
        return Position(
            np.where(stays_on & (least_mw > units.min_mw), least_mw, -np.inf),
            np.where(stays_on & (most_mw < units.max_mw), most_mw, np.inf),
            self._dearest_fuel + np.maximum(-dual, 0.0),
            premium + np.maximum(dual, 0.0),
        )

    def _carried_load_mw(self, plan: Solution) -> Floats:
        """(hour, bus): what the plan's batteries and deadlines add to the load."""
        system, decided = self._system, plan.second_stage
        load_mw = np.zeros(plan.lmp.shape)
        load_mw[:, system.flexible.bus] = (decided["shift_up"] - decided["shift_down"])[0]
        if system.storage.names:
            np.add.at(
                load_mw.T, system.storage.bus, (decided["charge"] - decided["discharge"])[0].T
            )
        return load_mw
