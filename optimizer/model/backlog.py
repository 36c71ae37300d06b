"""A backlog: energy that must be cleared within a deadline, the oldest first.

An hour either adds to it or clears some. What it carries, the *books*, is (hour, unit): what falls
due at the end of this hour, of the next, and so on.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cases.common.arrays import Floats, Ints
from cases.common.tolerances import ROUNDING_MW, VIOLATION_MW
from cases.system import System
from cases.window import VALUE_STEPS, open_ended
from optimizer.model.columns import Outcome
from optimizer.model.declarations import Declarations, Exclusive
from optimizer.model.handles import Filling, Term, Variable, at_intervals
from optimizer.model.linear import Linear
from optimizer.model.problem import Arrays, BacklogLimits, Carried, Problem, ValueCurve
from optimizer.model.states import State, TrialRange, with_all_steps


@dataclass(frozen=True)
class _Limits:
    """(interval, unit), with each hour's at its last interval."""

    most_added: Floats
    most_held: Floats
    turnover: Floats
    least_cleared: Floats  # by then, in all


class Backlog(State):
    """It changes at the last interval of each hour, by the MWh `added` and `cleared` there."""

    def __init__(
        self,
        declared: Declarations,
        name: str,
        deadline_hours: Ints,
        growth: Floats,
        most_mw: tuple[Term, Term],
    ) -> None:
        """`most_mw` is the power at which it may be added to, and cleared."""
        self.deadline_hours = deadline_hours
        self.growth = growth
        self._most_added_mw, self._most_cleared_mw = most_mw
        self._system = declared.system
        self._ends = ends = hour_ends(declared.system, declared.intervals)
        count = len(deadline_hours)
        limits = declared.derived(self._limits)
        at_ends = at_intervals(ends, declared.intervals, np.full(count, np.inf))
        self.added = declared.add(Variable(f"{name}_added", count, upper=limits.part("most_added")))
        self.cleared = declared.add(Variable(f"{name}_cleared", count, upper=at_ends))
        super().__init__(name, count, upper=limits.part("most_held"))
        declared.add(self)
        opening = declared.derived(lambda filling: self.books(filling.problem).sum(axis=0))
        self.inputs = opening, limits.part("least_cleared")
        self._add_rows(declared, limits.part("turnover"))
        self._add_value_steps(declared, np.zeros(count), self._costs)
        # In a single hour only the net move counts, so doing both gains nothing.
        self.exclusive = Exclusive(
            self.cleared, self.added, ends, self.with_room_to_clear, len(ends) > 1, most_mw
        )
        declared.add_exclusive(self.exclusive)

    def _add_rows(self, declared: Declarations, turnover: Any) -> None:
        opening, least_cleared = self.inputs
        added, cleared, ends = self.added, self.cleared, self._ends

        def require(lower: Any, body: Any, upper: Any) -> None:
            declared.add_row(*map(Linear.of, (lower, body, upper)))

        for h, t in enumerate(ends):
            for u, (hours, growth) in enumerate(
                zip(self.deadline_hours.tolist(), self.growth.tolist(), strict=True)
            ):
                older = self[t, u] - growth * added[t, u]
                before = self[ends[h - 1], u] if h else opening[0, u]
                due = growth * sum(added[end, u] for end in ends[: max(h - hours + 2, 0)])
                cleared_so_far = sum(cleared[end, u] for end in ends[: h + 1])
                require(0.0, older + cleared[t, u] - before, 0.0)
                require(0.0, older, np.inf)
                require(least_cleared[t, u], cleared_so_far - due, np.inf)
                require(-np.inf, cleared[t, u] + added[t, u], turnover[t, u])

    def _limits(self, filling: Filling) -> _Limits:
        """It is no more than the hours up to its deadline have room to clear."""
        problem = filling.problem
        limits = problem.cost_to_go.backlogs[self.name]
        hours = len(self._ends)
        hour = np.arange(hours)[:, None]
        room = np.cumsum(limits.room_mwh, axis=0)
        needed = needed_mwh(self.books(problem), limits.room_mwh, hours)
        is_free = needed == 0  # clearing and adding in one hour would only put a deadline off
        most_added = np.where(is_free & (hour < self.deadline_hours - 1), np.inf, 0.0)
        turnover = np.full(needed.shape, np.inf)
        if limits.most_added_mwh is not None:
            most_added = np.where(is_free | (hour > 0), limits.most_added_mwh[:hours], 0.0)
            if hours > 1:
                added_mwh = self._hourly_mwh(filling, self._most_added_mw)
                turnover = np.maximum(added_mwh, limits.room_mwh[:hours])
        most_held = room[hour + self.deadline_hours - 1, np.arange(self.units)] - room[:hours]
        # Rounding must not make the last of it a hair more than can be cleared.
        by_hour = most_added, most_held + ROUNDING_MW, turnover, np.minimum(needed, room[:hours])
        return _Limits(*(at_intervals(self._ends, problem.intervals, mwh) for mwh in by_hour))

    def horizon_limits(self, problem: Problem) -> BacklogLimits:
        """Of a problem that no later hour has room for."""
        filling = Filling(problem)
        room_mwh = self._hourly_mwh(filling, self._most_cleared_mw)
        room_mwh = np.pad(room_mwh, ((0, int(self.deadline_hours.max())), (0, 0)))
        return BacklogLimits(room_mwh, self._hourly_mwh(filling, self._most_added_mw))

    def books(self, problem: Problem) -> Floats:
        books = problem.initial.get(self.name)
        return np.zeros((int(self.deadline_hours.max()), self.units)) if books is None else books

    @property
    def total(self) -> Outcome:
        """In each interval."""
        return Outcome(self._total_mwh)

    def _total_mwh(self, problem: Problem, decisions: Arrays) -> Floats:
        net_mwh = self._net_mwh(decisions)
        change_mwh = -net_mwh * np.where(net_mwh < 0, self.growth, 1.0)
        return self.books(problem).sum(axis=0) + np.cumsum(change_mwh, axis=-2)

    def after_hour(self, hour: Problem, decisions: Arrays, planned_from: Carried) -> Floats:
        room_mwh = hour.cost_to_go.backlogs[self.name].room_mwh
        return self._books_after(self.books(hour), room_mwh, self._net_mwh(decisions)[-1])

    def horizon_value(self, refill_price: Floats, problem: Problem) -> ValueCurve:
        return ValueCurve(*np.zeros((3, self.units, VALUE_STEPS)))

    def trial_range(self, problem: Problem, plan: Arrays, hours: int) -> TrialRange:
        """From the most that the last of those hours can leave in it, to none."""
        room_mwh = problem.cost_to_go.backlogs[self.name].room_mwh
        net_mwh = self._net_mwh(plan)[self._ends]
        books = self.books(problem)
        last = hours - 1
        for hour in range(last):
            books = self._books_after(books, room_mwh[hour:], net_mwh[hour])

        def after(net_mwh: Floats) -> Floats:
            return self._books_after(books, room_mwh[last:], net_mwh)

        def carried(held_mwh: Floats) -> Floats:
            cleared = books.sum(axis=0) + held_mwh
            return after(np.where(cleared < 0, cleared / self.growth, cleared))

        due_mwh = needed_mwh(books, room_mwh[last:], 1)[0]
        most_added = self._hourly_mwh(Filling(problem), self._most_added_mw)[last]
        least = -after(np.where(due_mwh > 0, due_mwh, -most_added)).sum(axis=0)
        return TrialRange(least, -after(net_mwh[last]).sum(axis=0), 0 * least, carried)

    def value_curve(
        self, found: ValueCurve, tried: TrialRange, *, follows_plan: bool
    ) -> ValueCurve:
        """A backlog counts up from none."""
        return with_all_steps(ValueCurve(*(values[:, ::-1] for values in vars(found).values())))

    def terminal_cost(self, problem: Problem, decisions: Arrays) -> tuple[float, Floats]:
        held_mwh = self._total_mwh(problem, decisions)[-1]
        price = self._costs(problem).mean_accounting_price(0 * held_mwh, held_mwh)
        return float(price @ held_mwh), price

    def with_room_to_clear(self, problem: Problem, directions: Floats) -> Floats:
        """The directions (scenario, hour, unit), clearing wherever a deadline needs the hour."""
        room_mwh = problem.cost_to_go.backlogs[self.name].room_mwh
        directions = directions.copy()
        needed = needed_mwh(self.books(problem), room_mwh, directions.shape[1])
        clearable = np.zeros(directions[:, 0].shape)
        for hour, way in enumerate(directions.swapaxes(0, 1)):
            way[(way < 0) & (clearable < needed[hour] - ROUNDING_MW)] = 1.0
            clearable += room_mwh[hour] * (way >= 0)
        return directions

    def _costs(self, problem: Problem) -> ValueCurve:
        curve = problem.cost_to_go.curves[self.name]
        return replace(curve, step_mwh=open_ended(curve.step_mwh))

    def _net_mwh(self, decisions: Arrays) -> Floats:
        return decisions[self.cleared.name] - decisions[self.added.name]

    def _hourly_mwh(self, filling: Filling, power_mw: Term) -> Floats:
        power = filling[power_mw] + np.zeros((filling.problem.intervals, self.units))
        starts = np.arange(0, len(power), self._system.intervals_per_hour)
        return np.add.reduceat(power, starts) * self._system.interval_hours

    def _books_after(self, books: Floats, room_mwh: Floats, net_mwh: Floats) -> Floats:
        """After an hour that clears so much, net. `room_mwh` starts with that hour."""
        room = np.cumsum(room_mwh, axis=0)
        room_after = (room - room[0])[: len(books)]
        due = np.clip(np.cumsum(books, axis=0) - np.maximum(net_mwh, 0.0), 0.0, room_after)
        books = np.diff(np.maximum.accumulate(due), axis=0, prepend=0.0)
        deadline = self.deadline_hours - 1, np.arange(self.units)
        most = np.maximum(room_after[deadline] - books.sum(axis=0), 0.0)
        books[deadline] += np.clip(-net_mwh * self.growth, 0.0, most)
        return np.roll(books, -1, axis=0)


def needed_mwh(books: Floats, room_mwh: Floats, hours: int) -> Floats:
    """(hour, unit): what must be cleared by each hour's end, for the later hours to manage."""
    room = np.cumsum(room_mwh, axis=0)
    due = np.cumsum(books, axis=0)
    hour = np.arange(hours)[:, None]
    later_room = room[np.maximum(np.arange(len(due)), hour)] - room[hour]
    needed = (due - later_room).max(axis=1)
    # What rounding leaves in a backlog waits for the next hour that clears some.
    return np.where(needed > VIOLATION_MW, needed, 0.0)


def hour_ends(system: System, intervals: int) -> list[int]:
    per_hour = system.intervals_per_hour
    return [min(first + per_hour, intervals) - 1 for first in range(0, intervals, per_hour)]
