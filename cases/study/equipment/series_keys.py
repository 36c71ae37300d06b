"""Which limits and prices of a study's equipment are series, and of which units."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cases.common.arrays import Ints
from cases.networks.dc_model import row_names
from cases.networks.tables import Case
from cases.series.keys import SeriesValue
from cases.study.equipment.constraints import constraint_keys
from cases.study.equipment.generators import network_changes, own_changes
from cases.study.keys import Settings
from cases.study.line_keys import Line
from cases.study.lines import changes_of
from cases.system import System


class Given(NamedTuple):
    value: SeriesValue
    where: str
    least: float = -np.inf  # that it may be


def series_keys(
    case: Case, system: System, settings: Settings, source: str
) -> dict[str, dict[int, Given]]:
    """By the series' name, and then by the place of each unit in service that follows it."""
    last: dict[str, dict[int, Given | None]] = defaultdict(dict)
    for name, place, value, where in _settings(case, system, settings, source):
        if place is not None and value is not None:
            least = 0.0 if name in ("rating_mw", "inflow_mw") else -np.inf
            last[name][place] = (
                Given(value, where, least) if isinstance(value, SeriesValue) else None
            )
    found = {
        name: {place: given for place, given in sorted(own.items()) if given}
        for name, own in last.items()
    }
    return {name: own for name, own in found.items() if own}


def series_units(keys: dict[str, dict[int, Given]]) -> dict[str, Ints]:
    return {name: np.array(list(own), dtype=np.int64) for name, own in keys.items()}


def _settings(
    case: Case, system: System, settings: Settings, source: str
) -> Iterator[tuple[str, int | None, float | SeriesValue | None, str]]:
    """In the order in which they take effect."""
    generator = _places(system.generators.names)
    unit_names = case.unit_names
    for change in (*network_changes(case), *own_changes(case, settings.generators, source)):
        for key in ("min_mw", "max_mw", "extra_cost"):
            for row in change.rows.tolist():
                value = getattr(change.unit, key)
                yield key, generator.get(unit_names[row]), value, f"{change.where}.{key}"
    names = {table: row_names(case, table) for table in ("branch", "dcline")}
    places = {"branch": _places(system.network.branch_names), "dcline": _places(system.links.names)}
    for table, row, keys, where in changes_of(case, settings, source):
        place = places[table].get(names[table][row])
        if isinstance(keys, Line):
            yield "rating_mw", place, keys.rating_mw, f"{where}.rating_mw"
        else:
            yield "link_min_mw", place, keys.min_mw, f"{where}.min_mw"
            yield "link_max_mw", place, keys.max_mw, f"{where}.max_mw"
    for place, store in enumerate(settings.storage):
        yield "inflow_mw", place, store.inflow_mw, f"{source}: storage[{place + 1}].inflow_mw"
    for place, (limit, where) in enumerate(constraint_keys(case, system, settings, source)):
        for key in ("at_least", "at_most") if limit.over == "interval" else ():
            yield key, place, getattr(limit, key), f"{where}.{key}"


def _places(names: tuple[str, ...]) -> dict[str, int]:
    return {name: place for place, name in enumerate(names)}
