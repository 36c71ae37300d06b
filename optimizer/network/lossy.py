"""The network with losses, by loss factors.

The losses at a point are drawn at their branches' ends. Their change from there is linear in the
flows, and is drawn at the loads (a distributed slack), so no reference bus matters. Each interval
has its own balances, whose numbers go on below those of the flows.
"""

import copy

import numpy as np

from cases.common.arrays import Floats, Ints
from cases.system import Network, Security
from optimizer.errors import SolveError
from optimizer.network.losses import Losses, load_shares
from optimizer.network.lossless import Grid

_MOST_ROUNDS = 200
_SETTLED_MW = 1e-10


class LossyGrid(Grid):
    def __init__(self, network: Network, security: Security | None = None) -> None:
        assert network.resistance is not None
        self.losses = Losses(network, network.resistance)
        self._members = (network.island == np.unique(network.island)[:, None]).astype(float)
        self._shares = self._members * load_shares(network.island, network.load_mw)  # (island, bus)
        self._branch_island = network.island[network.from_bus]
        self._slope = np.zeros((0, len(network.from_bus)))  # (interval, branch), from `around`
        self._level_mw = self._slope
        super().__init__(network, security)

    def around(self, slope_mw: Floats, level_mw: Floats) -> "LossyGrid":
        """With the loss factors of the first flows (interval, branch), exact at the second."""
        grid = copy.copy(self)
        grid._slope = 2 * self.losses.resistance * slope_mw
        grid._level_mw = level_mw
        return grid

    def flow_changes(self, injection_mw: Floats) -> Floats:
        return super().flow_changes(injection_mw - injection_mw @ self._members.T @ self._shares)

    def branch_factors(self, branches: Ints) -> Floats:
        factors = super().branch_factors(branches)
        return factors - factors @ self._shares.T @ self._members

    def balances(self, interval: Ints, island: Ints) -> Ints:
        return -1 - self.branches - (interval * self.islands + island)

    def constraints(self, numbers: Ints) -> tuple[Floats, Floats]:
        is_balance = numbers < -self.branches
        factors, bounds = super().constraints(np.where(is_balance, 0, numbers))
        interval, island = np.divmod(-1 - self.branches - numbers[is_balance], self.islands)
        if len(interval):
            slope = self._slope[interval] * (self._branch_island == island[:, None])
            factors[is_balance] = self._members[island] - self._marginal_losses(slope)
            bounds[:, is_balance] = (slope * (self._idle_flow - self._level_mw[interval])).sum(1)
        return factors, bounds

    def power_flow(self, injection_mw: Floats) -> Floats:
        flow_mw = self.flows(injection_mw)
        for _ in range(_MOST_ROUNDS):
            before_mw = flow_mw
            flow_mw = self.flows(injection_mw - self.losses.by_bus(flow_mw))
            if np.allclose(flow_mw, before_mw, 1e-12, _SETTLED_MW):
                return flow_mw
        raise SolveError("its losses grow without bound. Check the resistances, which are per unit")

    def imbalance_mw(self, injection_mw: Floats, flow_mw: Floats) -> Floats:
        """(case,): of the worst island."""
        left_mw = (injection_mw - self.losses.by_bus(flow_mw)) @ self._members.T
        return np.asarray(np.abs(left_mw).max(axis=1))

    def price_parts(self, lmp: Floats, slope_mw: Floats) -> tuple[Floats, Floats]:
        """The energy and the loss part of prices (interval, bus). The rest is congestion."""
        energy = lmp @ self._shares.T @ self._members
        return energy, -energy * self._marginal_losses(2 * self.losses.resistance * slope_mw)

    def _marginal_losses(self, slope: Floats) -> Floats:
        """(case, bus): of one MW more there, from the slopes (case, branch) of the losses."""
        factors = np.zeros((len(slope), self.buses))
        if self._free.size:
            factors[:, self._free] = self._factors.solve((slope @ self._flow_per_angle).T).T
        return factors - factors @ self._shares.T @ self._members
