"""The network's rules as rows. A line's limit is added only once some answer has broken it."""

import numpy as np
from scipy import sparse

from cases.common.arrays import Floats, Ints
from cases.common.tolerances import ROUNDING_MW
from optimizer.network.grid import Grid

_ROUNDING = 1e-10  # a smaller shift factor is zero


class Lines:
    """A case is one hour of one scenario."""

    def __init__(self, grid: Grid, injection: sparse.csr_array, demand_mw: Floats) -> None:
        """`injection` is (case × bus, column), and `demand_mw` (scenario, hour, bus)."""
        self._grid, self._injection, self._demand_mw = grid, injection, demand_mw
        self._added: set[tuple[int, int]] = set()

    def balances(self) -> tuple[sparse.csr_array, Floats]:
        cases, islands = self._demand_mw[..., 0].size, self._grid.islands
        return self._rows(*np.divmod(np.arange(cases * islands), islands))

    def broken_by(self, x: Floats) -> tuple[sparse.csr_array, Floats] | None:
        """Rows and upper bounds of the limits that x breaks, leaving out those given before."""
        grid, (scenarios, hours, buses) = self._grid, self._demand_mw.shape
        if not grid.branches:
            return None
        net_mw = (self._injection @ x - self._demand_mw.ravel()).reshape(-1, buses)
        hour, rule, excess = grid.overloads(grid.flows(net_mw).reshape(scenarios, hours, -1))
        scenario, at = np.nonzero(excess > ROUNDING_MW)
        pairs = zip((scenario * hours + hour[at]).tolist(), rule[at].tolist(), strict=True)
        new = sorted(set(pairs) - self._added)
        self._added.update(new)
        return self._rows(*np.array(new).T) if new else None

    def _rows(self, case: Ints, rule: Ints) -> tuple[sparse.csr_array, Floats]:
        numbers, which = np.unique(rule, return_inverse=True)
        factors, bounds = self._grid.constraints(numbers)
        picked = sparse.csr_array(np.where(np.abs(factors) < _ROUNDING, 0.0, factors))[which]
        columns = picked.indices + np.repeat(case * self._grid.buses, np.diff(picked.indptr))
        shape = len(case), self._demand_mw.size
        on_buses = sparse.csr_array((picked.data, columns, picked.indptr), shape=shape)
        return on_buses @ self._injection, bounds[which] + on_buses @ self._demand_mw.ravel()
