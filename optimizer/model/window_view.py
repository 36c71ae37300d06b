"""Translate between a problem and the `Window` that policies and saved files have."""

import math

import numpy as np

from cases.common.arrays import Floats
from cases.common.errors import InputError
from cases.common.serialization import stored_names
from cases.system import System
from cases.window import VALUE_STEPS, Future, Window
from optimizer.devices import intertemporal
from optimizer.devices.deadlines import DeferredDemand
from optimizer.devices.storage import Batteries
from optimizer.model.problem import (
    CostToGo,
    DeferralLimits,
    Directions,
    Failure,
    InitialConditions,
    Problem,
    RealTimeStep,
    Recourse,
    Risk,
    ValueCurve,
)

_NO_STEPS = np.zeros((0, VALUE_STEPS))
_NO_CURVE = ValueCurve(_NO_STEPS, _NO_STEPS, _NO_STEPS)
_STATE_NAMES = stored_names(InitialConditions)


def as_window(system: System, problem: Problem) -> Window:
    risk, step = problem.risk, problem.step
    has_future = problem.cost_to_go.curves if intertemporal(system) else system.has_day_plan
    return Window(
        problem.conditions,
        problem.wind_mw,
        problem.probability,
        carried=as_carried(problem.initial),
        fixed=dict(problem.fixed),
        now=step.now if step else None,
        demand_mw=problem.demand_mw,
        future=as_future(problem.cost_to_go) if has_future else None,
        tail_weight=risk.weight if risk else Window.tail_weight,
        tail_level=risk.level if risk else Window.tail_level,
        cover=problem.recourse.value,
        direction=problem.directions.storage,
        debt_direction=problem.directions.deferral,
        expected_dispatch_mw=problem.trial_dispatch_mw,
        balances_early=step.balances_early if step else False,
        schedule=problem.schedule,
        available=problem.available,
    )


def as_problem(system: System, window: Window, shown: Problem | None = None) -> Problem:
    """`shown` is the problem that the window was made from. It supplies what no window holds."""
    state = {name: window.carried.get(stored) for name, stored in _STATE_NAMES}
    return Problem(
        window.conditions,
        window.wind_mw,
        window.probability,
        window.demand_mw,
        initial=InitialConditions(**state),
        risk=Risk(window.tail_weight, window.tail_level) if window.tail_weight else None,
        recourse=Recourse(window.cover),
        schedule=window.schedule,
        available=window.available,
        cost_to_go=_cost_to_go(system, window.future, shown.cost_to_go if shown else CostToGo()),
        fixed=window.fixed,
        step=None if window.now is None else RealTimeStep(window.now, window.balances_early),
        failure=_failure(system, window),
        directions=_directions(system, window),
        trial_dispatch_mw=window.expected_dispatch_mw,
    )


def as_carried(initial: InitialConditions) -> dict[str, Floats]:
    state = {stored: getattr(initial, name) for name, stored in _STATE_NAMES}
    return {name: values for name, values in state.items() if values is not None}


def state_before(system: System, problem: Problem) -> dict[str, Floats]:
    """As the audit takes it."""
    if problem.available is None:
        return as_carried(problem.initial)
    return as_carried(problem.initial) | {
        "available": problem.available[0, system.outages.generator]
    }


def as_future(cost_to_go: CostToGo) -> Future:
    stored, deferred = (
        cost_to_go.curves.get(kind, _NO_CURVE) for kind in (Batteries, DeferredDemand)
    )
    deferral = cost_to_go.deferral or DeferralLimits(np.zeros((0, 0)))
    return Future(
        stored_worth=stored.price,
        owed_worth=deferred.price,
        owed_span_mwh=deferred.step_mwh.sum(axis=1),
        room_mwh=deferral.room_mwh,
        owed_price=deferred.price[:, 0],
        stored_step_mwh=stored.step_mwh,
        owed_step_mwh=deferred.step_mwh,
        stored_settled=stored.accounting_price,
        owed_settled=deferred.accounting_price,
        most_deferred_mwh=deferral.most_deferred_mwh,
        position=cost_to_go.target,
    )


def _cost_to_go(system: System, future: Future | None, shown: CostToGo) -> CostToGo:
    if future is None:
        return CostToGo(shown.curves, shown.deferral)
    curves, deferral = dict(shown.curves), None
    if system.storage.names:
        step_mwh = future.stored_steps(system.storage.energy_mwh)
        curves[Batteries] = _curve(step_mwh, future.stored_worth, future.stored_settled)
    if system.deadlines.names:
        step_mwh = future.owed_steps(is_open_ended=False)
        curves[DeferredDemand] = _curve(step_mwh, future.owed_worth, future.owed_settled)
        deferral = DeferralLimits(future.room_mwh, future.most_deferred_mwh)
    return CostToGo(curves, deferral, future.position)


def _curve(step_mwh: Floats, price: Floats, accounting_price: Floats | None) -> ValueCurve:
    return ValueCurve(step_mwh, price, price if accounting_price is None else accounting_price)


def _directions(system: System, window: Window) -> Directions:
    hours = math.ceil(window.intervals / system.intervals_per_hour)
    shapes = {
        "direction": (window.scenarios, window.intervals, len(system.storage.names)),
        "debt_direction": (window.scenarios, hours, len(system.deadlines.names)),
    }
    for name, shape in shapes.items():
        given = np.shape(getattr(window, name))
        if any(size not in (1, wanted) for size, wanted in zip(given, shape, strict=False)):
            raise InputError(f"A window's {name} has shape {given}. Give it {shape}, or None.")
    return Directions(window.direction, window.debt_direction)


def _failure(system: System, window: Window) -> Failure | None:
    """In a planned hour, the units that were in service until it began."""
    if window.available is None or "dispatch" not in window.fixed:
        return None
    has_failed = window.available[0] > window.available[1]
    has_failed[system.outages.generator[system.outages.forced_rate == 0]] = False
    return Failure(has_failed, window.fixed["dispatch"]) if has_failed.any() else None
