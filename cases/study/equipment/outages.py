"""The generators' planned outages, and their rates of forced ones."""

import numpy as np

from cases.common.clock import HOUR, iso, parse_instant
from cases.common.errors import InputError, listing, suggest
from cases.networks.tables import Case
from cases.networks.unit_data import UnitData
from cases.study.equipment.generators import Fleet
from cases.study.keys import Settings
from cases.study.unit_keys import Unit
from cases.system import Outages, System


def build_outages(
    case: Case, fleet: Fleet, settings: Settings, source: str, notes: list[str]
) -> Outages:
    keys, names = settings.outages, fleet.generators.names
    is_forced = bool(keys and keys.forced)
    rates = [_rate(case, fleet, at, is_forced=is_forced) for at in range(len(names))]
    if not keys and not fleet.may_be_derated_off.any():
        return Outages()
    rate, repair_hours = np.reshape(rates, (-1, 2)).T
    if is_forced and not rate.any():
        notes.append(
            f"{source}: outages.forced is on, and no unit has a forced_outage_rate above 0, so "
            "none fails. Set it, and repair_hours, under [[generators.units]]."
        )
    planned = []
    for count, outage in enumerate(keys.planned if keys else [], 1):
        where = f"{source}: outages.planned[{count}]"
        if outage.name not in names:
            raise InputError(
                f"{where}: no generator in service is named '{outage.name}'. "
                f"{suggest(outage.name, names)}"
            )
        start, end = (
            parse_instant(getattr(outage, key), settings.timezone, f"{where}.{key}")
            for key in ("start", "end")
        )
        if end <= start:
            raise InputError(
                f"{where}: the end of the outage of {outage.name}, {outage.end}, is not after its "
                f"start, {outage.start}. Write as its end the time when the unit is back."
            )
        planned.append((names.index(outage.name), start, end))
    generator, starts, ends = np.array(planned, dtype=np.int64).reshape(-1, 3).T
    own = np.union1d(np.flatnonzero((rate > 0) | fleet.may_be_derated_off), generator)
    return Outages(own, rate[own], repair_hours[own], generator, starts, ends)


def outage_warnings(system: System, start: int, hours: int, source: str) -> list[str]:
    outages, end = system.outages, start + hours * HOUR
    is_outside = (outages.planned_end <= start) | (outages.planned_start >= end)
    is_partial = ((outages.planned_start - start) % HOUR > 0) | (
        (outages.planned_end - start) % HOUR > 0
    )
    problems = {
        f"are outside the run, {iso(start)} to {iso(end)}. Check their dates.": is_outside,
        "begin or end within an hour, and last all of it.": is_partial & ~is_outside,
    }
    names = np.array(system.generators.names)[outages.planned_generator]
    return [
        f"{source}: planned outages of {listing(np.unique(names[is_so]), 5)} {problem}"
        for problem, is_so in problems.items()
        if is_so.any()
    ]


def _rate(case: Case, fleet: Fleet, at: int, *, is_forced: bool) -> tuple[float, float]:
    """A unit's forced outage rate and repair time. The study's keys are checked even if unused."""
    row, name = fleet.rows[at], fleet.generators.names[at]
    givers: list[tuple[Unit | UnitData, str]] = [(c.unit, c.where) for c in fleet.changes_of[row]]
    if case.units and is_forced:
        if problem := case.units[row].outage_data_problem:
            raise InputError(problem)
        givers.insert(0, (case.units[row], case.place("gen", row)))
    rate, hours, rate_place = 0.0, None, ""
    for given, place in givers:
        if given.forced_outage_rate is not None:
            rate, rate_place = given.forced_outage_rate, place
        if given.repair_hours is not None:
            hours, hours_place = given.repair_hours, place
    if not 0 <= rate <= 1:
        raise InputError(
            f"{rate_place}: unit {name} has forced_outage_rate = {rate:g}. Write a share from 0 "
            "to 1, such as 0.05 for 5%."
        )
    if hours is not None and (hours < 0 or (rate and not hours)):
        raise InputError(
            f"{hours_place}: unit {name} has repair_hours = {hours:g}. Write its mean time to "
            "repair, above 0."
        )
    if is_forced and rate and hours is None:
        raise InputError(
            f"{rate_place}: unit {name} has a forced_outage_rate and no repair_hours. Add its "
            "mean time to repair."
        )
    return rate * is_forced, hours or 1.0
