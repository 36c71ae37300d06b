"""Check results against the model's rules.

Written apart from the model on purpose: it shares no device, shift factor or cost term with the
engines, so a slip in one is unlikely to be repeated in the other.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from cases.arrays import Floats, Ints
from cases.system import CostCurves, System

TOLERANCE_MW = 1e-4
COST_TOLERANCE = 1e-6  # relative, and at least $0.001

Results = Mapping[str, Floats]  # each (interval, unit), or (scenario, interval, unit)
_Check = tuple[str, Sequence[str], Floats]  # a rule, its units' names, and how far each is past it


@dataclass(frozen=True)
class Violation:
    """The worst case of one broken rule."""

    rule: str
    unit: str
    scenario: int
    interval: int
    amount: float

    def __str__(self) -> str:
        return f"{self.rule} is broken by {self.amount:.6g} at {self.unit}"


class Auditor:
    def __init__(self, system: System) -> None:
        self._system = system
        network = system.network
        self._bus_names = [f"bus {number}" for number in network.bus_ids]
        self._anchors = np.unique(network.island[::-1], return_index=True)[1]
        self._anchors = len(network.island) - 1 - self._anchors
        self._incidence = self._at_buses(network.from_bus) - self._at_buses(network.to_bus)
        laplacian = self._incidence.T @ sparse.diags_array(network.susceptance_mw) @ self._incidence
        # Tying one bus of each island to ground fixes its angle at 0 when the island balances.
        ground = self._at_buses(self._anchors)
        stiffness = np.abs(network.susceptance_mw).max(initial=1.0)
        self._angles = splu(sparse.csc_array(laplacian + stiffness * ground.T @ ground))
        self._in_island = (network.island[:, None] == np.arange(len(self._anchors))).astype(float)
        self._island_names = [f"the island of {self._bus_names[bus]}" for bus in self._anchors]
        self._shift_push = (network.susceptance_mw * network.shift_rad) @ self._incidence

    def violations(
        self, results: Results, before: Results, cost: Floats | None = None
    ) -> list[Violation]:
        """Check whole hours. `before` is the interval ahead of them, if any, as (unit,) arrays.

        `cost` is what the results are said to cost: (scenario, interval).
        """
        checks = [
            *self._supply(results, before),
            *self._demand(results),
            *self._network(results),
        ]
        if cost is not None:
            expected = self.cost(results)
            error = np.abs(cost - expected)
            is_close = error <= np.maximum(COST_TOLERANCE * np.abs(expected), 1e-3)
            checks.append(("cost", ["the system"], np.where(is_close, 0.0, error)[..., None]))
        return [violation for check in checks if (violation := _worst(*check))]

    def cost(self, results: Results) -> Floats:
        """$ per (scenario, interval)."""
        system, prices = self._system, self._system.prices
        spilled_mw = results["wind_available_mw"] - results["wind_used_mw"]
        rate = (
            _curve_rate(system.generators.cost, results["dispatch_mw"])
            + _curve_rate(system.links.cost, results["link_sent_mw"])
            + (results["spill_price"] * spilled_mw).sum(axis=-1)
            + prices.shift * np.maximum(-results["shift_mw"], 0.0).sum(axis=-1)
            + results["balancing_mw"] @ system.balancing.price
            + prices.shed * results["shed_mw"].sum(axis=-1)
            + prices.surplus * results["surplus_mw"].sum(axis=-1)
        )
        return rate * system.interval_minutes / 60

    def _supply(self, results: Results, before: Results) -> Iterator[_Check]:
        system = self._system
        units, links, balancing = system.generators, system.links, system.balancing
        output = results["dispatch_mw"]
        yield "generator limits", units.names, _outside(output, units.min_mw, units.max_mw)
        change = np.diff(output, axis=0, prepend=before.get("dispatch_mw", output[0])[None, :])
        yield "ramp limit", units.names, np.abs(change) - units.ramp_mw
        if links.names:
            sent = results["link_sent_mw"]
            yield "DC line limits", links.names, _outside(sent, links.min_mw, links.max_mw)
            lost = sent - results["link_received_mw"]
            yield "DC line loss", links.names, np.abs(lost - links.loss_mw - links.loss_rate * sent)
        used, available = results["wind_used_mw"], results["wind_available_mw"]
        yield "wind limits", system.farms.names, _outside(used, 0.0, available)
        up_mw = 0.0 if system.strict else balancing.up_mw
        yield "balancing limits", balancing.names, _outside(results["balancing_mw"], 0.0, up_mw)
        most = 0.0 if system.strict else np.inf
        buses = _in_use(results["surplus_mw"])
        names = [self._bus_names[bus] for bus in buses]
        yield "surplus limits", names, _outside(results["surplus_mw"][..., buses], 0.0, most)

    def _demand(self, results: Results) -> Iterator[_Check]:
        system, flexible = self._system, self._system.flexible
        shift, shed = results["shift_mw"], results["shed_mw"]
        base = np.maximum(results["demand_mw"][..., flexible.bus], 0.0)
        least, most = -results["down_limit"] * base, results["up_limit"] * base
        yield "shift limits", flexible.names, _outside(shift, least, most)
        starts = np.arange(0, shift.shape[-2], system.intervals_per_hour)
        unmet = np.zeros(shift.shape)
        unmet[..., starts, :] = np.abs(np.add.reduceat(shift, starts, axis=-2))
        if flexible.conserves_energy:
            yield "hourly energy", flexible.names, unmet * system.interval_hours
        buses = _in_use(shed)
        demand = (results["demand_mw"] + system.network.shunt_mw)[..., buses]
        demand = demand + shift @ (flexible.bus[:, None] == buses)
        sheddable = 0.0 if system.strict else np.maximum(demand, 0.0)
        names = [self._bus_names[bus] for bus in buses]
        yield "shedding limits", names, _outside(shed[..., buses], 0.0, sheddable)

    def _network(self, results: Results) -> Iterator[_Check]:
        network, names = self._system.network, self._system.network.branch_names
        by_island, across = self._power_flow(results)
        yield "power balance", self._island_names, np.abs(by_island)
        susceptance, shift = network.susceptance_mw, network.shift_rad
        if "flow_mw" in results:
            yield (
                "flow equation",
                names,
                np.abs(results["flow_mw"] - susceptance * (across - shift)),
            )

        def limits(across: Floats) -> list[_Check]:
            past_rad = _outside(across, network.angle_min_rad, network.angle_max_rad)
            return [
                ("line rating", names, np.abs(susceptance * (across - shift)) - network.rating_mw),
                ("angle limits", names, past_rad * np.abs(susceptance)),
            ]

        # Scenarios are gone through one by one only if their extremes break a limit.
        extremes = np.array([across.min(axis=0), across.max(axis=0)])
        if across.ndim == 2 or any(_worst(*check) for check in limits(extremes)):
            yield from limits(across)

    def _power_flow(self, results: Results) -> tuple[Floats, Floats]:
        """Each island's imbalance, and the angle across each branch."""
        system, network = self._system, self._system.network
        shed, surplus = _in_use(results["shed_mw"]), _in_use(results["surplus_mw"])
        net = -results["demand_mw"] - network.shunt_mw
        by_scenario = []
        for buses, power in (
            (system.generators.bus, results["dispatch_mw"]),
            (system.links.from_bus, -results["link_sent_mw"]),
            (system.links.to_bus, results["link_received_mw"]),
            (system.farms.bus, results["wind_used_mw"]),
            (system.balancing.bus, results["balancing_mw"]),
            (system.flexible.bus, -results["shift_mw"]),
            (shed, results["shed_mw"][..., shed]),
            (surplus, -results["surplus_mw"][..., surplus]),
        ):
            if power.ndim == net.ndim:
                np.add.at(net.T, buses, power.T)
            else:
                by_scenario.append((buses, power))
        by_island, across = net @ self._in_island, self._across(net + self._shift_push)
        if not by_scenario:
            return by_island, across
        buses, power = (np.concatenate(parts, axis=-1) for parts in zip(*by_scenario, strict=True))
        moved = np.tensordot(power, self._across(self._at_buses(buses).toarray()), axes=1)
        moved += across
        return by_island + power @ self._in_island[buses], moved

    def _across(self, injection: Floats) -> Floats:
        network, rows = self._system.network, injection.reshape(-1, injection.shape[-1])
        angle = self._angles.solve(rows.T).T.reshape(injection.shape)
        return angle[..., network.from_bus] - angle[..., network.to_bus]

    def _at_buses(self, buses: Ints) -> sparse.csr_array:
        entries = np.ones(len(buses)), (np.arange(len(buses)), buses)
        return sparse.csr_array(entries, shape=(len(buses), len(self._bus_names)))


def _in_use(values: Floats) -> Ints:
    """The units that are not always zero."""
    return np.flatnonzero(values.any(axis=tuple(range(values.ndim - 1))))


def _outside(values: Floats, least: Floats | float, most: Floats | float) -> Floats:
    return np.maximum(least - values, values - most)


def _curve_rate(curves: CostCurves, output: Floats) -> Floats:
    rate = curves.constant + curves.linear * output + curves.quadratic * output**2
    on_lines = curves.line_intercept + curves.line_slope * output[..., curves.line_unit]
    for unit in set(curves.line_unit.tolist()):
        rate[..., unit] += on_lines[..., curves.line_unit == unit].max(axis=-1)
    return rate.sum(axis=-1)


def _worst(rule: str, names: Sequence[str], excess: Floats) -> Violation | None:
    if not excess.size or excess.max() <= TOLERANCE_MW:  # a NaN is not within the tolerance
        return None
    excess = excess.reshape(-1, *excess.shape[-2:])
    scenario, interval, unit = map(int, np.unravel_index(excess.argmax(), excess.shape))
    return Violation(rule, names[unit], scenario, interval, float(excess[scenario, interval, unit]))
