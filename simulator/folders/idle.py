"""An invariant: no load is shed while plant that could serve it stands idle.

Plant can reach the load if its own bus has the price of shedding, since a full line or a binding
constraint between them would lower that. What the study itself forbids is no fault.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from cases.common.arrays import Bools, Floats, Ints
from cases.common.errors import listing
from cases.common.tolerances import NOTABLE_MW
from cases.system import System
from optimizer.audit.checks import curve_rates, generator_limits, is_out, is_running
from optimizer.devices.thermal.redispatch import response_mw
from simulator.folders.reader import StoredRun
from simulator.folders.tables import as_array

_AT_PRICE = 0.999
_TABLES = ("demand", "prices", "dispatch", "commitment", "outages")


def idle_warnings(run: StoredRun, hourly: pd.DataFrame) -> list[str]:
    if hourly.empty or hourly["shed_mwh"].max() <= NOTABLE_MW:
        return []
    info = run.info
    tables = [table for table in _TABLES if table in run.columns]
    found = {policy: Counter[str]() for policy in info.policies}
    for pieces in zip(*map(run.pieces, tables), strict=True):
        by_table = dict(zip(tables, pieces, strict=True))
        logged = {
            q.key: as_array(by_table[q.table], q.columns)
            for q in info.quantities
            if q.table in tables
        }
        for at, policy in enumerate(info.policies):
            own = {key: values[at :: len(info.policies)] for key, values in logged.items()}
            found[policy].update(idle_mwh(info.system, own))
    return [
        f"`{policy}` sheds load while {listing([n for n, _ in idle.most_common(3)])} could have "
        f"served up to {max(idle.values()):,.1f} MWh of it. Savings that rest on that shedding "
        "measure this simulator's operator, and not the system."
        for policy, idle in found.items()
        if idle
    ]


def idle_mwh(system: System, logged: dict[str, Any]) -> dict[str, float]:
    """By battery or unit, from whole hours of one policy."""
    shed_mw = logged["shed_mw"].sum(axis=1, keepdims=True)
    if shed_mw.max() <= NOTABLE_MW:
        return {}
    is_scarce = logged["realtime_lmp"] >= _AT_PRICE * system.prices.shed
    found: dict[str, float] = {}
    for names, bus, spare_mw in _spare(system, logged, shed_mw):
        served_mw = np.minimum(spare_mw, shed_mw) * is_scarce[:, bus]
        served_mwh = (served_mw * (served_mw > NOTABLE_MW)).sum(axis=0) * system.interval_hours
        found |= {name: float(mwh) for name, mwh in zip(names, served_mwh, strict=True) if mwh}
    return found


def _spare(
    system: System, logged: dict[str, Any], shed_mw: Floats
) -> Iterator[tuple[Sequence[str], Ints, Floats]]:
    units = system.generators
    if (stores := system.storage).names:
        room_mw = stores.power_mw - logged["discharge_mw"] + logged["charge_mw"]
        # What it gives later in the hour is not idle.
        by_hour = logged["stored_mwh"].reshape(-1, system.intervals_per_hour, len(stores.names))
        left_mwh = np.minimum.accumulate(by_hour[:, ::-1], axis=1)[:, ::-1].reshape(room_mw.shape)
        lasting_mw = left_mwh * stores.discharge_efficiency / system.interval_hours
        is_cheaper = ~(stores.value >= system.prices.shed * stores.discharge_efficiency)
        yield stores.names, stores.bus, np.minimum(room_mw, lasting_mw) * is_cheaper
    if system.redispatch and system.reserves.shortfall_price.max(initial=0) < system.prices.shed:
        yield units.names, units.bus, _room_mw(system, logged)
    if (own := system.commitment.generator).size:
        names = [units.names[at] for at in own]
        yield names, units.bus[own], _unstarted_mw(system, logged, shed_mw)


def _room_mw(system: System, logged: dict[str, Any]) -> Floats:
    """Of the units that run from the interval before to the one after, within both their ramps."""
    output = logged["dispatch_mw"]
    ramp_mw = system.generators.ramp_mw
    is_on = is_running(system, logged)
    most_mw = np.minimum(
        generator_limits(system, logged)[1], logged["scheduled_mw"] + response_mw(system)
    )
    ramped_mw = np.minimum(output[:-2], output[2:]) + ramp_mw
    room_mw = np.zeros(output.shape)
    room_mw[1:-1] = np.minimum(most_mw[1:-1], ramped_mw) - output[1:-1]
    room_mw[1:-1] *= is_on[:-2] & is_on[2:]
    return np.maximum(room_mw, 0.0)


def _unstarted_mw(system: System, logged: dict[str, Any], shed_mw: Floats) -> Floats:
    """Of the units that are off, though the plans had known of the shortage for their start-up
    time, and though their first hour alone would have paid for a start."""
    units = system.commitment
    own = units.generator
    per_hour = system.intervals_per_hour

    def by_hour(values: Any) -> Any:
        return values.reshape(-1, per_hour, values.shape[1])

    is_foreseen = logged["planned_lmp"] >= _AT_PRICE * system.prices.shed
    is_foreseen = by_hour(is_foreseen[:, system.generators.bus[own]] & (shed_mw > NOTABLE_MW))
    is_free = ~is_out(system, logged)[::per_hour, own]
    is_wanted: Bools = is_foreseen.any(axis=1) & is_free
    hour = np.arange(len(is_wanted))[:, None]
    wanted_hours = hour - np.maximum.accumulate(np.where(is_wanted, -1, hour))
    next_outage = np.minimum.accumulate(np.where(is_free, len(hour), hour)[::-1])[::-1]
    could_run = (wanted_hours > units.start_hours) & (next_outage - hour >= units.min_up_hours)
    could_run &= (logged["on"][::per_hour] == 0) & (
        -logged["hours_on"][::per_hour] >= units.min_down_hours
    )
    first_mw = np.minimum(
        units.start_mw, generator_limits(system, logged | {"on": 1 + logged["on"]})[1][:, own]
    )
    served_mwh = (by_hour(np.minimum(first_mw, shed_mw)) * is_foreseen).mean(axis=1)
    most_rate = curve_rates(system.generators.cost, np.minimum(system.generators.max_mw, 1e9))[own]
    dumped_rate = system.generators.min_mw[own] * system.prices.surplus
    most_cost = (
        units.start_cost[:, -1] + units.stop_costs + units.min_up_hours * (most_rate + dumped_rate)
    )
    could_run &= served_mwh * system.prices.shed > most_cost
    return np.where(np.repeat(could_run, per_hour, axis=0), first_mw, 0.0)
