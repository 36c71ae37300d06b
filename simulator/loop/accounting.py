"""Cost accounting: cost an operated hour, audit it, and turn it into the logged quantities."""

from dataclasses import replace

import numpy as np

from cases.common.arrays import Floats
from cases.system import System
from cases.window import Window
from optimizer.audit import Auditor
from optimizer.components import intertemporal
from optimizer.components.base import Arrays
from optimizer.components.outcome import (
    CARRIED,
    cost_part_names,
    cost_parts,
    describe,
    injections,
    state_after,
)
from optimizer.errors import AuditError
from optimizer.network.grid import Grid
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

    def account(self, plan: Plan, before: State, operated: Operated) -> tuple[Quantities, Arrays]:
        """The logged quantities, and what is carried on."""
        system = self._system
        real = plan.hour.certain(operated.wind_mw, operated.demand_mw)
        real = replace(real, carried=before.carried, fixed={})
        quantities = describe(system, real, operated.decisions)
        quantities["wind_available_mw"] = real.wind_mw[0]
        quantities["flow_mw"] = self._grid.flows(injections(system, quantities))
        quantities["cost"] = cost_parts(system, real, operated.decisions)[0]
        carried = state_after(system, real, operated.decisions)
        if intertemporal(system):
            carried["liability"] = self._close_books(real, quantities)
        with solving(replace(real, fixed=plan.hour.fixed), "audit"):
            for violation in self._auditor.violations(
                quantities, real.carried, quantities["cost"].sum(axis=1)
            ):
                raise AuditError(f"{violation} in interval {violation.interval + 1}")
        in_sample_vss = np.full(real.intervals, plan.in_sample_vss / real.intervals)
        return quantities | {
            "planned_wind_mw": plan.wind_mw[:, None],
            "planned_lmp": plan.lmp,
            "realtime_lmp": operated.lmp,
            "plan": np.column_stack([plan.cost, in_sample_vss]),
        }, carried

    def _close_books(self, real: Window, quantities: Quantities) -> Floats:
        """Charge the hour with the change in what settling up would cost.

        The charges add up to a settlement at the end, whichever hour turns out to be the last.
        """
        liability = np.zeros(1)
        for component in intertemporal(self._system):
            owed, prices = component.settle_up(self._system, real, quantities)
            liability += owed
            quantities |= {name: np.tile(p, (real.intervals, 1)) for name, p in prices.items()}
        part = cost_part_names(self._system).index(CARRIED)
        quantities["cost"][-1, part] = (liability - real.carried.get("liability", 0.0)).item()
        return liability


def forecast_fan(forecast: Window, intervals: int) -> Floats:
    """Quantiles of the fleet's total: (interval, level)."""
    totals = forecast.wind_mw[:, :intervals].sum(axis=2)
    return weighted_quantiles(totals, forecast.probability, np.array(FAN_LEVELS)).T
