"""Which generators can be switched off, and by what rules."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from cases.common.arrays import Floats, Ints
from cases.common.errors import InputError, listing, suggest
from cases.networks import tables as col
from cases.networks.tables import Case
from cases.study.equipment.generators import Fleet
from cases.study.equipment.initial_state import with_initial_state
from cases.study.keys import Settings
from cases.study.unit_keys import LONGEST_LOOKAHEAD_HOURS, CommitmentKeys
from cases.system import Commitment, CostCurves

_LONGEST_HOURS = 100_000
_KEYS = (
    "min_up_hours",
    "min_down_hours",
    "start_costs",
    "start_mw",
    "stop_mw",
    "quick",
    "start_hours",
    "stop_cost",
    "must_run",
)


@dataclass(frozen=True)
class _Rules:
    min_up_hours: int
    min_down_hours: int
    start_mw: float
    stop_mw: float
    tiers: list[tuple[int, float]]  # hours off, and $
    stop_cost: float
    start_hours: int
    must_run: bool


@dataclass(frozen=True)
class _Given:
    """One unit's values, each with the place that has the last word on it."""

    name: str
    values: dict[str, Any]
    places: dict[str, str]

    def error(self, key: str, problem: str) -> InputError:
        return InputError(f"{self.places[key]}: unit {self.name} has {problem}")


def build_commitment(
    case: Case, fleet: Fleet, settings: Settings, may_be_out: Ints, source: str, notes: list[str]
) -> Commitment:
    """A unit that must run is among them only if an outage may stop it, and its restart matters."""
    if (keys := settings.commitment) is None:
        unused = (*_KEYS, "start_cost", "initial_hours_on", "initial_mw")
        if case.initial_status or any(
            getattr(c.unit, k) is not None for c in fleet.changes for k in unused
        ):
            notes.append(
                f"{source} has no [commitment], so every unit stays on, and the units' minimum "
                "times, start costs and initial states are not used."
            )
        return Commitment()
    generators = fleet.generators
    highest_min_mw = (
        generators.min_mw if generators.highest_min_mw is None else generators.highest_min_mw
    )
    can_gain = (highest_min_mw > 0) | (_idle_cost(generators.cost) > 1e-9)
    can_gain &= generators.min_mw >= 0
    can_gain[generators.varying] = False
    rules = {}
    start_hours = _start_hours_by_category(case, settings, source)
    for at in range(len(generators.names)):
        given = _given(case, fleet, at, keys, start_hours, source)
        restarts = (
            at in may_be_out and np.isfinite(generators.max_mw[at]) and _is_hard_to_start(given)
        )
        if not can_gain[at] or (given.values["must_run"] and not restarts):
            for key in ("min_up_hours", "min_down_hours"):
                _whole_hours(given, key, given.values[key])
        elif np.isinf(generators.max_mw[at]):
            raise InputError(
                f"{case.place('gen', fleet.rows[at])}: unit {given.name} has no Pmax, so it "
                "cannot be committed. Set its max_mw, or must_run = true."
            )
        else:
            rules[at] = _rules(given, highest_min_mw[at], generators.max_mw[at])
    if not rules:
        notes.append(
            f"{source}: no unit can be committed. Each must run, or has no minimum output and no "
            "cost at idle. Set min_mw under [[generators.units]], or remove [commitment]."
        )
    units = with_initial_state(case, fleet, _stacked(rules) if rules else Commitment(), notes)
    if not rules and not np.isnan(units.given_mw).all():
        notes.append(f"{source}: no unit can be switched off, so no initial state is used.")
    return units if rules else Commitment()


def _is_hard_to_start(given: _Given) -> bool:
    values = given.values
    has_cost = any(cost for _, cost in values["start_costs"])
    return bool(has_cost or values["min_down_hours"] > 1 or values["start_hours"] > 1)


def _start_hours_by_category(case: Case, settings: Settings, source: str) -> dict[str, float]:
    given = (settings.rts_gmlc and case.units and settings.rts_gmlc.start_hours) or {}
    known = sorted({unit.category for unit in case.units})
    for category in given.keys() - known:
        raise InputError(
            f"{source}: rts_gmlc.start_hours: no unit has the Category '{category}'. "
            f"{suggest(category, known)}"
        )
    return given


def _idle_cost(cost: CostCurves) -> Floats:
    """$/h at no output."""
    highest = np.full(len(cost.constant), -np.inf)
    np.maximum.at(highest, cost.line_unit, cost.line_intercept)
    return cost.constant + np.where(np.isfinite(highest), highest, 0.0)


def _given(
    case: Case,
    fleet: Fleet,
    at: int,
    keys: CommitmentKeys,
    start_hours: dict[str, float],
    source: str,
) -> _Given:
    generators, row, costs = fleet.generators, fleet.rows[at], case.tables["gencost"]
    max_mw = generators.max_mw[at]
    step_mw = float(generators.switching_mw[at])
    given = _Given(generators.names[at], {}, {})

    def take(place: str, **values: object) -> None:
        if values.get("quick") is not None and values.get("start_hours") is None:
            values["start_hours"] = (
                0 if values["quick"] else max(given.values.get("start_hours", 1), 1)
            )
        for key, value in values.items():
            if value is not None:
                given.values[key], given.places[key] = value, place

    take(
        f"{source}: commitment",
        min_up_hours=keys.min_up_hours,
        min_down_hours=keys.min_down_hours,
        start_costs=[(0, keys.start_cost_per_mw * float(max_mw))],
        start_mw=step_mw,
        stop_mw=step_mw,
        quick=max_mw <= keys.quick_up_to_mw,
        must_run=False,
        stop_cost=0.0,
    )
    if row < len(costs) and costs[row, col.STOP_COST]:
        take(case.place("gencost", row), stop_cost=costs[row, col.STOP_COST])
    if row < len(costs) and costs[row, col.START_COST]:
        take(case.place("gencost", row), start_costs=[(0, costs[row, col.START_COST])])
    if case.units:
        take(case.place("gen", row), **{key: getattr(case.units[row], key, None) for key in _KEYS})
        take(f"{source}: rts_gmlc", start_hours=start_hours.get(case.units[row].category))
    for change in fleet.changes_of[row]:
        take(change.where, **{key: getattr(change.unit, key) for key in _KEYS})
        if change.unit.start_cost is not None:
            take(change.where, start_costs=[(0, change.unit.start_cost)])
    return given


def _rules(given: _Given, min_mw: float, max_mw: float) -> _Rules:
    values = given.values
    for key in ("start_mw", "stop_mw"):
        if values[key] < min_mw:
            raise given.error(
                key,
                f"{key} = {values[key]:g}, below its minimum of {min_mw:g} MW, so it could never "
                f"{key.removesuffix('_mw')}. Raise it, or set must_run = true.",
            )
    if not 0 <= values["stop_cost"] < 1e15:
        raise given.error(
            "stop_cost", f"a shutdown cost of {values['stop_cost']:g}. Write 0 or more."
        )
    min_down_hours = max(_whole_hours(given, "min_down_hours", values["min_down_hours"]), 1)
    return _Rules(
        min_up_hours=max(_whole_hours(given, "min_up_hours", values["min_up_hours"]), 1),
        min_down_hours=min_down_hours,
        start_mw=min(values["start_mw"], max_mw),
        stop_mw=min(values["stop_mw"], max_mw),
        tiers=_tiers(given, min_down_hours),
        stop_cost=values["stop_cost"],
        start_hours=_start_hours(given),
        must_run=bool(values["must_run"]),
    )


def _start_hours(given: _Given) -> int:
    hours = given.values["start_hours"]
    if not 0 <= hours <= LONGEST_LOOKAHEAD_HOURS:
        problem = f"start_hours = {hours:g}. Write 0 to {LONGEST_LOOKAHEAD_HOURS}."
        raise given.error("start_hours", problem)
    return _whole_hours(given, "start_hours", hours)


def _whole_hours(given: _Given, key: str, hours: float) -> int:
    if not 0 <= hours <= _LONGEST_HOURS:
        raise given.error(key, f"{hours:g} hours in {key}. Write 0 to {_LONGEST_HOURS:,}.")
    return math.ceil(hours - 1e-9)


def _tiers(given: _Given, min_down_hours: int) -> list[tuple[int, float]]:
    """Of the tiers that a unit has reached when it may first start, only the last can apply."""
    key = "start_costs"
    listed = [(_whole_hours(given, key, hours), cost) for hours, cost in given.values[key]]
    tiers = list({max(hours, min_down_hours): cost for hours, cost in listed}.items())
    for _, cost in tiers:
        if not 0 <= cost < 1e15:
            raise given.error(key, f"a start cost of {cost:g}. Write 0 or more.")
    is_sorted = all(one[0] <= other[0] for one, other in pairwise(listed))
    if not is_sorted or any(one[1] > other[1] for one, other in pairwise(tiers)):
        shown = listing(f"${cost:,.0f} after {hours} h" for hours, cost in listed)
        raise given.error(key, f"starts at {shown}. Make the hours off and the costs both rise.")
    return [(min_down_hours, tiers[0][1]), *tiers[1:]]


def _stacked(rules: dict[int, _Rules]) -> Commitment:
    units = list(rules.values())
    count = max(len(unit.tiers) for unit in units)
    tiers = np.array([unit.tiers + unit.tiers[-1:] * (count - len(unit.tiers)) for unit in units])
    stop_cost = np.array([unit.stop_cost for unit in units], dtype=float)
    return Commitment(
        stop_cost=stop_cost if stop_cost.any() else None,
        generator=np.array(list(rules), dtype=np.int64),
        min_up_hours=np.array([unit.min_up_hours for unit in units], dtype=np.int64),
        min_down_hours=np.array([unit.min_down_hours for unit in units], dtype=np.int64),
        start_mw=np.array([unit.start_mw for unit in units], dtype=float),
        stop_mw=np.array([unit.stop_mw for unit in units], dtype=float),
        start_after_hours=tiers[..., 0].astype(np.int64),
        start_cost=tiers[..., 1].astype(float),
        is_fast_start=np.array([not unit.start_hours for unit in units], dtype=bool),
        start_hours=np.array([unit.start_hours for unit in units], dtype=np.int64),
        must_run=np.array([unit.must_run for unit in units], dtype=bool),
    )
