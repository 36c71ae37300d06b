"""What is logged of an hour, and the tables that hold it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from cases.common.arrays import Floats
from cases.system import System
from optimizer.model.outcome import cost_part_names, declared_quantities
from simulator.loop.state import State

FAN_LEVELS = (0.05, 0.25, 0.5, 0.75, 0.95)
REPLAYS = "replays"  # the table
ERROR_TERMS = 32

Quantities = dict[str, Floats]  # by name: (interval, unit)
Layout = dict[str, dict[str, tuple[str, ...]]]


@dataclass(frozen=True)
class HourRecord:
    hour: int
    quantities: dict[str, Quantities]  # by policy
    states: dict[str, State]  # by policy, after the hour


def table_layout(system: System, *, has_replays: bool = False) -> Layout:
    """For each table its quantities, and for each of those its units' names."""
    buses = system.network.bus_names
    layout: Layout = {
        "dispatch": {},
        "wind": {},
        "demand": {"demand_mw": buses},
        "flows": {"flow_mw": system.network.branch_names},
        "prices": {"planned_lmp": buses, "realtime_lmp": buses},
        "costs": {"cost": cost_part_names(system), "plan": ("cost", "in_sample_vss")},
    }
    for quantity in declared_quantities(system):
        layout.setdefault(quantity.table, {})[quantity.name] = quantity.units
    layout["wind"] |= {
        "forecast_mw": tuple(f"q{round(level * 100):02d}" for level in FAN_LEVELS),
        "planned_wind_mw": ("fleet",),
    }
    if has_replays:
        terms = tuple(f"{count:02d}" for count in range(1, ERROR_TERMS + 1))
        layout[REPLAYS] = {"expected": ("cost",), "error": terms}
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
    return columns | {q.name: total(q.name) for q in declared_quantities(system) if q.is_totalled}
