"""Islands of a network that cannot balance, whatever is dispatched."""

import numpy as np

from cases.common.arrays import Bools, Floats, Ints
from cases.common.errors import listing
from cases.networks import tables as col
from cases.networks.tables import Case
from cases.system import System

_MOST_NAMED = 5


def island_warnings(case: Case, system: System, peak_mw: Floats) -> list[str]:
    """`peak_mw` is each bus's highest demand. An island with a DC line is taken to be served."""
    network, units, farms = system.network, system.generators, system.farms
    count = int(network.island.max()) + 1
    if count == 1:
        return []

    def by_island(bus: Ints, mw: Floats) -> Floats:
        return np.bincount(network.island[bus], mw, count).astype(float)

    load_mw = np.bincount(network.island, peak_mw + network.shunt_mw)
    firm_mw = by_island(units.bus, units.max_mw.clip(0))
    firm_mw += by_island(system.balancing.bus, system.balancing.up_mw)
    wind_mw = by_island(farms.bus, farms.capacity_mw)
    can_take = (load_mw > 0) | (by_island(units.bus, units.min_mw.clip(max=0)) < 0)
    is_alone = np.ones(count, dtype=bool)
    is_alone[network.island[np.append(system.links.from_bus, system.links.to_bus)]] = False
    warnings = []
    is_short, is_idle = load_mw > firm_mw, (wind_mw > 0) & ~can_take
    for island in np.flatnonzero(is_alone & (is_short | is_idle))[:_MOST_NAMED]:
        inside = network.island == island
        if is_idle[island]:
            names = listing(np.array(farms.names)[inside[farms.bus]])
            problem = (
                f"has the wind farm {names} and no path to any load, so all its wind is spilled"
            )
        elif firm_mw[island] + wind_mw[island]:
            problem = (
                f"is an island with up to {load_mw[island]:,.5g} MW of load and "
                f"{firm_mw[island]:,.5g} MW of supply besides wind, so load may be shed"
            )
        else:
            problem = f"has {load_mw[island]:,.5g} MW of load and no path to any supply"
        buses = listing(np.array(network.bus_keys)[inside], 6)
        warnings.append(f"{case.source}: bus {buses} {problem}. {_cure(case, system, inside)}")
    if (more := np.count_nonzero(is_alone & (is_short | is_idle)) - _MOST_NAMED) > 0:
        warnings.append(f"{case.source}: {more} more island(s) cannot balance.")
    return warnings


def _cure(case: Case, system: System, inside: Bools) -> str:
    ends = case.tables["branch"][:, [col.FROM_BUS, col.TO_BUS]]
    rows = np.flatnonzero(np.isin(ends, system.network.bus_ids[inside]).sum(axis=1) == 1)
    if not rows.size:
        return "No branch joins it to the rest: add one, or give it bus type 4 to leave it out."
    return (
        f"Branch row {listing(rows + 1, 6)}, out of service, would join it: put that in "
        "service, or give the bus type 4 to leave it out."
    )
