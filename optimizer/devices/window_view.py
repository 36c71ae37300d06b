"""Translate between a problem and the `Window` that policies and saved files have."""

import math
from dataclasses import replace

import numpy as np

from cases.common.arrays import Floats
from cases.common.errors import InputError
from cases.system import System
from cases.window import VALUE_STEPS, Conditions, Future, Window
from optimizer.devices.storage import STORED
from optimizer.model.problem import (
    OWED,
    TRIAL_DISPATCH,
    Arrays,
    BacklogLimits,
    Carried,
    CostToGo,
    Failure,
    Problem,
    RealTimeStep,
    Recourse,
    Risk,
    ValueCurve,
)
from optimizer.model.series import SeriesSet

_NO_STEPS = np.zeros((0, VALUE_STEPS))
_NO_CURVE = ValueCurve(_NO_STEPS, _NO_STEPS, _NO_STEPS)
_DIRECTIONS = {"direction": "charge", "debt_direction": f"{OWED}_cleared"}  # their exclusive pairs
_IN_FIELDS = {*Conditions.__dataclass_fields__, "wind_mw", "load_mw", TRIAL_DISPATCH}


def as_window(system: System, problem: Problem) -> Window:
    risk = problem.risk
    step = problem.step
    has_future = problem.cost_to_go.curves if system.carries_energy else system.has_day_plan
    return Window(
        Conditions.among(problem.series),
        problem.wind_mw,
        problem.probability,
        carried=dict(problem.initial),
        fixed=dict(problem.fixed),
        now=step.now if step else None,
        demand_mw=problem.series.get("load_mw"),
        future=as_future(problem.cost_to_go) if has_future else None,
        tail_weight=risk.weight if risk else Window.tail_weight,
        tail_level=risk.level if risk else Window.tail_level,
        cover=problem.recourse.value,
        direction=problem.directions.get(_DIRECTIONS["direction"]),
        debt_direction=problem.directions.get(_DIRECTIONS["debt_direction"]),
        expected_dispatch_mw=problem.series.get(TRIAL_DISPATCH),
        balances_early=step.balances_early if step else False,
        schedule=problem.schedule,
        available=problem.available,
        series=_further_series(problem),
    )


def as_problem(system: System, window: Window, shown: Problem | None = None) -> Problem:
    """`shown` is the problem that the window was made from. It supplies what the window lacks."""
    series = {
        **(_further_series(shown) if shown else {}),
        **window.series,
        **vars(window.conditions),
        "wind_mw": window.wind_mw,
        "load_mw": window.demand_mw,
        TRIAL_DISPATCH: window.expected_dispatch_mw,
    }
    return Problem(
        SeriesSet(series),
        window.probability,
        initial=dict(window.carried),
        risk=Risk(window.tail_weight, window.tail_level) if window.tail_weight else None,
        recourse=Recourse(window.cover),
        schedule=window.schedule,
        available=window.available,
        cost_to_go=_cost_to_go(system, window.future, shown.cost_to_go if shown else CostToGo()),
        fixed=window.fixed,
        step=None if window.now is None else RealTimeStep(window.now, window.balances_early),
        failure=_failure(system, window),
        directions=_directions(system, window),
    )


def state_before(system: System, problem: Problem) -> Carried:
    """As the audit takes it."""
    if problem.available is None:
        return problem.initial
    return problem.initial | {"available": problem.available[0, system.outages.generator]}


def as_future(cost_to_go: CostToGo) -> Future:
    stored = cost_to_go.curves.get(STORED, _NO_CURVE)
    owed = cost_to_go.curves.get(OWED, _NO_CURVE)
    limits = cost_to_go.backlogs.get(OWED, BacklogLimits(np.zeros((0, 0))))
    return Future(
        stored_worth=stored.price,
        owed_worth=owed.price,
        owed_span_mwh=owed.step_mwh.sum(axis=1),
        room_mwh=limits.room_mwh,
        owed_price=owed.price[:, 0],
        stored_step_mwh=stored.step_mwh,
        owed_step_mwh=owed.step_mwh,
        stored_settled=stored.accounting_price,
        owed_settled=owed.accounting_price,
        most_deferred_mwh=limits.most_added_mwh,
        position=cost_to_go.target,
        room_back_mwh=limits.room_back_mwh,
    )


def _further_series(problem: Problem) -> Arrays:
    return {name: values for name, values in problem.series.items() if name not in _IN_FIELDS}


def _cost_to_go(system: System, future: Future | None, shown: CostToGo) -> CostToGo:
    if future is None:
        return replace(shown, target=None)
    curves = dict(shown.curves)
    backlogs = dict(shown.backlogs)
    if system.storage.names:
        step_mwh = future.stored_steps(system.storage.energy_mwh)
        curves[STORED] = _curve(step_mwh, future.stored_worth, future.stored_settled)
    if system.deadlines.names:
        step_mwh = future.owed_steps(is_open_ended=False)
        curves[OWED] = _curve(step_mwh, future.owed_worth, future.owed_settled)
        backlogs[OWED] = BacklogLimits(
            future.room_mwh, future.most_deferred_mwh, future.room_back_mwh
        )
    return CostToGo(curves, backlogs, future.position)


def _curve(step_mwh: Floats, price: Floats, accounting_price: Floats | None) -> ValueCurve:
    return ValueCurve(step_mwh, price, price if accounting_price is None else accounting_price)


def _directions(system: System, window: Window) -> Arrays:
    hours = math.ceil(window.intervals / system.intervals_per_hour)
    shapes = {
        "direction": (window.scenarios, window.intervals, len(system.storage.names)),
        "debt_direction": (window.scenarios, hours, len(system.deadlines.names)),
    }
    directions = {}
    for name, shape in shapes.items():
        if (given := getattr(window, name)) is None:
            continue
        found = np.shape(given)
        if any(size not in (1, wanted) for size, wanted in zip(found, shape, strict=True)):
            raise InputError(f"A window's {name} has shape {found}. Give it {shape}, or None.")
        directions[_DIRECTIONS[name]] = np.broadcast_to(given, shape)
    return directions


def _failure(system: System, window: Window) -> Failure | None:
    """In a planned hour, the units that were in service until it began."""
    if window.available is None or "dispatch" not in window.fixed:
        return None
    has_failed = window.available[0] > window.available[1]
    has_failed[system.outages.generator[system.outages.forced_rate == 0]] = False
    return Failure(has_failed, window.fixed["dispatch"]) if has_failed.any() else None
