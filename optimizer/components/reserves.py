"""Reserves: room that running units keep, and can ramp into within the response time."""

from typing import Any

import numpy as np

from cases.common.arrays import Ints
from cases.system import Reserves, System
from optimizer.components.base import Arrays, Component, Quantity, Stage, Terms
from optimizer.components.switching import output_limits_mw
from optimizer.problem import Problem


class HeldReserves(Component):
    cost_parts = (("reserve_short", "reserves"),)

    def is_present(self, system: System) -> bool:
        return bool(system.reserves.names)

    def declare(self, system: System, stage: Stage) -> None:
        """Σ held + short = need; min ≤ p ± Σ held ≤ max; and a unit's reserves of one direction,
        up to each response time, are within its ramp over that time."""
        reserves, output = system.reserves, stage.block.dispatch
        held = stage.add_variable("reserve_held", len(reserves.reserve))
        short = stage.add_variable("reserve_short", len(reserves.names))
        sides, shared = list(_sides(reserves).items()), _shared_ramps(reserves)
        giving = [
            np.flatnonzero(reserves.reserve == at).tolist() for at in range(len(reserves.names))
        ]

        def total(t: int, holdings: list[int]) -> Any:
            return sum(held[t, holding] for holding in holdings)

        def reach(t: int, side: int) -> Any:
            (unit, is_up), holdings = sides[side]
            return output[t, unit] + (1 if is_up else -1) * total(t, holdings)

        ramps, steps = list(shared.values()), stage.intervals
        stage.add_rows(
            "reserve_need", steps, len(giving), lambda t, r: total(t, giving[r]) + short[t, r]
        )
        stage.add_rows("reserve_reach", steps, len(sides), reach)
        stage.add_rows("reserve_ramp", steps, len(ramps), lambda t, k: total(t, ramps[k]))

    def terms(self, system: System, problem: Problem) -> dict[str, Terms]:
        reserves, need_mw = system.reserves, problem.conditions.reserve_mw
        assert need_mw is not None
        least, most = output_limits_mw(system, problem)
        per_minute = system.generators.ramp_mw[reserves.generator] / system.interval_minutes
        ramp_mw = per_minute * reserves.response_minutes[reserves.reserve]
        unit, is_up = _side_arrays(reserves)
        return {
            "reserve_held": Terms(0.0, np.minimum(ramp_mw, (most - least)[:, reserves.generator])),
            "reserve_short": Terms(0.0, need_mw, reserves.shortfall_price),
            "reserve_need": Terms(need_mw, need_mw),
            "reserve_reach": Terms(
                np.where(is_up, -np.inf, least[:, unit]), np.where(is_up, most[:, unit], np.inf)
            ),
            "reserve_ramp": Terms(upper=ramp_mw[list(_shared_ramps(reserves))]),
        }

    def quantities(self, system: System) -> list[Quantity]:
        reserves, units = system.reserves, system.generators.names
        pairs = zip(reserves.reserve, reserves.generator, strict=True)
        holdings = tuple(f"{reserves.names[reserve]}/{units[unit]}" for reserve, unit in pairs)
        return [
            Quantity("reserve_need_mw", "reserves", reserves.names),
            Quantity("reserve_short_mw", "reserves", reserves.names, is_totalled=True),
            Quantity("reserve_held_mw", "reserves", holdings),
        ]

    def outcome(self, system: System, problem: Problem, decisions: Arrays) -> Arrays:
        assert problem.conditions.reserve_mw is not None
        held = {f"{name}_mw": decisions[name] for name in ("reserve_short", "reserve_held")}
        return {"reserve_need_mw": problem.conditions.reserve_mw, **held}


def _sides(reserves: Reserves) -> dict[tuple[int, bool], list[int]]:
    """The holdings of each generator and direction."""
    sides: dict[tuple[int, bool], list[int]] = {}
    is_up = reserves.is_up[reserves.reserve].tolist()
    for holding, side in enumerate(zip(reserves.generator.tolist(), is_up, strict=True)):
        sides.setdefault(side, []).append(holding)
    return sides


def _side_arrays(reserves: Reserves) -> tuple[Ints, Ints]:
    unit, is_up = np.array(list(_sides(reserves)), dtype=np.int64).reshape(-1, 2).T
    return unit, is_up


def _shared_ramps(reserves: Reserves) -> dict[int, list[int]]:
    """For a holding, all that draw on its unit's ramp as soon or sooner, if there are others."""
    minutes = reserves.response_minutes[reserves.reserve].tolist()
    together = {
        holding: [other for other in side if minutes[other] <= minutes[holding]]
        for side in _sides(reserves).values()
        for holding in side
    }
    return {holding: others for holding, others in together.items() if len(others) > 1}
