"""What is logged of an hour, and the tables that hold it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from cases.common.arrays import Floats
from cases.results import Quantity
from cases.system import System
from optimizer.devices import hour_formulation
from optimizer.model.columns import CONSTRAINTS
from simulator.loop.state import State

FAN_LEVELS = (0.05, 0.25, 0.5, 0.75, 0.95)
REPLAYS = "replays"  # the table
ERROR_TERMS = 32
SAVING_SAMPLES = 16

Quantities = dict[str, Floats]  # by key: (interval, unit)


@dataclass(frozen=True)
class HourRecord:
    hour: int
    quantities: dict[str, Quantities]  # by policy
    states: dict[str, State]  # by policy, after the hour
    notes: tuple[str, ...] = ()  # for the user


def logged_quantities(system: System, *, has_replays: bool = False) -> tuple[Quantity, ...]:
    """The devices' own, and those of the loop."""
    formulation = hour_formulation(system)
    buses = system.network.bus_names
    constraints = system.constraints.names
    is_committed = bool(system.commitment.generator.size)
    of_devices = sorted(formulation.quantities, key=lambda each: each.key != "demand_mw")
    levels = tuple(f"q{round(level * 100):02d}" for level in FAN_LEVELS)
    terms = tuple(f"{count:02d}" for count in range(1, ERROR_TERMS + 1))
    of_replays = Quantity("expected", REPLAYS, ("cost",)), Quantity("error", REPLAYS, terms)
    of_losses = (
        Quantity("loss_mw", "flows", system.network.branch_names),
        Quantity("energy_lmp", "prices", buses),
        Quantity("loss_lmp", "prices", buses),
    )
    return (
        Quantity("flow_mw", "flows", system.network.branch_names),
        *of_devices,
        Quantity("forecast_mw", "wind", levels),
        Quantity("planned_wind_mw", "wind", ("fleet",)),
        Quantity("planned_lmp", "prices", buses),
        Quantity("realtime_lmp", "prices", buses),
        *(() if system.network.resistance is None else of_losses),
        Quantity("cost", "costs", formulation.cost_part_names),
        Quantity("plan", "costs", ("cost", "in_sample_vss")),
        *[Quantity("shadow_price", CONSTRAINTS, constraints)] * bool(constraints),
        *[Quantity("expected_saving", "commitment", terms[:SAVING_SAMPLES])] * is_committed,
        *(of_replays if has_replays else ()),
    )


def interval_totals(
    system: System, declared: Sequence[Quantity], quantities: Mapping[str, Floats]
) -> dict[str, Floats]:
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
    if system.network.resistance is not None:
        columns["loss_mw"] = total("loss_mw")
    if system.links.names:
        columns["link_loss_mw"] = total("link_sent_mw") - total("link_received_mw")
    if powers := [q.sign * total(q.key) for q in declared if q.device and q.bus is not None]:
        columns["devices_mw"] = np.sum(powers, axis=0)
    return columns | {q.name: total(q.key) for q in declared if q.is_totalled}
