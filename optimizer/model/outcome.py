"""What the decisions come to: logged quantities, injections, cost and the next state."""

import numpy as np

from cases.common.arrays import Floats
from cases.system import System
from optimizer.devices import all_components, intertemporal, stage_terms
from optimizer.model.base import Arrays, Quantity
from optimizer.model.problem import InitialConditions, Problem

# Quantities by name. Each is (interval, unit), or (scenario, interval, unit) if it varies so.
Outcome = dict[str, Floats]

_USUAL_PARTS = ("fuel", "balancing", "spill", "shift", "shed", "surplus")
CARRIED = "carried"  # the change in the terminal cost of stored and deferred energy


def declared_quantities(system: System) -> list[Quantity]:
    return [
        quantity
        for component in all_components(system)
        for quantity in component.quantities(system)
    ]


def cost_part_names(system: System) -> tuple[str, ...]:
    parts = dict.fromkeys([*_USUAL_PARTS, *_parts_of(system).values()])
    return (*parts, *[CARRIED] * bool(intertemporal(system)))


def _parts_of(system: System) -> dict[str, str]:
    return {
        name: part for component in all_components(system) for name, part in component.cost_parts
    }


def describe(system: System, problem: Problem, decisions: Arrays) -> Outcome:
    """`decisions` holds both stages' variables by name."""
    outcome = {"demand_mw": problem.load_mw}
    for component in all_components(system):
        outcome |= component.outcome(system, problem, decisions)
    return outcome


def state_after(system: System, hour: Problem, decisions: Arrays) -> InitialConditions:
    """From one hour's decisions (interval, unit)."""
    state: Arrays = {}
    for component in all_components(system):
        state |= component.after_hour(system, hour, decisions)
    return InitialConditions(**state)


def cost_parts(system: System, problem: Problem, decisions: Arrays) -> Floats:
    """$ spent: (scenario, interval, cost part)."""
    terms = stage_terms(all_components(system), system, problem)
    names = cost_part_names(system)
    rates = np.zeros((problem.scenarios, problem.intervals, len(names)))
    for name, part in _parts_of(system).items():
        term, x = terms[name], decisions[name]
        if x.size and (x.any() or np.any(term.constant)):
            rate = term.constant + (term.price + term.quadratic * x) * x
            rates[:, :, names.index(part)] += rate.sum(axis=-1)
    return rates * system.interval_hours


def injections(system: System, outcome: Outcome) -> Floats:
    """Net injection of a one-scenario outcome: (interval, bus)."""
    demand_mw = outcome["demand_mw"]
    net_mw = -demand_mw.reshape(demand_mw.shape[-2:]) - system.network.shunt_mw
    for quantity in declared_quantities(system):
        if quantity.bus is not None and len(quantity.bus):
            power_mw = quantity.sign * outcome[quantity.name].reshape(len(net_mw), -1)
            np.add.at(net_mw.T, quantity.bus, power_mw.T)
    return net_mw
