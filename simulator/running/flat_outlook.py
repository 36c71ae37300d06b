"""What a lone window's left-over energy is worth."""

from dataclasses import replace

import numpy as np

from cases.system import System
from optimizer.components import intertemporal
from optimizer.components.flexible import shift_limits_mw
from optimizer.components.outcome import describe
from optimizer.problem import Problem
from optimizer.solution import Solution
from optimizer.valuation.terminal_value import HOURS_AHEAD, TerminalValuer
from optimizer.window_view import as_problem, as_window


def with_flat_outlook(system: System, problem: Problem) -> Problem:
    """A window from files has no dates, so the day after it is taken to be like its own mean."""
    if problem.cost_to_go.curves or not intertemporal(system):
        return problem
    mean = problem.expected()
    net_mw = mean.load_mw.sum(axis=1) + system.network.shunt_mw.sum() - mean.wind_mw[0].sum(axis=1)
    room_mwh = shift_limits_mw(system, problem.conditions)[1][:, system.deadlines.load].mean(axis=0)
    hours = -(-problem.intervals // system.intervals_per_hour) + HOURS_AHEAD
    future = TerminalValuer(system).value(
        np.full(HOURS_AHEAD, net_mw.mean()), np.tile(room_mwh, (hours, 1))
    )
    return as_problem(system, replace(as_window(system, problem), future=future))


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
