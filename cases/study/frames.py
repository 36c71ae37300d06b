"""A study's equipment as frames, to check what was read."""

from typing import Any

import numpy as np
import pandas as pd

from cases.common.arrays import Floats
from cases.study.profiles.demand import Demand
from cases.system import Network, System


def units(system: System) -> pd.DataFrame:
    own, rules, cost = system.generators, system.commitment, system.generators.cost
    slopes = pd.Series(cost.line_slope).groupby(cost.line_unit).min()
    following = [own.varying, *(system.series_units.get(n, ()) for n in ("min_mw", "max_mw"))]
    frame = pd.DataFrame(
        {
            "bus": _keys(system.network)[own.bus],
            "fuel": own.fuel or "",
            "min_mw": own.min_mw,
            "max_mw": own.max_mw,
            "ramp_mw_per_minute": own.ramp_mw / system.interval_minutes,
            "cost_per_mwh": cost.linear + slopes.reindex(range(len(own.names)), fill_value=0.0),
            "cost_per_mw2h": cost.quadratic,
            "follows_series": np.isin(range(len(own.names)), np.concatenate(following)),
        }
    )
    if rules.generator.size:
        committed = {
            "min_up_hours": rules.min_up_hours,
            "min_down_hours": rules.min_down_hours,
            "start_cost": rules.start_cost[:, 0],
            "quick": rules.is_fast_start,
            "start_hours": rules.start_hours,
        }
        frame = frame.join(pd.DataFrame(committed, index=rules.generator))
    return frame.set_axis(pd.Index(own.names, name="name"))


def farms(system: System) -> pd.DataFrame:
    own = system.farms
    columns = {"bus": _keys(system.network)[own.bus], "capacity_mw": own.capacity_mw}
    return pd.DataFrame(columns, pd.Index(own.names, name="name"))


def loads(system: System, demand: Demand, down: Floats, up: Floats) -> pd.DataFrame:
    level, flexible = demand.level[: len(down)], system.flexible.bus
    frame = pd.DataFrame(
        {
            "mean_mw": demand.at_buses(level.mean(axis=0)),
            "peak_mw": demand.at_buses(level.max(axis=0)),
            "down": np.bincount(flexible, down.mean(axis=0), len(demand.zone)),
            "up": np.bincount(flexible, up.mean(axis=0), len(demand.zone)),
        },
        pd.Index(_keys(system.network), name="bus"),
    )
    return frame[frame.any(axis=1)]


def branches(network: Network) -> pd.DataFrame:
    columns = {
        "from_bus": _keys(network)[network.from_bus],
        "to_bus": _keys(network)[network.to_bus],
        "rating_mw": network.rating_mw,
        "mw_per_radian": network.susceptance_mw,
        "shift_degrees": np.degrees(network.shift_rad),
    }
    return pd.DataFrame(columns, pd.Index(network.branch_names, name="name"))


def buses(network: Network) -> pd.DataFrame:
    """`column` is what the results call each."""
    columns = {
        "name": network.bus_labels or network.bus_keys,
        "column": network.bus_names,
        "area": network.area,
        "island": network.island,
    }
    return pd.DataFrame(columns, pd.Index(_keys(network), name="bus"))


def _keys(network: Network) -> Any:
    return network.bus_ids if network.is_numbered else np.array(network.bus_keys, dtype=object)
