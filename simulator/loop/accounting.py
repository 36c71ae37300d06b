"""Cost accounting: cost an operated hour, audit it, and turn it into the logged quantities."""

from dataclasses import replace

import numpy as np

from cases.common.arrays import Floats
from cases.system import System
from optimizer.audit import Auditor
from optimizer.devices import hour_formulation
from optimizer.devices.window_view import state_before
from optimizer.engines.failure import solving
from optimizer.errors import AuditError
from optimizer.model.columns import injections
from optimizer.model.formulation import CARRIED
from optimizer.model.problem import TERMINAL_COST, Carried, Problem
from optimizer.network.lossless import Grid
from optimizer.network.lossy import LossyGrid
from scenarios.quantiles import weighted_quantiles
from simulator.loop.hourly_dispatch import Plan
from simulator.loop.real_time import Operated
from simulator.loop.records import FAN_LEVELS, SAVING_SAMPLES, Quantities


class Accountant:
    def __init__(self, system: System, grid: Grid) -> None:
        self._system = system
        self._grid = grid
        self._formulation = hour_formulation(system)
        self._auditor = Auditor(system)

    def account(self, plan: Plan, operated: Operated) -> tuple[Quantities, Carried]:
        """The logged quantities, and the state that the hour leaves."""
        formulation = self._formulation
        real = replace(operated.real, fixed={})
        logged = formulation.logged(real, operated.decisions)
        quantities = {
            key: values[0] if values.ndim == 3 else values for key, values in logged.items()
        }
        net_mw = injections(formulation.quantities, quantities, self._system.network.shunt_mw)
        quantities["flow_mw"] = flow_mw = self._grid.power_flow(net_mw)
        if isinstance(self._grid, LossyGrid) and real.loss_point:
            quantities["loss_mw"] = self._grid.losses.resistance * flow_mw**2
            parts = self._grid.price_parts(operated.lmp, real.loss_point.slope_mw)
            quantities["energy_lmp"], quantities["loss_lmp"] = parts
        quantities["cost"] = cost = formulation.cost_parts(real, operated.decisions)[0]
        left = formulation.state_after(real, operated.decisions, real.initial)
        if formulation.states:
            # The hours' charges add up to the terminal cost, whichever turns out to be the last.
            left[TERMINAL_COST] = np.array([formulation.terminal_cost(real, operated.decisions)])
            charge = left[TERMINAL_COST] - real.initial.get(TERMINAL_COST, 0.0)
            cost[-1, formulation.cost_part_names.index(CARRIED)] = charge.item()
        with solving(operated.real, "audit"):
            before = state_before(self._system, real)
            for violation in self._auditor.violations(quantities, before, cost.sum(axis=1)):
                raise AuditError(f"{violation} in interval {violation.interval + 1}")
        in_sample_vss = np.full(real.intervals, plan.in_sample_vss / real.intervals)
        expected_saving = np.zeros((real.intervals, SAVING_SAMPLES))
        if plan.expected_savings is not None:
            expected_saving[0] = plan.expected_savings[0]
        return quantities | {
            "expected_saving": expected_saving,
            "planned_wind_mw": plan.wind_mw[:, None],
            "planned_lmp": plan.lmp,
            "shadow_price": plan.shadow_price,
            "realtime_lmp": operated.lmp,
            "plan": np.column_stack([plan.cost, in_sample_vss]),
        }, left


def forecast_fan(forecast: Problem, intervals: int) -> Floats:
    """Quantiles of the fleet's total: (interval, level)."""
    totals = forecast.wind_mw[:, :intervals].sum(axis=2)
    return weighted_quantiles(totals, forecast.probability, np.array(FAN_LEVELS)).T
