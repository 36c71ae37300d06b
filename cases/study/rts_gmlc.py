"""The keys that a network in RTS-GMLC's format stands for: farms, load, batteries and reserves.

They are added to the study's own, which win. Adding them a second time changes nothing.
"""

import math
import re
from typing import Any

from cases.common.errors import InputError, suggest
from cases.networks.rts_gmlc.folder import Folder, identifier
from cases.networks.rts_gmlc.units import STORAGE, WIND, burns_fuel, unit_types
from cases.networks.unit_data import Pointer
from cases.series.table import plain
from cases.study.network_keys import merge_entries
from cases.study.unit_keys import RtsGmlcKeys

Entry = dict[str, Any]

# As in RTS-GMLC's own reserves.csv, for a folder that lacks it.
_RESPONSE_MINUTES = {"spin": 10.0, "reg": 5.0, "flex": 20.0}
_USUAL_PRODUCT = re.compile(r"(?i)(spin|reg|flex)_(?:up|down)(?:_R(.+))?")


def add_folder_keys(document: Entry, folder: Folder, keys: RtsGmlcKeys, source: str) -> None:
    tables = [document.setdefault(name, {}) for name in ("generators", "demand", "wind")]
    if not all(isinstance(table, dict) for table in tables):
        return  # validation explains it
    generators, demand, wind = tables
    generators.setdefault("ramp", "case")
    if not demand.keys() & {"file", "zones", "by"}:
        demand["zones"] = _zones(folder, keys)
        demand.setdefault("in_mw", "peak" not in demand)
    is_recorded = document.get("realized") != "sampled" and "scenarios_file" not in wind
    merge_entries(wind, "farms", _farms(folder, keys, has_forecasts=is_recorded))
    merge_entries(document, "storage", _batteries(folder) if keys.storage else [])
    merge_entries(document, "reserves", _reserves(folder, keys, source))


def _real(pointer: Pointer, keys: RtsGmlcKeys) -> Entry:
    file = pointer.real(from_day_ahead=keys.real_series == "day-ahead")
    return {"file": file, "column": pointer.column, "timezone": "UTC"}


def _day_ahead(pointer: Pointer, keys: RtsGmlcKeys) -> Entry | None:
    real = _real(pointer, keys)
    return None if pointer.day_ahead in (None, real["file"]) else real | {"file": pointer.day_ahead}


def _area(folder: Folder, name: str, where: str) -> int:
    if (name := identifier(name)) not in folder.areas:
        raise InputError(f"{where}: bus.csv has no area '{name}'. {suggest(name, folder.areas)}")
    return folder.areas[name]


def _zones(folder: Folder, keys: RtsGmlcKeys) -> list[Entry]:
    where = f"{folder.source}/timeseries_pointers.csv"
    zones = []
    for name, pointer in folder.pointers_of("Area", "MW Load").items():
        zones.append({"area": _area(folder, name, where), **_real(pointer, keys)})
        if _day_ahead(pointer, keys):
            zones[-1]["day_ahead_file"] = pointer.day_ahead
    if not zones:
        raise InputError(f"{where} has no Area with a 'MW Load'. Add them, or set demand.file.")
    return zones


def _buses(folder: Folder) -> list[str]:
    """Of the units."""
    return list(map(identifier, folder.units.texts("Bus ID")))


def _farms(folder: Folder, keys: RtsGmlcKeys, *, has_forecasts: bool) -> list[Entry]:
    units, pointers = folder.units, folder.pointers_of("Generator", "PMax MW")
    names, buses, mw = units.texts("GEN UID"), _buses(folder), folder.max_mw
    farms = []
    for row, kind in enumerate(unit_types(folder)):
        if kind != WIND:
            continue
        farm = {"name": names[row], "bus": buses[row], **_real(pointers[names[row]], keys)}
        farm["capacity_mw"] = farm["column_capacity_mw"] = float(mw[row])
        if has_forecasts and (forecast := _day_ahead(pointers[names[row]], keys)):
            farm["forecast"] = forecast | {"known_day_before_at": "12:00"}
        farms.append(farm)
    return farms


def _batteries(folder: Folder) -> list[Entry]:
    units = folder.units
    rows = [row for row, kind in enumerate(unit_types(folder)) if kind == STORAGE]
    if not (rows and folder.has("storage.csv")):
        return []
    stores = folder.table("storage.csv", "GEN UID")
    ends = zip(stores.texts("GEN UID"), stores.texts("position", "head"), strict=True)
    heads = {name: at for at, (name, end) in enumerate(ends) if end.lower() == "head"}
    full, initial = (1000 * stores.numbers(f"{n} Volume GWh", 0.0) for n in ("Max", "Initial"))
    pump_mw = units.numbers("Pump Load MW", 0.0)
    round_trip = units.numbers("Storage Roundtrip Efficiency", 0.0) / 100
    batteries = []
    for row in rows:
        name = units.texts("GEN UID")[row]
        at = heads.get(name)
        if at is None or full[at] <= 0 or not 0 <= initial[at] <= full[at]:
            raise InputError(
                f"{stores.table.source}: {name} needs a head row whose Max Volume is above 0, "
                "and whose Initial Volume is within that. Or set rts_gmlc.storage = false."
            )
        if not 0.01 < round_trip[row] <= 1:
            raise InputError(
                f"{units.place(row)}: write its Storage Roundtrip Efficiency in percent, as 85."
            )
        batteries.append(
            {
                "name": name,
                "bus": _buses(folder)[row],
                "power_mw": float(folder.max_mw[row]),
                "energy_mwh": float(full[at]),
                "initial": float(initial[at] / full[at]),
                "charge_efficiency": math.sqrt(round_trip[row]),
                "discharge_efficiency": math.sqrt(round_trip[row]),
            }
        )
        if pump_mw[row] > 0 and pump_mw[row] != folder.max_mw[row]:
            batteries[-1]["charge_mw"] = float(pump_mw[row])
    return batteries


def _reserves(folder: Folder, keys: RtsGmlcKeys, source: str) -> list[Entry]:
    pointers = folder.pointers_of("Reserve", "Requirement")
    listed = _listed_reserves(folder) if folder.has("reserves.csv") else {}
    products = list(dict.fromkeys([*listed, *pointers]))
    reserves = []
    for name in (
        _enforced(folder, products) if keys.reserves == "all" else dict.fromkeys(keys.reserves)
    ):
        if name not in products:
            hint = suggest(name, products)
            raise InputError(f"{source}: rts_gmlc.reserves: the data has no '{name}'. {hint}")
        reserve = {"name": name, "shortfall_price": keys.shortfall_price}
        product = re.sub(r"(?i)(up|down)_R.*", r"\1", name)  # an area's name follows
        reserve["direction"] = "down" if "down" in product.lower() else "up"
        own = listed.get(name, {})
        if "response_minutes" not in own:
            reserve |= _usual_reserve(folder, name)
        elif "area" not in own:
            reserve |= _area_in_name(folder, name)
        reserve |= own
        if name in pointers:
            reserve["mw"] = _real(pointers[name], keys)
            if day_ahead := _day_ahead(pointers[name], keys):
                reserve["day_ahead_mw"] = day_ahead
        elif "mw" not in reserve:
            raise InputError(
                f"{folder.source}/reserves.csv: {name} has neither a 'Requirement (MW)' nor a "
                "series in timeseries_pointers.csv. Add one, or leave it out of rts_gmlc.reserves."
            )
        reserves.append(reserve)
    return reserves


def _enforced(folder: Folder, products: list[str]) -> list[str]:
    """simulation_objects.csv may list the kinds that count, a day ahead and in real time."""
    if not (products and folder.has("simulation_objects.csv")):
        return products
    table = folder.table("simulation_objects.csv", "Simulation_Parameters", "DAY_AHEAD")
    parameters = list(map(plain, table.texts(next(iter(table.table.columns)))))
    if plain("Reserve_Products") not in parameters:
        return products
    row = parameters.index(plain("Reserve_Products"))
    cells = [table.texts(clock, "")[row] for clock in ("DAY_AHEAD", "REAL_TIME")]
    kinds = tuple(kind.lower() for cell in cells for kind in _items(cell))
    return [n for n in products if n.lower().startswith(kinds) or not _USUAL_PRODUCT.fullmatch(n)]


def _area_in_name(folder: Folder, name: str) -> Entry:
    area = (usual := _USUAL_PRODUCT.fullmatch(name)) and usual[2]
    return {"area": [_area(folder, area, f"{folder.source}: the reserve {name}")]} if area else {}


def _usual_reserve(folder: Folder, name: str) -> Entry:
    if not (usual := _USUAL_PRODUCT.fullmatch(name)):
        raise InputError(
            f"{folder.source}: the reserve {name} has no 'Timeframe (sec)' in reserves.csv, and no "
            "name like Spin_Up_R1, Reg_Down or Flex_Up. Add its row with that, or leave it out of "
            "rts_gmlc.reserves."
        )
    reserve = {
        "response_minutes": _RESPONSE_MINUTES[usual[1].lower()],
        **_area_in_name(folder, name),
    }
    kinds = zip(folder.units.texts("Category", ""), unit_types(folder), strict=True)
    categories = {category for category, kind in kinds if burns_fuel(kind) and kind != "NUCLEAR"}
    return reserve | ({"given_by": sorted(categories)} if categories and all(categories) else {})


def _listed_reserves(folder: Folder) -> dict[str, Entry]:
    table = folder.table("reserves.csv", "Reserve Product")
    seconds, mw = (
        table.numbers("Timeframe (sec)", math.nan),
        table.numbers("Requirement (MW)", -1.0),
    )
    regions, directions = table.texts("Eligible Regions", ""), table.texts("Direction", "")
    eligible = table.texts("Eligible Device SubCategories", "")
    kinds = zip(folder.units.texts("Category", ""), unit_types(folder), strict=True)
    thermal = {category for category, kind in kinds if burns_fuel(kind)}
    found = {}
    for row, name in enumerate(table.texts("Reserve Product")):
        if seconds[row] <= 0 or directions[row].lower() not in ("", "up", "down") or name in found:
            raise InputError(
                f"{table.place(row)} needs a name of its own, a Timeframe above 0, and Up or Down "
                "as its Direction, if any. Correct it."
            )
        categories = _items(eligible[row])
        reserve = {
            "response_minutes": None if math.isnan(seconds[row]) else float(seconds[row]) / 60,
            "area": [_area(folder, area, table.place(row)) for area in _items(regions[row])],
            "direction": directions[row].lower(),
            # With no thermal category, the others are kept for the refusal to name.
            "given_by": [category for category in categories if category in thermal] or categories,
        }
        found[name] = {key: value for key, value in reserve.items() if value}
        if mw[row] >= 0:
            found[name]["mw"] = float(mw[row])
    return found


def _items(cell: str) -> list[str]:
    return [item.strip() for item in cell.strip("()").split(",") if item.strip()]
