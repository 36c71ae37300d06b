"""The network by bus angles, in Pyomo: the paper's equations (1), (2) and (8c)."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo

from cases.common.arrays import Floats
from cases.system import Network, System
from optimizer.network.losses import Losses, load_shares

Injection = tuple[int, float, Any, int]  # a bus, a sign, a variable by interval and unit, a unit


def add_networks(
    block: Any,
    system: System,
    series: Mapping[str, Floats],
    injections: Iterable[Injection],
    demand_mw: Floats,
    loss_point: tuple[Floats, Floats] | None = None,
) -> list[list[Any]]:
    """The whole one, and that after each outage. Returns their balances, by interval and bus.

    `loss_point` holds the flows that give the losses' slope, and those at which they are exact.
    """
    injections = list(injections)
    network = system.network
    resistance = network.resistance
    if loss_point and resistance is not None:
        demand_mw = demand_mw + Losses(network, resistance).by_bus(loss_point[1])
        block.more_loss = pyo.Var(range(len(demand_mw)), range(int(network.island.max()) + 1))
        shares = zip(load_shares(network.island, network.load_mw), network.island, strict=True)
        injections += [
            (bus, -float(share), block.more_loss, int(island))
            for bus, (share, island) in enumerate(shares)
            if share
        ]
    rating_mw = system.over_time("rating_mw", series, system.network.rating_mw)
    _add_network(block, replace(system.network, rating_mw=rating_mw), injections, demand_mw)
    if loss_point and resistance is not None:
        _add_loss_changes(block, network, 2 * resistance * loss_point[0], loss_point[1])
    block.outage = pyo.Block(system.security.outages.tolist())
    for lost, outage in block.outage.items():
        _add_network(outage, _without(system, series, lost), injections, demand_mw)
    return [list(each.balance.values()) for each in (block, *block.outage.values())]


def _add_loss_changes(block: Any, network: Network, slope: Floats, level_mw: Floats) -> None:
    def change(_: Any, t: int, island: int) -> Any:
        own = np.flatnonzero(network.island[network.from_bus] == island).tolist()
        terms = (float(slope[t, k]) * (block.flow[t, k] - float(level_mw[t, k])) for k in own)
        return block.more_loss[t, island] == sum(terms)

    block.loss_change = pyo.Constraint(block.more_loss.index_set(), rule=change)


def _without(system: System, series: Mapping[str, Floats], lost: int) -> Network:
    """The network after an outage, with its emergency ratings and no angle limits."""
    susceptance_mw, unlimited = (
        system.network.susceptance_mw.copy(),
        system.security.rating_mw + np.inf,
    )
    susceptance_mw[lost] = 0.0
    return replace(
        system.network,
        susceptance_mw=susceptance_mw,
        rating_mw=system.emergency_rating_mw(series),
        angle_min_rad=-unlimited,
        angle_max_rad=unlimited,
    )


def _add_network(
    block: Any, network: Network, injections: list[Injection], demand_mw: Floats
) -> None:
    """flow = susceptance × (angle difference − shift), and injection − outflow = demand."""
    intervals, buses = map(range, demand_mw.shape)
    branches = range(len(network.from_bus))
    start, end = network.from_bus.tolist(), network.to_bus.tolist()
    rating = np.broadcast_to(network.rating_mw, (len(intervals), len(branches))).tolist()
    block.angle = angle = pyo.Var(intervals, buses)
    block.flow = flow = pyo.Var(
        intervals, branches, bounds=lambda _, t, k: (-rating[t][k], rating[t][k])
    )
    for bus in np.unique(network.island, return_index=True)[1].tolist():
        for t in intervals:
            angle[t, bus].bounds = 0.0, 0.0

    def flow_follows_angles(_: Any, t: int, k: int) -> Any:
        difference = angle[t, start[k]] - angle[t, end[k]] - float(network.shift_rad[k])
        return flow[t, k] == float(network.susceptance_mw[k]) * difference

    def angle_limit(_: Any, t: int, k: int) -> Any:
        low, high = float(network.angle_min_rad[k]), float(network.angle_max_rad[k])
        if low == -np.inf and high == np.inf:
            return pyo.Constraint.Skip
        return low, angle[t, start[k]] - angle[t, end[k]], high

    at_bus: list[list[tuple[float, Any, int]]] = [[] for _ in buses]
    for k in branches:
        at_bus[start[k]].append((-1.0, flow, k))
        at_bus[end[k]].append((1.0, flow, k))
    for bus, sign, variable, unit in injections:
        at_bus[bus].append((sign, variable, unit))

    def balance(_: Any, t: int, bus: int) -> Any:
        return sum(sign * x[t, unit] for sign, x, unit in at_bus[bus]) == float(demand_mw[t, bus])

    block.flow_follows_angles = pyo.Constraint(intervals, branches, rule=flow_follows_angles)
    block.angle_limit = pyo.Constraint(intervals, branches, rule=angle_limit)
    block.balance = pyo.Constraint(intervals, buses, rule=balance)
