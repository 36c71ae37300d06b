"""Decide which of the coming hours clear a backlog and which add to it, since none may do both.

A mixed-integer program decides the nearer hours. The later ones may do some of each.
"""

from dataclasses import replace

import numpy as np

from cases.common.tolerances import NOTABLE_MW
from optimizer.engines.fast import FastEngine
from optimizer.engines.solution import Solution
from optimizer.model.backlog import Backlog
from optimizer.model.problem import Problem
from optimizer.solvers.either_or import first_of_pairs

_GAP = 0.003  # of the value of an hour's room for clearing


def decided_hours(backlogs: list[Backlog], window_hours: int) -> int:
    """Until what the window adds is due, and about as long again."""
    deadline = max((backlog.longest_hours for backlog in backlogs), default=0)
    return window_hours + 2 * deadline + 2


def with_directions(
    engine: FastEngine, problem: Problem, relaxed: Solution, window_hours: int
) -> Solution:
    """The plan in which none of the nearer hours does both. The engine has just solved it."""
    backlogs = engine.formulation.backlogs
    hours = slice(decided_hours(backlogs, window_hours))
    pairs = [backlog.exclusive for backlog in backlogs]
    moves = [pair.values(relaxed.second_stage) for pair in pairs]
    if all(np.minimum(*both)[:, hours].max() <= NOTABLE_MW for both in moves):
        return relaxed
    starts = [
        pair.allowed(problem, np.where(cleared < added, -1.0, 1.0))
        for pair, (cleared, added) in zip(pairs, moves, strict=True)
    ]
    way = np.concatenate(starts, axis=2)
    program, columns = engine.last_program()
    clearing, adding = np.concatenate([pair.values(columns) for pair in pairs], axis=3)[:, 0, hours]
    limits = problem.cost_to_go.backlogs
    room_mwh = np.hstack([limits[backlog.name].room_mwh[: len(clearing)] for backlog in backlogs])
    program.upper[clearing] = room_mwh
    gap = _GAP * float(room_mwh.mean(axis=0).sum() * np.abs(relaxed.lmp).mean())
    gap /= engine.formulation.system.interval_hours  # the program sums cost rates
    start = way[0, hours].ravel() > 0
    clears = first_of_pairs(program, clearing.ravel(), adding.ravel(), gap, start)
    way[:] = 0.0
    way[0, hours] = np.where(clears, 1.0, -1.0).reshape(clearing.shape)
    parts = np.split(way, np.cumsum([backlog.units for backlog in backlogs])[:-1], axis=2)
    directions = {pair.name: own for pair, own in zip(pairs, parts, strict=True)}
    return engine.solve_again(replace(problem, directions=directions))
