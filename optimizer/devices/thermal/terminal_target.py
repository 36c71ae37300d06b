"""The terminal dispatch target: units end within ramping reach of their next planned output."""

import numpy as np

from cases.common.arrays import Floats, Ints
from cases.system import System
from cases.window import DispatchTarget
from optimizer.devices.equipment import Equipment
from optimizer.devices.thermal.redispatch import is_redispatched, ramp_limited
from optimizer.model.device import Model
from optimizer.model.handles import Series, Variable, at_intervals
from optimizer.model.problem import Problem


class TerminalTarget(Equipment):
    """For the units that keep to their schedule."""

    name = "target"
    is_scheduled = True

    @property
    def is_present(self) -> bool:
        return self.system.has_day_plan and bool(self.units.size)

    @property
    def units(self) -> Ints:
        """Those that the next hour may ask too much of. A start or a stop does so at once."""
        system = self.system
        units = system.generators
        intervals = 1 if system.commitment.generator.size else (system.intervals_per_hour + 1) / 2
        is_slow = units.ramp_mw * intervals < units.max_mw - units.min_mw
        return np.flatnonzero(is_slow & ~is_redispatched(system))

    def build(self, model: Model) -> None:
        """Each MW short of the target, or over it, has a price."""
        intervals = len(model.intervals)
        # A window may end within an hour, and the look-ahead sets targets between hours.
        last = (intervals - intervals % self.system.intervals_per_hour or intervals) - 1
        target = model.series(self._target)
        least = target.part("least_mw")
        most = target.part("most_mw")

        def miss(way: str, limit: Series) -> Variable:
            def most_mw(mw: Floats) -> Floats:
                return at_intervals([last], intervals, np.where(np.isfinite(mw), np.inf, 0.0))

            variable = Variable(
                f"{self.name}_{way}",
                len(self.units),
                upper=limit.map(most_mw),
                price=target.part(f"{way}_price") / model.hours,
                is_scheduled=self.is_scheduled,
            )
            return model.internal.add(variable)

        short = miss("short", least)
        over = miss("over", most)
        output = model.internal.columns["dispatch_mw"]
        for u, g in enumerate(self.units.tolist()):
            reached = output[last, g] + short[last, u] - over[last, u]
            model.require_within(least[last, u], reached, most[last, u])

    def _target(self, window: Problem) -> DispatchTarget:
        units = self.units
        if (target := window.cost_to_go.target) is None:
            free = np.full(len(units), np.inf)
            return DispatchTarget(-free, free, np.zeros(len(units)), np.zeros(len(units)))
        return DispatchTarget(*(values[units] for values in vars(target).values()))


class OutputTarget(TerminalTarget):
    """For the units that are redispatched, in each scenario and in real time."""

    name = "output_target"
    is_scheduled = False

    @property
    def units(self) -> Ints:
        return ramp_limited(self.system)


def has_targets(system: System) -> bool:
    return TerminalTarget(system).is_present or OutputTarget(system).is_present
