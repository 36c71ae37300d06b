"""Decide which of the coming hours repay and which defer, since no hour may do both.

A mixed-integer program decides the nearer hours. The later ones may do some of each.
"""

from dataclasses import replace

import numpy as np

from cases.common.tolerances import NOTABLE_MW
from cases.system import System
from optimizer.devices.deadlines import (
    deferral_limits,
    hour_ends,
    hourly_moves_mwh,
    with_room_to_repay,
)
from optimizer.engines.fast import FastEngine
from optimizer.engines.solution import Solution
from optimizer.model.problem import Directions, Problem
from optimizer.solvers.either_or import first_of_pairs

_GAP = 0.003  # of the value of an hour's room for repaying


def decided_hours(system: System, window_hours: int) -> int:
    """Until what the window defers is due, and about as long again."""
    deadline = int(system.deadlines.hours.max(initial=0))
    return window_hours + 2 * deadline + 2


def with_directions(
    engine: FastEngine, system: System, problem: Problem, relaxed: Solution, hours: int
) -> Solution:
    """The plan in which none of the first `hours` does both. The engine has just solved it."""
    ends = hour_ends(system, problem.intervals)[:hours]
    hours = len(ends)
    repaid, deferred = hourly_moves_mwh(system, relaxed.second_stage)
    if np.minimum(repaid, deferred)[:, :hours].max() <= NOTABLE_MW:
        return relaxed
    way = with_room_to_repay(system, problem, np.where(repaid < deferred, -1.0, 1.0))
    program, columns = engine.last_program()
    repaying, deferring = (columns[name][0, ends].ravel() for name in ("repaid", "deferred"))
    room_mwh = deferral_limits(problem).room_mwh[:hours]
    program.upper[repaying] = room_mwh.ravel()
    gap = _GAP * float(room_mwh.mean(axis=0).sum() * np.abs(relaxed.lmp).mean())
    gap /= system.interval_hours  # the program sums cost rates
    repays = first_of_pairs(program, repaying, deferring, gap, way[0, :hours].ravel() > 0)
    way[0, :hours], way[0, hours:] = np.where(repays, 1.0, -1.0).reshape(hours, -1), 0.0
    return engine.solve_again(replace(problem, directions=Directions(deferral=way)))
