"""Convex fuel costs in the tight formulation, as a straight line that steepens at each kink."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from cases.common.arrays import Floats
from cases.system import CostCurves, System
from optimizer.devices.thermal.fleet import Fleet, FleetPart
from optimizer.devices.thermal.limits import finite_limits_mw, running
from optimizer.devices.thermal.output import Reach
from optimizer.model.device import Model
from optimizer.model.handles import Variable

_CHORD_ERROR = 2e-4  # share of a unit's cost at full output by which a chord may pass its curve
_MOST_CHORDS = 16


@dataclass(frozen=True)
class _Kink:
    generator: int
    at_mw: float  # in terms of `output`
    steepening: float  # $/MWh


class Fuel(FleetPart):
    def __init__(self, system: System, fleet: Fleet) -> None:
        super().__init__(system, fleet)
        least, most = finite_limits_mw(system)
        zero_mw = np.zeros(len(least))
        zero_mw[fleet.generator] = fleet.min_mw
        self.base, self.slope = np.zeros((2, len(least)))
        self._kinks: list[_Kink] = []
        for g in range(len(least)):
            mw, rate = _corners(system.generators.cost, g, least[g], most[g])
            slopes = np.diff(rate) / np.diff(mw) if len(mw) > 1 else np.zeros(1)
            self.slope[g], self.base[g] = slopes[0], rate[0] + slopes[0] * (zero_mw[g] - mw[0])
            for at_mw, more in zip(mw[1:-1] - zero_mw[g], np.diff(slopes), strict=True):
                if more > 1e-9:
                    self._kinks.append(_Kink(g, float(at_mw), float(more)))

    def build(self, model: Model) -> None:
        """cost = base × on + slope × output + Σ steepening × beyond, where `beyond` is the output
        past each kink."""
        system = self.system
        kinks = self._kinks
        unit = self.fleet.unit_of(system)
        output = model.internal.variables["output"]
        beyond = Variable(
            "beyond",
            len(kinks),
            price=np.array([kink.steepening for kink in kinks]),
            is_scheduled=True,
            generator=np.array([kink.generator for kink in kinks], dtype=np.int64),
        )
        model.internal.add(beyond)
        given_base = (self.base * (np.array(unit) < 0))[:, None]
        no_load = model.series(lambda window: running(system, window)[1:] @ given_base)
        model.internal.add(Variable("no_load", 1, 1.0, 1.0, no_load, is_scheduled=True))
        reaches = {
            k: Reach(system, self.fleet, unit[kink.generator], kink.at_mw)
            for k, kink in enumerate(kinks)
            if unit[kink.generator] >= 0
        }
        for t in model.intervals:
            for k, kink in enumerate(kinks):
                up_to_kink = reaches[k].at(model, t) if k in reaches else kink.at_mw
                model.require(output[t, kink.generator] - beyond[t, k] <= up_to_kink)


def _corners(cost: CostCurves, g: int, least: float, most: float) -> tuple[Floats, Floats]:
    """Outputs from the least to the most, and the cost rates there, to be joined by chords."""
    slope, intercept = (v[cost.line_unit == g] for v in (cost.line_slope, cost.line_intercept))

    def rate(mw: Floats) -> Floats:
        lines = (slope * mw[:, None] + intercept).max(axis=1) if slope.size else 0.0
        return cost.constant[g] + (cost.linear[g] + cost.quadratic[g] * mw) * mw + lines

    sag = cost.quadratic[g] * (most - least) ** 2 / 4
    allowed = _CHORD_ERROR * max(abs(rate(np.array([most]))[0]), 1e-9)
    chords = int(np.clip(np.ceil(np.sqrt(max(sag, 0.0) / allowed)), 1, _MOST_CHORDS))
    inner = [*np.linspace(least, most, chords + 1)[1:-1], *_crossings(slope, intercept)]
    points = [least]
    for mw in sorted(inner):
        if points[-1] + 1e-6 < mw < most - 1e-6:
            points.append(mw)
    corners = np.array(points + [most] * int(most > least))
    return corners, rate(corners)


def _crossings(slope: Floats, intercept: Floats) -> list[float]:
    """Where the highest of some lines changes."""

    def crossing(one: tuple[float, float], steeper: tuple[float, float]) -> float:
        return (one[1] - steeper[1]) / (steeper[0] - one[0])

    top: list[tuple[float, float]] = []
    for line in sorted(zip(slope.tolist(), intercept.tolist(), strict=True)):
        if top and top[-1][0] == line[0]:
            top.pop()
        while len(top) > 1 and crossing(top[-1], line) <= crossing(top[-2], top[-1]):
            top.pop()
        top.append(line)
    return [crossing(*pair) for pair in pairwise(top)]
