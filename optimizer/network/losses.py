"""Quadratic losses: a branch loses r f², half at each end, and flows follow the DC angles."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from cases.common.arrays import Floats, Ints
from cases.system import Network


def load_shares(island: Ints, load_mw: Floats) -> Floats:
    """Each bus's, in its island. In one with no load they are equal."""
    weight = np.maximum(load_mw, 0.0)
    weight = np.where(np.bincount(island, weight)[island] > 0, weight, 1.0)
    return np.asarray(weight / np.bincount(island, weight)[island])


class Losses:
    def __init__(self, network: Network, resistance: Floats) -> None:
        """`resistance` is in MW lost for each MW² of flow."""
        self.resistance = resistance
        self._network = network
        shape = len(resistance), len(network.bus_ids)
        each = np.arange(len(resistance))
        start, end = (
            sparse.csr_array((np.ones(len(each)), (each, bus)), shape)
            for bus in (network.from_bus, network.to_bus)
        )
        self._incidence = start - end
        self.halves = ((start + end) / 2).T  # (bus, branch)

    def by_bus(self, flow_mw: Floats) -> Floats:
        """MW (interval, bus), from flows (interval, branch)."""
        return np.asarray((self.halves @ (self.resistance * flow_mw**2).T).T)

    def price_parts(self, lmp: Floats, flow_mw: Floats, load_mw: Floats) -> dict[str, Floats]:
        """Each (bus,). The reference is each island's load, so no reference bus matters."""
        island = self._network.island
        weight = load_shares(island, load_mw)

        def at_reference(values: Floats) -> Floats:
            return np.bincount(island, weight * values)[island].astype(float)

        energy = at_reference(lmp)
        shape = self._uncongested_prices(flow_mw)
        loss = energy * (shape / at_reference(shape) - 1)
        return {"energy": energy, "loss": loss, "congestion": lmp - energy - loss}

    def _uncongested_prices(self, flow_mw: Floats) -> Floats:
        """Up to a factor in each island: the prices at which no change of angles gains anything."""
        network = self._network
        drawn = self._incidence.T + self.halves @ sparse.diags_array(2 * self.resistance * flow_mw)
        by_angle = (drawn @ sparse.diags_array(network.susceptance_mw) @ self._incidence).T.tocsr()
        prices = np.ones(len(network.island))
        free = np.setdiff1d(np.arange(len(prices)), np.unique(network.island, return_index=True)[1])
        if free.size:
            prices[free] -= spsolve(by_angle[free][:, free].tocsc(), (by_angle @ prices)[free])
        return prices
