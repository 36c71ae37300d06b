"""Flexible demand that may be made up in later hours.

An hour's net shift either defers energy or repays it, the oldest first. The state `owed` is
(hour, load): what falls due at the end of this hour, of the next, and so on.
"""

import math
from typing import Any

import numpy as np

from cases.common.arrays import Floats
from cases.common.tolerances import ROUNDING_MW, VIOLATION_MW
from cases.system import Deadlines, System
from cases.window import VALUE_STEPS, Window
from optimizer.components.base import (
    Arrays,
    Intertemporal,
    Quantity,
    Stage,
    Terms,
    mean_value,
    only_at,
)
from optimizer.components.flexible import shift_limits_mw


class DeferredDemand(Intertemporal):
    state_rows = ("owed_books", "owed_in_time")

    def is_present(self, system: System) -> bool:
        return bool(system.deadlines.names)

    def declare(self, system: System, stage: Stage) -> None:
        """Each hour, Δ Σ shift = repaid − deferred; owed gains (1 + rebound) × deferred − repaid.

        What is owed at the end is split into steps, each dearer than the one before.
        """
        loads, count = system.deadlines.load.tolist(), len(system.deadlines.names)
        grown, hours = (1 + system.deadlines.rebound).tolist(), system.deadlines.hours.tolist()
        ends = _hour_ends(system, stage.intervals)
        deferred, repaid, owed = (
            stage.add_variable(n, count) for n in ("deferred", "repaid", "owed")
        )
        left = stage.add_variable("owed_left", count * VALUE_STEPS)
        up, down = stage.block.shift_up, stage.block.shift_down

        def net(h: int, d: int) -> Any:
            intervals = range(h * system.intervals_per_hour, ends[h] + 1)
            shifted = sum(up[t, loads[d]] - down[t, loads[d]] for t in intervals)
            return system.interval_hours * shifted - repaid[ends[h], d] + deferred[ends[h], d]

        def old_debt(h: int, d: int) -> Any:
            return owed[ends[h], d] - grown[d] * deferred[ends[h], d]

        def books(h: int, d: int) -> Any:
            return old_debt(h, d) + repaid[ends[h], d] - (owed[ends[h - 1], d] if h else 0)

        def in_time(h: int, d: int) -> Any:
            fallen_due = sum(deferred[t, d] for t in ends[: max(h - hours[d] + 2, 0)])
            return sum(repaid[t, d] for t in ends[: h + 1]) - grown[d] * fallen_due

        def split(_: int, d: int) -> Any:
            return owed[ends[-1], d] - sum(
                left[ends[-1], d * VALUE_STEPS + k] for k in range(VALUE_STEPS)
            )

        def turnover(h: int, d: int) -> Any:
            return repaid[ends[h], d] + deferred[ends[h], d]

        for rule in (net, old_debt, books, in_time, turnover):
            stage.add_rows(f"owed_{rule.__name__}", len(ends), count, rule)
        stage.add_rows("owed_split", 1, count, split)

    def terms(self, system: System, window: Window) -> dict[str, Terms]:
        """No more may be owed than the hours up to its deadline have room to take back."""
        future, intervals = window.future, window.intervals
        assert future
        hours, ends = system.deadlines.hours, _hour_ends(system, intervals)
        hour, loads = np.arange(len(ends))[:, None], np.arange(len(hours))
        room = np.cumsum(future.room_mwh, axis=0)
        needed = needed_mwh(books_of(system, window), future.room_mwh, len(ends))
        # Repaying and deferring in one hour would only make an old debt look young.
        is_free = needed == 0
        most_deferred = np.where(is_free & (hour < hours - 1), np.inf, 0.0)
        turnover: Floats | float = np.inf
        if future.most_deferred_mwh is not None:
            most_deferred = np.where(is_free | (hour > 0), future.most_deferred_mwh[: len(ends)], 0)
            if len(ends) > 1:
                turnover = np.maximum(hourly_down_mwh(system, window), future.room_mwh[: len(ends)])
        way = np.zeros(1) if window.debt_direction is None else window.debt_direction
        most_repaid = np.where(way < 0, 0.0, np.full(needed.shape, np.inf))
        most_owed = room[hour + hours - 1, loads] - room[: len(ends)]
        start = only_at([0], len(ends), books_of(system, window).sum(axis=0))
        return {
            "deferred": Terms(0.0, only_at(ends, intervals, np.where(way > 0, 0.0, most_deferred))),
            "repaid": Terms(0.0, only_at(ends, intervals, most_repaid)),
            "owed_turnover": Terms(upper=turnover),
            "owed": Terms(0.0, only_at(ends, window.intervals, most_owed + ROUNDING_MW)),
            "owed_left": Terms(
                0.0,
                only_at([-1], window.intervals, future.owed_steps().ravel()),
                future.owed_worth.ravel() / system.interval_hours,
            ),
            "owed_net": Terms(0.0, 0.0),
            "owed_old_debt": Terms(lower=0.0),
            "owed_books": Terms(start, start),
            # Rounding must not make the last of a debt a hair more than can be repaid.
            "owed_in_time": Terms(lower=np.minimum(needed, room[: len(ends)])),
            "owed_split": Terms(0.0, 0.0),
        }

    def quantities(self, system: System) -> list[Quantity]:
        names = system.deadlines.names
        return [
            Quantity("owed_mwh", "demand", names, drawn=("carried", "owed")),
            Quantity("owed_price", "demand", names),
        ]

    def outcome(self, system: System, window: Window, decisions: Arrays) -> Arrays:
        """What is owed changes at each hour's end."""
        shift_mw = (decisions["shift_up"] - decisions["shift_down"])[..., system.deadlines.load]
        owed = np.zeros(shift_mw.shape) + books_of(system, window).sum(axis=0)
        for hour, end in enumerate(_hour_ends(system, window.intervals)):
            net = shift_mw[..., hour * system.intervals_per_hour : end + 1, :].sum(
                -2, keepdims=True
            )
            owed[..., end:, :] -= (
                net * system.interval_hours * (1 + system.deadlines.rebound * (net < 0))
            )
        return {"owed_mwh": owed}

    def after_hour(self, system: System, window: Window, decisions: Arrays) -> Arrays:
        """Also of a plan's expected decisions, which are brought within the true books' limits."""
        assert window.future
        shift_mw = (decisions["shift_up"] - decisions["shift_down"])[:, system.deadlines.load]
        net_mwh = shift_mw.sum(axis=0) * system.interval_hours
        books = books_of(system, window)
        return {"owed": books_after(system.deadlines, books, window.future.room_mwh, net_mwh)}

    def settle_up(self, system: System, window: Window, results: Arrays) -> tuple[float, Arrays]:
        future, owed = window.future, results["owed_mwh"][-1]
        assert future
        assert future.owed_settled is not None
        price = mean_value(future.owed_steps(), future.owed_settled, 0 * owed, owed)
        return float(price @ owed), {"owed_price": price}


def books_of(system: System, window: Window) -> Floats:
    hours = system.deadlines.hours
    return window.carried.get("owed", np.zeros((int(hours.max(initial=1)), len(hours))))


def books_after(deadlines: Deadlines, books: Floats, room_mwh: Floats, net_mwh: Floats) -> Floats:
    """The books after an hour with that net shift. `room_mwh` starts with that hour."""
    room, due = np.cumsum(room_mwh, axis=0), np.cumsum(books, axis=0)
    loads, room_after = np.arange(len(net_mwh)), (room - room[0])[: len(due)]
    due = np.clip(due - np.maximum(net_mwh, 0.0), 0.0, room_after)
    books = np.diff(np.maximum.accumulate(due), axis=0, prepend=0.0)
    most = np.maximum(room_after[deadlines.hours - 1, loads] - books.sum(axis=0), 0.0)
    books[deadlines.hours - 1, loads] += np.clip(-net_mwh * (1 + deadlines.rebound), 0.0, most)
    return np.roll(books, -1, axis=0)


def needed_mwh(books: Floats, room_mwh: Floats, hours: int) -> Floats:
    """(hour, load): what must be repaid by each hour's end, for the later hours to manage."""
    room, due = np.cumsum(room_mwh, axis=0), np.cumsum(books, axis=0)
    hour = np.arange(hours)[:, None]
    later_room = room[np.maximum(np.arange(len(due)), hour)] - room[hour]
    needed = (due - later_room).max(axis=1)
    # What rounding leaves of deferred energy waits for the next repayment.
    return np.where(needed > VIOLATION_MW, needed, 0.0)


def hourly_down_mwh(system: System, window: Window) -> Floats:
    """(hour, load): the most that each hour can defer."""
    down_mw = shift_limits_mw(system, window.conditions)[0][:, system.deadlines.load]
    starts = np.arange(0, window.intervals, system.intervals_per_hour)
    return np.add.reduceat(down_mw, starts) * system.interval_hours


def hourly_moves_mwh(system: System, decisions: Arrays) -> tuple[Floats, Floats]:
    """What is repaid and what is deferred: (scenario, hour, load)."""
    ends = _hour_ends(system, decisions["repaid"].shape[1])
    return decisions["repaid"][:, ends], decisions["deferred"][:, ends]


def with_room_to_repay(system: System, window: Window, direction: Floats) -> Floats:
    """The directions (scenario, hour, load), with repaying wherever old debts need the hour."""
    assert window.future
    room_mwh, direction = window.future.room_mwh, direction.copy()
    needed = needed_mwh(books_of(system, window), room_mwh, direction.shape[1])
    repayable = np.zeros(direction[:, 0].shape)
    for hour, way in enumerate(direction.swapaxes(0, 1)):
        way[(way < 0) & (repayable < needed[hour] - ROUNDING_MW)] = 1.0
        repayable += room_mwh[hour] * (way >= 0)
    return direction


def _hour_ends(system: System, intervals: int) -> list[int]:
    per_hour = system.intervals_per_hour
    return [min((h + 1) * per_hour, intervals) - 1 for h in range(math.ceil(intervals / per_hour))]
