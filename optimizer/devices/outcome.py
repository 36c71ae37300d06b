"""Decisions as the quantities that are logged and audited, and their cost by the model's terms."""

import numpy as np

from cases.common.arrays import Floats
from cases.system import System
from cases.window import Window
from optimizer.devices import FIRST_STAGE, carriers, second_stage, stage_terms

# Quantities by name. Each is (interval, unit), or (scenario, interval, unit) if it varies so.
Outcome = dict[str, Floats]

_COST_PART_OF = {
    "dispatch": "fuel",
    "dispatch_cost": "fuel",
    "link_sent": "fuel",
    "link_sent_cost": "fuel",
    "balancing": "balancing",
    "wind_used": "spill",
    "shift_down": "shift",
    "shed": "shed",
    "surplus": "surplus",
}
CARRIED = "carried"  # the change in what it would cost to settle stored and owed energy


def cost_part_names(system: System) -> tuple[str, ...]:
    return (*dict.fromkeys(_parts_of(system).values()), *[CARRIED] * bool(carriers(system)))


def _parts_of(system: System) -> dict[str, str]:
    return _COST_PART_OF | {n: p for c in carriers(system) for n, p in c.COST_PARTS.items()}


def describe(system: System, window: Window, decisions: dict[str, Floats]) -> Outcome:
    """`decisions` holds both stages' variables by name."""
    conditions, scale = window.conditions, np.ones(1)
    if window.demand_mw is not None:  # limits are logged as shares of the demand that came
        scheduled_mw, real_mw = (
            mw[..., system.flexible.bus] for mw in (conditions.demand_mw, window.load_mw)
        )
        scale = np.maximum(scheduled_mw, 0.0) / np.maximum(real_mw, 1e-9)
    outcome = {
        "dispatch_mw": decisions["dispatch"],
        "link_sent_mw": decisions["link_sent"],
        "link_received_mw": decisions["link_received"],
        "balancing_mw": decisions["balancing"],
        "wind_available_mw": window.wind_mw,
        "wind_used_mw": decisions["wind_used"],
        "spill_price": conditions.spill_price,
        "demand_mw": window.load_mw,
        "shift_mw": decisions["shift_up"] - decisions["shift_down"],
        "down_limit": conditions.down * scale,
        "up_limit": conditions.up * scale,
        "shed_mw": decisions["shed"],
        "surplus_mw": decisions["surplus"],
    }
    for carrier in carriers(system):
        outcome |= carrier.outcome(system, window, decisions)
    return outcome


def cost_parts(system: System, window: Window, decisions: dict[str, Floats]) -> Floats:
    """$ spent: (scenario, interval, cost part)."""
    terms = stage_terms((*FIRST_STAGE, *second_stage(system)), system, window)
    names = cost_part_names(system)
    rates = np.zeros((window.scenarios, window.intervals, len(names)))
    for name, part in _parts_of(system).items():
        term, x = terms[name], decisions[name]
        if x.size:
            rate = term.constant + (term.price + term.quadratic * x) * x
            rates[:, :, names.index(part)] += rate.sum(axis=-1)
    return rates * system.interval_hours


def injections(system: System, outcome: Outcome) -> Floats:
    """Net injection of a one-scenario outcome: (interval, bus)."""
    net_mw = outcome["shed_mw"] - outcome["surplus_mw"] - outcome["demand_mw"]
    net_mw = net_mw.reshape(outcome["demand_mw"].shape[-2:]) - system.network.shunt_mw
    for name, bus, sign in (
        ("dispatch_mw", system.generators.bus, 1),
        ("link_sent_mw", system.links.from_bus, -1),
        ("link_received_mw", system.links.to_bus, 1),
        ("balancing_mw", system.balancing.bus, 1),
        ("wind_used_mw", system.farms.bus, 1),
        ("shift_mw", system.flexible.bus, -1),
    ):
        if len(bus):
            np.add.at(net_mw.T, bus, sign * outcome[name].reshape(len(net_mw), -1).T)
    for carrier in carriers(system):
        for bus, power_mw in carrier.injections(system, outcome):
            np.add.at(net_mw.T, bus, power_mw.T)
    return net_mw
