"""The lines and DC links of a case, as a study changes them."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cases.common.arrays import Floats
from cases.common.errors import InputError, suggest
from cases.networks import tables as col
from cases.networks.dc_model import row_names
from cases.networks.tables import Case
from cases.series.keys import SeriesValue
from cases.study.keys import Settings
from cases.study.line_keys import Connection, Line, Link


class Change(NamedTuple):
    table: str  # "branch" or "dcline"
    row: int
    keys: Line | Link
    where: str


def changes_of(case: Case, settings: Settings, source: str) -> Iterator[Change]:
    """The later wins. Among the lines a link may be named too, and its rating holds both ways."""
    names = {table: row_names(case, table) for table in ("branch", "dcline")}
    for key, table, kind in (("lines", "branch", Line), ("links", "dcline", Link)):
        for keys in case.changes.get(key, []):
            row = names[table].index(keys["name"])
            yield Change(table, row, kind.model_validate(keys), case.place(table, row))
    for count, line in enumerate(settings.lines, 1):
        where = f"{source}: lines[{count}]"
        if line.name in names["dcline"] and line.name not in names["branch"]:
            row = names["dcline"].index(line.name)
            runs_back = case.tables["dcline"][row, col.LINK_MIN] < 0
            yield Change("dcline", row, _as_link(line, runs_back=runs_back), where)
        else:
            yield Change("branch", _row(line, names["branch"], "line", where), line, where)
    for count, link in enumerate(settings.links, 1):
        where = f"{source}: links[{count}]"
        yield Change("dcline", _row(link, names["dcline"], "link", where), link, where)


def with_lines_changed(case: Case, settings: Settings, source: str) -> Case:
    if not (settings.lines or settings.links):
        return case
    tables = case.tables | {name: case.tables[name].copy() for name in ("branch", "dcline")}
    for table, row, keys, where in changes_of(case, settings, source):
        values = tables[table][row]
        if keys.on is not None:
            values[col.BRANCH_STATUS if table == "branch" else col.LINK_STATUS] = keys.on
        if isinstance(keys, Link):
            _limit(values, keys, where)
        elif isinstance(keys.rating_mw, float):
            _rate(values, keys.rating_mw)
    return replace(case, tables=tables)


def _rate(branch: Floats, rating_mw: float) -> None:
    """The emergency ratings move in proportion."""
    before_mw = branch[col.RATE_A]
    branch[[col.RATE_B, col.RATE_C]] *= rating_mw / before_mw if 0 < before_mw < np.inf else 1.0
    branch[col.RATE_A] = rating_mw


def _limit(link: Floats, keys: Link, where: str) -> None:
    limits = {col.LINK_MIN: keys.min_mw, col.LINK_MAX: keys.max_mw}
    for column, value in limits.items():
        if isinstance(value, float):
            link[column] = value
    has_series = any(isinstance(value, SeriesValue) for value in limits.values())
    if link[col.LINK_MIN] > link[col.LINK_MAX] and not has_series:
        raise InputError(f"{where}: min_mw would be above max_mw. Set both.")


def _as_link(line: Line, *, runs_back: bool) -> Link:
    most = line.rating_mw
    least: float | SeriesValue | None = None
    if isinstance(most, SeriesValue) and runs_back:
        least = most.model_copy(update={"scale": -most.scale})
    elif isinstance(most, float) and runs_back:
        least = -most
    return Link(name=line.name, on=line.on, min_mw=least, max_mw=most)


def _row(keys: Connection, names: tuple[str, ...], kind: str, where: str) -> int:
    if not names:
        raise InputError(f"{where}: the network has no {kind}s. Remove the entry.")
    if keys.name is not None:
        if keys.name not in names:
            raise InputError(
                f"{where}: no {kind} is named '{keys.name}'. {suggest(keys.name, names)}"
            )
        return names.index(keys.name)
    if not keys.row or keys.row > len(names):
        raise InputError(f"{where}: no {kind} has row {keys.row}. Choose from 1 to {len(names)}.")
    return keys.row - 1
