"""Reserve in the second stage: what batteries keep behind theirs, and what is deployed."""

from typing import Any

import numpy as np

from cases.common.arrays import Floats, Ints
from cases.common.tolerances import SOLVER_MW
from cases.system import System
from optimizer.devices.reserves import holding_names
from optimizer.devices.storage import Batteries, initial_charge_mwh
from optimizer.devices.thermal.redispatch import output_mw
from optimizer.model.base import Arrays, Component, Quantity, Stage, Terms
from optimizer.model.problem import Problem


class DeployedReserves(Component):
    def is_present(self, system: System) -> bool:
        return system.deploys_reserves

    def declare(self, system: System, stage: Stage) -> None:
        """A battery keeps the power for held − deployed, and the charge (downward, the empty room)
        to give it for an hour, at both ends of each interval."""
        units, block, sides = (
            system.storage,
            stage.block,
            list(system.reserves.battery_sides.items()),
        )
        deployed = stage.add_variable("battery_deployed", len(sides))
        into, out = units.charge_efficiency.tolist(), units.discharge_efficiency.tolist()

        def kept(t: int, side: int) -> Any:
            return sum(stage.first.battery_held[t, k] for k in sides[side][1]) - deployed[t, side]

        def power(t: int, side: int) -> Any:
            b, is_up = sides[side][0]
            net = block.discharge[t, b] - block.charge[t, b]
            return kept(t, side) + (net if is_up else -net)

        def energy(t: int, side: int, stored: Any) -> Any:
            b, is_up = sides[side][0]
            return kept(t, side) / out[b] - stored if is_up else kept(t, side) * into[b] + stored

        def end(t: int, side: int) -> Any:
            return energy(t, side, block.stored[t, sides[side][0][0]])

        def start(t: int, side: int) -> Any:
            b = sides[side][0][0]
            gained = into[b] * block.charge[t, b] - block.discharge[t, b] / out[b]
            return energy(t, side, block.stored[t, b] - system.interval_hours * gained)

        for rule in (power, end, start):
            stage.add_rows(f"kept_{rule.__name__}", stage.intervals, len(sides), rule)

    def terms(self, system: System, problem: Problem) -> dict[str, Terms]:
        """A battery deploys only as the last resort before shedding: it has no schedule, so a plan
        could otherwise count the same power both as reserve and as energy."""
        reserves, units = system.reserves, system.storage
        battery, is_up = np.array(list(reserves.battery_sides), dtype=np.int64).reshape(-1, 2).T
        price = min(1.01 * reserves.shortfall_price.max(), 0.9 * system.prices.shed)
        room = Terms(upper=np.where(is_up, 0.0, units.energy_mwh[battery]))
        return {
            "battery_deployed": Terms(0.0, np.inf, price),
            "kept_power": Terms(upper=units.power_mw[battery]),
            "kept_end": room,
            "kept_start": room,
        }

    def quantities(self, system: System) -> list[Quantity]:
        return [
            Quantity("reserve_deployed_mw", "reserves", holding_names(system), is_totalled=True)
        ]

    def outcome(self, system: System, problem: Problem, decisions: Arrays) -> Arrays:
        """A unit's move counts as deployed reserve, as far as it holds some in that direction."""
        reserves = system.reserves
        move_mw = (output_mw(system, decisions) - decisions["dispatch"])[..., reserves.generator]
        is_up = reserves.is_up[reserves.reserve]
        used_mw = np.maximum(np.where(is_up, move_mw, -move_mw), 0.0)
        by_units = _shared(used_mw, decisions["reserve_held"], 2 * reserves.generator + is_up)
        if not reserves.battery.size:
            return {"reserve_deployed_mw": by_units}
        by_batteries = _by_batteries(system, problem, decisions)
        by_units = np.broadcast_to(by_units, (*by_batteries.shape[:-1], len(is_up)))
        return {"reserve_deployed_mw": np.concatenate([by_units, by_batteries], axis=-1)}


def _by_batteries(system: System, problem: Problem, decisions: Arrays) -> Floats:
    """What each holds beyond the room that its battery has left."""
    units, own, held_mw = system.storage, system.reserves.battery, decisions["battery_held"]
    after = Batteries().outcome(system, problem, decisions)["stored_mwh"]
    before = after - np.diff(after - initial_charge_mwh(system, problem), axis=-2, prepend=0.0)
    net_mw = decisions["discharge"] - decisions["charge"]
    up_mw = np.minimum(
        units.power_mw - net_mw, np.minimum(before, after) * units.discharge_efficiency
    )
    empty_mwh = units.energy_mwh - np.maximum(before, after)
    down_mw = np.minimum(units.power_mw + net_mw, empty_mwh / units.charge_efficiency)
    is_up = system.reserves.is_up[system.reserves.battery_reserve]
    side = 2 * own + is_up
    lacking_mw = _side_totals(held_mw, side) - np.where(is_up, up_mw[..., own], down_mw[..., own])
    return _shared(np.maximum(lacking_mw, 0.0), held_mw, side)


def _side_totals(held_mw: Floats, side: Ints) -> Floats:
    """(interval, holding): all that its holder holds in its direction."""
    totals = np.zeros((side.max(initial=0) + 1, len(held_mw)))
    np.add.at(totals, side, held_mw.T)
    return totals[side].T


def _shared(used_mw: Floats, held_mw: Floats, side: Ints) -> Floats:
    """Among a holder's reserves of one direction, in proportion."""
    return held_mw * np.minimum(used_mw / np.maximum(_side_totals(held_mw, side), SOLVER_MW), 1.0)
