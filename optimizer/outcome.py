"""Decisions as the quantities that are logged and audited, and their cost by the model's terms."""

import numpy as np

from cases.arrays import Floats
from cases.system import System
from cases.window import Window
from optimizer.devices import FIRST_STAGE, SECOND_STAGE, stage_terms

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
COST_PARTS = tuple(dict.fromkeys(_COST_PART_OF.values()))


def describe(window: Window, decisions: dict[str, Floats]) -> Outcome:
    """`decisions` holds both stages' variables by name."""
    conditions = window.conditions
    return {
        "dispatch_mw": decisions["dispatch"],
        "link_sent_mw": decisions["link_sent"],
        "link_received_mw": decisions["link_received"],
        "balancing_mw": decisions["balancing"],
        "wind_available_mw": window.wind_mw,
        "wind_used_mw": decisions["wind_used"],
        "spill_price": conditions.spill_price,
        "demand_mw": conditions.demand_mw,
        "shift_mw": decisions["shift_up"] - decisions["shift_down"],
        "down_limit": conditions.down,
        "up_limit": conditions.up,
        "shed_mw": decisions["shed"],
        "surplus_mw": decisions["surplus"],
    }


def cost_parts(system: System, window: Window, decisions: dict[str, Floats]) -> Floats:
    """$ spent: (scenario, interval, cost part)."""
    terms = stage_terms((*FIRST_STAGE, *SECOND_STAGE), system, window)
    rates = np.zeros((window.scenarios, window.intervals, len(COST_PARTS)))
    for name, part in _COST_PART_OF.items():
        term, x = terms[name], decisions[name]
        if x.size:
            rate = term.constant + (term.price + term.quadratic * x) * x
            rates[:, :, COST_PARTS.index(part)] += rate.sum(axis=-1)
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
    return net_mw
