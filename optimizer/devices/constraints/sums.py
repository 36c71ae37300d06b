"""The constraints' sums as numbers. A budget's is the rate at which it is used, by the hour."""

from collections.abc import Mapping

import numpy as np

from cases.common.arrays import Floats, Ints
from cases.system import System
from optimizer.devices.thermal.emissions import emitted_t
from optimizer.devices.thermal.limits import finite_limits_mw, running
from optimizer.devices.thermal.merit_order import unit_cost_rates
from optimizer.model.problem import Arrays, Problem


def branches_of(system: System) -> Ints:
    terms = system.constraints.terms.get("flow_mw")
    return terms.units if terms else np.zeros(0, dtype=np.int64)


def weighted_sums(system: System, quantities: Mapping[str, Floats]) -> Floats:
    """(..., constraint). `flow_mw` is of `branches_of` alone, and what is missing is zero."""
    parts = [np.zeros(len(system.constraints.names))]
    for name, terms in system.constraints.terms.items():
        if (values := quantities.get(name)) is not None:
            parts.append((values if name == "flow_mw" else values[..., terms.units]) @ terms.weight)
    return np.sum(np.broadcast_arrays(*parts), axis=0)


def of_units(system: System, problem: Problem, output_mw: Floats) -> Arrays:
    """The quantities that follow from the generators' output."""
    quantities = {"dispatch_mw": output_mw}
    if "on" in system.constraints.terms:
        quantities["on"] = running(system, problem)[1:].astype(float)
    if "co2_t" in system.constraints.terms:
        quantities["co2_t"] = emitted_t(system, problem, output_mw) / system.interval_hours
    return quantities


def interval_bounds(system: System, problem: Problem) -> tuple[Floats, Floats]:
    """(interval, constraint); infinite for a budget."""
    constraints = system.constraints
    free = np.zeros((problem.intervals, len(constraints.names)))
    free[:, constraints.budgets] = np.inf
    return (
        system.over_time("at_least", problem.series, constraints.at_least) - free,
        system.over_time("at_most", problem.series, constraints.at_most) + free,
    )


def largest_sums(system: System) -> tuple[Floats, Floats]:
    """(constraint,): a bound on the size of each sum, and on the MW that stand behind it."""
    units = system.generators
    generator_mw = np.abs(finite_limits_mw(system)).max(axis=0)
    any_mw = generator_mw.sum() + system.farms.capacity_mw.sum() + system.storage.power_mw.sum()
    any_mw += system.balancing.up_mw.sum()
    power_mw = {
        "flow_mw": np.full(len(system.network.branch_names), any_mw),
        "link_sent_mw": np.full(len(system.links.names), any_mw),
        "wind_used_mw": system.farms.capacity_mw,
        "charge_mw": system.storage.charge_mw,
        "discharge_mw": system.storage.power_mw,
        "shift_mw": np.full(len(system.flexible.names), any_mw),
        **dict.fromkeys(("dispatch_mw", "on", "co2_t"), generator_mw),
    }
    sizes = power_mw | {"on": np.ones(len(units.names))}
    if units.co2:
        sizes["co2_t"] = np.abs(unit_cost_rates(units.co2, generator_mw))
    terms = system.constraints.terms.items()
    return (
        np.sum([sizes[name][own.units] @ np.abs(own.weight) for name, own in terms], axis=0),
        np.sum([power_mw[name][own.units] @ (own.weight != 0) for name, own in terms], axis=0),
    )
