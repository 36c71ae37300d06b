"""Reserve in the second stage: what batteries keep behind theirs, and what is deployed."""

import numpy as np

from cases.common.arrays import Floats, Ints
from cases.common.tolerances import SOLVER_MW
from cases.system import System
from optimizer.devices.equipment import Equipment
from optimizer.devices.reserves.held import holding_names
from optimizer.devices.reserves.kept import RELEASED
from optimizer.devices.storage import STORED, deployment_price
from optimizer.devices.thermal.redispatch import output_mw
from optimizer.model.columns import Outcome
from optimizer.model.device import Model
from optimizer.model.handles import Variable
from optimizer.model.problem import Arrays, Problem


class DeployedReserves(Equipment):
    @property
    def is_present(self) -> bool:
        return self.system.deploys_reserves

    def build(self, model: Model) -> None:
        if self.system.reserves.battery.size:
            self._back_batteries(model)
        names = holding_names(self.system)
        model.log("reserve_deployed_mw", Outcome(self._deployed_mw), units=names)

    def _back_batteries(self, model: Model) -> None:
        """A battery keeps the power for held − deployed, and the charge (downward, the empty room)
        to give it for an hour, at both ends of each interval.

        It deploys only as the last resort before shedding: it has no schedule, so a plan could
        otherwise count the same power both as reserve and as energy.
        """
        system = self.system
        units = system.storage
        sides = system.reserves.battery_sides
        price = deployment_price(system)
        deployed = model.internal.add(Variable("battery_deployed", len(sides), price=price))
        names = "battery_held", "charge", "discharge", STORED
        held, charge, discharge, stored = (model.internal.variables[name] for name in names)
        for t in model.intervals:
            for side, ((b, is_up), holdings) in enumerate(sides.items()):
                kept = sum(held[t, k] for k in holdings) - deployed[t, side]
                net = discharge[t, b] - charge[t, b]
                power_mw = float(units.power_mw[b] if is_up else units.charge_mw[b])
                model.require(kept + (net if is_up else -net) <= power_mw)
                for mwh in (stored[t, b], stored[t - 1, b]):
                    if is_up:
                        model.require(kept / float(units.discharge_efficiency[b]) <= mwh)
                    else:
                        empty_mwh = float(units.energy_mwh[b]) - mwh
                        model.require(kept * float(units.charge_efficiency[b]) <= empty_mwh)

    def _deployed_mw(self, problem: Problem, decisions: Arrays) -> Floats:
        """A unit's move counts as deployed reserve, as far as it holds some in that direction."""
        system = self.system
        reserves = system.reserves
        move_mw = (output_mw(system, decisions) - decisions["dispatch"])[..., reserves.generator]
        is_up = reserves.is_up[reserves.reserve]
        used_mw = np.maximum(np.where(is_up, move_mw, -move_mw), 0.0)
        held_mw = decisions["reserve_held"] - decisions.get(RELEASED, 0.0)
        by_units = _shared(used_mw, held_mw, 2 * reserves.generator + is_up)
        if not reserves.battery.size:
            return by_units
        by_batteries = _by_batteries(system, problem, decisions)
        by_units = np.broadcast_to(by_units, (*by_batteries.shape[:-1], len(is_up)))
        return np.concatenate([by_units, by_batteries], axis=-1)


def _by_batteries(system: System, problem: Problem, decisions: Arrays) -> Floats:
    """What each holds beyond the room that its battery has left."""
    units, own, held_mw = system.storage, system.reserves.battery, decisions["battery_held"]
    after = decisions[STORED]
    opening_mwh = problem.initial.get(STORED, units.initial_mwh)
    before = after - np.diff(after - opening_mwh, axis=-2, prepend=0.0)
    net_mw = decisions["discharge"] - decisions["charge"]
    up_mw = np.minimum(
        units.power_mw - net_mw, np.minimum(before, after) * units.discharge_efficiency
    )
    empty_mwh = units.energy_mwh - np.maximum(before, after)
    down_mw = np.minimum(units.charge_mw + net_mw, empty_mwh / units.charge_efficiency)
    is_up = system.reserves.is_up[system.reserves.battery_reserve]
    side = 2 * own + is_up
    lacking_mw = _side_totals(held_mw, side) - np.where(is_up, up_mw[..., own], down_mw[..., own])
    return _shared(np.maximum(lacking_mw, 0.0), held_mw, side)


def _side_totals(held_mw: Floats, side: Ints) -> Floats:
    """(..., holding): all that its holder holds in its direction."""
    totals = np.zeros((side.max(initial=0) + 1, *held_mw.T.shape[1:]))
    np.add.at(totals, side, held_mw.T)
    return totals[side].T


def _shared(used_mw: Floats, held_mw: Floats, side: Ints) -> Floats:
    """Among a holder's reserves of one direction, in proportion."""
    return held_mw * np.minimum(used_mw / np.maximum(_side_totals(held_mw, side), SOLVER_MW), 1.0)
