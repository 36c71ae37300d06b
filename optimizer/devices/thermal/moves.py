"""Redispatch in the tight formulation: how far an output may stray from a shared schedule."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from cases.common.arrays import Floats, Ints
from cases.system import System
from optimizer.devices.thermal.fleet import FleetPart
from optimizer.devices.thermal.redispatch import response_mw
from optimizer.model.device import Model
from optimizer.model.handles import Variable

SCHEDULED_OUTPUT = "scheduled_output"


@dataclass(frozen=True)
class Moves:
    """A study's redispatch in MW, which do not change with a stage's step."""

    generator: Ints
    most_mw: Floats
    up_premium: float
    down_premium: float

    @classmethod
    def of(cls, system: System) -> Self | None:
        if (keys := system.redispatch) is None:
            return None
        most_mw = response_mw(system)[keys.generator]
        return cls(keys.generator, most_mw, keys.up_premium, keys.down_premium)


@dataclass
class LimitedMoves(FleetPart):
    moves: Moves

    def build(self, model: Model) -> None:
        """output = schedule + up − down, for the units to which their schedule can matter."""
        moves = self.moves
        units = self.system.generators
        span_mw = (units.max_mw - units.min_mw)[moves.generator]
        is_tied = (moves.most_mw < span_mw) | bool(moves.up_premium or moves.down_premium)
        own = moves.generator[is_tied]
        most_mw = moves.most_mw[is_tied]
        least_mw = np.where(np.isin(own, self.fleet.generator), 0.0, -np.inf)
        add = model.internal.add
        output = model.internal.variables["output"]
        schedule = add(
            Variable(SCHEDULED_OUTPUT, len(own), least_mw, is_scheduled=True, generator=own)
        )
        up = add(Variable("move_up", len(own), 0.0, most_mw, moves.up_premium, generator=own))
        down = add(Variable("move_down", len(own), 0.0, most_mw, moves.down_premium, generator=own))
        for t in model.intervals:
            for u, g in enumerate(own.tolist()):
                model.require(output[t, g] == schedule[t, u] + up[t, u] - down[t, u])
