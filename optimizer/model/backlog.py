"""A backlog: energy that must be cleared within a deadline, the oldest first.

An hour either adds to it or clears some. What it carries, the *books*, is (hour, unit): what falls
due at the end of this hour, of the next, and so on. A unit that may run *ahead* clears more than
it owes. Its books are then below zero, and it gives that back by adding, within its own deadline.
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
    most_cleared: Floats
    least_held: Floats
    most_held: Floats
    turnover: Floats
    least_cleared: Floats  # by then, in all
    least_added: Floats  # likewise, with its growth


class Backlog(State):
    """It changes at the last interval of each hour, by the MWh `added` and `cleared` there."""

    def __init__(
        self,
        declared: Declarations,
        name: str,
        hours: tuple[Ints, Ints],
        growth: Floats,
        most_mw: tuple[Term, Term],
    ) -> None:
        """`hours` are the deadlines of what is owed and of what is ahead. `most_mw` is the power
        at which it may be added to, and cleared."""
        self.deadline_hours, self.advance_hours = hours
        self.longest_hours = int(np.max(hours))
        self.may_run_ahead = self.advance_hours > 1
        self.growth = growth
        self._most_added_mw, self._most_cleared_mw = most_mw
        self._system = declared.system
        self._ends = ends = hour_ends(declared.system, declared.intervals)
        count = len(growth)
        limits = declared.derived(self._limits)
        self.added = declared.add(Variable(f"{name}_added", count, upper=limits.part("most_added")))
        self.cleared = Variable(f"{name}_cleared", count, upper=limits.part("most_cleared"))
        declared.add(self.cleared)
        super().__init__(name, count, limits.part("least_held"), limits.part("most_held"))
        declared.add(self)
        opening = declared.derived(lambda filling: self.books(filling.problem).sum(axis=0))
        self.inputs = opening, limits.part("least_cleared")
        if self.may_run_ahead.any():
            self.inputs = *self.inputs, limits.part("least_added")
        self._add_rows(declared, limits.part("turnover"))
        self._add_value_steps(declared, self._least_left, self._costs)
        # In a single hour only the net move counts, unless growth can use up what is ahead.
        is_enforced = len(ends) > 1 or bool(np.any(self.may_run_ahead & (growth > 1)))
        self.exclusive = Exclusive(
            self.cleared, self.added, ends, self.with_room_to_settle, is_enforced, most_mw
        )
        declared.add_exclusive(self.exclusive)

    def _add_rows(self, declared: Declarations, turnover: Any) -> None:
        opening, least_cleared, least_added = self.inputs[0], self.inputs[1], self.inputs[-1]
        added, cleared, ends = self.added, self.cleared, self._ends

        def require(lower: Any, body: Any, upper: Any) -> None:
            declared.add_row(*map(Linear.of, (lower, body, upper)))

        def up_to(hour: int, moves: Variable, unit: int) -> Any:
            return sum(moves[end, unit] for end in ends[: max(hour + 1, 0)])

        for h, t in enumerate(ends):
            for u, growth in enumerate(self.growth.tolist()):
                older = self[t, u] - growth * added[t, u]
                before = self[ends[h - 1], u] if h else opening[0, u]
                require(0.0, older + cleared[t, u] - before, 0.0)
                if self.may_run_ahead[u]:
                    due_back = up_to(h - int(self.advance_hours[u]) + 1, cleared, u)
                    require(least_added[t, u], growth * up_to(h, added, u) - due_back, np.inf)
                else:
                    require(0.0, older, np.inf)
                due = growth * up_to(h - int(self.deadline_hours[u]) + 1, added, u)
                require(least_cleared[t, u], up_to(h, cleared, u) - due, np.inf)
                require(-np.inf, cleared[t, u] + added[t, u], turnover[t, u])

    def _limits(self, filling: Filling) -> _Limits:
        """It is no more than the hours up to its deadline have room to settle."""
        problem = filling.problem
        limits = problem.cost_to_go.backlogs[self.name]
        hours = len(self._ends)
        hour = np.arange(hours)[:, None]
        owed, ahead = _sides(self.books(problem))
        needed = needed_mwh(owed, limits.room_mwh, hours)
        needed_back = needed_mwh(ahead, limits.back_mwh, hours)
        is_free = needed == 0  # clearing and adding in one hour would only put a deadline off
        may_add = (hour < self.deadline_hours - 1) | self.may_run_ahead
        most_added = np.where(is_free & may_add, np.inf, 0.0)
        turnover = np.full(needed.shape, np.inf)
        if limits.most_added_mwh is not None:
            most_added = np.where(is_free | (hour > 0), limits.most_added_mwh[:hours], 0.0)
            if hours > 1:
                added_mwh = self._hourly_mwh(filling, self._most_added_mw)
                turnover = np.maximum(added_mwh, limits.room_mwh[:hours])
        by_hour = _Limits(
            most_added=most_added,
            most_cleared=np.where((needed_back == 0) | (hour > 0), np.inf, 0.0),
            # Rounding must not make the last of it a hair more than can be settled.
            least_held=-self._most_ahead(limits, hours) - ROUNDING_MW * self.may_run_ahead,
            most_held=later_room(limits.room_mwh, self.deadline_hours, hours) + ROUNDING_MW,
            turnover=turnover,
            least_cleared=np.minimum(needed, limits.room_mwh[:hours].cumsum(0)) - ahead.sum(0),
            least_added=np.minimum(needed_back, limits.back_mwh[:hours].cumsum(0)) - owed.sum(0),
        )
        ends, count = self._ends, problem.intervals
        return _Limits(*(at_intervals(ends, count, mwh) for mwh in vars(by_hour).values()))

    def _most_ahead(self, limits: BacklogLimits, hours: int) -> Floats:
        return later_room(limits.back_mwh, self.advance_hours, hours)

    def _least_left(self, problem: Problem) -> Floats:
        """(unit,): where the steps of its terminal value begin."""
        hours = -(-problem.intervals // self._system.intervals_per_hour)
        return -self._most_ahead(problem.cost_to_go.backlogs[self.name], hours)[-1]

    def horizon_limits(self, problem: Problem) -> BacklogLimits:
        """Of a problem that no later hour has room for."""
        filling = Filling(problem)
        after = (0, self.longest_hours), (0, 0)
        room_mwh = np.pad(self._hourly_mwh(filling, self._most_cleared_mw), after)
        added_mwh = self._hourly_mwh(filling, self._most_added_mw)
        back_mwh = np.pad(added_mwh * self.growth * self.may_run_ahead, after)
        return BacklogLimits(room_mwh, added_mwh, back_mwh if self.may_run_ahead.any() else None)

    def books(self, problem: Problem) -> Floats:
        books = problem.initial.get(self.name)
        return np.zeros((self.longest_hours, self.units)) if books is None else books

    @property
    def total(self) -> Outcome:
        """In each interval."""
        return Outcome(self._total_mwh)

    def _total_mwh(self, problem: Problem, decisions: Arrays) -> Floats:
        net_mwh = self._net_mwh(decisions)
        change_mwh = -net_mwh * np.where(net_mwh < 0, self.growth, 1.0)
        return self.books(problem).sum(axis=0) + np.cumsum(change_mwh, axis=-2)

    def after_hour(self, hour: Problem, decisions: Arrays, planned_from: Carried) -> Floats:
        limits = hour.cost_to_go.backlogs[self.name]
        return self._books_after(self.books(hour), limits, self._net_mwh(decisions)[-1])

    def horizon_value(self, refill_price: Floats, problem: Problem) -> ValueCurve:
        return ValueCurve(*np.zeros((3, self.units, VALUE_STEPS)))

    def trial_range(self, problem: Problem, plan: Arrays, hours: int) -> TrialRange:
        """From the most that the last of those hours can leave owed, to the most ahead."""
        limits = problem.cost_to_go.backlogs[self.name]
        net_mwh = self._net_mwh(plan)[self._ends]
        books = self.books(problem)
        last = hours - 1
        for hour in range(last):
            books = self._books_after(books, limits.from_hour(hour), net_mwh[hour])

        def after(net_mwh: Floats) -> Floats:
            return self._books_after(books, limits.from_hour(last), net_mwh)

        def carried(held_mwh: Floats) -> Floats:
            cleared = books.sum(axis=0) + held_mwh
            return after(np.where(cleared < 0, cleared / self.growth, cleared))

        due_mwh = needed_mwh(_sides(books)[0], limits.room_mwh[last:], 1)[0]
        most_added = self._hourly_mwh(Filling(problem), self._most_added_mw)[last]
        least = -after(np.where(due_mwh > 0, due_mwh, -most_added)).sum(axis=0)
        most = self._most_ahead(limits, hours)[last]
        return TrialRange(least, -after(net_mwh[last]).sum(axis=0), most, carried)

    def value_curve(
        self, found: ValueCurve, tried: TrialRange, *, follows_plan: bool
    ) -> ValueCurve:
        """A backlog counts up from none, or from the most that can be ahead."""
        return with_all_steps(ValueCurve(*(values[:, ::-1] for values in vars(found).values())))

    def terminal_cost(self, problem: Problem, decisions: Arrays) -> tuple[float, Floats]:
        held_mwh = self._total_mwh(problem, decisions)[-1]
        least = self._least_left(problem)
        price = self._costs(problem).mean_accounting_price(-least, held_mwh - least)
        return float(price @ held_mwh), price

    def with_room_to_settle(self, problem: Problem, directions: Floats) -> Floats:
        """The directions (scenario, hour, unit), turned wherever a deadline needs the hour."""
        limits = problem.cost_to_go.backlogs[self.name]
        directions = directions.copy()
        sides = zip(_sides(self.books(problem)), (limits.room_mwh, limits.back_mwh), strict=True)
        for sign, (books, room_mwh) in zip((1.0, -1.0), sides, strict=True):
            needed = needed_mwh(books, room_mwh, directions.shape[1])
            settled = np.zeros(directions[:, 0].shape)
            for hour, way in enumerate(directions.swapaxes(0, 1)):
                way[(sign * way < 0) & (settled < needed[hour] - ROUNDING_MW)] = sign
                settled += room_mwh[hour] * (sign * way >= 0)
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

    def _books_after(self, books: Floats, limits: BacklogLimits, net_mwh: Floats) -> Floats:
        """After an hour that clears so much, net. The limits start with that hour."""
        owed, ahead = _sides(books)
        added = -net_mwh * np.where(net_mwh < 0, self.growth, 1.0)
        owed_after = _aged(owed, limits.room_mwh, self.deadline_hours, added, ahead)
        if not self.may_run_ahead.any():
            return owed_after
        return owed_after - _aged(ahead, limits.back_mwh, self.advance_hours, -added, owed)


def _sides(books: Floats) -> tuple[Floats, Floats]:
    """What is owed, and what is ahead."""
    return np.maximum(books, 0.0), np.maximum(-books, 0.0)


def _aged(books: Floats, room_mwh: Floats, hours: Ints, added: Floats, other: Floats) -> Floats:
    """One side, an hour later. What is added to it first settles the other side."""
    room = np.cumsum(room_mwh, axis=0)
    room_after = (room - room[0])[: len(books)]
    due = np.clip(np.cumsum(books, axis=0) + np.minimum(added, 0.0), 0.0, room_after)
    books = np.diff(np.maximum.accumulate(due), axis=0, prepend=0.0)
    deadline = hours - 1, np.arange(len(hours))
    most = np.maximum(room_after[deadline] - books.sum(axis=0), 0.0)
    books[deadline] += np.clip(added - other.sum(axis=0), 0.0, most)
    return np.roll(books, -1, axis=0)


def later_room(room_mwh: Floats, deadline_hours: Ints, hours: int) -> Floats:
    """(hour, unit): that of the hours after each, up to its deadline."""
    room = np.cumsum(room_mwh, axis=0)
    deadline = np.arange(hours)[:, None] + deadline_hours - 1
    return room[deadline, np.arange(len(deadline_hours))] - room[:hours]


def needed_mwh(books: Floats, room_mwh: Floats, hours: int) -> Floats:
    """(hour, unit): what must be cleared by each hour's end, for the later hours to manage."""
    room = np.cumsum(room_mwh, axis=0)
    due = np.cumsum(books, axis=0)
    hour = np.arange(hours)[:, None]
    room_until_due = room[np.maximum(np.arange(len(due)), hour)] - room[hour]
    needed = (due - room_until_due).max(axis=1)
    # What rounding leaves in a backlog waits for the next hour that clears some. The later
    # needs leave it out too, or one hour might have to clear a hair more than its room.
    is_notable = needed > VIOLATION_MW
    waiting = np.maximum.accumulate(np.where(is_notable, 0.0, np.maximum(needed, 0.0)))
    return np.where(is_notable, needed - waiting, 0.0)


def hour_ends(system: System, intervals: int) -> list[int]:
    per_hour = system.intervals_per_hour
    return [min(first + per_hour, intervals) - 1 for first in range(0, intervals, per_hour)]
