"""Generators: the wind farms, and MATPOWER's rows and the commitment data of the others."""

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cases.common.arrays import Bools, Floats
from cases.common.errors import InputError, listing
from cases.common.tolerances import EQUAL_MW
from cases.networks import tables as col
from cases.networks.pypsa.components import Components, level, varies
from cases.networks.pypsa.grid import cost_table, scaled
from cases.networks.pypsa.series import SeriesKeys
from cases.networks.unit_data import InitialStatus, Pointer, UnitData

_WIND = re.compile("wind|o(n|ff)shore", re.IGNORECASE)


@dataclass(frozen=True)
class Plant:
    gen: Floats
    gencost: Floats
    units: tuple[UnitData, ...]
    initial_status: dict[str, InitialStatus]
    changes: list[dict[str, Any]]  # entries of [[generators.units]]
    farms: list[dict[str, Any]]  # as a study gives them


def read_plant(units: Components, bus: Floats, series: SeriesKeys, carriers: Any) -> Plant:
    """A series limits a unit as the weather does, unless it is committed, ramps or draws power."""
    sign = units.numbers("sign")
    capacity_mw = units.capacity("p_nom")
    size_mw = np.abs(sign) * capacity_mw
    least, most = _limits_mw(units, sign, capacity_mw)
    has_series = varies(most) | varies(least)
    is_committable = units.numbers("committable") > 0
    is_committed = _committed(units, is_committable, least, most)
    fuels = units.texts("carrier")
    is_wind = np.array(
        [bool(_WIND.search(c or n)) for c, n in zip(fuels, units.names, strict=True)], dtype=bool
    )
    is_farm = is_wind & has_series & ~least.any(axis=0) & ~is_committable
    units.note(
        is_wind & has_series & ~is_farm,
        "have a minimum or are committable, so their wind counts as known",
    )
    rules = _rules(units, size_mw, is_farm)
    has_ramp = np.array(["ramp_mw_per_minute" in own for own in rules], dtype=bool)
    is_derated = has_series & ~is_farm & (is_committed | has_ramp | (least < 0).any(axis=0))
    follows = has_series & ~is_farm & ~is_derated
    has_least = follows & varies(least)
    gen = np.zeros((len(units), 21))
    gen[:, col.GEN_BUS] = bus
    gen[:, col.GEN_STATUS] = ~is_farm
    gen[:, col.VG] = 1.0
    gen[:, col.PMIN] = least.min(axis=0)
    gen[:, col.PMAX] = np.maximum(most.max(axis=0), gen[:, col.PMIN])
    gen[:, [col.QMIN, col.QMAX]] = np.where((follows | is_farm)[:, None], 0.0, [-np.inf, np.inf])
    price = units.series("marginal_cost") / sign
    co2_t_per_mwh = _emissions(units, carriers) / sign
    data = []
    changes = []
    for at, name in enumerate(units.names):
        unit = UnitData(name, fuels[at], must_run=not is_committed[at], **rules[at])
        if follows[at]:
            unit = replace(unit, most=Pointer(name, series.add("most", name, most[:, at])["file"]))
        if has_least[at]:
            unit = replace(
                unit, least=Pointer(name, series.add("least", name, least[:, at])["file"])
            )
        data.append(unit)
        # The cost curve holds the mean price, so that a study's own cost replaces the level.
        timed = {"extra_cost": price[:, at] - price[:, at].mean()}
        timed |= {"min_mw": least[:, at], "max_mw": most[:, at]} if is_derated[at] else {}
        keys: dict[str, Any] = {
            key: series.add(key, name, values)
            for key, values in timed.items()
            if values.max() > values.min()
        }
        keys |= {"co2_t_per_mwh": float(co2_t_per_mwh[at])} if co2_t_per_mwh.any() else {}
        changes += [{"name": name, **keys}] if keys and not is_farm[at] else []
    buses = units.texts("bus")
    full_mw = np.maximum(size_mw, gen[:, col.PMAX]).tolist()
    farms = [
        {
            "name": units.names[at],
            "bus": buses[at],
            **series.add("wind", units.names[at], most[:, at]),
        }
        | {"capacity_mw": full_mw[at], "column_capacity_mw": full_mw[at]}
        for at in np.flatnonzero(is_farm)
    ]
    costs = _costs(units, sign, is_committable)
    units.note(
        is_farm & costs[:, 4:6].any(axis=1), "are wind farms, whose marginal_cost is left out"
    )
    return Plant(gen, costs, tuple(data), _initial_status(units, is_committed), changes, farms)


def _limits_mw(units: Components, sign: Floats, capacity_mw: Floats) -> tuple[Floats, Floats]:
    """(interval, unit). A committable unit is off where they cross."""
    low, high = (scaled(units.series(name), capacity_mw) for name in ("p_min_pu", "p_max_pu"))
    is_crossed = (low > high + EQUAL_MW).any(axis=0) & ~(units.numbers("committable") > 0)
    if names := [name for name, is_so in zip(units.names, is_crossed, strict=True) if is_so]:
        raise InputError(
            f"{units.source}: the generators {listing(names, 5)} have a p_max_pu below their "
            "p_min_pu, so the network is infeasible. Correct them, or make them committable."
        )
    set_mw = units.series("p_set")
    low, high = (sign * np.where(np.isnan(set_mw), mw, set_mw) for mw in (low, high))
    return np.where(sign < 0, high, low), np.where(sign < 0, low, high)


def _committed(units: Components, is_committable: Bools, least: Floats, most: Floats) -> Bools:
    is_set = ~np.isnan(units.series("p_set"))
    has_schedule = is_committable & is_set.any(axis=0)
    is_ever_free = ~(is_set & (most != 0)).all(axis=0)
    units.note(has_schedule & is_ever_free, "have a p_set, so they stay on in every hour")
    draws = is_committable & (least < 0).any(axis=0) & ~has_schedule
    units.note(draws, "may draw power, so they are not committed and stay on")
    is_modular = is_committable & (units.numbers("p_nom_mod", 0.0) > 0)
    units.note(
        is_modular,
        "are built of modules (p_nom_mod), and are committed as one block. To start each module "
        "alone, give it a generator of its own",
    )
    return is_committable & ~has_schedule & ~draws


def _costs(units: Components, sign: Floats, is_committable: Bools) -> Floats:
    costs = cost_table(units, level(units.series("marginal_cost")))
    costs[:, 4:6] /= np.column_stack([sign**2, sign])
    for column, name in (
        (col.START_COST, "start_up_cost"),
        (col.STOP_COST, "shut_down_cost"),
        (6, "stand_by_cost"),
    ):
        costs[:, column] = units.numbers(name, 0.0) * is_committable
    return costs


def _emissions(units: Components, carriers: Any) -> Floats:
    """Tonnes for each MWh of output."""
    of_fuel = carriers["co2_emissions"].reindex(units.texts("carrier")).fillna(0.0).to_numpy()
    if not of_fuel.any():
        return np.zeros(len(units))
    return np.where(of_fuel == 0, 0.0, of_fuel / units.numbers("efficiency"))


def _rules(units: Components, size_mw: Floats, is_farm: Bools) -> list[dict[str, Any]]:
    """By the fields of UnitData. PyPSA counts in snapshots and in shares of capacity."""
    step_hours = units.clock.snapshot_hours
    up, down = (units.numbers(f"ramp_limit_{way}", np.inf).clip(max=1.0) for way in ("up", "down"))
    ramp = np.minimum(up, down)
    units.note(
        (up != down) & ~is_farm, "ramp up and down at different rates, and take the lower for both"
    )
    units.note((ramp < 1) & is_farm, "are wind farms, whose ramp limits are left out")
    units.note(
        (ramp < 1) & ~is_farm & (step_hours > 1),
        "ramp hour by hour, where PyPSA lets them jump between snapshots of any weighting",
    )
    first, last = (units.numbers(f"ramp_limit_{n}", 1.0) for n in ("start_up", "shut_down"))
    rules = {
        "ramp_mw_per_minute": np.where(ramp < 1, scaled(ramp, size_mw) / (60 * step_hours), np.nan),
        "min_up_hours": units.numbers("min_up_time") * step_hours,
        "min_down_hours": units.numbers("min_down_time") * step_hours,
        "start_mw": scaled(first, size_mw),
        "stop_mw": scaled(last, size_mw),
    }
    return [
        {key: float(values[at]) for key, values in rules.items() if not np.isnan(values[at])}
        for at in range(len(units))
    ]


def _initial_status(units: Components, is_committed: Bools) -> dict[str, InitialStatus]:
    up, down = (units.numbers(f"{way}_time_before") for way in ("up", "down"))
    least_down = units.numbers("min_down_time")
    # PyPSA holds a unit to its minimum down time if it is told for how long it was off, whatever
    # its up_time_before, and else not at all.
    is_on = (up > 0) & ~((down > 0) & (down < least_down))
    units.note(
        is_committed & (up > 0) & ~is_on,
        "have both an up_time_before and a down_time_before, and begin off. PyPSA would stop them "
        "in the first snapshot and count their min_down_time from there. Set up_time_before to 0",
    )
    rest = np.where(down > 0, down, np.maximum(least_down, 1))
    hours_on = (np.where(is_on, up, -rest) * units.clock.snapshot_hours).tolist()
    return {
        units.names[at]: InitialStatus(hours_on[at], None, units.source)
        for at in np.flatnonzero(is_committed)
    }
