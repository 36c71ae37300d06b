"""Quadratic costs as straight segments, so that the look-ahead is a linear program.

The simplex method then goes on from its last basis in each of its many solves.
"""

import numpy as np

from cases.common.arrays import Floats, Ints
from cases.system import System
from optimizer.devices.thermal.limits import finite_limits_mw, running
from optimizer.model.base import Component, Stage, Terms
from optimizer.model.problem import Problem

# Edges on each side of the expected output, as shares of the unit's range.
_REACH = np.array([0.004, 0.012, 0.03, 0.07, 0.15, 0.35, 1.0])
_SEGMENTS = 2 * len(_REACH)


class CostSegments(Component):
    def is_present(self, system: System) -> bool:
        return system.has_cost_segments and bool(_curved_units(system).size)

    def declare(self, system: System, stage: Stage) -> None:
        """p[t] − Σ segment[t] = min."""
        units, output = _curved_units(system).tolist(), stage.block.dispatch
        segment = stage.add_variable("segment", len(units) * _SEGMENTS)

        def remainder(t: int, u: int) -> object:
            return output[t, units[u]] - sum(
                segment[t, u * _SEGMENTS + k] for k in range(_SEGMENTS)
            )

        stage.add_rows("segments", stage.intervals, len(units), remainder)

    def terms(self, system: System, problem: Problem) -> dict[str, Terms]:
        """Equal segments, or ones that are finest around the window's `trial_dispatch_mw`."""
        units, generators = _curved_units(system), system.generators
        least, most = (mw[units, None] for mw in finite_limits_mw(system))
        edges: Floats = least + (most - least) * np.linspace(0, 1, _SEGMENTS + 1)
        if problem.trial_dispatch_mw is not None:
            offsets = (most - least) * np.concatenate([-_REACH[::-1], [0.0], _REACH])
            edges = np.clip(problem.trial_dispatch_mw[:, units, None] + offsets, least, most)
        quadratic, shape = generators.cost.quadratic[units, None], (*edges.shape[:-2], -1)
        slope = quadratic * (edges[..., 1:] + edges[..., :-1])
        is_on = running(system, problem)[1:, units]
        constant = np.repeat(is_on * (quadratic * least**2)[:, 0] / _SEGMENTS, _SEGMENTS, axis=1)
        return {
            "segment": Terms(
                0.0, np.diff(edges).reshape(shape), slope.reshape(shape), 0.0, constant
            ),
            "segments": Terms(least[:, 0] * is_on, least[:, 0] * is_on),
        }


def _curved_units(system: System) -> Ints:
    return np.flatnonzero(system.generators.cost.quadratic)
