"""The terminal dispatch target: units end within ramping reach of the look-ahead's next output."""

import numpy as np

from cases.common.arrays import Ints
from cases.system import System
from optimizer.components.base import Component, Stage, Terms, only_at
from optimizer.problem import Problem


class TerminalTarget(Component):
    def is_present(self, system: System) -> bool:
        return system.has_day_plan and bool(slow_units(system).size)

    def declare(self, system: System, stage: Stage) -> None:
        """least ≤ p[last] + short − over ≤ most, with a price on short and on over."""
        units, last, output = (
            slow_units(system).tolist(),
            _last_hour_end(system, stage.intervals),
            stage.block.dispatch,
        )
        short, over = (stage.add_variable(f"target_{n}", len(units)) for n in ("short", "over"))
        stage.add_rows(
            "target",
            1,
            len(units),
            lambda _, u: output[last, units[u]] + short[last, u] - over[last, u],
        )

    def terms(self, system: System, problem: Problem) -> dict[str, Terms]:
        target = problem.cost_to_go.target
        if target is None:
            none = Terms(0.0, 0.0)
            return {"target_short": none, "target_over": none, "target": Terms()}
        units, hours = slow_units(system), system.interval_hours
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
            "target_short": Terms(0.0, short, target.short_price[units] / hours),
            "target_over": Terms(0.0, over, target.over_price[units] / hours),
            "target": Terms(least, most),
        }


def slow_units(system: System) -> Ints:
    """Those that the next hour may ask too much of. A start or a stop does so in one interval."""
    units = system.generators
    intervals = 1 if system.commitment.generator.size else (system.intervals_per_hour + 1) / 2
    return np.flatnonzero(units.ramp_mw * intervals < units.max_mw - units.min_mw)


def _last_hour_end(system: System, intervals: int) -> int:
    """A window may end within an hour, and the look-ahead sets targets between hours."""
    return (intervals - intervals % system.intervals_per_hour or intervals) - 1
