"""Reserves: room that running units keep, and can ramp into within the response time."""

from typing import Any

import numpy as np

from cases.common.arrays import Floats, Ints
from cases.common.tolerances import SOLVER_MW
from cases.system import System
from optimizer.devices.thermal.fleet import Fleet
from optimizer.devices.thermal.limits import capacity_limits_mw
from optimizer.model.base import Arrays, Component, Quantity, Stage, Terms
from optimizer.model.problem import Problem


class HeldReserves(Component):
    cost_parts = (("reserve_short", "reserves"),)

    def __init__(self, fleet: Fleet | None = None) -> None:
        """The limits of a fleet's units go with their status, and those of the others are data."""
        self._fleet = fleet

    def is_present(self, system: System) -> bool:
        return bool(system.reserves.names)

    def declare(self, system: System, stage: Stage) -> None:
        """Σ held + short = need; min × on ≤ p ± Σ held ≤ max × on; and a unit's reserves of one
        direction, up to each response time, are within its ramp over that time × on."""
        reserves, block, fleet = system.reserves, stage.block, self._fleet
        output, unit = block.output if fleet else block.dispatch, self._unit_of(system).tolist()
        held = stage.add_variable("reserve_held", len(reserves.reserve))
        short = stage.add_variable("reserve_short", len(reserves.names))
        stored = stage.add_variable("battery_held", len(reserves.battery))
        givers, batteries = (
            [np.flatnonzero(of == r).tolist() for r in range(len(reserves.names))]
            for of in (reserves.reserve, reserves.battery_reserve)
        )
        battery_sides = list(reserves.battery_sides.values())
        sides, groups = self._sides(system), list(self._ramp_groups(system).items())
        generator, ramp_mw = reserves.generator.tolist(), _ramps_mw(system).tolist()

        def total(t: int, holdings: list[int]) -> Any:
            return sum(held[t, holding] for holding in holdings)

        def while_on(t: int, g: int, mw: float) -> Any:
            return mw * block.on[t, unit[g]] if unit[g] >= 0 else 0

        def need(t: int, r: int) -> Any:
            return total(t, givers[r]) + sum(stored[t, k] for k in batteries[r]) + short[t, r]

        def power(t: int, side: int) -> Any:
            return sum(stored[t, k] for k in battery_sides[side])

        def reach(t: int, side: int) -> Any:
            g, is_up = sides[side]
            held_mw = total(t, reserves.sides[g, is_up])
            if not is_up:
                return output[t, g] - held_mw
            span_mw = float(fleet.span_mw[unit[g]]) if fleet else 0.0
            return output[t, g] + held_mw - while_on(t, g, span_mw)

        def ramp(t: int, group: int) -> Any:
            slowest, holdings = groups[group]
            return total(t, holdings) - while_on(t, generator[slowest], ramp_mw[slowest])

        for rule, rows in ((need, givers), (reach, sides), (ramp, groups), (power, battery_sides)):
            stage.add_rows(f"reserve_{rule.__name__}", stage.intervals, len(rows), rule)

    def terms(self, system: System, problem: Problem) -> dict[str, Terms]:
        reserves, need_mw = system.reserves, problem.conditions.reserve_mw
        assert need_mw is not None
        if problem.deployed_mw is not None:
            up_mw = need_mw * reserves.is_up
            share = up_mw / np.maximum(up_mw.sum(axis=1, keepdims=True), SOLVER_MW)
            need_mw = np.maximum(need_mw - problem.deployed_mw[:, :, None] * share, 0.0)
        (least, most), ramp_mw = capacity_limits_mw(system, problem), _ramps_mw(system)
        most_held = np.minimum(ramp_mw, (most - least)[:, reserves.generator])
        is_decided = self._unit_of(system) >= 0
        least[:, is_decided] = most[:, is_decided] = ramp_mw[is_decided[reserves.generator]] = 0.0
        at, is_up = np.array(self._sides(system), dtype=np.int64).reshape(-1, 2).T
        may_lack = np.isfinite(reserves.shortfall_price)
        price = np.where(may_lack, reserves.shortfall_price, 0.0)
        return {
            # With upper bounds, or an equation, a commitment's simplex solves are far slower.
            "reserve_held": Terms(0.0, np.inf if self._fleet else most_held),
            "battery_held": Terms(lower=0.0),
            "reserve_power": Terms(
                upper=system.storage.power_mw[[b for b, _ in reserves.battery_sides]]
            ),
            "reserve_need": Terms(need_mw, np.inf if self._fleet else need_mw),
            "reserve_short": Terms(0.0, np.maximum(need_mw, 0.0) * may_lack, price),
            "reserve_reach": Terms(
                np.where(is_up, -np.inf, least[:, at]), np.where(is_up, most[:, at], np.inf)
            ),
            "reserve_ramp": Terms(upper=ramp_mw[list(self._ramp_groups(system))]),
        }

    def owners(self, system: System, intervals: int) -> dict[str, Ints]:
        return {"reserve_held": self._unit_of(system)[system.reserves.generator]}

    def quantities(self, system: System) -> list[Quantity]:
        names, holdings = system.reserves.names, holding_names(system)
        return [
            Quantity("reserve_need_mw", "reserves", names),
            Quantity("reserve_short_mw", "reserves", names, is_totalled=True),
            Quantity("reserve_held_mw", "reserves", holdings, is_totalled=system.deploys_reserves),
        ]

    def outcome(self, system: System, problem: Problem, decisions: Arrays) -> Arrays:
        assert problem.conditions.reserve_mw is not None
        return {
            "reserve_need_mw": problem.conditions.reserve_mw,
            "reserve_short_mw": decisions["reserve_short"],
            "reserve_held_mw": np.hstack([decisions["reserve_held"], decisions["battery_held"]]),
        }

    def _unit_of(self, system: System) -> Ints:
        fleet = self._fleet
        return (
            np.array(fleet.unit_of(system)) if fleet else np.full(len(system.generators.names), -1)
        )

    def _sides(self, system: System) -> list[tuple[int, bool]]:
        """Where reserve shares the ramp, `Capacity` already keeps it within a unit's span."""
        shares, unit = self._fleet and self._fleet.reserve_shares_ramp, self._unit_of(system)
        return [(g, up) for g, up in system.reserves.sides if not (shares and up and unit[g] >= 0)]

    def _ramp_groups(self, system: System) -> dict[int, list[int]]:
        """For a holding, all that draw on its unit's ramp as soon or sooner, if a row is needed."""
        reserves, units = system.reserves, system.generators
        minutes = reserves.response_minutes[reserves.reserve].tolist()
        groups = {
            holding: [other for other in side if minutes[other] <= minutes[holding]]
            for side in reserves.sides.values()
            for holding in side
        }
        if not self._fleet:  # a lone holding has its ramp as a bound
            return {holding: group for holding, group in groups.items() if len(group) > 1}
        can_bind = _ramps_mw(system) < (units.max_mw - units.min_mw)[reserves.generator]
        distinct = {tuple(group): holding for holding, group in groups.items() if can_bind[holding]}
        return {holding: groups[holding] for holding in distinct.values()}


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
