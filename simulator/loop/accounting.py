"""Cost accounting: cost an operated hour, audit it, and turn it into the logged quantities."""

from dataclasses import replace

import numpy as np

from cases.common.arrays import Floats
from cases.system import System
from optimizer.audit import Auditor
from optimizer.devices import intertemporal
from optimizer.errors import AuditError
from optimizer.model.outcome import (
    CARRIED,
    cost_part_names,
    cost_parts,
    describe,
    injections,
    state_after,
)
from optimizer.model.problem import InitialConditions, Problem
from optimizer.model.window_view import state_before
from optimizer.network.lossless import Grid
from scenarios.quantiles import weighted_quantiles
from simulator.loop.failure import solving
from simulator.loop.hourly_dispatch import Plan
from simulator.loop.real_time import Operated
from simulator.loop.records import FAN_LEVELS, Quantities
from simulator.loop.state import State


class Accountant:
    def __init__(self, system: System, grid: Grid) -> None:
        self._system, self._grid = system, grid
        self._auditor = Auditor(system)

    def account(
        self, plan: Plan, before: State, operated: Operated
    ) -> tuple[Quantities, InitialConditions]:
        """The logged quantities, and the state that the hour leaves."""
        system = self._system
        real = plan.hour.certain(operated.wind_mw, operated.demand_mw)
        real = replace(real, initial=before.initial, fixed={})
        quantities = describe(system, real, operated.decisions)
        quantities["wind_available_mw"] = real.wind_mw[0]
        quantities["flow_mw"] = self._grid.flows(injections(system, quantities))
        quantities["cost"] = cost_parts(system, real, operated.decisions)[0]
        left = state_after(system, real, operated.decisions)
        if intertemporal(system):
            left = replace(left, terminal_cost=self._charge_terminal_cost(real, quantities))
        with solving(replace(real, fixed=plan.hour.fixed), "audit"):
            for violation in self._auditor.violations(
                quantities, state_before(system, real), quantities["cost"].sum(axis=1)
            ):
                raise AuditError(f"{violation} in interval {violation.interval + 1}")
        in_sample_vss = np.full(real.intervals, plan.in_sample_vss / real.intervals)
        return quantities | {
            "planned_wind_mw": plan.wind_mw[:, None],
            "planned_lmp": plan.lmp,
            "realtime_lmp": operated.lmp,
            "plan": np.column_stack([plan.cost, in_sample_vss]),
        }, left

    def _charge_terminal_cost(self, real: Problem, quantities: Quantities) -> Floats:
        """Charge the hour with the change in the terminal cost of stored and deferred energy.

        The charges add up to that cost at the end, whichever hour turns out to be the last.
        """
        total, before = np.zeros(1), real.initial.terminal_cost
        for component in intertemporal(self._system):
            cost, prices = component.terminal_cost(self._system, real, quantities)
            total += cost
            quantities |= {name: np.tile(p, (real.intervals, 1)) for name, p in prices.items()}
        part = cost_part_names(self._system).index(CARRIED)
        quantities["cost"][-1, part] = (total - (0.0 if before is None else before)).item()
        return total


def forecast_fan(forecast: Problem, intervals: int) -> Floats:
    """Quantiles of the fleet's total: (interval, level)."""
    totals = forecast.wind_mw[:, :intervals].sum(axis=2)
    return weighted_quantiles(totals, forecast.probability, np.array(FAN_LEVELS)).T
