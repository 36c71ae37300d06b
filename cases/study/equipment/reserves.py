"""A study's reserves, and the generators and batteries that may give each."""

import numpy as np

from cases.common.arrays import Bools
from cases.common.errors import InputError, listing, suggest
from cases.networks.tables import Case
from cases.study.equipment.generators import Fleet
from cases.study.keys import Settings
from cases.study.unit_keys import Reserve
from cases.system import Network, Reserves, Storage


def build_reserves(
    case: Case, fleet: Fleet, network: Network, storage: Storage, settings: Settings, source: str
) -> Reserves:
    if not (reserves := settings.reserves):
        return Reserves()
    generators, batteries = [], []
    for keys in reserves:
        where = f"{source}: the reserve {keys.name}"
        is_asked = _asked(case, fleet, network, storage, keys, where)
        # Without redispatch nothing else deploys reserve, and a battery gives it only by name.
        is_named = (
            np.isin(storage.names, keys.given_by) if keys.given_by else bool(settings.redispatch)
        )
        batteries.append(buses_of(keys, network)[storage.bus] & (storage.power_mw > 0) & is_named)
        can_move = (fleet.generators.max_mw > fleet.generators.min_mw) & (
            fleet.generators.ramp_mw > 0
        )
        can_move[fleet.generators.varying] = False
        generators.append(is_asked & can_move)
        if not (generators[-1].any() or batteries[-1].any()):
            names = listing(np.array(fleet.generators.names)[is_asked])
            reason = (
                f"{names} cannot move, or follow(s) a series" if names else "none is in its area"
            )
            raise InputError(
                f"{where} can be given by no unit: {reason}. Change its area or given_by, or the "
                "units' limits and ramps."
            )
    (reserve, generator), (battery_reserve, battery) = np.nonzero(generators), np.nonzero(batteries)
    return Reserves(
        names=tuple(keys.name for keys in reserves),
        is_up=np.array([keys.direction == "up" for keys in reserves]),
        response_minutes=np.array([keys.response_minutes for keys in reserves], dtype=float),
        shortfall_price=np.array([keys.shortfall_price for keys in reserves], dtype=float),
        reserve=reserve.astype(np.int64),
        generator=generator.astype(np.int64),
        battery_reserve=battery_reserve.astype(np.int64),
        battery=battery.astype(np.int64),
    )


def buses_of(reserve: Reserve, network: Network) -> Bools:
    return np.isin(network.area, reserve.area or network.area)


def _asked(
    case: Case, fleet: Fleet, network: Network, storage: Storage, reserve: Reserve, where: str
) -> Bools:
    """(generator,)"""
    for area in reserve.area or []:
        if area not in network.area:
            areas = listing(np.unique(network.area))
            raise InputError(f"{where}: the network has no area {area}. Choose from {areas}.")
    is_inside = buses_of(reserve, network)[fleet.generators.bus]
    if not reserve.given_by:
        return is_inside
    return is_inside & _named(case, fleet, storage, reserve.given_by, where)


def _named(case: Case, fleet: Fleet, storage: Storage, wanted: list[str], where: str) -> Bools:
    """A unit goes by its name, its fuel or its category."""
    generators = fleet.generators
    labels = [{name} for name in generators.names]
    for own, fuel in zip(labels, generators.fuel, strict=False):
        own.add(fuel)
    for own, row in zip(labels, fleet.rows if case.units else [], strict=False):
        own.add(case.units[row].category)
    known = {label for unit in case.units for label in (unit.name, unit.fuel, unit.category)}
    known = known.union(*labels, storage.names) - {""}
    for label in wanted:
        if label not in known:
            hint = suggest(label, sorted(known))
            raise InputError(f"{where}: given_by: no unit or fuel is called '{label}'. {hint}")
    return np.array([not own.isdisjoint(wanted) for own in labels], dtype=bool)
