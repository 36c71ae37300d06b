"""Storage units and stores, as a study's batteries and reservoirs."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from cases.common.arrays import Floats
from cases.networks.pypsa.components import Components, varies
from cases.networks.pypsa.series import SeriesKeys

_CYCLIC_START = 0.5
_UNLIMITED = 10  # times the energy of all the load


@dataclass
class Stores:
    entries: list[dict[str, Any]] = field(default_factory=list)  # as a study gives them
    emptied_in_hours: dict[str, float] = field(default_factory=dict)


def read_storage(parts: dict[str, Components], load_mwh: float, series: SeriesKeys) -> Stores:
    found = Stores()
    _add_storage_units(found, parts["storage_units"], series)
    _add_stores(found, parts["stores"], load_mwh)
    return found


def _add_storage_units(found: Stores, units: Components, series: SeriesKeys) -> None:
    capacity_mw = units.capacity("p_nom")
    efficiency = units.numbers("efficiency_store")
    out_mw = capacity_mw * units.numbers("p_max_pu")
    in_mw = np.maximum(-capacity_mw * units.numbers("p_min_pu"), 0.0) * (efficiency > 0)
    keys = {
        "power_mw": out_mw,
        "energy_mwh": capacity_mw * units.numbers("max_hours"),
        "charge_efficiency": np.where(efficiency > 0, efficiency, 1.0),
        "discharge_efficiency": units.numbers("efficiency_dispatch"),
        "cycling_cost": units.numbers("marginal_cost"),
    }
    inflow_mw = units.series("inflow")
    units.note(
        inflow_mw.any(axis=0) & (out_mw > 0) & (keys["energy_mwh"] == 0),
        "have an inflow and no max_hours, and are left out. Give them some, or add generators",
    )
    initial_mwh = units.numbers("state_of_charge_initial")
    for at, entry in _add(found, units, keys, initial_mwh, "cyclic_state_of_charge").items():
        if in_mw[at] != out_mw[at]:
            entry["charge_mw"] = float(in_mw[at])
        if varies(inflow_mw[:, [at]])[0]:
            entry["inflow_mw"] = series.add("inflow", units.names[at], inflow_mw[:, at])
        elif inflow_mw[0, at]:
            entry["inflow_mw"] = float(inflow_mw[0, at])


def _add_stores(found: Stores, units: Components, load_mwh: float) -> None:
    """A store has no limit on its power: it can be filled or emptied in one step."""
    capacity_mwh = units.capacity("e_nom")
    initial_mwh = units.numbers("e_initial")
    is_unlimited = np.isinf(capacity_mwh)
    units.note(
        is_unlimited, f"have no limit in e_nom, and get {_UNLIMITED} times the load's energy"
    )
    capacity_mwh = np.where(is_unlimited, initial_mwh + _UNLIMITED * load_mwh, capacity_mwh)
    floor_mwh = capacity_mwh * units.numbers("e_min_pu")
    energy_mwh = capacity_mwh * units.numbers("e_max_pu") - floor_mwh
    ones = np.ones(len(units))
    keys = {
        "power_mw": energy_mwh / units.clock.snapshot_hours,
        "energy_mwh": energy_mwh,
        "cycling_cost": 0 * ones,
        "charge_efficiency": ones,
        "discharge_efficiency": ones,
    }
    _add(found, units, keys, initial_mwh - floor_mwh, "e_cyclic")


def _add(
    found: Stores, units: Components, keys: dict[str, Floats], initial_mwh: Floats, cyclic: str
) -> dict[int, dict[str, Any]]:
    is_built = (keys["energy_mwh"] > 0) & (keys["power_mw"] > 0)
    is_cyclic = units.numbers(cyclic) > 0
    units.note(
        is_built & is_cyclic, "are cyclic. Here they begin half full, and what is left is valued"
    )
    loss = units.numbers("standing_loss")
    units.note(
        is_built & (loss > 0) & (units.clock.snapshot_hours > 1),
        "have a standing_loss, which here also acts within a snapshot, whatever its weighting",
    )
    share = initial_mwh / np.where(is_built, keys["energy_mwh"], 1.0)
    keys = keys | {"initial": np.where(is_cyclic, _CYCLIC_START, share.clip(0))}
    buses = units.texts("bus")
    entries = {}
    for at in np.flatnonzero(is_built).tolist():
        name = units.names[at]
        entries[at] = {"name": name, "bus": buses[at], **{k: float(v[at]) for k, v in keys.items()}}
        if loss[at]:
            entries[at]["standing_loss"] = float(loss[at])
        if initial_mwh[at] > 0 and not is_cyclic[at]:
            found.emptied_in_hours[name] = units.clock.hours
    found.entries += entries.values()
    return entries
