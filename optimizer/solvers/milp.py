"""A search of a mixed-integer linear program by HiGHS, with limits on its work."""

import threading
import time
from dataclasses import dataclass, replace
from itertools import count
from typing import Any

import highspy
import numpy as np

from cases.common.arrays import Floats, Ints
from optimizer.errors import SolveError
from optimizer.solvers.activity import ACTIVITY
from optimizer.solvers.chain import is_infeasible_when_run, load_highs
from optimizer.solvers.presolve import tightened, with_idle_columns_fixed
from optimizer.solvers.program import Program, part_of

_STATUS = highspy.HighsModelStatus
_EXPECTED = (
    _STATUS.kOptimal,
    _STATUS.kObjectiveTarget,
    _STATUS.kSolutionLimit,
    _STATUS.kInterrupt,
    _STATUS.kModelEmpty,
)
# HiGHS's heuristics solve the whole linear part again and again. From a good start they do not pay.
_FROM_A_GOOD_START = {
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_pscost_minreliable": 0,
    "mip_pool_soft_limit": 1,
    "presolve": "off",
}


@dataclass(frozen=True)
class Effort:
    """When a search ends. But for a deadline, its answer can be repeated."""

    gap: float
    nodes: int | None = None
    good_enough: float = -np.inf  # an objective
    deadline: float = np.inf  # by time.monotonic, with an answer in hand
    # HiGHS calls back after each round of cuts, heuristic and node. With an answer in hand, it
    # stops after this many callbacks; most of its time goes by before the first node is done.
    work_limit: int | None = None
    trusts_start: bool = True  # if not, HiGHS runs its own heuristics too


@dataclass(frozen=True)
class Found:
    x: Floats | None
    bound: float  # infinite if the program is infeasible


def search_with_highs(
    program: Program,
    integer: Ints,
    effort: Effort,
    start: Floats | None,
    proven: float | None = None,
) -> Found:
    """`integer` lists the integer columns. `proven` is the bound for the progress line, if the
    program is only a part of the problem."""
    program = _with_whole_bounds(tightened(program), integer)
    if np.any(program.lower > program.upper):
        return Found(None, np.inf)
    program = with_idle_columns_fixed(tightened(program))
    is_open = program.lower != program.upper
    live = np.flatnonzero(is_open)
    x = np.where(is_open, 0.0, program.lower)
    used = program.matrix @ x
    rows = np.flatnonzero(np.isfinite(program.row_lower) | np.isfinite(program.row_upper))
    if not live.size:
        return Found(None, np.inf) if rows.size else Found(x, program.objective(x))
    rest = replace(program, row_lower=program.row_lower - used, row_upper=program.row_upper - used)
    highs = load_highs(part_of(rest, rows, live))
    highs.changeObjectiveOffset(program.objective(x))
    places = np.flatnonzero(np.isin(live, integer)).astype(np.int32)
    highs.changeColsIntegrality(len(places), places, np.ones(len(places), np.uint8))
    highs.setOptionValue("mip_rel_gap", effort.gap)
    highs.setOptionValue("mip_find_analytic_centre", False)  # an interior solve of it all
    highs.setOptionValue("objective_target", effort.good_enough)
    if effort.nodes is not None:
        highs.setOptionValue("mip_max_nodes", effort.nodes)
    for name, value in _FROM_A_GOOD_START.items() if effort.trusts_start else ():
        highs.setOptionValue(name, value)
    if start is not None:
        highs.setSolution(len(live), np.arange(len(live), dtype=np.int32), start[live])
    callbacks, is_abandoned = count(1), threading.Event()

    def stop_when_spent(event: Any) -> None:
        is_spent = effort.work_limit is not None and next(callbacks) >= effort.work_limit
        is_spent = is_spent or time.monotonic() > effort.deadline
        if np.isfinite(cost := event.data_out.mip_primal_bound):
            bound = event.data_out.mip_dual_bound if proven is None else proven
            ACTIVITY.gap = min(max(cost - bound, 0.0) / max(abs(cost), 1.0), 1.0)
        if is_abandoned.is_set() or (is_spent and np.isfinite(cost)):
            event.interrupt()

    highs.cbMipInterrupt.subscribe(stop_when_spent)
    try:
        if is_infeasible_when_run(highs, is_long=True):
            return Found(None, np.inf)
    except BaseException:
        is_abandoned.set()
        raise
    if (status := highs.getModelStatus()) not in _EXPECTED:
        raise SolveError(f"the search ended as {highs.modelStatusToString(status).lower()}")
    solution, info = highs.getSolution(), highs.getInfo()
    if not solution.value_valid:
        return Found(None, info.mip_dual_bound if places.size else -np.inf)
    x[live] = solution.col_value
    return Found(x, info.mip_dual_bound if places.size else program.objective(x))


def _with_whole_bounds(program: Program, integer: Ints) -> Program:
    lower = program.lower.copy()
    upper = program.upper.copy()
    lower[integer] = np.ceil(lower[integer] - 1e-9)
    upper[integer] = np.floor(upper[integer] + 1e-9)
    return replace(program, lower=lower, upper=upper)
