"""The terminal dispatch target: units end within ramping reach of their next planned output."""

from typing import Any

import numpy as np

from cases.common.arrays import Ints
from cases.system import System
from optimizer.devices.thermal.redispatch import is_redispatched, output_in, ramp_limited
from optimizer.model.base import Component, Stage, Terms, only_at
from optimizer.model.problem import Problem


class TerminalTarget(Component):
    """For the units that keep to their schedule."""

    name = "target"

    def is_present(self, system: System) -> bool:
        return system.has_day_plan and bool(self.units(system).size)

    def units(self, system: System) -> Ints:
        """Those that the next hour may ask too much of. A start or a stop does so at once."""
        units = system.generators
        intervals = 1 if system.commitment.generator.size else (system.intervals_per_hour + 1) / 2
        is_slow = units.ramp_mw * intervals < units.max_mw - units.min_mw
        return np.flatnonzero(is_slow & ~is_redispatched(system))

    def output(self, system: System, stage: Stage) -> Any:
        return lambda t, g: stage.block.dispatch[t, g]

    def declare(self, system: System, stage: Stage) -> None:
        """least ≤ p[last] + short − over ≤ most, with a price on short and on over."""
        units, output = self.units(system).tolist(), self.output(system, stage)
        last = _last_hour_end(system, stage.intervals)
        short, over = (
            stage.add_variable(f"{self.name}_{n}", len(units)) for n in ("short", "over")
        )
        stage.add_rows(
            self.name,
            1,
            len(units),
            lambda _, u: output(last, units[u]) + short[last, u] - over[last, u],
        )

    def terms(self, system: System, problem: Problem) -> dict[str, Terms]:
        target, name = problem.cost_to_go.target, self.name
        if target is None:
            none = Terms(0.0, 0.0)
            return {f"{name}_short": none, f"{name}_over": none, name: Terms()}
        units, hours = self.units(system), system.interval_hours
        least, most = target.least_mw[units], target.most_mw[units]
        short, over = (
            only_at(
                [_last_hour_end(system, problem.intervals)],
                problem.intervals,
                np.where(np.isfinite(limit), np.inf, 0.0),
            )
            for limit in (least, most)
        )
        return {
            f"{name}_short": Terms(0.0, short, target.short_price[units] / hours),
            f"{name}_over": Terms(0.0, over, target.over_price[units] / hours),
            name: Terms(least, most),
        }


class OutputTarget(TerminalTarget):
    """For the units that are redispatched, in each scenario and in real time."""

    name = "output_target"

    def units(self, system: System) -> Ints:
        return ramp_limited(system)

    def output(self, system: System, stage: Stage) -> Any:
        return output_in(system, stage)


def has_targets(system: System) -> bool:
    return TerminalTarget().is_present(system) or OutputTarget().is_present(system)


def _last_hour_end(system: System, intervals: int) -> int:
    """A window may end within an hour, and the look-ahead sets targets between hours."""
    return (intervals - intervals % system.intervals_per_hour or intervals) - 1
