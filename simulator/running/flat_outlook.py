"""The terminal value of the energy that a lone window leaves stored or deferred."""

from dataclasses import replace

import numpy as np

from cases.common.arrays import Floats
from cases.system import Commitment, System
from optimizer.devices import intertemporal
from optimizer.engines.solution import Solution
from optimizer.model.outcome import describe
from optimizer.model.problem import CostToGo, DeferralLimits, Problem
from optimizer.stages.lookahead.outlook import Outlook
from optimizer.stages.lookahead.planner import Lookahead

_HOURS_AHEAD = 24


def with_flat_outlook(system: System, problem: Problem) -> Problem:
    """A window from files has no dates, so the day after it is taken to be like its own mean."""
    if problem.cost_to_go.curves or not intertemporal(system):
        return problem
    hours, mean = -(-problem.intervals // system.intervals_per_hour), problem.expected()
    added = (hours + _HOURS_AHEAD) * system.intervals_per_hour - problem.intervals

    def continued(values: Floats) -> Floats:
        return np.vstack([values, np.tile(values.mean(axis=0), (added, 1))])

    day = Problem(
        mean.conditions.changed(continued), mean.wind_mw, np.ones(1), initial=problem.initial
    ).certain(
        continued(mean.wind_mw[0]), None if mean.demand_mw is None else continued(mean.load_mw)
    )
    all_on = replace(system, commitment=Commitment(), has_day_plan=False)
    found = Lookahead(all_on, 1).cost_to_go(Outlook(day, day, is_exact=True), (), hours)[0]
    # Which of its own hours defer is for the window to decide, in each scenario.
    deferral = found.deferral and DeferralLimits(found.deferral.room_mwh)
    # No load is shed in the window for a day that is only assumed: it sets no scarcity price.
    curves = {
        kind: replace(c, price=np.minimum(c.price, c.accounting_price.max(axis=1, keepdims=True)))
        for kind, c in found.curves.items()
    }
    return replace(problem, cost_to_go=CostToGo(curves, deferral))


def carried_cost(system: System, problem: Problem, solution: Solution) -> float:
    """The expected change in the terminal cost of stored and deferred energy."""
    curves = {k: replace(c, accounting_price=c.price) for k, c in problem.cost_to_go.curves.items()}
    problem = replace(problem, cost_to_go=replace(problem.cost_to_go, curves=curves))
    before = problem.initial.terminal_cost
    cost = 0.0 if before is None else -float(before[0])
    for scenario, probability in enumerate(problem.probability):
        demand_mw = None if problem.demand_mw is None else problem.demand_mw[scenario]
        own = problem.certain(problem.wind_mw[scenario], demand_mw)
        decided = {name: values[scenario] for name, values in solution.second_stage.items()}
        results = describe(system, own, solution.first_stage | decided)
        for component in intertemporal(system):
            cost += probability * component.terminal_cost(system, own, results)[0]
    return cost
