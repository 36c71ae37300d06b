"""Wind farms: equations (7) and (8d)."""

import numpy as np

from cases.common.arrays import Bools
from cases.system import System
from optimizer.devices.flexible import shift_limits_mw
from optimizer.model.base import Arrays, Component, Quantity, Stage, Terms, Values, urgency
from optimizer.model.problem import Problem

_DEMAND_MARGIN = 0.02  # share by which uncertain demand may fall short of its outlook in the hour


class WindFarms(Component):
    cost_parts = (("wind_used", "spill"),)
    has_closed_form = True

    def declare(self, system: System, stage: Stage) -> None:
        """0 ≤ used ≤ available, at a cost rate of spill × (available − used)."""
        stage.add_variable("wind_used", len(system.farms.names), bus=system.farms.bus)

    def terms(self, system: System, problem: Problem) -> dict[str, Terms]:
        spill = problem.conditions.spill_price + _spill_urgency(system, problem)
        return {"wind_used": Terms(0.0, problem.wind_mw, -spill, constant=spill * problem.wind_mw)}

    def quantities(self, system: System) -> list[Quantity]:
        farms = system.farms
        return [
            Quantity("wind_available_mw", "wind", farms.names),
            Quantity("wind_used_mw", "wind", farms.names, bus=farms.bus),
            Quantity("spill_price", "wind", farms.names),
        ]

    def outcome(self, system: System, problem: Problem, decisions: Arrays) -> Arrays:
        return {
            "wind_available_mw": problem.wind_mw,
            "wind_used_mw": decisions["wind_used"],
            "spill_price": problem.conditions.spill_price,
        }


def _spill_urgency(system: System, problem: Problem) -> Values:
    """Spilling later means shifting load up now and down then. That is no longer preferred where
    a fall in demand would then leave the dispatch above it, since only wind can be spilled."""
    now = urgency(problem)
    if problem.step is None or problem.demand_mw is None or "dispatch" not in problem.fixed:
        return now
    exposed = np.flatnonzero(is_exposed(system, problem).any(axis=0))
    prices = np.array(now)
    prices[exposed[exposed > problem.step.now]] = prices.max()
    return prices


def is_exposed(system: System, problem: Problem) -> Bools:
    """(scenario, interval): whether a shift down and a fall in demand would leave a surplus."""
    assert problem.demand_mw is not None
    least_mw = (1 - _DEMAND_MARGIN) * problem.demand_mw.sum(axis=2) + system.network.shunt_mw.sum()
    least_mw -= shift_limits_mw(system, problem.conditions)[0].sum(axis=1)
    dispatch_mw = problem.fixed["dispatch"].sum(axis=1)
    return least_mw[:, : len(dispatch_mw)] < dispatch_mw
