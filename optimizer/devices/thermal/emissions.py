"""The units' CO2. Its price is already in their cost curves, and is only booked apart here."""

import numpy as np

from cases.common.arrays import Floats
from cases.system import System
from optimizer.devices.equipment import Equipment
from optimizer.devices.thermal.limits import running
from optimizer.devices.thermal.merit_order import unit_cost_rates
from optimizer.devices.thermal.redispatch import output_mw
from optimizer.devices.thermal.schedule import at_starts
from optimizer.model.columns import Outcome
from optimizer.model.device import Model
from optimizer.model.problem import Arrays, Problem


class Emissions(Equipment):
    @property
    def is_present(self) -> bool:
        return self.system.generators.co2 is not None

    def build(self, model: Model) -> None:
        system = self.system

        def tonnes(problem: Problem, decisions: Arrays) -> Floats:
            return emitted_t(system, problem, output_mw(system, decisions))

        model.log("co2_t", Outcome(tonnes), units=system.generators.names)
        if system.prices.co2:
            model.internal.book_costs(("co2",), self._moved_costs)

    def _moved_costs(self, problem: Problem, decisions: Arrays) -> Arrays:
        system = self.system
        whole = emitted_t(system, problem, output_mw(system, decisions)).sum(axis=-1)
        of_starts = start_co2_t(system, problem).sum(axis=-1)
        moved = {"co2": whole, "fuel": of_starts - whole}
        if system.commitment.generator.size:
            moved["start"] = -of_starts
        return {part: system.prices.co2 * tonnes for part, tonnes in moved.items()}


def emitted_t(system: System, problem: Problem, output_mw: Floats) -> Floats:
    """(..., interval, generator)"""
    assert system.generators.co2
    rate = unit_cost_rates(system.generators.co2, output_mw) * running(system, problem)[1:]
    return rate * system.interval_hours + start_co2_t(system, problem)


def start_co2_t(system: System, problem: Problem) -> Floats:
    """(interval, generator), under the problem's schedule."""
    units = system.commitment
    tonnes = np.zeros((problem.intervals, len(system.generators.names)))
    if units.start_co2_t is not None and problem.schedule:
        tonnes[:, units.generator] = at_starts(system, problem, units.start_co2_t)
    return tonnes
