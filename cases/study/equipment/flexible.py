"""The entries of `[[flexible]]`, one for each bus."""

import numpy as np

from cases.common.errors import InputError, listing
from cases.study.keys import Flexible, Settings
from cases.system import Network


def flexible_loads(settings: Settings, network: Network, source: str) -> dict[int, Flexible]:
    """By the place of the bus. An entry that names a bus wins over one for all, or for an area."""
    named: dict[int, Flexible] = {}
    grouped: dict[int, Flexible] = {}
    order: list[int] = []
    for count, entry in enumerate(settings.flexible, 1):
        where = f"{source}: flexible[{count}]"
        is_group = entry.bus is None or (entry.bus == "all" and "all" not in network.bus_labels)
        if is_group:
            buses = _loaded_buses(entry, network, where)
        else:
            given = entry.bus if isinstance(entry.bus, list) else [entry.bus or 0]
            buses = [network.bus_finder.position(bus, where) for bus in given]
        found = grouped if is_group else named
        for bus in buses:
            if bus in found:
                key = network.bus_keys[bus]
                raise InputError(f"{source}: flexible has two entries for bus {key}. Keep one.")
            found[bus] = entry
        order += buses
    entries = grouped | named
    return {bus: entries[bus] for bus in order}


def _loaded_buses(entry: Flexible, network: Network, where: str) -> list[int]:
    is_loaded = network.load_mw > 0
    if entry.area is not None:
        for area in set(entry.area) - set(network.area.tolist()):
            areas = listing(np.unique(network.area))
            raise InputError(f"{where}: the network has no area {area}. Choose from {areas}.")
        is_loaded &= np.isin(network.area, entry.area)
    if not is_loaded.any():
        raise InputError(f"{where}: none of its buses has load in the network. List the buses.")
    return np.flatnonzero(is_loaded).tolist()
