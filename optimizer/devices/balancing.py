"""Balancing units."""

import numpy as np

from cases.system import System
from optimizer.model.base import (
    Arrays,
    Component,
    Quantity,
    Stage,
    Terms,
    recourse_allowed,
    urgency,
)
from optimizer.model.problem import Problem, Recourse


class Balancing(Component):
    cost_parts = (("balancing", "balancing"),)
    has_closed_form = True

    def declare(self, system: System, stage: Stage) -> None:
        """0 ≤ output ≤ up_mw, at the unit's price."""
        stage.add_variable("balancing", len(system.balancing.names), bus=system.balancing.bus)

    def terms(self, system: System, problem: Problem) -> dict[str, Terms]:
        units = system.balancing
        up_mw = units.up_mw * recourse_allowed(system, problem)
        price = np.maximum(
            units.price, system.prices.shed * (problem.recourse is Recourse.PENALIZED)
        )
        tie = (
            -urgency(problem) if problem.step and problem.step.balances_early else urgency(problem)
        )
        return {"balancing": Terms(0.0, up_mw, price + tie)}

    def quantities(self, system: System) -> list[Quantity]:
        units = system.balancing
        return [Quantity("balancing_mw", "dispatch", units.names, bus=units.bus)]

    def outcome(self, system: System, problem: Problem, decisions: Arrays) -> Arrays:
        return {"balancing_mw": decisions["balancing"]}
