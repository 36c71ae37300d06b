"""The inputs of the marginals: what is known at a forecast origin, as regression columns."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from scenarios.arrays import Floats, Integers, Mask
from scenarios.climate import Climate
from scenarios.daily import DailyProfile
from scenarios.record import Record

QUIET = 2e-4  # per unit; changes smaller than this are not told apart from none
_WINDOW_HOURS = 12
_NEIGHBOURS = 3
_ORIGINS_PER_HOUR = 12  # closer origins overlap too much to add anything

# Moves are averaged by kernels: the last three one by one, then over ever longer memories.
_MEMORY_HOURS = np.array([0.15, 0.4, 1.0, 3.0, 9.0])
_LAST, _MINUTES, _HALF_HOUR, _HOUR, _HOURS = 0, 3, 4, 5, 6

_LEVEL_KNOTS = np.array([0.0, 0.05, 0.2, 0.5, 0.8, 0.95])


@dataclass(frozen=True)
class Features:
    """What is known at some origins. Every array starts with the axes (farm, origin)."""

    level: Floats
    age: Integers
    trend: Floats  # (..., column), predicts the change in output
    spread: Floats  # (..., column), predicts the log of the error's size
    volatility: Floats  # the recent mean absolute change per step
    night: Mask  # (..., lead)


@dataclass(frozen=True)
class Layout:
    """What the features take from the history once, and keep."""

    steps_per_hour: int
    horizon: int
    first_step: int  # the number of the step after the history, where an hour begins
    neighbours: Integers  # (farm, rank), the other farms, the most alike first
    climate: Climate

    @classmethod
    def of(cls, history: Floats, steps_per_hour: int, horizon: int) -> Layout:
        climate = Climate.of(history, steps_per_hour)
        neighbours = _neighbours(history, steps_per_hour)
        return cls(steps_per_hour, horizon, len(history), neighbours, climate)

    @property
    def window(self) -> int:
        """How many steps before an origin its features look at."""
        return _WINDOW_HOURS * self.steps_per_hour

    @cached_property
    def knots(self) -> Integers:
        """The few leads at which a known future curve is read, so all leads share columns."""
        shares = np.array([0.0, 1 / 6, 1 / 3, 1 / 2, 3 / 4, 1.0])
        return np.unique(np.maximum(1, np.round(shares * self.horizon))).astype(np.intp)

    @cached_property
    def kernels(self) -> Floats:
        """(window step, kernel): the last three moves, then ever longer weighted means."""
        back = np.arange(self.window)[::-1, None]
        means = np.exp(-back / (0.5 + _MEMORY_HOURS * self.steps_per_hour))
        return np.hstack([back == np.arange(3), means / means.sum(0)])

    @cached_property
    def stride(self) -> int:
        """The steps from one origin that is learned from to the next; it divides the hour."""
        longest = max(1, self.steps_per_hour // _ORIGINS_PER_HOUR)
        return max(n for n in range(1, longest + 1) if self.steps_per_hour % n == 0)

    def origins(self, start: int, stop: int) -> Integers:
        """The steps in a range to learn from, which include the last of each hour."""
        return np.arange(start + (self.first_step - 1 - start) % self.stride, stop, self.stride)

    def features(self, record: Record, daily: DailyProfile, origins: Integers) -> Features:
        """The features just after each of the steps numbered `origins`."""
        at = origins - record.start
        windows = at[:, None] + np.arange(-self.window, 0)
        moves = record.moves()
        known = (record.age[:, 1:] == 0) & (record.age[:, :-1] < self.steps_per_hour)
        sizes = np.where(known, np.abs(moves), self.climate.step_move[:, None])
        # (farm, origin, kernel): the mean move, and its mean size
        drift = (moves * known)[:, windows] @ self.kernels
        activity = sizes[:, windows] @ self.kernels + QUIET
        level = record.level[:, at]
        shape = _level_columns(level)
        slots = (origins[:, None] + np.arange(self.horizon + 1)) % daily.slots
        cycle_trend, cycle_spread = self._cycle_columns(level, daily, slots)
        fleet_trend, fleet_spread = self._fleet_columns(level, drift, activity)
        own_trend, own_spread = _own_columns(level, drift, activity)
        return Features(
            level=level,
            age=record.age[:, at],
            trend=np.concatenate([*shape, *own_trend, *cycle_trend, *fleet_trend], axis=-1),
            spread=np.concatenate([*shape, *own_spread, *cycle_spread, *fleet_spread], axis=-1),
            volatility=activity[..., _HALF_HOUR],
            night=daily.night[:, slots[:, 1:]],
        )

    def guided(self, features: Features, guide: Floats) -> Features:
        """Add the columns of a point forecast, (farm, origin, 1 + lead) without gaps."""
        change = guide[..., self.knots] - guide[..., :1]
        miss = guide[..., :1] - features.level[..., None]
        room = _room(features.level[..., None])
        trend = [features.trend, change, miss, room * change[..., -1:], room * miss]
        sizes = np.abs(np.concatenate([change[..., -1:], miss, change[..., -1:] + miss], -1))
        return replace(
            features,
            trend=np.concatenate(trend, axis=-1),
            spread=np.concatenate([features.spread, np.log1p(sizes / 0.02)], axis=-1),
        )

    def _cycle_columns(
        self, level: Floats, daily: DailyProfile, slots: Integers
    ) -> tuple[list[Floats], list[Floats]]:
        """Trend and spread columns from the time of day; `slots` is (origin, 1 + lead)."""
        now = daily.usual[..., slots[:, :1]]
        quick, slow = daily.usual[..., slots[:, self.knots]] - now
        here = level[..., None]
        clearness = np.minimum((here + 0.02) / (now[0] + 0.02), 1.5)
        angle = slots[:, :1] * (2 * np.pi / daily.slots) * np.array([1, 2])
        clock = np.concatenate([np.sin(angle), np.cos(angle)], axis=-1)
        trend = [quick, quick * clearness, slow[..., -1:], now[0] - here, clock * _room(here)]
        spread = [np.log1p(np.abs(quick[..., -1:]) / 0.02), clock * np.ones_like(here)]
        # Schedules and curtailment change on the hour.
        phase = np.concatenate([np.sin(24 * angle), np.cos(24 * angle)], axis=-1)
        if self.steps_per_hour > 1:
            trend.append(phase * here)
            spread.append(phase * np.ones_like(here))
        return trend, spread

    def _fleet_columns(
        self, level: Floats, drift: Floats, activity: Floats
    ) -> tuple[list[Floats], list[Floats]]:
        """Trend and spread columns from the nearest farms and the fleet's mean."""
        if len(level) == 1:
            return [], []
        here = level[..., None]
        # A move says more about the wind where the power curve is flat.
        signals = np.concatenate(
            [drift[..., [_LAST, _MINUTES, _HOUR, _HOURS]] / _room(here), here], axis=-1
        )
        others = [*signals[self.neighbours.T], signals.mean(0, keepdims=True)]
        trend = [other[..., :-1] * _room(here) for other in others]
        trend += [(other[..., -1:] - here) * _room(here) for other in others]
        unrest = np.log(activity[..., [_MINUTES, _HOUR]] / _room(here))
        gap = others[0][..., -1:] - here
        fleet_unrest = np.broadcast_to(unrest.mean(0), unrest.shape)
        return trend, [unrest[self.neighbours[:, 0]], fleet_unrest, gap, np.abs(gap)]


def _room(level: Floats) -> Floats:
    """Roughly the slope of a power curve at this output, between 0.2 and 1."""
    return np.asarray(np.sqrt(0.04 + 3.84 * level * (1 - level)))


def _level_columns(level: Floats) -> list[Floats]:
    """A basis of piecewise-linear functions of the output."""
    here = level[..., None]
    return [np.ones_like(here), np.maximum(here - _LEVEL_KNOTS, 0)]


def _own_columns(
    level: Floats, drift: Floats, activity: Floats
) -> tuple[list[Floats], list[Floats]]:
    """Trend and spread columns from the farm's own recent moves."""
    here = level[..., None]
    main = drift[..., [_LAST, _MINUTES, _HOUR]]
    direction = (drift / activity)[..., [_MINUTES, _HALF_HOUR, _HOUR]]
    steadiness = np.abs(direction)
    trend = [
        drift,
        main * (here - 0.5),
        main * _room(here),
        main * steadiness[..., :1],
        main * steadiness[..., 2:],
        0.02 * np.tanh(main / 0.02),
        activity[..., [_MINUTES, _HOUR]],
        activity[..., [_MINUTES, _HOUR]] * here,
    ]
    log_activity = np.log(activity / 0.005)
    edges = np.log(np.concatenate([here, 1 - here], axis=-1) + 0.01)
    spread = [
        log_activity,
        0.3 * log_activity[..., [_MINUTES]] ** 2,
        edges,
        steadiness,
        direction[..., :2] * (1 - 2 * here),
    ]
    return trend, spread


def _neighbours(history: Floats, steps_per_hour: int) -> Integers:
    """Rank the other farms by the correlation of their three-hour changes."""
    hourly = history[::steps_per_hour]
    changes = np.nan_to_num(hourly[3:] - hourly[:-3])
    changes /= np.linalg.norm(changes, axis=0) + 1e-12
    likeness = changes.T @ changes
    np.fill_diagonal(likeness, -np.inf)
    return np.argsort(-likeness, axis=1, kind="stable")[:, : min(_NEIGHBOURS, len(likeness) - 1)]
