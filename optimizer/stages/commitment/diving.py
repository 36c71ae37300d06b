"""A first schedule by diving: round up the largest fractional status, solve again, and repeat.

Rounding up errs on the side of too much capacity, which mostly costs far less than too little.
Where it is costly, rounding down is tried too.
"""

from collections import defaultdict

import numpy as np

from cases.common.arrays import Bools, Floats, Ints
from optimizer.stages.commitment.restricted_master import RestrictedMaster

INTEGRAL = 1e-6  # a binary this near 0 or 1 is not fractional
_TIE = 1e-4
_SHARE = 8  # one in so many fractional units is rounded in a step
_COSTLY = 0.005  # of the objective


def is_fractional(on: Floats) -> Bools:
    return np.abs(on - on.round()) > INTEGRAL


def dive(master: RestrictedMaster, status: Ints, relaxed: Floats) -> Floats | None:
    """`status` is (scenario, hour, unit). The master is left with those that were rounded fixed."""
    x: Floats | None = relaxed
    while x is not None and (units := _next_to_round(status, x[status])):
        before = master.program.objective(x)
        if (count := len(units) // _SHARE) > 1:
            several = np.concatenate(units[:count])
            cost, rounded = _rounded(master, several, 1.0)
            if cost <= before + _COSTLY * abs(before):
                x = rounded
                continue
            master.free(several)
        cost, x = _rounded(master, units[0], 1.0)
        if cost > before + _COSTLY * abs(before):
            cost_down, x = _rounded(master, units[0], 0.0)
            if cost < cost_down:
                _, x = _rounded(master, units[0], 1.0)
    return x


def _rounded(master: RestrictedMaster, columns: Ints, value: float) -> tuple[float, Floats | None]:
    master.fix(columns, value)
    x = master.solve()
    return (np.inf if x is None else master.program.objective(x)), x


def _next_to_round(status: Ints, on: Floats) -> list[Ints]:
    """For each fractional unit from the largest value down, its hours at that value. Once the
    shared statuses are whole, the groups of scenarios are independent, and each gives one."""
    value = np.where(is_fractional(on), on, 0.0)
    shared = value[:1] * (status[:1] == status[-1:])
    ranked: dict[int, list[Ints]] = defaultdict(list)
    for columns, own in zip(status, shared if shared.any() else value, strict=False):
        largest = own.max(axis=0)
        for rank, unit in enumerate(
            np.argsort(-largest, kind="stable")[: np.count_nonzero(largest)]
        ):
            ranked[rank].append(columns[own[:, unit] > largest[unit] * (1 - _TIE), unit])
    return [np.concatenate(each) for each in ranked.values()]
