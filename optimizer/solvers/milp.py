"""Mixed-integer linear programs, on HiGHS directly or on any solver that Pyomo knows."""

from dataclasses import dataclass
from itertools import count
from typing import Any

import numpy as np

from cases.common.arrays import Floats, Ints
from optimizer.solvers.chain import is_infeasible_when_run, load_highs
from optimizer.solvers.program import Program, is_live, part_of


@dataclass(frozen=True)
class Effort:
    """When a search ends. None of these is a time, so its answer can be repeated."""

    gap: float
    nodes: int | None = None
    good_enough: float = -np.inf  # an objective
    # HiGHS calls back after each round of cuts, heuristic and node. With an answer in hand, it
    # stops after this many callbacks; most of its time goes by before the first node is done.
    work_limit: int | None = None


@dataclass(frozen=True)
class Found:
    x: Floats | None
    bound: float  # infinite if the program is infeasible


def search_with_highs(
    program: Program, integer: Ints, effort: Effort, start: Floats | None
) -> Found:
    """`integer` lists the integer columns."""
    live = np.flatnonzero(is_live(program))
    highs = load_highs(part_of(program, np.arange(len(program.row_lower)), live))
    highs.changeObjectiveOffset(program.constant)
    places = np.flatnonzero(np.isin(live, integer)).astype(np.int32)
    highs.changeColsIntegrality(len(places), places, np.ones(len(places), np.uint8))
    highs.setOptionValue("mip_rel_gap", effort.gap)
    highs.setOptionValue("objective_target", effort.good_enough)
    if effort.nodes is not None:
        highs.setOptionValue("mip_max_nodes", effort.nodes)
    if start is not None:
        highs.setSolution(len(live), np.arange(len(live), dtype=np.int32), start[live])
    callbacks = count(1)

    def stop_when_spent(event: Any) -> None:
        is_spent = effort.work_limit is not None and next(callbacks) >= effort.work_limit
        if is_spent and np.isfinite(event.data_out.mip_primal_bound):
            event.interrupt()

    highs.cbMipInterrupt.subscribe(stop_when_spent)
    if is_infeasible_when_run(highs):
        return Found(None, np.inf)
    solution, info = highs.getSolution(), highs.getInfo()
    if not solution.value_valid:
        return Found(None, info.mip_dual_bound)
    x = np.zeros(len(program.price))
    x[live] = solution.col_value
    return Found(x, info.mip_dual_bound)
