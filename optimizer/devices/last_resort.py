"""Load shedding and dumped surplus, at any bus."""

import numpy as np

from cases.system import System
from optimizer.devices.flexible import shift_limits_mw
from optimizer.model.base import (
    Arrays,
    Component,
    Quantity,
    Stage,
    Terms,
    recourse_allowed,
    urgency,
)
from optimizer.model.problem import Problem


class LastResort(Component):
    cost_parts = (("shed", "shed"), ("surplus", "surplus"))
    has_closed_form = True

    def declare(self, system: System, stage: Stage) -> None:
        """0 ≤ shed ≤ the bus's demand after shifting, and 0 ≤ surplus."""
        buses = np.arange(len(system.network.bus_ids))
        shed = stage.add_variable("shed", len(buses), bus=buses, lazy=True)
        stage.add_variable("surplus", len(buses), bus=buses, sign=-1, lazy=True)
        up, down = stage.block.shift_up, stage.block.shift_down
        flexible = system.flexible.bus.tolist()
        stage.add_rows(
            "shed_after_shifting",
            stage.intervals,
            len(flexible),
            lambda t, load: shed[t, flexible[load]] - up[t, load] + down[t, load],
        )

    def terms(self, system: System, problem: Problem) -> dict[str, Terms]:
        allowed, flexible = recourse_allowed(system, problem), system.flexible.bus
        most_down, most_up = shift_limits_mw(system, problem.conditions)
        demand_mw = np.maximum(problem.load_mw + system.network.shunt_mw, 0.0)
        # Only a negative Gs can put a bus's demand below its shift; the row must still hold at 0.
        demand_mw[..., flexible] = np.maximum(demand_mw[..., flexible], most_down)
        most_shed = demand_mw.copy()
        most_shed[..., flexible] += most_up
        return {
            "shed": Terms(0.0, most_shed * allowed, system.prices.shed + urgency(problem)),
            "surplus": Terms(
                0.0, np.where(allowed, np.inf, 0.0), system.prices.surplus + urgency(problem)
            ),
            "shed_after_shifting": Terms(upper=demand_mw[..., flexible]),
        }

    def quantities(self, system: System) -> list[Quantity]:
        names = system.network.bus_names
        buses = np.arange(len(names))
        return [
            Quantity("shed_mw", "demand", names, bus=buses),
            Quantity("surplus_mw", "demand", names, bus=buses, sign=-1),
        ]

    def outcome(self, system: System, problem: Problem, decisions: Arrays) -> Arrays:
        return {"shed_mw": decisions["shed"], "surplus_mw": decisions["surplus"]}
