"""Many hours as few steps: each stretch of them becomes blocks of its load-duration curve."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from cases.common.arrays import Floats, Ints
from cases.study.periods import BUDGET_BOUNDS, PERIOD_ENDS, RUN_ENDS
from optimizer.model.problem import Arrays

BLOCKS = 4  # of each stretch, from the lowest net load to the highest


@dataclass(frozen=True)
class Steps:
    edges: Ints  # of the stretches, in hours
    weights: sparse.csr_array  # (step, hour), for means

    @classmethod
    def of(cls, net_load_mw: Floats, stretches: int) -> "Steps":
        edges = np.linspace(0, len(net_load_mw), stretches + 1).round().astype(np.int64)
        step = np.zeros(len(net_load_mw), dtype=np.int64)
        for at, hours in enumerate(np.split(np.arange(len(step)), edges[1:-1])):
            rank = np.argsort(np.argsort(net_load_mw[hours], kind="stable"))
            step[hours] = at * BLOCKS + rank * BLOCKS // len(hours)
        share = 1 / np.bincount(step)[step]
        return cls(edges, sparse.csr_array((share, (step, np.arange(len(step))))))

    def means(self, hourly: Arrays, allowed_before: Floats) -> Arrays:
        """Periods end only with a stretch. Each then has the bounds of the hours that it holds,
        and the first also those of its hours before the plan, `allowed_before` (2, budget)."""
        settled = {RUN_ENDS, PERIOD_ENDS, *BUDGET_BOUNDS}
        series = {name: self.weights @ x for name, x in hourly.items() if name not in settled}
        count = self.weights.shape[0]
        series[RUN_ENDS] = np.zeros((count, 1))
        series[RUN_ENDS][-1] = hourly[RUN_ENDS][-1]
        if PERIOD_ENDS not in hourly:
            return series
        ends = np.zeros((count, hourly[PERIOD_ENDS].shape[1]))
        bounds = np.zeros((2, *ends.shape))
        for budget, flags in enumerate(hourly[PERIOD_ENDS].T):
            after = np.flatnonzero(flags) + 1
            stretch = np.unique(np.abs(self.edges[1:, None] - after).argmin(axis=0))
            last = BLOCKS * (stretch + 1) - 1
            ends[last, budget] = 1.0
            for side, name in enumerate(BUDGET_BOUNDS):
                limits = hourly[name][after - 1, budget]
                bounds[side, :, budget] = np.inf if side else -np.inf
                if len(after) and np.isfinite(limits).all():
                    allowed = np.append(allowed_before[side, budget], np.cumsum(limits))
                    by_then = np.interp(self.edges[stretch + 1], np.append(0, after), allowed)
                    bounds[side, last, budget] = np.diff(by_then, prepend=0.0)
        return series | {PERIOD_ENDS: ends, **dict(zip(BUDGET_BOUNDS, bounds, strict=True))}
