"""Flexible demand that may be made up in later hours.

An hour's net shift either defers energy or repays it, the oldest first. The state `owed` is
(hour, load): what falls due at the end of this hour, of the next, and so on.
"""

import math
from typing import Any

import numpy as np

from cases.common.arrays import Floats
from cases.system import System
from cases.window import WORTH_STEPS, Window
from optimizer.devices.base import Arrays, Carrier, Quantity, Stage, Terms, only_at

_NOTHING_MWH = 1e-7


class DeferredDemand(Carrier):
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
        left = stage.add_variable("owed_left", count * WORTH_STEPS)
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
                left[ends[-1], d * WORTH_STEPS + k] for k in range(WORTH_STEPS)
            )

        for rule in (net, old_debt, books, in_time):
            stage.add_rows(f"owed_{rule.__name__}", len(ends), count, rule)
        stage.add_rows("owed_split", 1, count, split)

    def terms(self, system: System, window: Window) -> dict[str, Terms]:
        """No more may be owed than the hours up to its deadline have room to take back."""
        assert window.future
        hours, ends = system.deadlines.hours, _hour_ends(system, window.intervals)
        hour, loads = np.arange(len(ends))[:, None], np.arange(len(hours))
        room = np.cumsum(window.future.room_mwh, axis=0)
        due = np.cumsum(_books(system, window), axis=0)
        ahead = np.arange(len(due))
        needed = np.array(
            [(due - (room[np.maximum(ahead, h)] - room[h])).max(axis=0) for h in hour[:, 0]]
        )
        needed = np.clip(needed, 0.0, None)
        # Repaying and deferring in one hour would only make an old debt look young.
        may_defer = (needed <= _NOTHING_MWH) & (hour < hours - 1)
        most_owed = room[hour + hours - 1, loads] - room[: len(ends)]
        step_mwh = np.repeat(
            window.future.owed_span_mwh[:, None] / WORTH_STEPS, WORTH_STEPS, axis=1
        )
        step_mwh[:, -1] = np.inf
        start = only_at([0], len(ends), due[-1])
        return {
            "deferred": Terms(
                0.0, only_at(ends, window.intervals, np.where(may_defer, np.inf, 0.0))
            ),
            "repaid": Terms(0.0, only_at(ends, window.intervals, np.full(len(hours), np.inf))),
            "owed": Terms(0.0, only_at(ends, window.intervals, most_owed + _NOTHING_MWH)),
            "owed_left": Terms(
                0.0,
                only_at([-1], window.intervals, step_mwh.ravel()),
                window.future.owed_worth.ravel() / system.interval_hours,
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
        owed = np.zeros(shift_mw.shape) + _books(system, window).sum(axis=0)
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
        deadlines, books = system.deadlines, _books(system, window)
        assert window.future
        room = np.cumsum(window.future.room_mwh, axis=0)
        shift_mw = (decisions["shift_up"] - decisions["shift_down"])[:, deadlines.load]
        net, due = shift_mw.sum(axis=0) * system.interval_hours, np.cumsum(books, axis=0)
        loads = np.arange(len(net))
        room_after = (room - room[0])[: len(due)]
        due = np.clip(due - np.maximum(net, 0.0), 0.0, room_after)
        books = np.diff(np.maximum.accumulate(due), axis=0, prepend=0.0)
        most = np.maximum(room_after[deadlines.hours - 1, loads] - books.sum(axis=0), 0.0)
        books[deadlines.hours - 1, loads] += np.clip(-net * (1 + deadlines.rebound), 0.0, most)
        return {"owed": np.roll(books, -1, axis=0)}

    def settle_up(self, system: System, window: Window, results: Arrays) -> tuple[float, Arrays]:
        assert window.future
        price = window.future.owed_price
        return float(price @ results["owed_mwh"][-1]), {"owed_price": price}


def _books(system: System, window: Window) -> Floats:
    hours = system.deadlines.hours
    return window.carried.get("owed", np.zeros((int(hours.max()), len(hours))))


def _hour_ends(system: System, intervals: int) -> list[int]:
    per_hour = system.intervals_per_hour
    return [min((h + 1) * per_hour, intervals) - 1 for h in range(math.ceil(intervals / per_hour))]
