"""Quadratic costs as straight segments, so that the look-ahead is a linear program.

The simplex method then goes on from its last basis in each of its many solves.
"""

import numpy as np

from cases.common.arrays import Floats, Ints
from cases.system import System
from optimizer.devices.equipment import Equipment
from optimizer.devices.thermal.limits import finite_limits_mw, running
from optimizer.model.device import Model
from optimizer.model.handles import Variable
from optimizer.model.problem import TRIAL_DISPATCH, Problem

# Edges on each side of the expected output, as shares of the unit's range.
_REACH = np.array([0.004, 0.012, 0.03, 0.07, 0.15, 0.35, 1.0])
_SEGMENTS = 2 * len(_REACH)


class CostSegments(Equipment):
    @property
    def is_present(self) -> bool:
        return self.system.has_cost_segments and bool(_curved_units(self.system).size)

    def build(self, model: Model) -> None:
        """A unit's output is its minimum, and then its segments."""
        system = self.system
        units = _curved_units(system)
        quadratic = system.generators.cost.quadratic[units, None]
        least_mw = finite_limits_mw(system)[0][units]
        edges = model.series(self._edges_mw)
        is_on = model.series(lambda window: running(system, window)[1:, units])

        def flat(values: Floats) -> Floats:
            return values.reshape(*values.shape[:-2], -1)

        at_least = quadratic[:, 0] * least_mw**2 / _SEGMENTS
        segment = Variable(
            "segment",
            len(units) * _SEGMENTS,
            upper=edges.map(lambda mw: flat(np.diff(mw))),
            price=edges.map(lambda mw: flat(quadratic * (mw[..., 1:] + mw[..., :-1]))),
            constant=is_on.map(lambda on: np.repeat(on * at_least, _SEGMENTS, axis=1)),
            is_scheduled=True,
        )
        model.internal.add(segment)
        output = model.internal.variables["dispatch"]
        least = is_on * least_mw
        for t in model.intervals:
            for u, g in enumerate(units.tolist()):
                above = sum(segment[t, u * _SEGMENTS + k] for k in range(_SEGMENTS))
                model.require(output[t, g] == least[t, u] + above)

    def _edges_mw(self, window: Problem) -> Floats:
        """Of equal segments, or of ones that are finest around a trial dispatch."""
        units = _curved_units(self.system)
        least, most = (mw[units, None] for mw in finite_limits_mw(self.system))
        if TRIAL_DISPATCH not in window.series:
            return least + (most - least) * np.linspace(0, 1, _SEGMENTS + 1)
        offsets = (most - least) * np.concatenate([-_REACH[::-1], [0.0], _REACH])
        return np.clip(window.series[TRIAL_DISPATCH][:, units, None] + offsets, least, most)


def _curved_units(system: System) -> Ints:
    return np.flatnonzero(system.generators.cost.quadratic)
