"""Who made, paid and earned what, from a run's tables. All settle at the real-time LMP."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from cases.common.arrays import Floats, Ints
from cases.results import COST_RATE, Quantity
from cases.system import System
from optimizer.audit.checks import (
    curve_rates,
    generator_limits,
    is_running,
    moves_mw,
    of_starts,
    switching_costs,
)

Logged = dict[str, Any]  # by key: (interval, unit), for whole hours of one policy
AMOUNTS = (
    "energy_mwh", "cost", "starts", "co2_t", "curtailed_mwh", "paid", "earned", "flexible_mwh",
    "load_payment",
)  # fmt: skip
UNIT, WIND, STORAGE, FLEXIBLE, LOAD = "unit", "wind farm", "storage", "flexible load", "load"


@dataclass
class Entries:
    """Of the participants of one kind. Each amount is (interval, participant)."""

    kind: str
    names: Sequence[str]
    bus: Ints | None
    fuel: Sequence[str] | None = None  # by default, its kind
    amounts: dict[str, Floats] = field(default_factory=dict)


def entries_of(system: System, quantities: Sequence[Quantity], logged: Logged) -> Iterator[Entries]:
    hours = system.interval_hours
    lmp = logged["realtime_lmp"]

    def settled(bus: Ints, injected_mw: Floats, cost_rate: Floats) -> dict[str, Floats]:
        value = injected_mw * lmp[:, bus] * hours
        return {
            "energy_mwh": injected_mw * hours,
            "cost": cost_rate * hours,
            "earned": value * (injected_mw > 0),
            "paid": -value * (injected_mw < 0),
        }

    units = system.generators
    own = settled(units.bus, logged["dispatch_mw"], _unit_cost_rates(system, logged))
    yield Entries(UNIT, units.names, units.bus, units.fuel or None, own | _of_units(system, logged))

    farms = system.farms
    spilled_mw = logged["wind_available_mw"] - logged["wind_used_mw"]
    own = settled(farms.bus, logged["wind_used_mw"], spilled_mw * logged["spill_price"])
    own["curtailed_mwh"] = spilled_mw * hours
    yield Entries(WIND, farms.names, farms.bus, ["Wind"] * len(farms.names), own)

    balancing = system.balancing
    mw = logged["balancing_mw"]
    yield Entries(
        "balancing",
        balancing.names,
        balancing.bus,
        None,
        settled(balancing.bus, mw, mw * balancing.price),
    )

    if (stores := system.storage).names:
        mw = logged["discharge_mw"]
        own = settled(stores.bus, mw - logged["charge_mw"], mw * stores.cycling_price)
        yield Entries(STORAGE, stores.names, stores.bus, None, own)

    loads = system.flexible
    mw = -logged["shift_mw"]
    own = settled(loads.bus, mw, np.maximum(mw, 0.0) * system.prices.shift)
    own["flexible_mwh"] = logged["down_limit"] * logged["demand_mw"][:, loads.bus] * hours
    yield Entries(FLEXIBLE, loads.names, loads.bus, None, own)

    yield from _of_devices(quantities, logged, settled, hours)
    yield from _of_areas(system, logged)


def line_rents(system: System, logged: Logged) -> Floats:
    """$ (interval, branch and then DC link). Below zero, power flowed toward the lower price."""
    rents = _gross_rents(system, logged)
    if "loss_lmp" in logged:
        rents[:, : len(system.network.from_bus)] -= _charged_for_losses(system, logged)
    return rents


def loss_surplus(system: System, logged: Logged) -> Floats:
    """$ (interval,): prices charge the marginal loss, which is twice the mean one."""
    network = system.network
    lmp = logged["realtime_lmp"]
    lost = logged["loss_mw"] * (lmp[:, network.from_bus] + lmp[:, network.to_bus]) / 2
    return np.asarray((_charged_for_losses(system, logged) - lost * system.interval_hours).sum(1))


def _charged_for_losses(system: System, logged: Logged) -> Floats:
    part = logged["loss_lmp"]
    rise = part[:, system.network.to_bus] - part[:, system.network.from_bus]
    return np.asarray(logged["flow_mw"] * rise * system.interval_hours)


def _gross_rents(system: System, logged: Logged) -> Floats:
    lmp = logged["realtime_lmp"]
    network = system.network
    links = system.links
    of_lines = logged["flow_mw"] * (lmp[:, network.to_bus] - lmp[:, network.from_bus])
    received = logged["link_received_mw"] * lmp[:, links.to_bus]
    of_links = received - logged["link_sent_mw"] * lmp[:, links.from_bus]
    return np.hstack([of_lines, of_links]) * system.interval_hours


def _unit_cost_rates(system: System, logged: Logged) -> Floats:
    output = logged["dispatch_mw"]
    rate = curve_rates(system.generators.cost, output) * is_running(system, logged)
    rate += system.extra_cost(logged) * output
    if keys := system.redispatch:
        move_mw = moves_mw(system, logged)
        rate += np.maximum(keys.up_premium * move_mw, -keys.down_premium * move_mw)
    if (own := system.commitment.generator).size:
        rate[:, own] += switching_costs(system, logged) / system.interval_hours
    return rate


def _of_units(system: System, logged: Logged) -> dict[str, Floats]:
    """A free source is one with no running cost whose limit follows a series."""
    units = system.generators
    output = logged["dispatch_mw"]
    follows = [*units.varying, *system.series_units.get("max_mw", ())]
    is_free = np.isin(np.arange(len(units.names)), follows)
    is_free &= (units.cost.linear <= 0) & (units.cost.quadratic == 0)
    is_free[units.cost.line_unit[units.cost.line_slope > 0]] = False
    spare_mw = np.where(is_free, generator_limits(system, logged)[1] - output, 0.0)
    starts = np.zeros(output.shape)
    if (own := system.commitment.generator).size:
        starts[:, own] = of_starts(system, logged, np.ones(system.commitment.start_cost.shape))
    return {
        "starts": starts,
        "co2_t": logged.get("co2_t", 0 * starts),
        "curtailed_mwh": np.maximum(spare_mw, 0.0) * system.interval_hours,
    }


def _of_devices(
    quantities: Sequence[Quantity], logged: Logged, settled: Any, hours: float
) -> Iterator[Entries]:
    by_device: dict[str, list[Quantity]] = defaultdict(list)
    for quantity in quantities:
        if quantity.device:
            by_device[quantity.device].append(quantity)
    for name, own in by_device.items():
        amounts: dict[str, Any] = defaultdict(float)
        buses = [each.bus for each in own if each.bus is not None]
        for each in own:
            mw = each.sign * logged[each.key]
            if each.bus is not None:
                for key, values in settled(each.bus, mw, 0 * mw).items():
                    amounts[key] += values.sum(axis=1, keepdims=True)
            elif each.name == COST_RATE:
                amounts["cost"] += logged[each.key].sum(axis=1, keepdims=True) * hours
        yield Entries("device", [name], buses[0][:1] if buses else None, None, dict(amounts))


def _of_areas(system: System, logged: Logged) -> Iterator[Entries]:
    """Load pays as if it had not shifted. What shifting gains is the flexible load's."""
    network = system.network
    areas, firsts = np.unique(network.area, return_index=True)
    members = (network.area[:, None] == areas) * system.interval_hours
    names = [f"area {area}" for area in areas]
    lmp = logged["realtime_lmp"]
    served_mw = logged["demand_mw"] + network.shunt_mw - logged["shed_mw"]
    own = {
        "energy_mwh": -served_mw @ members,
        "cost": system.prices.shed * logged["shed_mw"] @ members,
        "load_payment": (served_mw * lmp) @ members,
    }
    yield Entries(LOAD, names, firsts, None, own)
    dumped_mw = logged["surplus_mw"]
    own = {
        "energy_mwh": -dumped_mw @ members,
        "cost": system.prices.surplus * dumped_mw @ members,
        "paid": (dumped_mw * lmp) @ members,
    }
    yield Entries("dumped surplus", names, firsts, None, own)
