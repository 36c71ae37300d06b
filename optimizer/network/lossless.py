"""The network as linear constraints on nodal injections, by shift factors worked out on demand.

Each constraint has a number. The first ones are the islands' balances. Then come two flow limits a
branch, forward and backward, each read as: factors · injection ≤ bound. The same follow
for each outage in turn. A number below zero defines a flow that a device refers to:
factors · injection − flow = bound.
"""

import copy
from collections.abc import Mapping

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from cases.common.arrays import Bools, Floats, Ints
from cases.common.errors import InputError
from cases.common.tolerances import ROUNDING_MW
from cases.system import Network, Security, System
from optimizer.network.outages import Outages

_ALL = slice(None)
_DENSE_CELLS = 250_000  # up to here a dense shift-factor matrix beats sparse solves
_KEPT_CELLS = 5_000_000


class Grid:
    def __init__(self, network: Network, security: Security | None = None) -> None:
        self.island = network.island
        self.islands = int(network.island.max()) + 1
        self.buses, self.branches = len(network.bus_ids), len(network.from_bus)
        lines = np.arange(self.branches)
        ends = (np.tile(lines, 2), np.concatenate([network.from_bus, network.to_bus]))
        signs = np.repeat([1.0, -1.0], self.branches)
        incidence = sparse.csc_array((signs, ends), shape=(self.branches, self.buses))
        references = np.unique(network.island, return_index=True)[1]
        self._free = np.setdiff1d(np.arange(self.buses), references)
        free_incidence = incidence[:, self._free]
        self._flow_per_angle = (sparse.diags_array(network.susceptance_mw) @ free_incidence).tocsr()
        try:
            self._factors = splu((free_incidence.T @ self._flow_per_angle).tocsc())
        except RuntimeError as error:
            raise InputError(
                "The network's reactances cancel out, so its flows are not determined. "
                "Check the branches with negative reactance."
            ) from error
        self._branch_rows: dict[int, Floats] = {}
        self._dense: Floats | None = None
        if self.buses * self.branches <= _DENSE_CELLS:
            self._dense = self.flow_changes(np.eye(self.buses))
        shift_mw = network.susceptance_mw * network.shift_rad
        self._idle_flow = self.flow_changes((incidence.T @ shift_mw)[None, :])[0] - shift_mw
        self.flow_min, self.flow_max = _flow_limits(network, network.rating_mw)
        self._outages = None
        if security and security.outages.size:
            transfers = self.flow_changes(incidence.tocsr()[security.outages].toarray())
            self._outages = Outages(security, transfers)

    def during(self, system: System, series: Mapping[str, Floats]) -> "Grid":
        """With those intervals' ratings. Its limits then have a time axis, and flows that are
        shorter than that are of the last intervals."""
        if "rating_mw" not in series:
            return self
        grid = copy.copy(self)
        grid.flow_min, grid.flow_max = flow_limits(system, series)
        if self._outages:
            grid._outages = copy.copy(self._outages)
            grid._outages.rating_mw = system.emergency_rating_mw(series)
        return grid

    def balances(self, interval: Ints, island: Ints) -> Ints:
        """Their constraints' numbers."""
        return island

    def power_flow(self, injection_mw: Floats) -> Floats:
        """The flows that really come of injections (case, bus)."""
        return self.flows(injection_mw)

    def flows(self, injection_mw: Floats) -> Floats:
        """Flows (case, branch) under balanced injections (case, bus)."""
        return self.flow_changes(injection_mw) + self._idle_flow

    def flow_changes(self, injection_mw: Floats) -> Floats:
        """The part of `flows` that the injections cause; reference buses take up the rest."""
        if self._dense is not None:
            return injection_mw @ self._dense
        if not self._free.size:
            return np.zeros((len(injection_mw), self.branches))
        return (self._flow_per_angle @ self._factors.solve(injection_mw[:, self._free].T)).T

    def bus_factors(self, buses: Ints) -> Floats:
        """Shift factors (bus, branch) of the given buses."""
        if self._dense is not None:
            return self._dense[buses]
        unit_injections = np.zeros((len(buses), self.buses))
        unit_injections[np.arange(len(buses)), buses] = 1.0
        return self.flow_changes(unit_injections)

    def branch_factors(self, branches: Ints) -> Floats:
        """Shift factors (branch, bus) of the given branches."""
        if self._dense is not None:
            return self._dense[:, branches].T
        if len(self._branch_rows) * self.buses > _KEPT_CELLS:
            self._branch_rows.clear()
        if new := sorted(set(branches.tolist()) - self._branch_rows.keys()):
            factors = np.zeros((len(new), self.buses))
            # One at a time: solved together, a row's last digits would depend on its company.
            for row, per_angle in zip(factors, self._flow_per_angle[new].toarray(), strict=True):
                row[self._free] = self._factors.solve(per_angle)
            self._branch_rows.update(zip(new, factors, strict=True))
        return np.array([self._branch_rows[at] for at in branches.tolist()]).reshape(-1, self.buses)

    def is_limit(self, numbers: Ints) -> Bools:
        return numbers >= self.islands

    @staticmethod
    def flow_definitions(branches: Ints) -> Ints:
        """Their numbers; or of those numbers, the branches."""
        return -1 - branches

    def constraints(self, numbers: Ints) -> tuple[Floats, Floats]:
        """The factors (constraint, bus) and bounds (interval or 1, constraint) of those numbers."""
        factors = (self.island == numbers[:, None]).astype(float)
        least, most = np.atleast_2d(self.flow_min, self.flow_max)
        bounds = np.zeros((len(most), len(numbers)))
        if (is_flow := numbers < 0).any():
            branch = self.flow_definitions(numbers[is_flow])
            factors[is_flow] = self.branch_factors(branch)
            bounds[:, is_flow] = -self._idle_flow[branch]
        if (is_limit := self.is_limit(numbers)).any():
            line, is_backward = np.divmod(numbers[is_limit] - self.islands, 2)
            case, branch = np.divmod(line, self.branches)
            sign = 1.0 - 2.0 * is_backward
            own, idle = self.branch_factors(branch), self._idle_flow[branch]
            limit = sign * np.where(is_backward, least[:, branch], most[:, branch])
            if self._outages:
                lost = self._outages.lost[case - 1]
                taken_over = self._outages.factors[branch, case - 1] * (case > 0)
                own = own + taken_over[:, None] * self.branch_factors(lost)
                idle = idle + taken_over * self._idle_flow[lost]
                limit = np.where(case > 0, self._outages.rating_mw[..., branch], limit)
            factors[is_limit] = sign[:, None] * own
            bounds[:, is_limit] = limit - sign * idle
        return factors, bounds

    def within_reach(self, flow_mw: Floats, reach_mw: Floats) -> Ints:
        """The branches to watch if flows (interval, branch) may move by `reach_mw` either way."""
        if self._outages:
            return np.arange(self.branches)
        least, most = self.flow_min, self.flow_max
        if most.ndim == 2:
            least, most = least.max(axis=0), most.min(axis=0)
        room_mw = np.minimum(most - flow_mw, flow_mw - least).min(axis=0)
        return np.flatnonzero(room_mw < reach_mw)

    def can_carry(self, flow_mw: Floats, branches: Ints | slice = _ALL) -> Bools:
        """Whether each scenario's flows (scenario, interval, branch) are within all limits."""
        least, most = self._limits(flow_mw, branches)
        over = np.maximum(flow_mw - most, least - flow_mw)
        is_within = over.max(axis=(1, 2), initial=0.0) <= ROUNDING_MW
        if self._outages:
            for at in np.flatnonzero(is_within):
                is_within[at] = not self._outages.overloads(flow_mw[at : at + 1], ROUNDING_MW)[
                    0
                ].size
        return is_within

    def overloads(
        self, flow_mw: Floats, branches: Ints | slice = _ALL
    ) -> tuple[Ints, Ints, Floats]:
        """The limits that flows (scenario, interval, branch) break in some scenario.

        Returns each one's interval and constraint, and its excess in MW: (scenario, limit).
        """
        least, most = (
            np.broadcast_to(mw, flow_mw.shape[1:]) for mw in self._limits(flow_mw, branches)
        )
        over = flow_mw.max(axis=0) - most, least - flow_mw.min(axis=0)
        interval, at, is_backward = np.nonzero(np.stack(over, axis=-1) > ROUNDING_MW)
        flow = flow_mw[:, interval, at]
        excess = np.where(is_backward, least[interval, at] - flow, flow - most[interval, at])
        branch = np.arange(self.branches)[branches][at]
        constraint = self.islands + 2 * branch + is_backward
        if self._outages is None:
            return interval, constraint, excess
        when, branch, is_backward, outage, more = self._outages.overloads(flow_mw, ROUNDING_MW)
        after = self.islands + 2 * ((outage + 1) * self.branches + branch) + is_backward
        return np.append(interval, when), np.append(constraint, after), np.hstack([excess, more])

    def _limits(self, flow_mw: Floats, branches: Ints | slice) -> tuple[Floats, Floats]:
        if self.flow_max.ndim == 1:
            return self.flow_min[branches], self.flow_max[branches]
        last = slice(-flow_mw.shape[1], None)
        return self.flow_min[last, branches], self.flow_max[last, branches]


def flow_limits(system: System, series: Mapping[str, Floats]) -> tuple[Floats, Floats]:
    """(branch,), or (interval, branch) where a rating follows a series."""
    network = system.network
    return _flow_limits(network, system.over_time("rating_mw", series, network.rating_mw))


def _flow_limits(network: Network, rating_mw: Floats) -> tuple[Floats, Floats]:
    """An angle-difference limit is a flow limit too; a negative reactance swaps its ends."""
    angles = np.stack([network.angle_min_rad, network.angle_max_rad]) - network.shift_rad
    by_angle = network.susceptance_mw * angles
    return (
        np.maximum(-rating_mw, by_angle.min(axis=0)),
        np.minimum(rating_mw, by_angle.max(axis=0)),
    )
