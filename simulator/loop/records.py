"""What is logged of an hour, and the tables that hold it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from cases.common.arrays import Floats
from cases.system import System
from optimizer.devices import carriers
from optimizer.devices.base import Layout
from optimizer.devices.outcome import cost_part_names
from simulator.loop.hour_plan import State

FAN_LEVELS = (0.05, 0.25, 0.5, 0.75, 0.95)

Quantities = dict[str, Floats]  # by name: (interval, unit)


@dataclass(frozen=True)
class HourRecord:
    hour: int
    quantities: dict[str, Quantities]  # by policy
    states: dict[str, State]  # by policy, after the hour


def table_layout(system: System) -> Layout:
    """For each table its quantities, and for each of those its units' names."""
    buses = tuple(f"bus{number}" for number in system.network.bus_ids)
    farms, loads, links = system.farms.names, system.flexible.names, system.links.names
    layout = {
        "dispatch": {
            "dispatch_mw": system.generators.names,
            "balancing_mw": system.balancing.names,
        },
        "wind": {
            "wind_available_mw": farms,
            "wind_used_mw": farms,
            "spill_price": farms,
            "forecast_mw": tuple(f"q{round(level * 100):02d}" for level in FAN_LEVELS),
            "planned_wind_mw": ("fleet",),
        },
        "demand": {
            "demand_mw": buses,
            "shift_mw": loads,
            "down_limit": loads,
            "up_limit": loads,
            "shed_mw": buses,
            "surplus_mw": buses,
        },
        "flows": {
            "flow_mw": system.network.branch_names,
            "link_sent_mw": links,
            "link_received_mw": links,
        },
        "prices": {"planned_lmp": buses, "realtime_lmp": buses},
        "costs": {"cost": cost_part_names(system), "plan": ("cost", "in_sample_vss")},
    }
    for carrier in carriers(system):
        for table, quantities in carrier.layout(system).items():
            layout[table] |= quantities
    return layout


def interval_totals(system: System, quantities: Mapping[str, Floats]) -> dict[str, Floats]:
    """The number columns of intervals.csv, from quantities whose last axis is the unit."""

    def total(name: str) -> Floats:
        return quantities[name].sum(axis=-1)

    columns = {
        "demand_mw": total("demand_mw") + system.network.shunt_mw.sum(),
        "shift_mw": total("shift_mw"),
        "conventional_mw": total("dispatch_mw"),
        "wind_available_mw": total("wind_available_mw"),
        "wind_used_mw": total("wind_used_mw"),
        "spill_mw": total("wind_available_mw") - total("wind_used_mw"),
        "balancing_mw": total("balancing_mw"),
        "shed_mw": total("shed_mw"),
        "surplus_mw": total("surplus_mw"),
        "cost": total("cost"),
        "shifted_mw": np.maximum(-quantities["shift_mw"], 0.0).sum(axis=-1),
    }
    if system.links.names:
        columns["link_loss_mw"] = total("link_sent_mw") - total("link_received_mw")
    if system.storage.names:
        columns |= {name: total(name) for name in ("charge_mw", "discharge_mw")}
    return columns
