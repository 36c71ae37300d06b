"""Storage units and stores, as a study's batteries."""

from typing import Any

import numpy as np

from cases.common.arrays import Floats
from cases.networks.pypsa.components import Components

_CYCLIC_START = 0.5


def storage_units(units: Components) -> list[dict[str, Any]]:
    capacity_mw = units.capacity("p_nom")
    out_mw, in_mw = (
        capacity_mw * units.numbers("p_max_pu"),
        -capacity_mw * units.numbers("p_min_pu"),
    )
    units.note(
        out_mw != in_mw, "charge and discharge at different powers, and take the lower for both"
    )
    keys = {
        "power_mw": np.minimum(out_mw, in_mw),
        "energy_mwh": capacity_mw * units.numbers("max_hours"),
        "charge_efficiency": units.numbers("efficiency_store"),
        "discharge_efficiency": units.numbers("efficiency_dispatch"),
        "cycling_cost": units.numbers("marginal_cost"),
    }
    return _entries(units, keys, units.numbers("state_of_charge_initial"), "cyclic_state_of_charge")


def stores(units: Components, step_hours: float) -> list[dict[str, Any]]:
    """A store has no limit on its power: it can be filled or emptied in one step."""
    capacity_mwh, ones = units.capacity("e_nom"), np.ones(len(units))
    floor_mwh = capacity_mwh * units.numbers("e_min_pu")
    energy_mwh = capacity_mwh * units.numbers("e_max_pu") - floor_mwh
    keys = {"power_mw": energy_mwh / step_hours, "energy_mwh": energy_mwh, "cycling_cost": 0 * ones}
    keys |= {"charge_efficiency": ones, "discharge_efficiency": ones}
    return _entries(units, keys, units.numbers("e_initial") - floor_mwh, "e_cyclic")


def _entries(
    units: Components, keys: dict[str, Floats], initial_mwh: Floats, cyclic: str
) -> list[dict[str, Any]]:
    is_built = keys["energy_mwh"] > 0
    is_battery = is_built & (keys["power_mw"] > 0) & (keys["charge_efficiency"] > 0)
    units.note(is_built & ~is_battery, "cannot charge, as a reservoir cannot, and are left out")
    is_cyclic = units.numbers(cyclic) > 0
    units.note(
        is_battery & is_cyclic, "are cyclic. Here they begin half full, and what is left is valued"
    )
    share = initial_mwh / np.where(is_built, keys["energy_mwh"], 1.0)
    keys = keys | {"initial": np.where(is_cyclic, _CYCLIC_START, share.clip(0))}
    buses = units.texts("bus")
    return [
        {"name": units.names[at], "bus": buses[at], **{k: float(v[at]) for k, v in keys.items()}}
        for at in np.flatnonzero(is_battery)
    ]
