"""Reserves: room that running units keep, and can ramp into in time."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from cases.common.arrays import Ints
from cases.system import System
from optimizer.commitment.fleet import Fleet, FleetComponent, finite_limits_mw
from optimizer.commitment.output import limits_mw
from optimizer.components.base import Stage, Terms
from optimizer.problem import Problem


@dataclass(frozen=True)
class _Group:
    """Holdings of one generator, all in one direction."""

    generator: int
    holdings: list[int]
    is_up: bool
    most_mw: float = np.inf


class HeldReserves(FleetComponent):
    def declare(self, system: System, stage: Stage) -> None:
        """Σ held + shortfall ≥ need. For each generator and direction:

        Σ held of products this fast or faster ≤ ramp × response time × on, and
        output + Σ held up ≤ span × on, or output − Σ held down ≥ 0.
        """
        reserves, block, unit = system.reserves, stage.block, self.fleet.unit_of(system)
        held = stage.add_variable("held", len(reserves.reserve))
        short = stage.add_variable("reserve_short", len(reserves.names))
        givers = [
            np.flatnonzero(reserves.reserve == r).tolist() for r in range(len(reserves.names))
        ]
        rooms, speeds, span_mw = self._rooms(system), _speeds(system), self.fleet.span_mw.tolist()

        def need(t: int, r: int) -> Any:
            return sum(held[t, k] for k in givers[r]) + short[t, r]

        def room(t: int, i: int) -> Any:
            group, u = rooms[i], unit[rooms[i].generator]
            total, output = (
                sum(held[t, k] for k in group.holdings),
                block.output[t, group.generator],
            )
            if not group.is_up:
                return total - output
            return total + output - (span_mw[u] * block.on[t, u] if u >= 0 else 0)

        def speed(t: int, i: int) -> Any:
            group, u = speeds[i], unit[speeds[i].generator]
            total = sum(held[t, k] for k in group.holdings)
            return total - (group.most_mw * block.on[t, u] if u >= 0 else 0)

        for rule, rows in ((need, givers), (room, rooms), (speed, speeds)):
            stage.add_rows(f"reserve_{rule.__name__}", stage.intervals, len(rows), rule)

    def terms(self, system: System, problem: Problem) -> dict[str, Terms]:
        reserves, unit, rooms = system.reserves, self.fleet.unit_of(system), self._rooms(system)
        need_mw = problem.conditions.reserve_mw
        if need_mw is None:
            need_mw = np.zeros((problem.intervals, len(reserves.names)))
        least, most = limits_mw(system, problem)
        least[:, self.fleet.generator] = most[:, self.fleet.generator] = 0.0
        at, is_up = [group.generator for group in rooms], [group.is_up for group in rooms]
        speed_mw = [0.0 if unit[g.generator] >= 0 else g.most_mw for g in _speeds(system)]
        may_lack = np.isfinite(reserves.shortfall_price)
        price = np.where(may_lack, reserves.shortfall_price, 0.0)
        return {
            # With upper bounds on these, the simplex method is many times slower.
            "held": Terms(lower=0.0),
            "reserve_short": Terms(0.0, np.maximum(need_mw, 0.0) * may_lack, price),
            "reserve_need": Terms(lower=need_mw),
            "reserve_room": Terms(upper=np.where(is_up, most[:, at], -least[:, at])),
            "reserve_speed": Terms(upper=np.array(speed_mw)),
        }

    def owners(self, system: System, hours: int) -> dict[str, Ints]:
        return {"held": np.array(self.fleet.unit_of(system))[system.reserves.generator]}

    def _rooms(self, system: System) -> list[_Group]:
        """Where reserve shares the ramp, `Capacity` already keeps it within a unit's span."""
        unit, shares = self.fleet.unit_of(system), self.fleet.reserve_shares_ramp
        return [g for g in _groups(system) if not (shares and g.is_up and unit[g.generator] >= 0)]


def ramping_reserve(system: System, fleet: Fleet, stage: Stage) -> Callable[[int, int], Any]:
    """The reserve, by hour and generator, that counts against the ramp, start and stop limits."""
    groups = _groups(system) if fleet.reserve_shares_ramp else []
    holdings, held = {g.generator: g.holdings for g in groups if g.is_up}, stage.block.held
    return lambda t, g: sum(held[t, k] for k in holdings.get(g, ()))


def _groups(system: System) -> list[_Group]:
    reserves, groups = system.reserves, dict[tuple[int, bool], list[int]]()
    is_up = reserves.is_up[reserves.reserve].tolist()
    for k, key in enumerate(zip(reserves.generator.tolist(), is_up, strict=True)):
        groups.setdefault(key, []).append(k)
    return [_Group(g, holdings, up) for (g, up), holdings in groups.items()]


def _speeds(system: System) -> list[_Group]:
    """The limits by response time that are tighter than a generator's span."""
    minutes = system.reserves.response_minutes[system.reserves.reserve]
    (least, most), speeds = finite_limits_mw(system), []
    for group in _groups(system):
        g = group.generator
        for response in np.unique(minutes[group.holdings]).tolist():
            most_mw = float(system.generators.ramp_mw[g]) * response / 60
            if most_mw < most[g] - least[g]:
                in_time = [k for k in group.holdings if minutes[k] <= response]
                speeds.append(_Group(g, in_time, group.is_up, most_mw))
    return speeds
