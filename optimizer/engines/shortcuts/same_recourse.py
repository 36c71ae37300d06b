"""Tell without a solve that another first stage is as good as the optimum's.

So it is where redispatch is free, or where wind is to spare in every scenario.
"""

import numpy as np

from cases.common.tolerances import VIOLATION_MW
from optimizer.engines.solution import Solution
from optimizer.model.formulation import Formulation
from optimizer.model.problem import Problem


def allows_the_same_recourse(formulation: Formulation, tested: Problem, best: Solution) -> bool:
    """Whether the first stage that `tested` fixes costs no more than the best one's, injects the
    same, and leaves every scenario its second stage."""
    units = formulation.first.eager
    first = units.side_by_side(tested.fixed)
    best_first = units.side_by_side(best.first_stage)
    if np.abs((first - best_first)[:, units.injecting]).max(initial=0.0) > VIOLATION_MW:
        return False
    terms = formulation.first_terms(tested)
    if terms.cost_rate(first) - terms.cost_rate(best_first) > 1e-9 * abs(best.objective):
        return False
    template = formulation.second
    terms = formulation.second_terms(tested)
    found = template.eager.side_by_side(best.second_stage)
    second = np.clip(found, terms.lower, terms.upper)
    matters = (template.eager.sign != 0) | (terms.price != 0) | (terms.quadratic != 0)
    if np.any(matters & (np.abs(second - found) > VIOLATION_MW)):
        return False
    lazy = template.lazy.side_by_side(best.second_stage)
    activity = (template.matrix @ second.reshape(tested.scenarios, -1).T).T
    activity += (template.lazy_matrix @ lazy.reshape(tested.scenarios, -1).T).T
    activity += template.first_matrix @ first.ravel()
    outside = np.maximum(terms.row_lower - activity, activity - terms.row_upper)
    return bool(outside.max(initial=0.0) <= VIOLATION_MW)
