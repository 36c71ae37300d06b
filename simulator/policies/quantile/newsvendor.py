"""The dispatch at which one more MW costs as much as it is expected to save."""

from collections.abc import Callable

import numpy as np

from cases.common.arrays import Floats
from simulator.policies.quantile.stack import Stack

_GRID = np.linspace(0.0, 1.0, 33)
_ROUNDS = 4  # each narrows the search to one step of the grid


def evened(need_mw: Floats, down_mw: Floats, up_mw: Floats, per_hour: int) -> Floats:
    """The need (scenario, interval), as flat as shifting load within each hour can make it."""
    flat_mw = need_mw.copy()
    if not (down_mw.any() and up_mw.any()):
        return flat_mw
    for start in range(0, need_mw.shape[1], per_hour):
        hour = slice(start, start + per_hour)
        need, least, most = need_mw[:, hour], -down_mw[hour], up_mw[hour]
        level, step = need.mean(axis=1, keepdims=True), np.ptp(need, axis=1, keepdims=True)
        for _ in range(24):
            shift = np.minimum(np.maximum(level - need, least), most)
            step = step / 2
            level = level - step * np.sign(shift.sum(axis=1, keepdims=True))
        flat_mw[:, hour] += shift
    return flat_mw


def best_dispatch(
    need_mw: Floats,
    wind_mw: Floats,
    probability: Floats,
    stack: Stack,
    energy_price: Callable[[Floats], Floats],
    spill: float,
    surplus: float,
) -> float:
    """For one interval. `need_mw` (scenario,) is the dispatch that would leave nothing to do."""
    is_short = _chance_above(need_mw, probability)
    # Only wind can be spilled. Any more is dumped.
    can_spill = _chance_above(need_mw + wind_mw - stack.edge_mw[0], probability)
    rises = np.diff(np.maximum(stack.price, -spill), prepend=-spill)
    low, high = need_mw.min() - stack.edge_mw[-1], need_mw.max() - stack.edge_mw[0]
    for _ in range(_ROUNDS):
        tried = low + (high - low) * _GRID
        saved = is_short(tried[:, None] + stack.edge_mw) @ rises - spill
        saved -= max(surplus - spill, 0.0) * (1 - can_spill(tried))
        at = np.count_nonzero(saved > energy_price(tried))
        low, high = tried[max(at - 1, 0)], tried[min(at, len(tried) - 1)]
    return float(high)


def _chance_above(values: Floats, probability: Floats) -> Callable[[Floats], Floats]:
    """A scenario sits mid-weight, as in `weighted_quantiles`."""
    order = np.argsort(values)
    ranked, above = values[order], 1 - np.cumsum(probability[order]) + probability[order] / 2
    return lambda mw: np.interp(mw, ranked, above, left=1.0, right=0.0)
