"""The audit's own power flow: balance, flows, limits, and limits after each outage."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from cases.common.arrays import Floats, Ints
from cases.system import System
from optimizer.audit.checks import Check, ComponentAudit, Results, in_use, outside, worst


class NetworkAudit:
    def __init__(self, system: System, components: Sequence[ComponentAudit]) -> None:
        self._system, self._components = system, components
        network = system.network
        anchors = len(network.island) - 1 - np.unique(network.island[::-1], return_index=True)[1]
        incidence = self._at_buses(network.from_bus) - self._at_buses(network.to_bus)
        laplacian = incidence.T @ sparse.diags_array(network.susceptance_mw) @ incidence
        # Tying one bus of each island to ground fixes its angle at 0 when the island balances.
        ground = self._at_buses(anchors)
        stiffness = np.abs(network.susceptance_mw).max(initial=1.0)
        self._angles = splu(sparse.csc_array(laplacian + stiffness * ground.T @ ground))
        self._in_island = (network.island[:, None] == np.arange(len(anchors))).astype(float)
        self._island_names = [f"the island of bus {network.bus_keys[bus]}" for bus in anchors]
        self._shift_push = (network.susceptance_mw * network.shift_rad) @ incidence
        if (outages := system.security.outages).size:
            # The flows of one MW sent from each outaged branch's start to its end.
            self._transfers = network.susceptance_mw * self._across(incidence[outages].toarray())

    def checks(self, results: Results) -> Iterator[Check]:
        network, names = self._system.network, self._system.network.branch_names
        by_island, across = self._power_flow(results)
        yield "power balance", self._island_names, np.abs(by_island)

        rating_mw = self._system.over_time("rating_mw", results, network.rating_mw)

        def flows(across: Floats) -> Floats:
            return network.susceptance_mw * (across - network.shift_rad)

        def limits(across: Floats) -> list[Check]:
            past_rad = outside(across, network.angle_min_rad, network.angle_max_rad)
            return [
                ("line rating", names, np.abs(flows(across)) - rating_mw),
                ("angle limits", names, past_rad * np.abs(network.susceptance_mw)),
            ]

        if network.resistance is not None:
            due_mw = network.resistance * results["flow_mw"] ** 2
            yield "losses", names, np.abs(results["loss_mw"] - due_mw)
        if "flow_mw" in results:
            yield "flow equation", names, np.abs(results["flow_mw"] - flows(across))
        # Scenarios are gone through one by one only if their extremes break a limit.
        extremes = np.array([across.min(axis=0), across.max(axis=0)])
        if across.ndim == 2 or any(worst(*check) for check in limits(extremes)):
            yield from limits(across)
        if self._system.security.outages.size:
            yield from self._outages(flows(across), self._system.emergency_rating_mw(results))

    def _outages(self, flow: Floats, rating_mw: Floats) -> Iterator[Check]:
        """Losing a branch is like sending across it just so much that it carries all of that."""
        security, names = self._system.security, self._system.network.branch_names
        for lost, transfer in zip(security.outages.tolist(), self._transfers, strict=True):
            after = flow + flow[..., lost, None] / (1 - transfer[lost]) * transfer
            after[..., lost] = 0.0
            yield (
                f"emergency rating after losing {names[lost]}",
                names,
                np.abs(after) - rating_mw,
            )

    def _power_flow(self, results: Results) -> tuple[Floats, Floats]:
        """Each island's imbalance, and the angle across each branch."""
        system = self._system
        shed, surplus = in_use(results["shed_mw"]), in_use(results["surplus_mw"])
        injections = [
            (system.generators.bus, results["dispatch_mw"]),
            (system.links.from_bus, -results["link_sent_mw"]),
            (system.links.to_bus, results["link_received_mw"]),
            (system.farms.bus, results["wind_used_mw"]),
            (system.balancing.bus, results["balancing_mw"]),
            (system.flexible.bus, -results["shift_mw"]),
            (shed, results["shed_mw"][..., shed]),
            (surplus, -results["surplus_mw"][..., surplus]),
        ]
        if system.network.resistance is not None:
            ends = system.network.from_bus, system.network.to_bus
            injections += [(end, -results["loss_mw"] / 2) for end in ends]
        for component in self._components:
            injections += component.injections(results)
        net = -results["demand_mw"] - system.network.shunt_mw
        by_scenario = [(buses, power) for buses, power in injections if power.ndim > net.ndim]
        for buses, power in injections:
            if power.ndim <= net.ndim:
                np.add.at(net.T, buses, np.broadcast_to(power, (*net.shape[:-1], len(buses))).T)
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
        return sparse.csr_array(entries, shape=(len(buses), len(self._system.network.bus_ids)))
