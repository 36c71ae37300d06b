"""A bus dumps no more than is made there. Else surplus is a load that relieves a full line."""

from typing import Any

import numpy as np

from cases.common.arrays import Bools, Floats
from cases.system import System
from optimizer.devices.equipment import Equipment
from optimizer.model.device import Model
from optimizer.model.problem import Problem


class SurplusLimits(Equipment):
    def build(self, model: Model) -> None:
        """At the buses that have a unit or a farm. Elsewhere a bound does it."""
        system = self.system
        units = system.generators
        surplus = model.internal.variables["surplus"]
        output, wind = (model.internal.columns[name] for name in ("dispatch_mw", "wind_used_mw"))
        other = model.series(lambda window: _from_others_mw(system, window))
        made: dict[int, list[tuple[Any, int]]] = {}
        for g in np.flatnonzero(units.min_mw >= 0).tolist():
            made.setdefault(int(units.bus[g]), []).append((output, g))
        for farm, bus in enumerate(system.farms.bus.tolist()):
            made.setdefault(bus, []).append((wind, farm))
        for t in model.intervals:
            for bus, own in made.items():
                made_mw = sum(column[t, unit] for column, unit in own)
                model.require(surplus[t, bus] - made_mw <= other[t, bus])


def most_surplus_mw(system: System, problem: Problem) -> Floats:
    """(..., interval, bus)"""
    units = system.generators
    makes_power: Bools = np.zeros(len(system.network.bus_ids), dtype=bool)
    makes_power[units.bus[units.min_mw >= 0]] = True
    makes_power[system.farms.bus] = True
    return np.where(makes_power, np.inf, _from_others_mw(system, problem))


def _from_others_mw(system: System, problem: Problem) -> Floats:
    """A load below zero; and what may flow either way, at the most that it could give."""
    units = system.generators
    links = system.links
    most_mw = np.zeros(len(system.network.bus_ids))
    np.add.at(most_mw, units.bus, np.where(units.min_mw < 0, np.maximum(units.max_mw, 0.0), 0.0))
    np.add.at(most_mw, links.to_bus, np.maximum(links.max_mw, 0.0))
    np.add.at(most_mw, links.from_bus, np.maximum(-links.min_mw, 0.0))
    for device in system.devices:
        for quantity in device.quantities:
            if quantity.bus is not None:
                most_mw[quantity.bus] = np.inf
    return most_mw + np.maximum(-problem.load_mw - system.network.shunt_mw, 0.0)
