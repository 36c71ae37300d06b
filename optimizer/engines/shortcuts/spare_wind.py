"""Where every scenario has wind to spare, the plan on the mean wind is the optimum.

The mean's cost is a lower bound, by Jensen's inequality, and its decisions fit each scenario.
"""

from dataclasses import replace

import numpy as np

from optimizer.engines.solution import Solution
from optimizer.model.formulation import Formulation
from optimizer.model.problem import Problem


def in_every_scenario(
    formulation: Formulation, problem: Problem, mean: Solution
) -> Solution | None:
    """None unless it is the problem's optimum."""
    is_known = not formulation.system.devices and list(problem.series.uncertain) == ["wind_mw"]
    if problem.risk or problem.directions or not is_known:
        return None
    if np.any(mean.second_stage["wind_used"] > problem.wind_mw):
        return None
    repeated = {
        name: np.repeat(values, problem.scenarios, axis=0)
        for name, values in mean.second_stage.items()
    }
    return replace(mean, second_stage=repeated)
