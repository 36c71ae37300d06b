"""The generators that may leave their schedule in real time."""

import numpy as np

from cases.common.errors import InputError, listing, suggest
from cases.study.unit_keys import RedispatchKeys
from cases.system import Generators, Redispatch, Reserves


def build_redispatch(
    units: Generators,
    reserves: Reserves,
    keys: RedispatchKeys | None,
    source: str,
    notes: list[str],
) -> Redispatch | None:
    if keys is None:
        return None
    for name in keys.units or []:
        if name not in units.names:
            raise InputError(
                f"{source}: redispatch.units: no generator in service is named '{name}'. "
                f"{suggest(name, units.names)}"
            )
    can_move = (units.max_mw > units.min_mw) & (units.ramp_mw > 0)
    is_asked = np.isin(units.names, keys.units or units.names)
    names = np.array(units.names)
    if keys.units and (stuck := names[is_asked & ~can_move]).size:
        notes.append(
            f"{source}: redispatch.units: {listing(stuck, 5)} cannot move. Check the limits and "
            "the ramp."
        )
    if (idle := names[np.unique(reserves.generator[~is_asked[reserves.generator]])]).size:
        notes.append(
            f"{source}: {listing(idle, 5)} may hold reserve, but cannot deploy it. Add them to "
            "redispatch.units, or leave them out of the reserve's given_by."
        )
    if keys.response_minutes is not None:
        is_free = is_asked & can_move & np.isinf(units.ramp_mw)
        is_free[units.varying] = False
        if is_free.any() and keys.response_minutes:
            notes.append(
                f"{source}: redispatch.response_minutes does not limit units with no ramp rate, "
                f"such as {listing(names[is_free], 3)}. Set their ramp."
            )
        is_slower = reserves.response_minutes > keys.response_minutes
        if slower := np.array(reserves.names)[is_slower].tolist():
            notes.append(
                f"{source}: the reserve(s) {listing(slower)} may take longer than "
                "redispatch.response_minutes, and cannot be deployed in full. Lengthen that."
            )
    generator = np.flatnonzero(is_asked & can_move)
    return Redispatch(generator, keys.up_premium, keys.down_premium, keys.response_minutes)
