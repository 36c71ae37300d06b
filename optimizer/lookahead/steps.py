"""Between a window's batteries and debts, and the path along which the day plan values them."""

from dataclasses import replace

import numpy as np

from cases.common.arrays import Floats
from cases.common.tolerances import AUDIT_MW
from cases.system import System
from cases.window import VALUE_STEPS, Future, Window
from optimizer.components.base import Arrays
from optimizer.components.deadlines import books_after, books_of, hourly_down_mwh, needed_mwh
from optimizer.lookahead.probing import Path
from optimizer.solution import Solution


def _books_in(system: System, day: Window, plan: Solution, hours: int) -> Floats:
    """The books after so many of the plan's hours."""
    assert day.future
    books, decided = books_of(system, day), plan.second_stage
    shift_mwh = (decided["shift_up"] - decided["shift_down"])[0][:, system.deadlines.load]
    for hour in range(hours):
        books = books_after(system.deadlines, books, day.future.room_mwh[hour:], shift_mwh[hour])
    return books


def energy_path(system: System, day: Window, plan: Solution, hours: int) -> Path:
    """After the first `hours`. A debt runs from none to the most that the last can leave."""
    assert day.future
    storage, deadlines, decided = system.storage, system.deadlines, plan.second_stage
    batteries, grown = len(storage.names), 1 + deadlines.rebound
    books, room_mwh = _books_in(system, day, plan, hours - 1), day.future.room_mwh[hours - 1 :]

    def after(net_mwh: Floats) -> Floats:
        return books_after(deadlines, books, room_mwh, net_mwh)

    def state(in_hand_mwh: Floats) -> Arrays:
        repaid = books.sum(axis=0) + in_hand_mwh[batteries:]
        owed = after(np.where(repaid < 0, repaid / grown, repaid))
        return {"stored": in_hand_mwh[:batteries], "owed": owed}

    due_now = needed_mwh(books, room_mwh, 1)[0]
    least_net = np.where(due_now > 0, due_now, -hourly_down_mwh(system, day)[hours - 1])
    stored = decided["stored"][0, hours - 1] if batteries else np.zeros(0)
    least = np.append(0 * stored, -after(least_net).sum(axis=0))
    most = np.append(storage.energy_mwh, 0 * grown)
    planned = np.append(stored, -_books_in(system, day, plan, hours).sum(axis=0))
    return Path(least, np.clip(planned, least, most), most, state)


def as_future(
    system: System, day: Future, path: Path, places: list[float], worth: Floats, settled: Floats
) -> Future:
    """`worth` and `settled` are (unit, step), between the places."""
    width_mwh = np.diff([path.at(place) for place in places], axis=0).T
    worth = _falling(worth, width_mwh, places.index(0.0))
    batteries, value = len(system.storage.names), system.storage.value[:, None]

    def steps(values: Floats, mode: str = "edge") -> tuple[Floats, Floats]:
        """The batteries' and the debts'; a debt counts up from none."""
        spare = (0, 0), (0, VALUE_STEPS - values.shape[1])
        stored, owed = values[:batteries], values[batteries:, ::-1]
        return np.pad(stored, spare, mode), np.pad(owed, spare, mode)  # type: ignore[call-overload]

    stored_worth, owed_worth = steps(worth)
    stored_settled, owed_settled = steps(settled)
    stored_step, owed_step = steps(width_mwh, "constant")
    return replace(
        day,
        stored_worth=np.where(np.isnan(value), stored_worth, value),
        stored_settled=np.where(np.isnan(value), stored_settled, value),
        stored_step_mwh=stored_step,
        owed_worth=owed_worth,
        owed_settled=owed_settled,
        owed_step_mwh=owed_step,
        owed_span_mwh=owed_step.sum(axis=1),
        owed_price=owed_worth[:, 0],
    )


def _falling(worth: Floats, width_mwh: Floats, planned: int) -> Floats:
    """Make each unit's worth fall with the energy in hand, by moving it in favour of the plan."""
    is_step = width_mwh > AUDIT_MW
    below = np.where(is_step, worth, -np.inf)[:, planned - 1 :: -1]
    above = np.where(is_step, worth, np.inf)[:, planned:]
    below, above = np.maximum.accumulate(below, axis=1), np.minimum.accumulate(above, axis=1)
    nearest_below = np.where(np.isfinite(below), below, np.inf).min(axis=1, keepdims=True)
    nearest_above = np.where(np.isfinite(above), above, -np.inf).max(axis=1, keepdims=True)
    # Where the curve bends the wrong way at the plan, the two sides meet half way.
    known = np.where(np.isfinite(nearest_below), nearest_below, nearest_above)
    known = np.where(np.isfinite(known), known, worth[:, :1])
    middle = (known + np.where(np.isfinite(nearest_above), nearest_above, known)) / 2
    return np.hstack([np.maximum(below, middle)[:, ::-1], np.minimum(above, middle)])
