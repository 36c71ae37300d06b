"""The units' state before a run, as far as the study or its data gives it."""

import math
from dataclasses import replace

import numpy as np

from cases.common.errors import InputError, listing
from cases.networks.tables import Case
from cases.networks.unit_data import InitialStatus
from cases.study.equipment.generators import Fleet
from cases.system import Commitment


def with_initial_state(case: Case, fleet: Fleet, units: Commitment, notes: list[str]) -> Commitment:
    """The study's keys must fit the unit. The values of the data, or of a table of units, may not,
    once the study has changed the unit or keeps it on, and are then left out with a warning."""
    generators = fleet.generators
    hours_on, output_mw = np.full((2, len(generators.names)), np.nan)
    left_out = []
    for at, name in enumerate(generators.names):
        is_committed = at in units.generator[~units.must_run]
        limits = generators.min_mw[at], generators.max_mw[at]
        if given := _from_keys(fleet, fleet.rows[at]):
            if problem := _misfit(given, *limits, is_committed=is_committed):
                if given.place not in fleet.table_places:
                    raise InputError(f"{given.place}: unit {name} {problem}")
                notes.append(f"{given.place}: unit {name} {problem} Until then, it is left out.")
                continue
        elif at in generators.varying or not (given := case.initial_status.get(name)):
            continue
        elif _misfit(given, *limits, is_committed=is_committed):
            left_out.append(name)
            given = replace(given, mw=None)
            if _misfit(given, *limits, is_committed=is_committed):
                continue
        if given.hours_on is not None:  # a part of an hour counts as a whole one
            hours_on[at] = math.copysign(math.ceil(abs(given.hours_on)), given.hours_on)
        output_mw[at] = np.nan if given.mw is None else given.mw
    if left_out:
        notes.append(
            f"{case.source}: the initial states of {listing(left_out, 5)} are not used. "
            "The output is outside the unit's limits, the hours are 0, or a unit that must run is "
            "off. Correct them, or set initial_hours_on and initial_mw under [[generators.units]]."
        )
    return replace(units, given_hours_on=hours_on[units.generator], given_mw=output_mw)


def _from_keys(fleet: Fleet, row: int) -> InitialStatus | None:
    given = None
    for change in fleet.changes_of[row]:
        hours_on, mw = change.unit.initial_hours_on, change.unit.initial_mw
        if hours_on is not None or mw is not None:
            earlier = given or InitialStatus(None, None, "")
            given = InitialStatus(
                earlier.hours_on if hours_on is None else hours_on,
                earlier.mw if mw is None else mw,
                change.where,
            )
    return given


def _misfit(
    given: InitialStatus, min_mw: float, max_mw: float, *, is_committed: bool
) -> str | None:
    hours_on, mw = given.hours_on, given.mw
    if hours_on is not None and not 0 < abs(hours_on) < 1e9:
        return f"has initial_hours_on = {hours_on:g}. Write its hours on, or minus its hours off."
    if hours_on is not None and hours_on < 0:
        if not is_committed:
            return "is always on, so it cannot begin off. Remove initial_hours_on, or must_run."
        return f"begins off, so its initial_mw cannot be {mw:g}. Write 0." if mw else None
    if mw is not None and hours_on is None and is_committed:
        return "has initial_mw without initial_hours_on. Add that."
    if mw is not None and not min_mw <= mw <= max_mw:
        return f"has initial_mw = {mw:g}. Write {min_mw:g} to {max_mw:g}, its limits while on."
    return None
