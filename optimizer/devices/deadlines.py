"""Flexible demand that may be made up in later hours.

An hour's net shift either defers energy or repays it, the oldest first. Its state, the *books*, is
(hour, load): what falls due at the end of this hour, of the next, and so on.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from cases.common.arrays import Floats
from cases.common.tolerances import ROUNDING_MW, VIOLATION_MW
from cases.system import Deadlines, System
from cases.window import VALUE_STEPS, open_ended
from optimizer.devices.flexible import shift_limits_mw
from optimizer.model.base import Arrays, Quantity, Stage, Terms, only_at
from optimizer.model.problem import DeferralLimits, Problem, ValueCurve
from optimizer.model.terminal_value import (
    EnergyRange,
    Intertemporal,
    declare_value_steps,
    value_step_terms,
)


class DeferredDemand(Intertemporal):
    state_rows = ("backlog_books", "backlog_in_time")

    def is_present(self, system: System) -> bool:
        return bool(system.deadlines.names)

    def declare(self, system: System, stage: Stage) -> None:
        """Each hour, Δ Σ shift = repaid − deferred, and
        backlog[h] = backlog[h−1] + (1 + rebound) × deferred − repaid.
        """
        loads, count = system.deadlines.load.tolist(), len(system.deadlines.names)
        grown, hours = (1 + system.deadlines.rebound).tolist(), system.deadlines.hours.tolist()
        ends = hour_ends(system, stage.intervals)
        deferred, repaid, backlog = (
            stage.add_variable(n, count) for n in ("deferred", "repaid", "backlog")
        )
        up, down = stage.block.shift_up, stage.block.shift_down

        def net(h: int, d: int) -> Any:
            intervals = range(h * system.intervals_per_hour, ends[h] + 1)
            shifted = sum(up[t, loads[d]] - down[t, loads[d]] for t in intervals)
            return system.interval_hours * shifted - repaid[ends[h], d] + deferred[ends[h], d]

        def older(h: int, d: int) -> Any:
            return backlog[ends[h], d] - grown[d] * deferred[ends[h], d]

        def books(h: int, d: int) -> Any:
            return older(h, d) + repaid[ends[h], d] - (backlog[ends[h - 1], d] if h else 0)

        def in_time(h: int, d: int) -> Any:
            fallen_due = sum(deferred[t, d] for t in ends[: max(h - hours[d] + 2, 0)])
            return sum(repaid[t, d] for t in ends[: h + 1]) - grown[d] * fallen_due

        def turnover(h: int, d: int) -> Any:
            return repaid[ends[h], d] + deferred[ends[h], d]

        for rule in (net, older, books, in_time, turnover):
            stage.add_rows(f"backlog_{rule.__name__}", len(ends), count, rule)
        declare_value_steps(stage, "backlog", backlog, count)

    def terms(self, system: System, problem: Problem) -> dict[str, Terms]:
        """The backlog is no more than the hours up to its deadline have room to take back."""
        limits, intervals = deferral_limits(problem), problem.intervals
        curve = problem.cost_to_go.curves[DeferredDemand]
        hours, ends = system.deadlines.hours, hour_ends(system, intervals)
        hour, loads = np.arange(len(ends))[:, None], np.arange(len(hours))
        room = np.cumsum(limits.room_mwh, axis=0)
        needed = needed_mwh(books_of(system, problem), limits.room_mwh, len(ends))
        # Repaying and deferring in one hour would only put a deadline off.
        is_free = needed == 0
        most_deferred = np.where(is_free & (hour < hours - 1), np.inf, 0.0)
        turnover: Floats | float = np.inf
        if limits.most_deferred_mwh is not None:
            most_deferred = np.where(is_free | (hour > 0), limits.most_deferred_mwh[: len(ends)], 0)
            if len(ends) > 1:
                turnover = np.maximum(
                    hourly_down_mwh(system, problem), limits.room_mwh[: len(ends)]
                )
        way = np.zeros(1) if problem.directions.deferral is None else problem.directions.deferral
        most_repaid = np.where(way < 0, 0.0, np.full(needed.shape, np.inf))
        most_backlog = room[hour + hours - 1, loads] - room[: len(ends)]
        start = only_at([0], len(ends), books_of(system, problem).sum(axis=0))
        return {
            "deferred": Terms(0.0, only_at(ends, intervals, np.where(way > 0, 0.0, most_deferred))),
            "repaid": Terms(0.0, only_at(ends, intervals, most_repaid)),
            "backlog_turnover": Terms(upper=turnover),
            "backlog": Terms(0.0, only_at(ends, problem.intervals, most_backlog + ROUNDING_MW)),
            "backlog_net": Terms(0.0, 0.0),
            "backlog_older": Terms(lower=0.0),
            "backlog_books": Terms(start, start),
            # Rounding must not make the last of it a hair more than can be repaid.
            "backlog_in_time": Terms(lower=np.minimum(needed, room[: len(ends)])),
            **value_step_terms(system, problem, "backlog", open_ended(curve.step_mwh), curve.price),
        }

    def quantities(self, system: System) -> list[Quantity]:
        names = system.deadlines.names
        return [
            Quantity("owed_mwh", "demand", names, drawn=("carried", "deferred")),
            Quantity("owed_price", "demand", names),
        ]

    def outcome(self, system: System, problem: Problem, decisions: Arrays) -> Arrays:
        """The backlog changes at each hour's end."""
        shift_mw = (decisions["shift_up"] - decisions["shift_down"])[..., system.deadlines.load]
        backlog = np.zeros(shift_mw.shape) + books_of(system, problem).sum(axis=0)
        for hour, end in enumerate(hour_ends(system, problem.intervals)):
            net = shift_mw[..., hour * system.intervals_per_hour : end + 1, :].sum(
                -2, keepdims=True
            )
            backlog[..., end:, :] -= (
                net * system.interval_hours * (1 + system.deadlines.rebound * (net < 0))
            )
        return {"owed_mwh": backlog}

    def after_hour(self, system: System, problem: Problem, decisions: Arrays) -> Arrays:
        """Also of a plan's expected decisions, which are brought within the true books' limits."""
        shift_mw = (decisions["shift_up"] - decisions["shift_down"])[:, system.deadlines.load]
        net_mwh = shift_mw.sum(axis=0) * system.interval_hours
        books, room_mwh = books_of(system, problem), deferral_limits(problem).room_mwh
        return {"deferred_mwh": books_after(system.deadlines, books, room_mwh, net_mwh)}

    def horizon_value(self, system: System, refill_price: float) -> ValueCurve:
        """Nothing may be left deferred there, since no later hour has room for it."""
        return ValueCurve(*np.zeros((3, len(system.deadlines.names), VALUE_STEPS)))

    def energy_range(
        self, system: System, problem: Problem, plan: Arrays, hours: int
    ) -> EnergyRange:
        """From the most that the last of those hours can leave deferred, to none."""
        deadlines, room_mwh = system.deadlines, deferral_limits(problem).room_mwh
        net_mwh = hourly_mwh(system, (plan["shift_up"] - plan["shift_down"])[:, deadlines.load])
        books, last = books_of(system, problem), hours - 1
        for hour in range(last):
            books = books_after(deadlines, books, room_mwh[hour:], net_mwh[hour])

        def after(net_mwh: Floats) -> Floats:
            return books_after(deadlines, books, room_mwh[last:], net_mwh)

        def state(held_mwh: Floats) -> Arrays:
            repaid = books.sum(axis=0) + held_mwh
            net_mwh = np.where(repaid < 0, repaid / (1 + deadlines.rebound), repaid)
            return {"deferred_mwh": after(net_mwh)}

        due_mwh = needed_mwh(books, room_mwh[last:], 1)[0]
        least_net = np.where(due_mwh > 0, due_mwh, -hourly_down_mwh(system, problem)[last])
        least, planned = (-after(mwh).sum(axis=0) for mwh in (least_net, net_mwh[last]))
        return EnergyRange(least, planned, 0 * least, state)

    def value_curve(self, system: System, found: ValueCurve) -> ValueCurve:
        """Deferred energy counts up from none."""
        backward = ValueCurve(*(values[:, ::-1] for values in vars(found).values()))
        return super().value_curve(system, backward)

    def terminal_cost(
        self, system: System, problem: Problem, results: Arrays
    ) -> tuple[float, Arrays]:
        curve, backlog = problem.cost_to_go.curves[DeferredDemand], results["owed_mwh"][-1]
        curve = replace(curve, step_mwh=open_ended(curve.step_mwh))
        price = curve.mean_accounting_price(0 * backlog, backlog)
        return float(price @ backlog), {"owed_price": price}


def deferral_limits(problem: Problem) -> DeferralLimits:
    assert problem.cost_to_go.deferral
    return problem.cost_to_go.deferral


def books_of(system: System, problem: Problem) -> Floats:
    hours, books = system.deadlines.hours, problem.initial.deferred_mwh
    return np.zeros((int(hours.max(initial=1)), len(hours))) if books is None else books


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


def hourly_down_mwh(system: System, problem: Problem) -> Floats:
    """(hour, load): the most that each hour can defer."""
    down_mw = shift_limits_mw(system, problem.conditions)[0][:, system.deadlines.load]
    return hourly_mwh(system, down_mw)


def hourly_mwh(system: System, power_mw: Floats) -> Floats:
    starts = np.arange(0, len(power_mw), system.intervals_per_hour)
    return np.add.reduceat(power_mw, starts) * system.interval_hours


def hourly_moves_mwh(system: System, decisions: Arrays) -> tuple[Floats, Floats]:
    """What is repaid and what is deferred: (scenario, hour, load)."""
    ends = hour_ends(system, decisions["repaid"].shape[1])
    return decisions["repaid"][:, ends], decisions["deferred"][:, ends]


def with_room_to_repay(system: System, problem: Problem, direction: Floats) -> Floats:
    """The directions (scenario, hour, load), with repaying wherever a deadline needs the hour."""
    room_mwh, direction = deferral_limits(problem).room_mwh, direction.copy()
    needed = needed_mwh(books_of(system, problem), room_mwh, direction.shape[1])
    repayable = np.zeros(direction[:, 0].shape)
    for hour, way in enumerate(direction.swapaxes(0, 1)):
        way[(way < 0) & (repayable < needed[hour] - ROUNDING_MW)] = 1.0
        repayable += room_mwh[hour] * (way >= 0)
    return direction


def hour_ends(system: System, intervals: int) -> list[int]:
    per_hour = system.intervals_per_hour
    return [min((h + 1) * per_hour, intervals) - 1 for h in range(math.ceil(intervals / per_hour))]
