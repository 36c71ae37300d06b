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
    """`status` is (scenario, hour, unit). The master is left with the bounds that were set."""
    x: Floats | None = relaxed
    while x is not None and (units := _next_to_round(status, x[status])):
        last = x
        most = master.program.objective(x)
        most += _COSTLY * abs(most)
        if (count := len(units) // _SHARE) > 1:
            cost, x = _rounded(master, np.concatenate(units[:count]), last, is_up=True)
            if cost <= most:
                continue
            master.undo()
        cost, x = _rounded(master, units[0], last, is_up=True)
        if cost > most:
            master.undo()
            cost_down, x = _rounded(master, units[0], last, is_up=False)
            if cost < cost_down:
                master.undo()
                _, x = _rounded(master, units[0], last, is_up=True)
    return x


def _rounded(
    master: RestrictedMaster, columns: Ints, last: Floats, *, is_up: bool
) -> tuple[float, Floats | None]:
    if is_up:
        master.narrow(columns, np.ceil(last[columns]), np.inf)
    else:
        master.narrow(columns, -np.inf, np.floor(last[columns]))
    x = master.solve()
    return (np.inf if x is None else master.program.objective(x)), x


def _next_to_round(status: Ints, on: Floats) -> list[Ints]:
    """For each fractional unit from the largest value down, its hours at that value. Once the
    shared statuses are whole, the groups of scenarios are independent, and each gives one."""
    value = np.where(is_fractional(on), on % 1, 0.0)
    shared = value[:1] * (status[:1] == status[-1:])
    ranked: dict[int, list[Ints]] = defaultdict(list)
    for columns, own in zip(status, shared if shared.any() else value, strict=False):
        largest = own.max(axis=0)
        for rank, unit in enumerate(
            np.argsort(-largest, kind="stable")[: np.count_nonzero(largest)]
        ):
            ranked[rank].append(columns[own[:, unit] > largest[unit] * (1 - _TIE), unit])
    return [np.concatenate(each) for each in ranked.values()]
