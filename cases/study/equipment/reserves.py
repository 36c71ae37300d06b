"""A study's reserves, and the generators that may give each."""

from collections.abc import Sequence

import numpy as np

from cases.common.arrays import Bools
from cases.common.errors import InputError, listing, suggest
from cases.networks.tables import Case
from cases.study.equipment.generators import Fleet
from cases.study.unit_keys import Reserve
from cases.system import Network, Reserves


def build_reserves(
    case: Case, fleet: Fleet, network: Network, reserves: Sequence[Reserve], source: str
) -> Reserves:
    if not reserves:
        return Reserves()
    may_give = [
        _givers(case, fleet, network, reserve, f"{source}: the reserve {reserve.name}")
        for reserve in reserves
    ]
    reserve, generator = np.nonzero(may_give)
    return Reserves(
        names=tuple(keys.name for keys in reserves),
        is_up=np.array([keys.direction == "up" for keys in reserves]),
        response_minutes=np.array([keys.response_minutes for keys in reserves], dtype=float),
        shortfall_price=np.array([keys.shortfall_price for keys in reserves], dtype=float),
        reserve=reserve.astype(np.int64),
        generator=generator.astype(np.int64),
    )


def buses_of(reserve: Reserve, network: Network) -> Bools:
    return np.isin(network.area, reserve.area or network.area)


def _givers(case: Case, fleet: Fleet, network: Network, reserve: Reserve, where: str) -> Bools:
    generators = fleet.generators
    for area in reserve.area or []:
        if area not in network.area:
            areas = listing(np.unique(network.area))
            raise InputError(f"{where}: the network has no area {area}. Choose from {areas}.")
    is_asked = buses_of(reserve, network)[generators.bus]
    if reserve.given_by:
        is_asked &= _named(case, fleet, reserve.given_by, where)
    can_move = (generators.max_mw > generators.min_mw) & (generators.ramp_mw > 0)
    can_move[generators.varying] = False
    if not (is_asked & can_move).any():
        names = listing(np.array(generators.names)[is_asked])
        reason = f"{names} cannot move, or follow(s) a series" if names else "none is in its area"
        raise InputError(
            f"{where} can be given by no unit: {reason}. Change its area or given_by, or the "
            "units' limits and ramps."
        )
    return is_asked & can_move


def _named(case: Case, fleet: Fleet, wanted: list[str], where: str) -> Bools:
    """A unit goes by its name, its fuel or its category."""
    generators = fleet.generators
    labels = [{name} for name in generators.names]
    for own, fuel in zip(labels, generators.fuel, strict=False):
        own.add(fuel)
    for own, row in zip(labels, fleet.rows if case.units else [], strict=False):
        own.add(case.units[row].category)
    known = {label for unit in case.units for label in (unit.name, unit.fuel, unit.category)}
    known = known.union(*labels) - {""}
    for label in wanted:
        if label not in known:
            hint = suggest(label, sorted(known))
            raise InputError(f"{where}: given_by: no unit or fuel is called '{label}'. {hint}")
    return np.array([not own.isdisjoint(wanted) for own in labels], dtype=bool)
