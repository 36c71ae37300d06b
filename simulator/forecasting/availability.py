"""Which generators are in service in each hour, and what a plan knows of that."""

import hashlib

import numpy as np

from cases.common.arrays import Bools, Floats
from cases.common.clock import HOUR
from cases.study.loading import Study
from cases.system import System
from simulator.streams import Purpose, stream

_HOURS_AHEAD = 24  # past a window, in which a unit comes down for a planned outage


class Availability:
    """Arrays are (1 + hour, generator), from the hour before.

    A unit fails at the start of an hour, after that hour is planned. While it is out, plans expect
    it back after its mean repair time, but never so soon that no other could start in its place.
    """

    def __init__(self, study: Study, horizon_hours: int) -> None:
        system = study.system
        settings = study.settings
        window_hours = -(-settings.window_intervals // settings.hour_intervals)
        self._hours = max(horizon_hours, window_hours + _HOURS_AHEAD)
        self._is_up = forced_states(system, settings.seed, settings.hours)
        self._is_unplanned = _planned_states(study, settings.hours + self._hours)
        self._back_after = np.zeros(self._is_up.shape[1])
        soonest = window_hours + 1 + system.commitment.start_hours.max(initial=0)
        self._back_after[system.outages.generator] = np.maximum(
            system.outages.repair_hours, soonest
        )

    def known(self, hour: int) -> Floats:
        """To that hour's plans."""
        return self._from(hour, self._is_up[hour] | self._is_up[hour + 1])

    def real(self, hour: int) -> Floats:
        """As real time knows it."""
        return self._from(hour, self._is_up[hour + 1])

    def has_failure(self, hour: int) -> bool:
        """Whether a unit failed in the hour before, which this hour is the first to plan for."""
        return bool(hour and np.any(self._is_up[hour - 1] & ~self._is_up[hour]))

    def has_return(self, hour: int) -> bool:
        return bool(np.any(~self._is_up[hour] & self._is_up[hour + 1]))

    def _from(self, hour: int, is_up: Bools) -> Floats:
        is_available = self._is_unplanned[hour : hour + 1 + self._hours].copy()
        is_available[0] &= self._is_up[hour]
        is_available[1:] &= is_up | (np.arange(self._hours)[:, None] >= self._back_after)
        return is_available.astype(float)


def in_service_shares(study: Study) -> Floats:
    """(hour, generator): what can be expected of each, from its planned outages and its rate."""
    shares = _planned_states(study, study.settings.hours)[1:].astype(float)
    shares[:, study.system.outages.generator] *= 1 - study.system.outages.forced_rate
    return shares


def _planned_states(study: Study, hours: int) -> Bools:
    """False in a planned outage, and while a unit is derated below its minimum."""
    outages = study.system.outages
    is_up = np.ones((1 + hours, len(study.system.generators.names)), dtype=bool)
    firsts = 1 + (outages.planned_start - study.period.start) // HOUR
    ends = 1 - (study.period.start - outages.planned_end) // HOUR
    for generator, first, end in zip(outages.planned_generator, firsts, ends, strict=True):
        is_up[max(first, 0) : max(end, 0), generator] = False
    for generator, is_off in study.derated_off.items():
        is_off = np.append(is_off[0], is_off)[: len(is_up)]
        is_up[: len(is_off), generator] &= ~is_off
    return is_up


def forced_states(system: System, seed: int, hours: int) -> Bools:
    """A two-state Markov chain for each unit, which begins in its stationary distribution.

    A unit is out for its rate's share of the hours, and for its repair time at a stretch on
    average, as far as steps of an hour allow that.
    """
    outages, names = system.outages, system.generators.names
    rate, draws = outages.forced_rate, np.empty((1 + hours, len(outages.generator)))
    for column, generator in enumerate(outages.generator):
        key = int.from_bytes(hashlib.sha256(names[generator].encode()).digest()[:8])
        draws[:, column] = stream(seed, Purpose.OUTAGES, key).random(1 + hours)
    pace = 1 / np.maximum.reduce([outages.repair_hours * (1 - rate), rate, 1 - rate])
    is_out = draws < rate
    for hour in range(1, 1 + hours):
        is_out[hour] = np.where(
            is_out[hour - 1], draws[hour] >= (1 - rate) * pace, draws[hour] < rate * pace
        )
    is_up = np.ones((1 + hours, len(names)), dtype=bool)
    is_up[:, outages.generator] = ~is_out
    return is_up
