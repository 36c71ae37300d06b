"""Generators: the wind farms, and MATPOWER's rows and the commitment data of the others."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from cases.common.arrays import Bools, Floats
from cases.networks import tables as col
from cases.networks.pypsa.components import Components
from cases.networks.pypsa.grid import cost_table, scaled
from cases.networks.unit_data import InitialStatus, Pointer, UnitData

WIND_FILE, MOST_FILE, LEAST_FILE = "network:wind", "network:most", "network:least"
_WIND = re.compile("wind|o(n|ff)shore", re.IGNORECASE)


@dataclass(frozen=True)
class Plant:
    gen: Floats
    gencost: Floats
    units: tuple[UnitData, ...]
    initial_status: dict[str, InitialStatus]
    series: dict[str, dict[str, Floats]]  # by file and unit, in MW
    farms: list[dict[str, Any]]  # as a study gives them


def read_plant(units: Components, bus: Floats, step_hours: float, source: str) -> Plant:
    sign, capacity_mw = units.numbers("sign"), units.capacity("p_nom")
    ends = [sign * scaled(units.series(name), capacity_mw) for name in ("p_min_pu", "p_max_pu")]
    set_mw = sign * units.series("p_set")
    least, most = (np.where(np.isnan(set_mw), f(*ends), set_mw) for f in (np.minimum, np.maximum))
    varies = np.any((most != most[0]) | (least != least[0]), axis=0)
    is_committed = units.numbers("committable") > 0
    carriers = units.texts("carrier")
    is_wind = np.array(
        [bool(_WIND.search(c or n)) for c, n in zip(carriers, units.names, strict=True)]
    )
    is_farm = is_wind & varies & ~least.any(axis=0) & ~is_committed
    units.note(
        is_wind & varies & ~is_farm,
        "have a minimum or are committable, so their wind counts as known",
    )
    units.note(varies & is_committed, "follow a series, so they are not committed")
    costs, size_mw = cost_table(units), np.abs(sign) * capacity_mw
    costs[:, 4:6] /= np.column_stack([sign**2, sign])
    units.note(
        is_farm & costs[:, 4:6].any(axis=1), "are wind farms, whose marginal_cost is left out"
    )
    for column, name in (
        (col.START_COST, "start_up_cost"),
        (col.STOP_COST, "shut_down_cost"),
        (6, "stand_by_cost"),
    ):
        costs[:, column] = units.numbers(name, 0.0) * is_committed
    gen = np.zeros((len(units), 21))
    gen[:, col.GEN_BUS], gen[:, col.GEN_STATUS], gen[:, col.VG] = bus, ~is_farm, 1.0
    gen[:, col.PMIN], gen[:, col.PMAX] = least.min(axis=0), most.max(axis=0)
    gen[:, [col.QMIN, col.QMAX]] = np.where(varies[:, None], 0.0, [-np.inf, np.inf])
    follows, rules = varies & ~is_farm, _rules(units, size_mw, step_hours, varies)
    has_least = follows & np.any(least != least[0], axis=0)
    data = tuple(
        UnitData(
            name,
            carriers[at],
            most=Pointer(name, MOST_FILE) if follows[at] else None,
            least=Pointer(name, LEAST_FILE) if has_least[at] else None,
            must_run=not is_committed[at],
            **rules[at],
        )
        for at, name in enumerate(units.names)
    )
    series = {
        file: {units.names[at]: mw[:, at] for at in np.flatnonzero(is_in)}
        for file, is_in, mw in (
            (WIND_FILE, is_farm, most),
            (MOST_FILE, follows, most),
            (LEAST_FILE, has_least, least),
        )
    }
    buses, full_mw = units.texts("bus"), np.maximum(size_mw, gen[:, col.PMAX]).tolist()
    farms = [
        {"name": units.names[at], "bus": buses[at], "file": WIND_FILE, "column": units.names[at]}
        | {"capacity_mw": full_mw[at], "column_capacity_mw": full_mw[at]}
        for at in np.flatnonzero(is_farm)
    ]
    units.texts("efficiency")  # it bears only on emissions
    return Plant(
        gen, costs, data, _initial_status(units, is_committed, step_hours, source), series, farms
    )


def _rules(
    units: Components, size_mw: Floats, step_hours: float, varies: Bools
) -> list[dict[str, Any]]:
    """By the fields of UnitData. PyPSA counts in snapshots and in shares of capacity."""
    up, down = (units.numbers(f"ramp_limit_{way}", np.inf).clip(max=1.0) for way in ("up", "down"))
    ramp = np.minimum(up, down)
    units.note(
        (up != down) & ~varies, "ramp up and down at different rates, and take the lower for both"
    )
    units.note((ramp < 1) & varies, "follow a series, so their ramp limits are left out")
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


def _initial_status(
    units: Components, is_committed: Bools, step_hours: float, source: str
) -> dict[str, InitialStatus]:
    up, down = (units.numbers(f"{way}_time_before") for way in ("up", "down"))
    # PyPSA holds a unit that was off to its minimum down time only if it is told for how long.
    rest = np.where(down > 0, down, np.maximum(units.numbers("min_down_time"), 1))
    hours_on = (np.where(up > 0, up, -rest) * step_hours).tolist()
    return {
        units.names[at]: InitialStatus(hours_on[at], None, source)
        for at in np.flatnonzero(is_committed)
    }
