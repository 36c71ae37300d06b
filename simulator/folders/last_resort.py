"""Where and why load is shed or power dumped, when that is a large part of a run's cost."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from cases.common.arrays import Bools, Floats
from cases.common.errors import listing
from cases.common.tolerances import AUDIT_MW
from cases.system import System
from simulator.folders.reader import StoredRun
from simulator.folders.tables import as_array

_LARGE_SHARE = 0.05  # of a policy's cost
_NOTABLE_SHARE = 0.1  # of the energy


@dataclass(frozen=True)
class _Kind:
    name: str
    sign: int  # of the price at a bus where it happens
    what: str
    causes: dict[str, str]  # in the order in which they are tried


_KINDS = (
    _Kind(
        "shed",
        1,
        "Shedding",
        {
            "cut off": "the bus has no path to any unit",
            "capacity": "demand is above what all units and the wind can give",
            "lines": "full lines keep spare power from the bus",
            "plan": "the dispatch was fixed or could not ramp, and the balancing units ran out",
        },
    ),
    _Kind(
        "surplus",
        -1,
        "Dumped surplus",
        {
            "capacity": "the running units' minimum generation is above the demand",
            "lines": "full lines keep the power from any demand",
            "plan": "the dispatch was fixed above the demand that came, or could not ramp down",
        },
    ),
)


def last_resort_warnings(run: StoredRun, hourly: pd.DataFrame) -> list[str]:
    """Each is about the policy for which it is the largest share."""
    if hourly.empty:
        return []
    sums = hourly.drop(columns="time").groupby("policy", sort=False).sum()
    parts = [
        f"{name.partition(':')[2]}_cost" for name in run.columns["costs"] if "plan:" not in name
    ]
    warnings = []
    for kind in _KINDS:
        shares = (sums[f"{kind.name}_cost"] / sums[parts].abs().sum(axis=1)).fillna(0.0)
        if shares.max() > _LARGE_SHARE:
            policy = str(shares.idxmax())
            warnings.append(
                f"{kind.what} is {shares[policy]:.1%} of the cost of `{policy}`, so the savings "
                f"depend on prices.{kind.name}. {_where_and_why(run, kind, policy)}"
            )
    return warnings


def _where_and_why(run: StoredRun, kind: _Kind, policy: str) -> str:
    system, network = run.info.system, run.info.system.network
    rows = slice(run.info.policies.index(policy), None, len(run.info.policies))
    tables = ("demand", "prices", "flows", "wind", "dispatch")
    by_bus, by_line = np.zeros(len(network.bus_ids)), np.zeros(len(network.branch_names))
    by_cause = dict.fromkeys(kind.causes, 0.0)
    for pieces in zip(*map(run.pieces, tables), strict=True):
        logged = _Logged(dict(zip(tables, pieces, strict=True)), rows)
        left_mwh = logged.of("demand", f"{kind.name}_mw", network.bus_names) * system.interval_hours
        by_bus += left_mwh.sum(axis=0)
        holds = _causes(system, kind, logged)
        for cause in kind.causes:
            mwh = left_mwh * holds[cause]
            by_cause[cause] += mwh.sum()
            left_mwh = left_mwh - mwh
            if cause == "lines":
                flow_mw = np.abs(logged.of("flows", "flow_mw", network.branch_names))
                by_line += mwh.sum(axis=1) @ (flow_mw > network.rating_mw - AUDIT_MW)
    total = by_bus.sum()
    places = [f"bus {network.bus_ids[at]} ({by_bus[at] / total:.0%})" for at in _top(by_bus)]
    lines = listing(network.branch_names[at] for at in _top(by_line))
    reasons = [
        f"{kind.causes[cause]} ({mwh / total:.0%}{f'; {lines}' * bool(cause == 'lines' and lines)})"
        for cause, mwh in Counter(by_cause).most_common()
        if mwh > _NOTABLE_SHARE * total
    ]
    return f"Its {total:,.1f} MWh are mostly at {listing(places)}. Why: {'; '.join(reasons)}."


@dataclass(frozen=True)
class _Logged:
    """Some hours of one policy."""

    pieces: dict[str, Any]
    rows: slice

    def of(self, table: str, quantity: str, units: Sequence[str]) -> Floats:
        return as_array(self.pieces[table], [f"{quantity}:{unit}" for unit in units])[self.rows]


def _causes(system: System, kind: _Kind, logged: _Logged) -> dict[str, Bools]:
    """Whether each holds: (interval, bus), or less where it is the same."""
    network, units, island = system.network, system.generators, system.network.island
    members = (
        np.eye(island.max() + 1)[island] if not system.links.names else np.ones((len(island), 1))
    )
    group = members.argmax(axis=1)  # buses that can trade power
    demand_mw = (logged.of("demand", "demand_mw", network.bus_names) + network.shunt_mw) @ members
    if kind.sign > 0:
        firm_mw = units.max_mw.clip(0, 1e12) @ members[units.bus]
        firm_mw += system.balancing.up_mw @ members[system.balancing.bus]
        wind_mw = logged.of("wind", "wind_available_mw", system.farms.names)
        is_past = demand_mw > firm_mw + wind_mw @ members[system.farms.bus]
        causes = {"cut off": firm_mw[group] == 0}
    else:
        dispatch_mw = logged.of("dispatch", "dispatch_mw", units.names)
        least_mw = np.minimum(units.min_mw.clip(-1e12), dispatch_mw)
        least_mw[:, units.varying] = dispatch_mw[:, units.varying]
        is_past, causes = demand_mw < least_mw @ members[units.bus], {}
    # Without a full line, every bus of a group has the price of the last resort.
    price, is_split = getattr(system.prices, kind.name), np.zeros(demand_mw.shape, dtype=bool)
    for name in ("planned_lmp", "realtime_lmp"):
        lmp = kind.sign * logged.of("prices", name, network.bus_names)
        is_split |= ((lmp > 0.99 * price) @ members > 0) & ((lmp < 0.5 * price) @ members > 0)
    return causes | {
        "capacity": is_past[:, group],
        "lines": is_split[:, group],
        "plan": np.array(True),
    }


def _top(amounts: Floats) -> list[int]:
    order = np.argsort(-amounts, kind="stable")[:3].tolist()
    return [at for at in order if amounts[at] > _NOTABLE_SHARE * amounts.max()]
