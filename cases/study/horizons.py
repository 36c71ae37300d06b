"""How far each stage looks ahead."""

import math
from dataclasses import dataclass

import numpy as np

from cases.common.arrays import Ints
from cases.common.errors import listing
from cases.study.keys import Settings
from cases.study.unit_keys import LONGEST_LOOKAHEAD_HOURS, CommitmentKeys
from cases.system import System

_SHORTEST_HOURS, _LONGEST_HOURS = 24, 48  # of the look-ahead dispatch, past its window
_SPARED_HOURS = 6  # of those, that a schedule need not cover
_WARM_UP_HOURS = 25  # the day before a run, and its first hour
_TARGET_HOURS = 2  # past a window, that its terminal dispatch target needs


@dataclass(frozen=True)
class Horizons:
    """In hours, from the start of the hour in which a stage is solved."""

    lookahead: int = 0  # the look-ahead dispatch, and the hourly update of the commitment
    schedule: int = 0  # what a full commitment decides, and hands down
    commitment: int = 0  # what it sees


def horizons_of(settings: Settings, system: System) -> Horizons:
    window, keys = settings.window_intervals // settings.hour_intervals, settings.commitment
    ahead = _hours_past_window(system)
    if not (keys and system.commitment.generator.size):
        looks_ahead = system.has_day_plan or system.constraints.budgets.size
        return Horizons(window + ahead) if looks_ahead else Horizons()
    until_next = keys.notice_hours + keys.every_hours
    last_hour = until_next - 1  # of a schedule's own, whose look-ahead it must cover
    has_state = system.carries_energy or system.has_seasonal_state
    needed = window + (ahead - _SPARED_HOURS if has_state else _TARGET_HOURS)
    # The next commitment cannot add a start within a unit's start-up time, so this one decides it.
    starting = keys.every_hours + 1 + int(system.commitment.start_hours.max())
    schedule = max(keys.hours - 24 + keys.every_hours, last_hour + needed, starting, _WARM_UP_HOURS)
    # Data may keep a unit on by a minimum time of weeks. No look-ahead need reach past that.
    units = system.commitment
    is_held = (units.given_hours_on > 0) & (
        units.min_up_hours - units.given_hours_on > LONGEST_LOOKAHEAD_HOURS
    )
    longest = _minimum_hours(system)[~is_held].max(initial=0)
    past_day = keys.lookahead_hours or min(longest, LONGEST_LOOKAHEAD_HOURS)
    commitment = max(schedule, until_next + int(past_day))
    return Horizons(min(window + ahead, schedule - last_hour), schedule, commitment)


def partitions_of(settings: Settings) -> list[range]:
    """Each one's hours. They are counted from the start, so a longer run has the same ones."""
    length = 24 * settings.partition_days or settings.hours
    return [range(at, min(at + length, settings.hours)) for at in range(0, settings.hours, length)]


def unreached_notice(keys: CommitmentKeys | None, hours: int) -> int | None:
    """The hour, if any, in which a run of that length would commit for a day that it never sees."""
    if not keys or keys.every_hours < 24:
        return None
    hour = math.ceil(hours / 24) * 24 - keys.notice_hours
    return hour if 0 < hour < hours else None


def restart_hour(settings: Settings, system: System) -> int | None:
    """The first hour, if any, that a longer run would live through otherwise."""
    notice = unreached_notice(settings.commitment, settings.hours)
    return settings.hours - 1 if notice is None and system.has_seasonal_state else notice


def horizon_warnings(settings: Settings, system: System, source: str) -> list[str]:
    """A stage may switch a unit without seeing what its minimum time will then cost."""
    units, keys, horizons = system.commitment, settings.commitment, horizons_of(settings, system)
    if not (keys and units.generator.size):
        return []
    hours, warnings = _minimum_hours(system), []
    past_day = horizons.commitment - keys.notice_hours - keys.every_hours
    slow_cure = f"Set commitment.lookahead_hours to {hours.max()}, or remove it"
    if hours.max() > LONGEST_LOOKAHEAD_HOURS:
        slow_cure = "Set must_run = true for a unit that should stay on"
    for is_own, seen, stage, cure in (
        (~units.is_fast_start, past_day, "that a commitment looks past its day", slow_cure),
        (
            units.is_fast_start,
            horizons.lookahead,
            "over which fast-start units are decided",
            "Set quick = false for them",
        ),
    ):
        if too_long := np.flatnonzero(is_own & (hours > seen)).tolist():
            names = [
                f"{system.generators.names[units.generator[u]]} ({hours[u]} h)" for u in too_long
            ]
            warnings.append(
                f"{source}: the minimum up or down time of {listing(names, 5)} is longer than the "
                f"{seen} hours {stage}. A unit may be held off when it is needed, or held on when "
                f"it is not. {cure}."
            )
    return warnings


def _minimum_hours(system: System) -> Ints:
    units = system.commitment
    longest = np.maximum.reduce([units.min_up_hours, units.min_down_hours, units.start_hours])
    return np.where(units.must_run, 0, longest)


def _hours_past_window(system: System) -> int:
    """Further for a battery that is slow to fill, or for a long deadline."""
    storage = system.storage
    filling_hours = storage.energy_mwh / np.maximum(storage.power_mw, 1e-9)
    filling_hours[storage.is_seasonal] = 0.0
    longest = max(filling_hours.max(initial=0), system.deadlines.longest_hours)
    return min(max(20 + math.ceil(longest), _SHORTEST_HOURS), _LONGEST_HOURS)
