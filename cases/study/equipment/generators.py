"""The conventional units: the case's own, as the study changes them."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cases.common.arrays import Bools, Floats, Ints
from cases.common.errors import InputError, listing, suggest
from cases.networks import tables as col
from cases.networks.costs import (
    Curve,
    curve_from_row,
    piecewise_curve,
    polynomial_curve,
    stack_curves,
)
from cases.networks.dc_model import (
    LEFT_OUT,
    bus_positions,
    is_empty_range,
    refuse_rows,
    require_numbers,
)
from cases.networks.tables import Case
from cases.series.keys import SeriesValue
from cases.study.unit_keys import GeneratorKeys, Unit
from cases.system import Generators

_LIMITS = [col.PMIN, col.PMAX]
# A series' least and most values, from its keys and its place; None where it has no file.
Span = Callable[[SeriesValue, str], tuple[float, float] | None]


class Change(NamedTuple):
    unit: Unit
    rows: Ints  # of mpc.gen
    where: str


@dataclass(frozen=True)
class Fleet:
    generators: Generators
    rows: list[int]  # each one's in mpc.gen
    changes: list[Change]  # the later wins
    may_be_derated_off: Bools  # (generator,): its maximum may fall below its minimum
    table_places: frozenset[str]  # of the changes that the table of units gives

    @cached_property
    def changes_of(self) -> dict[int, list[Change]]:
        found = defaultdict(list)
        for change in self.changes:
            for row in change.rows.tolist():
                found[row].append(change)
        return found


def build_fleet(
    case: Case,
    keys: GeneratorKeys,
    listed: Sequence[tuple[Unit, str]],
    interval_minutes: int,
    source: str,
    notes: list[str],
    span: Span,
) -> Fleet:
    """`listed` holds the rows of the table of units, each with its place."""
    gen = case.tables["gen"].copy()
    require_numbers(case, "gen", np.ones(len(gen), dtype=bool), (col.GEN_STATUS,))
    bus = bus_positions(case, "gen", col.GEN_BUS)
    for key in keys.remove_at_buses:
        gen[_rows_at(case, key, f"{source}: generators.remove_at_buses"), col.GEN_STATUS] = 0
    row_of = {name: row for row, name in enumerate(case.unit_names)}
    changes = network_changes(case)
    changes += [Change(unit, _rows_of(case, row_of, unit, where), where) for unit, where in listed]
    changes += own_changes(case, keys, source)
    narrowest = gen[:, _LIMITS].copy()  # the highest minimum, and the lowest maximum
    for change in changes:
        _change_limits(gen, narrowest, change, span)
    is_on = (gen[:, col.GEN_STATUS] > 0) & (bus != LEFT_OUT)
    require_numbers(case, "gen", is_on, (), (col.PMAX, col.PMIN))
    is_empty = is_empty_range(gen[:, col.PMIN], gen[:, col.PMAX])
    refuse_rows(case, "gen", is_on & is_empty, "has Pmin above Pmax. Correct the limits.")

    ramp = keys.ramp
    if ramp is None and keys.ramp_per_minute is not None:
        ramp = keys.ramp_per_minute * interval_minutes
    ramp_mw = _ramps(gen, ramp, interval_minutes)
    varying = {row for row, data in enumerate(case.units) if data.varies}
    if ramp in (None, "case"):
        for row, data in enumerate(case.units):
            if data.ramp_mw_per_minute is not None:
                ramp_mw[row] = data.ramp_mw_per_minute * interval_minutes
    ramp_mw[list(varying)] = np.inf
    fuels = {row: data.fuel for row, data in enumerate(case.units)}
    curves: dict[int, Curve] = {}
    extra_cost, highest_extra_cost = np.zeros((2, len(gen)))
    for unit, rows, where in changes:
        if isinstance(unit.extra_cost, SeriesValue):
            extra_cost[rows] = 0.0
            highest_extra_cost[rows] = (span(unit.extra_cost, f"{where}.extra_cost") or (0, 0))[1]
        elif unit.extra_cost is not None:
            extra_cost[rows] = unit.extra_cost
            highest_extra_cost[rows] = 0.0
        if unit.ramp is not None:
            ramp_mw[rows] = _ramps(gen[rows], unit.ramp, interval_minutes)
        if unit.ramp_mw_per_minute is not None:
            ramp_mw[rows] = unit.ramp_mw_per_minute * interval_minutes
        if curve := _own_curve(unit, where, gen[rows][:, _LIMITS]):
            curves.update(dict.fromkeys(rows.tolist(), curve))
        if unit.fuel is not None:
            fuels.update(dict.fromkeys(rows.tolist(), unit.fuel))
    on, names = np.flatnonzero(is_on).tolist(), list(row_of)
    free = [names[row] for row in on if np.isinf(ramp_mw[row]) and row not in varying]
    if case.units:
        free = [name for name in free if gen[row_of[name], col.PMAX] > gen[row_of[name], col.PMIN]]
    if keys.ramp == "case" and free:
        notes.append(
            f"{case.source} gives no ramp rate for {listing(free)}: "
            "they ramp without limit. Set ramp for them under [[generators.units]]."
        )
    takes_case = "case" in (keys.ramp, *(unit.ramp for unit, _, _ in changes))
    if takes_case and not case.units and (count := _repeats_its_rate(gen[on]).sum()):
        notes.append(
            f"{case.source}: {count} unit(s) have one number in RAMP_AGC, RAMP_10 and RAMP_30. "
            "It is taken as MW per minute."
        )
    costs = [curves.get(row) or _case_curve(case, row, gen[row, _LIMITS]) for row in on]
    costs = [cost.plus(Curve(linear=extra_cost[row])) for row, cost in zip(on, costs, strict=True)]
    highest_min_mw, lowest_max_mw = narrowest[on].T
    generators = Generators(
        names=tuple(names[row] for row in on),
        bus=bus[on],
        min_mw=gen[on, col.PMIN],
        max_mw=gen[on, col.PMAX],
        ramp_mw=ramp_mw[on],
        cost=stack_curves(costs),
        fuel=tuple(fuels.get(row, "") for row in on) if fuels else (),
        varying=np.flatnonzero([row in varying for row in on]),
        highest_min_mw=highest_min_mw if np.any(highest_min_mw > gen[on, col.PMIN]) else None,
        highest_extra_cost=highest_extra_cost[on] if highest_extra_cost.any() else None,
    )
    table_places = frozenset(where for _, where in listed)
    return Fleet(generators, on, changes, lowest_max_mw < highest_min_mw, table_places)


def network_changes(case: Case) -> list[Change]:
    row_of = {name: row for row, name in enumerate(case.unit_names)}
    return [
        Change(Unit.model_validate(keys), np.array([row]), case.place("gen", row))
        for keys in case.changes.get("units", [])
        for row in [row_of[keys["name"]]]
    ]


def own_changes(case: Case, keys: GeneratorKeys, source: str) -> list[Change]:
    """Those of [[generators.units]]."""
    row_of = {name: row for row, name in enumerate(case.unit_names)}
    entries = [(u, f"{source}: generators.units[{count}]") for count, u in enumerate(keys.units, 1)]
    return [Change(unit, _rows_of(case, row_of, unit, where), where) for unit, where in entries]


def _rows_at(case: Case, bus: int | str, where: str) -> Ints:
    numbers, at_buses = case.tables["bus"][:, col.BUS_ID], case.tables["gen"][:, col.GEN_BUS]
    is_number = case.is_numbered and isinstance(bus, int)
    number = bus if is_number else numbers[case.bus_finder.position(bus, where)]
    if not (rows := np.flatnonzero(at_buses == number)).size:
        keys = numbers.astype(int) if case.is_numbered else np.array(case.names["bus"])
        buses = listing(np.sort(keys[np.isin(numbers, at_buses)]), 30)
        raise InputError(
            f"{where}: the network has no generator at bus {bus}. Choose from {buses}."
        )
    return rows


def _rows_of(case: Case, row_of: dict[str, int], unit: Unit, where: str) -> Ints:
    rows = _picked(case, row_of, unit, where)
    if not case.units:
        return rows
    # In such a case, only farms, batteries and what is left out are out of service.
    generators = rows[case.tables["gen"][rows, col.GEN_STATUS] > 0]
    if not generators.size:
        raise InputError(
            f"{where}: {listing(case.units[row].name for row in rows)} is no generator here. "
            "Change a farm under [[wind.farms]], and a battery under [[storage]], by its name."
        )
    return generators


def _picked(case: Case, row_of: dict[str, int], unit: Unit, where: str) -> Ints:
    gen = case.tables["gen"]
    if unit.name is not None:
        if unit.name not in row_of:
            hint = suggest(unit.name, row_of)
            raise InputError(f"{where}: no unit is named '{unit.name}'. {hint}")
        return np.array([row_of[unit.name]])
    if unit.bus is not None:
        return _rows_at(case, unit.bus, where)
    if unit.row is None or not 1 <= unit.row <= len(gen):
        raise InputError(f"{where}: mpc.gen has no row {unit.row}. Choose from 1 to {len(gen)}.")
    return np.array([unit.row - 1])


def _change_limits(gen: Floats, narrowest: Floats, change: Change, span: Span) -> None:
    """The table's limits span a whole series. A derate leaves the nameplate as it is."""
    unit, rows, where = change
    if unit.on is not None:
        gen[rows, col.GEN_STATUS] = unit.on
    if isinstance(unit.min_mw, float):
        gen[rows, col.PMIN] = narrowest[rows, 0] = unit.min_mw
    elif unit.min_mw and (found := span(unit.min_mw, f"{where}.min_mw")):
        gen[rows, col.PMIN] = found[0]
        narrowest[rows, 0] = found[1]
    if isinstance(unit.max_mw, float):
        gen[rows, col.PMAX] = narrowest[rows, 1] = unit.max_mw
    elif unit.max_mw and (found := span(unit.max_mw, f"{where}.max_mw")):
        nameplate_mw = np.nan_to_num(gen[rows, col.PMAX], nan=found[1], posinf=found[1])
        gen[rows, col.PMAX] = np.maximum(nameplate_mw, found[1])
        narrowest[rows, 1] = found[0]
    if unit.on is not False and np.any(gen[rows, col.PMIN] > gen[rows, col.PMAX]):
        raise InputError(f"{where}: min_mw would be above max_mw. Set both.")


def _ramps(gen: Floats, ramp: float | str | None, interval_minutes: int) -> Floats:
    """MW per interval. The case's columns are tried from the 10-minute one, the nearest."""
    if ramp == 0:
        return np.zeros(len(gen))
    if isinstance(ramp, float):
        return ramp * np.abs(gen[:, [col.PMAX, col.PMIN]]).max(axis=1)
    per_minute = np.full(len(gen), np.inf)
    if ramp == "case":
        for column, minutes in ((col.RAMP_AGC, 1), (col.RAMP_30, 30), (col.RAMP_10, 10)):
            per_minute = np.where(gen[:, column] > 0, gen[:, column] / minutes, per_minute)
        per_minute = np.where(_repeats_its_rate(gen), gen[:, col.RAMP_AGC], per_minute)
    return per_minute * interval_minutes


def _repeats_its_rate(gen: Floats) -> Bools:
    """No unit moves as far in 1 minute as in 10 and 30, so such a row repeats its MW per minute."""
    rate = gen[:, col.RAMP_AGC]
    is_repeated = (gen[:, col.RAMP_10] == rate) & (gen[:, col.RAMP_30] == rate)
    return is_repeated & (rate > 0) & np.isfinite(rate)


def _own_curve(unit: Unit, where: str, limits_mw: Floats) -> Curve | None:
    if unit.cost is not None:
        return polynomial_curve(np.array(unit.cost, dtype=float), where)
    if unit.cost_points is not None:
        return piecewise_curve(
            np.array(unit.cost_points, dtype=float).reshape(-1, 2), where, limits_mw
        )
    return None


def _case_curve(case: Case, row: int, limits_mw: Floats) -> Curve:
    costs, units = case.tables["gencost"], len(case.tables["gen"])
    if not len(costs) or (row < len(costs) and np.isnan(costs[row, col.COST_MODEL])):
        raise InputError(
            f"{case.place('gen', row)} has no cost. Give its cost_per_mwh in a table of units, "
            "which `windshift init` writes, or its cost under [[generators.units]]."
        )
    if row >= len(costs):
        raise InputError(
            f"{case.place('gen', row)} has no cost: mpc.gencost has {len(costs)} rows for "
            f"{units} generators. Add its row, or set its cost under [[generators.units]]."
        )
    if len(costs) > units and len(costs) != 2 * units:
        raise InputError(
            f"{case.place('gencost', units)} belongs to no generator: mpc.gencost has "
            f"{len(costs)} rows for {units} generators. Give one row each, or two blocks."
        )
    return curve_from_row(costs[row], case.place("gencost", row), limits_mw)
