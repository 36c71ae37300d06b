"""A first schedule by diving: round up the largest fractional status, solve again, and repeat.

Rounding up errs on the side of too much capacity, which mostly costs far less than too little.
Where it is costly, rounding down is tried too.
"""

import numpy as np

from cases.common.arrays import Bools, Floats, Ints
from optimizer.stages.commitment.restricted_master import RestrictedMaster

INTEGRAL = 1e-6  # a binary this near 0 or 1 is not fractional
_TIE = 1e-4
_COSTLY = 0.005  # of the objective


def is_fractional(on: Floats) -> Bools:
    return np.abs(on - on.round()) > INTEGRAL


def dive(master: RestrictedMaster, status: Ints, relaxed: Floats) -> Floats | None:
    """`status` is (scenario, hour, unit). The master is left with those that were rounded fixed."""
    x: Floats | None = relaxed
    while x is not None and (columns := _next_to_round(status, x[status])).size:
        before = master.program.objective(x)
        cost, x = _rounded(master, columns, 1.0)
        if cost > before + _COSTLY * abs(before):
            cost_down, x = _rounded(master, columns, 0.0)
            if cost < cost_down:
                _, x = _rounded(master, columns, 1.0)
    return x


def _rounded(master: RestrictedMaster, columns: Ints, value: float) -> tuple[float, Floats | None]:
    master.fix(columns, value)
    x = master.solve()
    return (np.inf if x is None else master.program.objective(x)), x


def _next_to_round(status: Ints, on: Floats) -> Ints:
    """One unit's hours at the largest value. Once the shared statuses are whole, the scenarios are
    independent, and each gives one."""
    value = np.where(is_fractional(on), on, 0.0)
    shared = value[:1] * (status[:1] == status[-1:])
    chosen = [np.zeros(0, dtype=np.int64)]
    for columns, own in zip(status, shared if shared.any() else value, strict=False):
        if own.any():
            unit = own.max(axis=0).argmax()
            chosen.append(columns[own[:, unit] > own.max() * (1 - _TIE), unit])
    return np.concatenate(chosen)
