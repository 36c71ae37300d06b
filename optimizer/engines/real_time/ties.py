"""How real time chooses among equal costs. None of this is in the reported cost."""

from dataclasses import replace

import numpy as np

from cases.common.arrays import Bools, Floats
from cases.common.tolerances import EQUAL_MW, SOLVER_MW
from cases.system import System
from optimizer.devices.flexible.levelling import level
from optimizer.devices.flexible.shifting import shift_limits_mw
from optimizer.engines.flows import with_flows
from optimizer.engines.shortcuts.known import has_budgets_in_force
from optimizer.model.formulation import Formulation
from optimizer.model.problem import Arrays, Problem
from optimizer.network.lossless import Grid

# In $/MWh. Paying now costs a little more than paying later, when it may not be needed after all.
_URGENCY = 1e-3
_LEAST_SHIFT_PRICE = 1e-5  # no load is moved for nothing
_LEAST_PREMIUM = 2e-6  # nor any unit, but a unit before a load, which keeps its flexibility
_DEMAND_MARGIN = 0.02  # share by which uncertain demand may fall short of its outlook in the hour
_SAME_PRICE = 1e-4


def with_least_prices(system: System) -> System:
    prices = replace(system.prices, shift=max(system.prices.shift, _LEAST_SHIFT_PRICE))
    redispatch = system.redispatch and replace(system.redispatch, tie_premium=_LEAST_PREMIUM)
    return replace(system, prices=prices, redispatch=redispatch)


def paying_later(system: System, problem: Problem) -> Problem:
    """The problem, with the tie prices of its real-time step if it is one."""
    if not (step := problem.step):
        return problem
    urgency = _URGENCY * (np.arange(problem.intervals) == step.now)[:, None]
    of_spill = urgency.copy()
    if problem.has_uncertain_load:
        # Spilling later means shifting load up now and down then. That is no longer preferred where
        # a fall in demand would then leave the dispatch above it, since only wind can be spilled.
        exposed = np.flatnonzero(is_exposed(system, problem).any(axis=0))
        of_spill[exposed[exposed > step.now]] = _URGENCY
    tie_prices = {
        "balancing": -urgency if step.balances_early else urgency,
        "shed": urgency,
        "surplus": urgency,
        "wind_used": -of_spill,
    }
    return replace(problem, tie_prices=tie_prices)


def is_exposed(system: System, problem: Problem) -> Bools:
    """(scenario, interval): whether a shift down and a fall in demand would leave a surplus."""
    load_mw = problem.series["load_mw"].sum(axis=2)
    least_mw = (1 - _DEMAND_MARGIN) * load_mw + system.network.shunt_mw.sum()
    least_mw -= shift_limits_mw(system, problem.series).down.sum(axis=1)
    return least_mw < problem.fixed["dispatch"].sum(axis=1)


def shifts(shift_mw: Floats) -> Arrays:
    return {"shift_up": np.maximum(shift_mw, 0.0), "shift_down": np.maximum(-shift_mw, 0.0)}


class Leveller:
    """Among loads that see one price, who shifts is a tie. It is broken to keep options open."""

    def __init__(self, system: System, formulation: Formulation, grid: Grid) -> None:
        self._system = system
        self._formulation = formulation
        self._grid = grid
        island = system.network.island[system.flexible.bus]
        island[system.deadlines.load] = -1
        is_named = formulation.named_by_users("shift_up")  # then who shifts matters to a device
        island[is_named | bool(system.prices.shift)] = -1
        groups = (np.flatnonzero(island == each) for each in np.unique(island[island >= 0]))
        self._groups = [loads for loads in groups if len(loads) > 1]

    def levelled(self, problem: Problem, decisions: Arrays, lmp: Floats) -> Arrays:
        """It is a tie only if the rest of the hour can be shared in the same way, within limits."""
        assert problem.step
        now = problem.step.now
        buses = self._system.flexible.bus
        tied = [g for g in self._groups if np.ptp(lmp[now:, buses[g]], axis=1).max() < _SAME_PRICE]
        if not tied or decisions["shed"][now:, buses].max() > SOLVER_MW:
            return decisions
        down, up = shift_limits_mw(self._system, problem.series)
        solved_mw = decisions["shift_up"] - decisions["shift_down"]
        shift_mw = solved_mw.copy()
        for loads in tied:
            shift_mw[:, loads] = level(solved_mw[:, loads], down[:, loads], up[:, loads], now)
        if np.abs(shift_mw - solved_mw).max() <= EQUAL_MW:
            return decisions
        levelled = decisions | shifts(shift_mw)
        net_mw = self._formulation.injections(problem, problem.fixed | levelled)
        grid = self._grid.during(self._system, problem.series)
        is_carried = grid.can_carry(grid.flows(net_mw[now:])[None])[0]
        return (
            levelled if is_carried and self._is_neutral(problem, decisions, levelled) else decisions
        )

    def _is_neutral(self, problem: Problem, before: Arrays, after: Arrays) -> bool:
        """Whether the change breaks no constraint further, and moves no budget that is in force."""
        constraints = self._system.constraints
        if not constraints.terms.keys() & {"flow_mw", "shift_mw"}:
            return True
        formulation = self._formulation
        old, new = (
            formulation.logged(
                problem, with_flows(formulation, self._grid, problem, problem.fixed | x)
            )
            for x in (before, after)
        )
        moved = np.abs(new["value"] - old["value"])[..., constraints.budgets].max(initial=0.0)
        worsened = (new["violation"] - old["violation"]).max()
        return bool(max(worsened, moved * has_budgets_in_force(problem)) <= EQUAL_MW)
