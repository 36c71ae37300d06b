"""An hour's first steps with no solver. Each form goes on for as long as it is proven optimal."""

from dataclasses import replace

import numpy as np

from cases.common.tolerances import SOLVER_MW
from optimizer.engines.real_time.hour import Hour, Steps
from optimizer.engines.real_time.ties import is_exposed
from optimizer.engines.shortcuts.copper_plate import ClosedFormRecourse, CopperPlate
from optimizer.engines.shortcuts.equal_cost import EqualCost
from optimizer.model.problem import DISPATCH


def copper_plate_steps(plate: CopperPlate, hour: Hour) -> Steps | None:
    outlooks = replace(hour.expected, series=hour.outlooks)
    if not (pool := plate.pool(outlooks)):
        return None
    recourse = ClosedFormRecourse(plate, pool, outlooks.fixed)
    solved = recourse.solve(outlooks.wind_mw, steps=True)
    is_exact = solved.is_exact
    if outlooks.has_uncertain_load:  # there a solver would not put spilling off
        puts_off = np.triu(solved.spill_mw > SOLVER_MW, 1) & is_exposed(plate.system, outlooks)
        is_exact = is_exact & ~puts_off.any(axis=1)
    if not (count := int(np.cumprod(is_exact).sum())):
        return None
    decisions = recourse.decisions(solved.of_scenario(count - 1))
    nearest = np.clip(hour.planned_lmp.mean(axis=1), *recourse.price_ranges(solved))
    lmp = np.where(hour.is_as_planned[:, None], hour.planned_lmp, nearest[:, None])
    return Steps({name: values[0, :count] for name, values in decisions.items()}, lmp[:count])


def equal_cost_steps(plate: CopperPlate, hour: Hour) -> Steps | None:
    if not (rule := EqualCost.of(plate, hour.expected)):
        return None
    outlooks = replace(hour.expected, series=hour.outlooks)
    load_mw = np.broadcast_to(outlooks.load_mw, (outlooks.intervals, *hour.planned_lmp.shape))
    last_mw = hour.expected.initial.get(DISPATCH)
    due_mw = 0.0
    steps = []
    for now in range(outlooks.intervals):
        step = rule.step(now, outlooks.wind_mw[now, now:], load_mw[now, now:], last_mw, due_mw)
        if not step:
            break
        steps.append(step)
        last_mw = step.output_mw
        due_mw -= step.shift_mw
    if not steps:
        return None
    lmp = np.outer([step.price for step in steps], np.ones(plate.grid.buses))
    return Steps(rule.decisions(steps, outlooks.wind_mw[-1]), lmp)
