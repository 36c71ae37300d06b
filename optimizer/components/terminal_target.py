"""Slow units get into position for the hour after the window, as the day plan asks."""

import numpy as np

from cases.common.arrays import Ints
from cases.system import System
from cases.window import Window
from optimizer.components.base import Component, Stage, Terms, only_at


class TerminalTarget(Component):
    def is_present(self, system: System) -> bool:
        return system.has_day_plan and bool(slow_units(system).size)

    def declare(self, system: System, stage: Stage) -> None:
        """least ≤ p[last] + short − over ≤ most, with a price on short and on over."""
        units, last, output = slow_units(system).tolist(), stage.intervals - 1, stage.block.dispatch
        short, over = (stage.add_variable(f"position_{n}", len(units)) for n in ("short", "over"))
        stage.add_rows(
            "position",
            1,
            len(units),
            lambda _, u: output[last, units[u]] + short[last, u] - over[last, u],
        )

    def terms(self, system: System, window: Window) -> dict[str, Terms]:
        position = window.future.position if window.future else None
        if position is None:
            none = Terms(0.0, 0.0)
            return {"position_short": none, "position_over": none, "position": Terms()}
        units, hours = slow_units(system), system.interval_hours
        least, most = position.least_mw[units], position.most_mw[units]
        short, over = (
            only_at([-1], window.intervals, np.where(np.isfinite(limit), np.inf, 0.0))
            for limit in (least, most)
        )
        return {
            "position_short": Terms(0.0, short, position.short_price[units] / hours),
            "position_over": Terms(0.0, over, position.over_price[units] / hours),
            "position": Terms(least, most),
        }


def slow_units(system: System) -> Ints:
    units = system.generators
    return np.flatnonzero(
        units.ramp_mw * (system.intervals_per_hour + 1) / 2 < units.max_mw - units.min_mw
    )
