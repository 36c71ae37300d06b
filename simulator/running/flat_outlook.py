"""What a lone window's left-over energy is worth."""

from dataclasses import replace

import numpy as np

from cases.system import System
from cases.window import Window
from optimizer.components import intertemporal
from optimizer.components.flexible import shift_limits_mw
from optimizer.components.outcome import describe
from optimizer.solution import Solution
from optimizer.valuation.terminal_value import HOURS_AHEAD, TerminalValuer


def with_flat_outlook(system: System, window: Window) -> Window:
    """A window from files has no dates, so the day after it is taken to be like its own mean."""
    if window.future or not intertemporal(system):
        return window
    mean = window.expected()
    net_mw = mean.load_mw.sum(axis=1) + system.network.shunt_mw.sum() - mean.wind_mw[0].sum(axis=1)
    room_mwh = shift_limits_mw(system, window.conditions)[1][:, system.deadlines.load].mean(axis=0)
    hours = -(-window.intervals // system.intervals_per_hour) + HOURS_AHEAD
    future = TerminalValuer(system).value(
        np.full(HOURS_AHEAD, net_mw.mean()), np.tile(room_mwh, (hours, 1))
    )
    return replace(window, future=future)


def carried_cost(system: System, window: Window, solution: Solution) -> float:
    """The expected fall in the worth of stored energy, and the worth of the debts that are left."""
    future = window.future
    assert future
    future = replace(future, stored_settled=future.stored_worth, owed_settled=future.owed_worth)
    cost = -float(window.carried.get("liability", np.zeros(1))[0])
    for scenario, probability in enumerate(window.probability):
        demand_mw = None if window.demand_mw is None else window.demand_mw[scenario]
        own = replace(window.certain(window.wind_mw[scenario], demand_mw), future=future)
        decided = {name: values[scenario] for name, values in solution.second_stage.items()}
        results = describe(system, own, solution.first_stage | decided)
        cost += probability * sum(
            c.settle_up(system, own, results)[0] for c in intertemporal(system)
        )
    return cost
