"""The terminal value of the energy that a lone window leaves stored or deferred."""

from dataclasses import replace

import numpy as np

from cases.common.arrays import Floats
from cases.system import Commitment, System
from optimizer.devices import formulation_of
from optimizer.engines.solution import Solution
from optimizer.model.problem import TERMINAL_COST, CostToGo, Problem
from optimizer.network.choice import network_of
from optimizer.stages.lookahead.outlook import Outlook
from optimizer.stages.lookahead.planner import Lookahead

_HOURS_AHEAD = 24


def with_flat_outlook(system: System, problem: Problem) -> Problem:
    """A window from files has no dates, so the day after it is taken to be like its own mean."""
    if problem.cost_to_go.curves or not system.carries_energy:
        return problem
    hours = -(-problem.intervals // system.intervals_per_hour)
    added = (hours + _HOURS_AHEAD) * system.intervals_per_hour - problem.intervals

    def continued(values: Floats) -> Floats:
        mean = values.mean(axis=-2, keepdims=True)
        return np.concatenate([values, np.repeat(mean, added, axis=-2)], axis=-2)

    day = Problem(problem.expected().series.changed(continued), np.ones(1), initial=problem.initial)
    all_on = replace(system, commitment=Commitment(), has_day_plan=False)
    lookahead = Lookahead(all_on, network_of(system), 1)
    found = lookahead.cost_to_go(Outlook(day, day, is_exact=True), (), hours)[0]
    # Which of its own hours defer is for the window to decide, in each scenario.
    backlogs = {name: replace(own, most_added_mwh=None) for name, own in found.backlogs.items()}
    # No load is shed in the window for a day that is only assumed: it sets no scarcity price.
    curves = {
        name: replace(c, price=np.minimum(c.price, c.accounting_price.max(axis=1, keepdims=True)))
        for name, c in found.curves.items()
    }
    return replace(problem, cost_to_go=CostToGo(curves, backlogs))


def carried_cost(system: System, problem: Problem, solution: Solution) -> float:
    """The expected change in the terminal cost of stored and deferred energy."""
    curves = {k: replace(c, accounting_price=c.price) for k, c in problem.cost_to_go.curves.items()}
    problem = replace(problem, cost_to_go=replace(problem.cost_to_go, curves=curves))
    formulation = formulation_of(system, problem.intervals)
    cost = -float(np.sum(problem.initial.get(TERMINAL_COST, 0.0)))
    for scenario, probability in enumerate(problem.probability):
        decided = {name: values[scenario] for name, values in solution.second_stage.items()}
        cost += probability * formulation.terminal_cost(problem, decided)
    return cost
