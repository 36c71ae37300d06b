"""A table of units: each row is read as an entry of [[generators.units]]."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from cases.common.arrays import Floats
from cases.common.errors import InputError, excerpt, listing
from cases.networks.tables import Case
from cases.series.catalog import Catalog
from cases.series.records import Records, parse_records
from cases.series.table import plain
from cases.study.keys import Settings
from cases.study.toml_file import validate_table
from cases.study.unit_keys import Unit

_PICKERS = ("name", "row", "bus")
_NUMBERS = (
    "min_mw", "max_mw", "ramp", "ramp_mw_per_minute", "min_up_hours", "min_down_hours",
    "start_cost", "start_mw", "stop_mw", "initial_hours_on", "initial_mw",
    "forced_outage_rate", "repair_hours", "extra_cost", "co2_t_per_mwh", "start_hours",
)  # fmt: skip
_OUTAGE_NUMBERS = ("forced_outage_rate", "repair_hours")
_ONCE_UNREAD = ("initial_hours_on", "initial_mw", "extra_cost", "co2_t_per_mwh", "start_hours")
COST_TERMS = ("cost_per_mw2h", "cost_per_mwh", "cost_per_hour")
_TIERS = (("warm_after_hours", "warm_start_cost"), ("cold_after_hours", "cold_start_cost"))
_FLAGS = ("on", "quick", "must_run")
_YES, _NO = ("true", "yes", "y", "1", "1.0"), ("false", "no", "n", "0", "0.0")


def has_listed_ramps(settings: Settings, catalog: Catalog) -> bool:
    name = settings.generators.file
    return bool(name and not settings.window_file and _records(name, catalog).find("ramp"))


def read_unit_table(settings: Settings, catalog: Catalog, case: Case) -> list[tuple[Unit, str]]:
    """Each row, and its place for messages. A blank cell sets nothing."""
    if not settings.generators.file:
        return []
    table = _records(settings.generators.file, catalog)
    table = _without_comments(table, {*case.unit_names, *case.names.get("bus", ())}, catalog.notes)
    picker = next(key for key in _PICKERS if table.find(key) == table.key)
    numbers = (*_NUMBERS, *COST_TERMS, *(key for tier in _TIERS for key in tier))
    columns: dict[str, list[Any]] = {
        picker: table.numbers(picker).tolist() if picker == "row" else [*table.texts(picker)]
    }
    if picker == "bus" and case.is_numbered:  # a spreadsheet may write 7.0
        columns[picker] = [re.sub(r"^(\d+)[.,]0*$", r"\1", cell) for cell in columns[picker]]
    for key in filter(table.find, numbers):
        if (values := _numbers(table, key, settings, catalog.notes)) is not None:
            columns[key] = [None if np.isnan(value) else value for value in values.tolist()]
    for key in filter(table.find, _FLAGS):
        columns[key] = [_flag(table, key, row, cell) for row, cell in enumerate(table.texts(key))]
    if table.find("fuel"):
        columns["fuel"] = [cell or None for cell in table.texts("fuel")]
    used = [*columns, *(key for key in _PICKERS if table.find(key) and key != picker)]
    used += [key for key in numbers if key not in columns and table.find(key)]
    _check_columns(table, used, [*numbers, *_FLAGS, "fuel"], catalog.notes)
    units, seen = [], set()
    for row in range(len(table)):
        entry = {key: cells[row] for key, cells in columns.items() if cells[row] is not None}
        if entry[picker] == "":
            raise InputError(f"{table.table.place(row)} has no name. Add one, or delete the row.")
        if entry[picker] in seen:
            raise InputError(f"{table.place(row)} has an earlier row too. Keep one.")
        seen.add(entry[picker])
        _join_tiers(entry, table.place(row))
        if any(key in entry for key in COST_TERMS):
            entry["cost"] = [entry.pop(key, 0.0) for key in COST_TERMS]
        units.append((validate_table(Unit, entry, table.place(row)), table.table.place(row)))
    return units


def _records(name: str, catalog: Catalog) -> Records:
    return parse_records(catalog.read(name), str(catalog.path(name)), _PICKERS)


def _numbers(table: Records, key: str, settings: Settings, notes: list[str]) -> Floats | None:
    """None for a column that is left out. A table that an earlier release took is never refused
    for a column which that release did not read."""
    if key in _OUTAGE_NUMBERS and not (settings.outages and settings.outages.forced):
        notes.append(f"{table.table.source}: {key} counts only with outages.forced = true.")
        return None
    try:
        return table.numbers(key, np.nan)
    except InputError as error:
        if key not in _ONCE_UNREAD or (key == "co2_t_per_mwh" and settings.prices.co2):
            raise
        notes.append(f"{error} Until then, the whole column {key} is left out.")
        return None


def _without_comments(table: Records, names: set[str], notes: list[str]) -> Records:
    firsts = table.texts(next(iter(table.table.columns)))
    is_kept = np.array([not text.startswith("#") or text in names for text in firsts], dtype=bool)
    if not is_kept.all():
        lines = listing(table.table.lines[~is_kept])
        notes.append(f"{table.table.source}: line(s) {lines} start with #, and are left out.")
    columns = {name: cells.filter(is_kept) for name, cells in table.table.columns.items()}
    return replace(
        table, table=replace(table.table, columns=columns, lines=table.table.lines[is_kept])
    )


def _check_columns(table: Records, used: list[str], known: list[str], notes: list[str]) -> None:
    source, taken = table.table.source, [str(table.find(key)) for key in used]
    choices = f"The columns that count are {listing(known, 30)}."
    if set(used) <= set(_PICKERS) or not len(table):
        raise InputError(f"{source} sets nothing for any unit. {choices}")
    for key, name in zip(used, taken, strict=True):
        if plain(name) != plain(key):  # such as "min_up_hours (minutes)"
            notes.append(f"{source}: column {excerpt(name)} is taken as {key}, with no conversion.")
    if unused := [excerpt(name) for name in table.table.columns if name not in taken]:
        notes.append(f"{source}: column(s) {listing(unused, 30)} are not used. {choices}")


def _flag(table: Records, key: str, row: int, cell: str) -> bool | None:
    if cell and cell.lower() not in (*_YES, *_NO):
        raise InputError(f"{table.place(row)}: {key} holds {excerpt(cell)}. Write true or false.")
    return cell.lower() in _YES if cell else None


def _join_tiers(entry: dict[str, Any], where: str) -> None:
    tiers = []
    for hours, cost in _TIERS:
        if hours in entry or cost in entry:
            if not entry.keys() >= {hours, cost, "start_cost"}:
                raise InputError(f"{where}: give start_cost, {hours} and {cost} together.")
            tiers.append((entry.pop(hours), entry.pop(cost)))
    if tiers:
        entry["start_costs"] = [(0.0, entry.pop("start_cost")), *tiers]
