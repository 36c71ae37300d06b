"""What can meet a shortfall or take an excess once dispatch is fixed, in order of price."""

from dataclasses import dataclass

import numpy as np

from cases.common.arrays import Bools, Floats
from cases.system import System
from cases.window import open_ended
from optimizer.devices.flexible.shifting import shift_limits_mw
from optimizer.devices.storage import STORED
from optimizer.model.backlog import later_room, needed_mwh
from optimizer.model.problem import OWED, Problem

Blocks = tuple[Floats, Floats]  # MW and $/MWh


@dataclass(frozen=True)
class Stack:
    """Output starts below zero, with all that can take power taking it, and ends in shedding."""

    edge_mw: Floats  # (block,): the output at which each block starts
    price: Floats  # (block,), rising

    def output_mw(self, price: Floats) -> Floats:
        """What a plan with this energy price takes from the stack."""
        return self.edge_mw[np.searchsorted(self.price[:-1], price)]

    def joined(self, gives: Blocks, takes: Blocks) -> "Stack":
        width, price = np.hstack([(np.diff(self.edge_mw), self.price[:-1]), gives, takes])
        return _in_order(width, price, self.edge_mw[0] - takes[0].sum(), self.price[-1])


def stack_of(system: System, problem: Problem, inside: Bools, imports: Blocks) -> Stack:
    """Of the buses `inside`. Energy limits count as the power that lasts through the window."""
    units, own = system.recourse, inside[system.recourse.bus]
    gives = [(units.up_mw[own], units.price[own]), imports]
    takes: list[Blocks] = []
    for give, take in _batteries(system, problem, inside) + _loads(system, problem, inside):
        gives.append(give)
        takes.append(take)
    width, price = np.hstack([np.zeros((2, 0)), *gives, *takes])
    return _in_order(width, price, -sum(mw.sum() for mw, _ in takes), system.prices.shed)


def _in_order(width: Floats, price: Floats, first_mw: float, shed: float) -> Stack:
    kept = np.flatnonzero((width > 0) & (price < shed))
    order = kept[np.argsort(price[kept], kind="stable")]
    return Stack(np.append(0.0, np.cumsum(width[order])) + first_mw, np.append(price[order], shed))


def _batteries(system: System, problem: Problem, inside: Bools) -> list[tuple[Blocks, Blocks]]:
    units, found = system.storage, []
    hours = problem.intervals * system.interval_hours
    for unit in np.flatnonzero(inside[units.bus]):
        curve = problem.cost_to_go.curves[STORED]
        steps, value = curve.step_mwh[unit], curve.price[unit]
        into, out = units.charge_efficiency[unit], units.discharge_efficiency[unit]
        full = _first(steps, problem.initial.get(STORED, units.initial_mwh)[unit])
        give_mw = _first(full[::-1] * out / hours, units.power_mw[unit])
        take_mw = _first((steps - full) / into / hours, units.charge_mw[unit])
        give = give_mw, value[::-1] / out + units.cycling_price[unit]
        found.append((give, (take_mw, value * into)))
    return found


def _loads(system: System, problem: Problem, inside: Bools) -> list[tuple[Blocks, Blocks]]:
    """The loads whose shifts need not add up to zero within the hour."""
    loads, shift, found = system.flexible, system.prices.shift, []
    down_mw, up_mw = (mw.mean(axis=0) for mw in shift_limits_mw(system, problem.series))
    if not loads.conserves_energy:
        own = inside[loads.bus]
        none = np.zeros(own.sum())
        return [((down_mw[own], none + shift), (up_mw[own], none))]
    hours = problem.intervals * system.interval_hours
    for at in np.flatnonzero(inside[loads.bus[system.deadlines.load]]):
        curve, limits = problem.cost_to_go.curves[OWED], problem.cost_to_go.backlogs[OWED]
        load, grown = system.deadlines.load[at], 1 + system.deadlines.rebound[at]
        steps, value, books = (
            open_ended(curve.step_mwh)[at],
            curve.price[at],
            problem.initial.get(OWED, np.zeros((1, len(system.deadlines.names)))),
        )
        owed_mwh = books[:, at].sum()
        clock_hours = -(-problem.intervals // system.intervals_per_hour)
        most_ahead = later_room(limits.back_mwh, system.deadlines.hours_ahead, clock_hours)[-1, at]
        deferred = _first(steps, owed_mwh + most_ahead)
        due_mwh = needed_mwh(np.maximum(books, 0.0), limits.room_mwh, 1)[0, at]
        due_back_mwh = needed_mwh(np.maximum(-books, 0.0), limits.back_mwh, 1)[0, at]
        room_mwh = limits.room_mwh[1 : system.deadlines.hours[at], at].sum() - owed_mwh
        most_mwh = 0.0 if due_mwh else room_mwh / grown
        if limits.most_added_mwh is not None:
            most_mwh = min(most_mwh, limits.most_added_mwh[0, at])
        # Its steps begin above its present level where this hour must give some back.
        must_give_mwh = max(-owed_mwh - most_ahead, 0.0)
        later = np.append(must_give_mwh, steps - deferred)
        give_mw = _first(later / grown / hours, min(down_mw[load], most_mwh / hours))
        give_price = np.append(value[0], value) * grown + shift
        take_mw = _first(deferred[::-1] / hours, 0.0 if due_back_mwh else up_mw[load])
        give = _with_forced(give_mw, give_price, due_back_mwh / grown / hours, -system.prices.shed)
        take = _with_forced(take_mw, value[::-1], due_mwh / hours, system.prices.shed)
        found.append((give, take))
    return found


def _with_forced(width_mw: Floats, price: Floats, forced_mw: float, any_price: float) -> Blocks:
    forced = _first(width_mw, forced_mw)
    return np.append(width_mw - forced, forced.sum()), np.append(price, any_price)


def _first(widths: Floats, total: float) -> Floats:
    """As much of each width as lies within the first `total`."""
    return np.diff(np.minimum(np.cumsum(widths), max(total, 0.0)), prepend=0.0)
