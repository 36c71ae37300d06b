"""Where every scenario has wind to spare, the plan on the mean wind is the optimum.

The mean's cost is a lower bound, by Jensen's inequality, and its decisions fit each scenario.
"""

from dataclasses import replace

import numpy as np

from optimizer.engines.solution import Solution
from optimizer.model.problem import Problem


def in_every_scenario(problem: Problem, mean: Solution) -> Solution | None:
    """None unless it is the problem's optimum."""
    is_directed = any(way is not None for way in vars(problem.directions).values())
    if problem.risk or problem.demand_mw is not None or is_directed:
        return None
    if np.any(mean.second_stage["wind_used"] > problem.wind_mw):
        return None
    repeated = {
        name: np.repeat(values, problem.scenarios, axis=0)
        for name, values in mean.second_stage.items()
    }
    return replace(mean, second_stage=repeated)
