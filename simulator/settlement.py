"""Cost an operated hour, audit it, and turn it into the logged quantities."""

from dataclasses import replace

import numpy as np

from cases.arrays import Floats
from cases.system import System
from cases.window import Window
from optimizer.audit import Auditor
from optimizer.errors import AuditError
from optimizer.grid import Grid
from optimizer.outcome import cost_parts, describe, injections
from scenarios.quantiles import weighted_quantiles
from simulator.failure import solving
from simulator.operation import Operated
from simulator.planning import Plan, State
from simulator.records import FAN_LEVELS, Quantities


class Settler:
    def __init__(self, system: System, grid: Grid) -> None:
        self._system, self._grid = system, grid
        self._auditor = Auditor(system)

    def settle(self, real: Window, before: State, plan: Plan, operated: Operated) -> Quantities:
        """`real` is the hour with the wind that came."""
        quantities = describe(real, operated.decisions)
        quantities["wind_available_mw"] = real.wind_mw[0]
        quantities["flow_mw"] = self._grid.flows(injections(self._system, quantities))
        quantities["cost"] = cost_parts(self._system, real, operated.decisions)[0]
        carried = {f"{name}_mw": values for name, values in before.carried.items()}
        cost = quantities["cost"].sum(axis=1)
        with solving(replace(real, carried=before.carried, fixed=plan.first_stage), "audit"):
            for violation in self._auditor.violations(quantities, carried, cost):
                raise AuditError(f"{violation} in interval {violation.interval + 1}")
        in_sample_vss = np.full(real.intervals, plan.in_sample_vss / real.intervals)
        return quantities | {
            "planned_wind_mw": plan.wind_mw[:, None],
            "planned_lmp": plan.lmp,
            "realtime_lmp": operated.lmp,
            "plan": np.column_stack([plan.cost, in_sample_vss]),
        }


def forecast_fan(forecast: Window, intervals: int) -> Floats:
    """Quantiles of the fleet's total: (interval, level)."""
    totals = forecast.wind_mw[:, :intervals].sum(axis=2)
    return weighted_quantiles(totals, forecast.probability, np.array(FAN_LEVELS)).T
