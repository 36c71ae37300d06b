"""Reserves: room that running units keep, and can ramp into within the response time."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from cases.common.arrays import Floats
from cases.system import System
from optimizer.devices.equipment import Equipment
from optimizer.devices.thermal.limits import capacity_limits_mw
from optimizer.model.device import Model
from optimizer.model.handles import Variable
from optimizer.model.problem import Problem


@dataclass
class HeldReserves(Equipment):
    # With needless upper bounds, or an equation, a commitment's simplex solves are far slower.
    has_bounds: bool = True

    @property
    def is_present(self) -> bool:
        return bool(self.system.reserves.names)

    def build(self, model: Model) -> None:
        system = self.system
        reserves = system.reserves
        internal = model.internal
        need = model.series(lambda window: window.series["reserve_mw"])
        may_lack = np.isfinite(reserves.shortfall_price)
        held = internal.add(Variable("reserve_held", len(reserves.reserve), is_scheduled=True))
        held.generator = reserves.generator
        if self.has_bounds:
            held.upper = model.series(self._most_held_mw)
        model.log("reserve_need_mw", need, units=reserves.names)
        short = model.variable(
            "reserve_short",
            units=reserves.names,
            upper=need.map(lambda mw: np.maximum(mw, 0.0) * may_lack),
            price=np.where(may_lack, reserves.shortfall_price, 0.0),
            cost_part="reserves",
            scheduled=True,
            logged_as="reserve_short_mw",
        )
        by_batteries = internal.add(
            Variable("battery_held", len(reserves.battery), is_scheduled=True)
        )

        def holding(t: int, k: int) -> Any:
            return held[t, k] if k < held.units else by_batteries[t, k - held.units]

        model.log("reserve_held_mw", holding, units=holding_names(system))
        of_reserve = np.concatenate([reserves.reserve, reserves.battery_reserve])
        givers = [np.flatnonzero(of_reserve == r).tolist() for r in range(len(reserves.names))]
        for t in model.intervals:
            for r, holdings in enumerate(givers):
                given = sum(holding(t, k) for k in holdings) + short[t, r]
                model.require(given == need[t, r] if self.has_bounds else given >= need[t, r])
        self._limit_generators(model, held)
        for t in model.intervals:
            for (battery, _), holdings in reserves.battery_sides.items():
                power_mw = float(system.storage.power_mw[battery])
                model.require(sum(by_batteries[t, k] for k in holdings) <= power_mw)

    def _limit_generators(self, model: Model, held: Variable) -> None:
        """A unit's reserves of one direction share its room, and up to each time its ramp."""
        reserves = self.system.reserves
        room, on = model.internal.expressions["room"], model.internal.expressions["on"]
        for t in model.intervals:
            for (g, is_up), holdings in reserves.sides.items():
                for room_mw in room(t, g, is_up):
                    model.require(sum(held[t, k] for k in holdings) <= room_mw)
        groups = self._ramp_groups()
        ramp_mw = _ramps_mw(self.system).tolist()
        generator = reserves.generator.tolist()
        for t in model.intervals:
            for group, slowest in groups.items():
                in_time_mw = ramp_mw[slowest] * on(t, generator[slowest])
                model.require(sum(held[t, k] for k in group) <= in_time_mw)

    def _most_held_mw(self, window: Problem) -> Floats:
        least, most = capacity_limits_mw(self.system, window)
        return np.minimum(_ramps_mw(self.system), (most - least)[:, self.system.reserves.generator])

    def _ramp_groups(self) -> dict[tuple[int, ...], int]:
        """Holdings that draw on one ramp, with the slowest of them, where a row is needed."""
        reserves = self.system.reserves
        units = self.system.generators
        minutes = reserves.response_minutes[reserves.reserve].tolist()
        can_bind = _ramps_mw(self.system) < (units.max_mw - units.min_mw)[reserves.generator]
        groups = {
            tuple(other for other in side if minutes[other] <= minutes[holding]): holding
            for side in reserves.sides.values()
            for holding in side
            if can_bind[holding]
        }
        # A lone holding's bound holds its ramp.
        return {own: k for own, k in groups.items() if len(own) > 1 or not self.has_bounds}


def holding_names(system: System) -> tuple[str, ...]:
    """The generators' holdings, and then the batteries'."""
    reserves = system.reserves
    holders = [system.generators.names[g] for g in reserves.generator]
    holders += [system.storage.names[b] for b in reserves.battery]
    held = np.concatenate([reserves.reserve, reserves.battery_reserve])
    return tuple(f"{reserves.names[r]}/{name}" for r, name in zip(held, holders, strict=True))


def _ramps_mw(system: System) -> Floats:
    """(holding,): how far its unit can move within the response time."""
    reserves = system.reserves
    per_minute = system.generators.ramp_mw[reserves.generator] / system.interval_minutes
    return per_minute * reserves.response_minutes[reserves.reserve]
