"""A policy's headroom: one more upward reserve, which only the commitments hold."""

from dataclasses import replace

import numpy as np

from cases.common.arrays import Floats
from cases.system import System
from optimizer.model.problem import Problem


def offering_headroom(system: System) -> System:
    """It may take an hour to come, and a shortfall costs what the balancing would."""
    reserves, units = system.reserves, system.generators
    giving = np.setdiff1d(np.flatnonzero(units.max_mw > units.min_mw), units.varying)
    price = min(system.recourse_price, system.prices.shed / 2)
    with_headroom = replace(
        reserves,
        names=(*reserves.names, "headroom"),
        is_up=np.append(reserves.is_up, True),
        response_minutes=np.append(reserves.response_minutes, 60.0),
        shortfall_price=np.append(reserves.shortfall_price, price),
        reserve=np.append(reserves.reserve, np.full(len(giving), len(reserves.names))),
        generator=np.append(reserves.generator, giving),
    )
    return replace(system, reserves=with_headroom)


def needing_headroom(problem: Problem, mw: Floats) -> Problem:
    needs_mw = problem.series.get("reserve_mw", np.zeros((len(mw), 0)))
    return problem.with_series(reserve_mw=np.column_stack([needs_mw, mw]))
