"""gen.csv: what kind each unit is, its costs, and its rules for starting and stopping."""

from collections import Counter
from dataclasses import replace
from difflib import get_close_matches

import numpy as np

from cases.common.arrays import Floats
from cases.common.errors import InputError, suggest
from cases.networks.costs import piecewise_curve
from cases.networks.rts_gmlc.folder import Folder
from cases.networks.unit_data import UnitData
from cases.series.records import Records

Pairs = tuple[tuple[float, float], ...]
WIND, STORAGE, SOLAR_THERMAL, CONDENSER = "WIND", "STORAGE", "CSP", "SYNC_COND"
NOT_GENERATORS = (WIND, STORAGE, SOLAR_THERMAL)
_STEADY_WIND = "steady wind"
_WEATHER_FUELS = {
    "PV": "Solar",
    "RTPV": "Solar",
    "HYDRO": "Hydro",
    "ROR": "Hydro",
    _STEADY_WIND: "Wind",
}
_FUELS = {**_WEATHER_FUELS, CONDENSER: "Condenser"}
_NEVER_NEGATIVE = (
    "Min Up Time Hr", "Min Down Time Hr", "Ramp Rate MW/Min", "Non Fuel Start Cost $",
)  # fmt: skip
_MOST_SHARE = 1.5  # a curve may reach past a unit that was derated; beyond this it is in percent
_WARMTHS = ("Hot", "Warm", "Cold")
_TONNES_PER_POUND = 0.45359237e-3


def unit_types(folder: Folder) -> list[str]:
    """Wind with no series, or no capacity, is no farm: it is free up to its maximum."""
    units, pointers = folder.units, folder.pointers_of("Generator", "PMax MW")
    is_farm = np.isin(units.texts("GEN UID"), list(pointers)) & (folder.max_mw > 0)
    given = np.where(folder.is_storage, STORAGE, list(map(str.upper, units.texts("Unit Type"))))
    kinds = zip(given.tolist(), is_farm, strict=True)
    return [_STEADY_WIND if kind == WIND and not varies else kind for kind, varies in kinds]


def steady_renewables(folder: Folder) -> list[str]:
    pointers = folder.pointers_of("Generator", "PMax MW")
    kinds = zip(folder.units.texts("GEN UID"), unit_types(folder), strict=True)
    return [name for name, kind in kinds if kind in _WEATHER_FUELS and name not in pointers]


def burns_fuel(kind: str) -> bool:
    return kind not in (*NOT_GENERATORS, *_FUELS)


def read_units(folder: Folder) -> tuple[UnitData, ...]:
    units = folder.units
    names, kinds = units.texts("GEN UID"), unit_types(folder)
    _check(folder, names)
    least, most = (folder.pointers_of("Generator", limit) for limit in ("PMin MW", "PMax MW"))
    fuels, categories = units.texts("Fuel", ""), units.texts("Category", "")
    up, down = (units.numbers(f"Min {way} Time Hr", np.nan) for way in ("Up", "Down"))
    starts = _start_costs(units)
    (rates, repairs), problem = np.full((2, len(names)), np.nan), ""
    try:
        rates, repairs = (units.numbers(heading, np.nan) for heading in ("FOR", "MTTR Hr"))
    except InputError as error:
        problem = str(error)
    co2_points, start_co2_t = _emissions(folder)
    found = []
    for row, (name, kind) in enumerate(zip(names, kinds, strict=True)):
        unit = UnitData(name, _fuel(kind, fuels[row]), categories[row])
        if kind not in NOT_GENERATORS:
            unit = replace(
                unit,
                least=least.get(name),
                most=most.get(name),
                forced_outage_rate=None if np.isnan(rates[row]) else float(rates[row]),
                repair_hours=None if np.isnan(repairs[row]) else float(repairs[row]),
                outage_data_problem=problem,
            )
        if burns_fuel(kind):
            unit = replace(
                unit,
                min_up_hours=None if np.isnan(up[row]) else float(up[row]),
                min_down_hours=None if np.isnan(down[row]) else float(down[row]),
                start_costs=starts[row],
                quick=kind == "CT",
                co2_points=co2_points[row],
                start_co2_t=start_co2_t[row],
            )
        found.append(unit)
    return tuple(found)


def _check(folder: Folder, names: list[str]) -> None:
    units, counts = folder.units, Counter(names)
    for row, name in enumerate(names):
        if not name or counts[name] > 1:
            raise InputError(f"{units.place(row)} has no name of its own. Give it one.")
    for heading in _NEVER_NEGATIVE:
        if (is_bad := units.numbers(heading, 0.0) < 0).any():
            row = int(is_bad.argmax())
            raise InputError(f"{units.place(row)}: '{heading}' is below zero. Write 0 or more.")
    without = steady_renewables(folder)
    for name in (name for name in folder.pointers_of("Generator", "PMax MW") if name not in counts):
        if get_close_matches(name, without):  # misspelt, it would leave that unit free to run
            raise InputError(
                f"{folder.source}/timeseries_pointers.csv has a series for '{name}', which "
                f"is not in gen.csv. {suggest(name, without)} Or delete its rows."
            )


def _fuel(kind: str, fuel: str) -> str:
    if fuel.upper() in ("NG", "GAS"):
        return f"Gas {kind}" if kind in ("CC", "CT") else "Gas"
    return _FUELS.get(kind, fuel)


def _start_heat(units: Records) -> Floats:
    """(unit, tier, 2): the hours off, and MMBTU."""
    tiers = []
    for warmth in _WARMTHS:
        # The data's heading says MBTU, and its notes say MMBTU. Both mean a million BTU.
        heading = units.find(f"Start Heat {warmth} MMBTU") or f"Start Heat {warmth} MBTU"
        hours = units.numbers(f"Start Time {warmth} Hr", 0.0)
        tiers.append(np.column_stack([hours, units.numbers(heading, np.nan)]))
    return np.stack(tiers, axis=1)


def _start_costs(units: Records) -> list[Pairs | None]:
    price = units.numbers("Fuel Price $/MMBTU", 0.0)
    other = units.numbers("Non Fuel Start Cost $", 0.0)
    tiers = _start_heat(units)
    tiers[..., 1] = tiers[..., 1] * price[:, None] + other[:, None]
    return [
        _pairs(own) or (((0.0, float(rest)),) if rest else None)
        for own, rest in zip(tiers, other, strict=True)
    ]


def _pairs(values: Floats) -> Pairs:
    return tuple((one, other) for one, other in values.tolist() if not np.isnan(one + other))


def _heat_rates(units: Records) -> tuple[Floats, Floats]:
    """(unit, point): shares of the maximum, and BTU/kWh, a first mean and then increments."""
    count = 1
    while units.find(f"Output_pct_{count}"):
        count += 1
    shares = np.column_stack([units.numbers(f"Output_pct_{at}", np.nan) for at in range(count)])
    headings = ["HR_avg_0", *(f"HR_incr_{at}" for at in range(1, count))]
    return shares, np.column_stack([units.numbers(heading, np.nan) for heading in headings])


def _heat_curve(shares: Floats, rates: Floats, max_mw: float) -> tuple[Floats, Floats]:
    """One unit's MW, and MMBTU an hour."""
    is_given = ~np.isnan(shares)
    mw = shares[is_given] * max_mw
    return mw, np.cumsum(np.diff(mw, prepend=0) * rates[is_given]) / 1000


def _emissions(folder: Folder) -> tuple[list[Pairs], list[Pairs]]:
    """Each unit's CO2, from the fuel that it burns when running and for a start."""
    units = folder.units
    pounds = units.numbers("Emissions CO2 Lbs/MMBTU", np.nan)
    curves = map(_heat_curve, *_heat_rates(units), folder.max_mw)
    running = []
    starting = []
    for tonnes, curve, tiers in zip(
        pounds * _TONNES_PER_POUND, curves, _start_heat(units), strict=True
    ):
        running.append(_pairs(np.column_stack(curve) * (1, tonnes)))
        starting.append(_pairs(tiers * (1, tonnes)))
    return running, starting


def cost_rows(folder: Folder) -> Floats:
    """MATPOWER's gencost."""
    units = folder.units
    shares, rates = _heat_rates(units)
    max_mw, price = folder.max_mw, units.numbers("Fuel Price $/MMBTU", np.nan)
    running, starts = units.numbers("VOM", 0.0), _start_costs(units)
    rows = np.zeros((len(units), 4 + 2 * max(shares.shape[1], 2)))
    rows[:, 2] = units.numbers("Non Fuel Shutdown Cost $", 0.0)
    for row, kind in enumerate(unit_types(folder)):
        rows[row, [0, 3]] = 2, 2
        if not burns_fuel(kind) or max_mw[row] <= 0:
            continue
        if np.isnan(rates[row]).all():  # the study may give its cost
            rows[row, 0] = np.nan
            continue
        is_given = ~np.isnan(shares[row])
        if (most := shares[row, is_given].max(initial=0.0)) > _MOST_SHARE:
            raise InputError(
                f"{units.place(row)} has an Output_pct of {most:g}. Write shares of 'PMax MW' from "
                "0 to 1, as 0.4 for 40%."
            )
        mw, heat = _heat_curve(shares[row], rates[row], max_mw[row])
        cost = heat * price[row] + mw * running[row]
        if not is_given[0] or np.isnan(cost).any():
            raise InputError(
                f"{units.place(row)} has no whole cost curve. Give it a 'Fuel Price $/MMBTU', "
                "Output_pct_0 with HR_avg_0, and an HR_incr for each further Output_pct."
            )
        points = np.column_stack([mw, cost])
        points = points if np.ptp(mw) else np.vstack([[0, 0], points[0]])
        piecewise_curve(points, units.place(row))  # so that a bad curve is refused by name
        rows[row, [0, 1, 3]] = 1, (starts[row] or [(0, 0)])[-1][1], len(points)
        rows[row, 4 : 4 + points.size] = points.ravel()
    return rows
