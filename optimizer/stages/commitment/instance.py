"""A PGLib-UC instance as a system of one bus, solved by the same model as a study's day."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from cases.common.arrays import Bools, Floats
from cases.networks.pglib_uc import Instance, Thermal
from cases.system import Commitment, CostCurves, Generators, Network, Reserves, System
from cases.window import Conditions
from optimizer.devices.thermal.fleet import Fleet, fleet_of
from optimizer.model.problem import DISPATCH, HOURS_ON, Problem
from optimizer.network.choice import network_of
from optimizer.solvers.pyomo_milp import check_available
from optimizer.stages.commitment.model import CommitmentModel, Shape
from optimizer.stages.commitment.search import Goal, search

_NODES = 100_000


@dataclass(frozen=True)
class Solved:
    on: Bools  # (period, thermal unit)
    dispatch_mw: Floats
    objective: float
    bound: float


def solve_instance(
    instance: Instance,
    gap: float,
    solver: str | None = None,
) -> Solved:
    check_available(solver)
    units = list(instance.thermal_generators.values())
    problem, hours = _problem(instance, units), instance.time_periods
    system = _system(instance, units, problem.series)
    fleet = _fleet(system, units)
    milp = CommitmentModel(system, network_of(system), fleet, Shape(hours, hours)).milp(
        problem, hours
    )
    best = search(milp, Goal(gap, solver, nodes=_NODES))
    is_on = best.x[milp.status[0]] > 0.5
    dispatch_mw = (best.x[milp.columns["output"][0, :, :-1]] + fleet.min_mw) * is_on
    return Solved(is_on, dispatch_mw, best.objective, best.bound)


def _fleet(system: System, units: list[Thermal]) -> Fleet:
    """With what PGLib-UC has and a system has not. Its ramps also bind at starts and stops."""
    fleet = fleet_of(system)
    fall_mw = np.minimum(_column(units, "ramp_down_limit"), fleet.span_mw)
    return replace(
        fleet,
        fall_mw=fall_mw,
        start_mw=np.minimum(fleet.start_mw, fleet.rise_mw),
        stop_mw=np.minimum(fleet.stop_mw, fall_mw),
        must_run=_column(units, "must_run") > 0,
        reserve_shares_ramp=True,
    )


def _column(units: list[Thermal], key: str) -> Floats:
    return np.array([getattr(unit, key) for unit in units], dtype=float)


def _problem(instance: Instance, units: list[Thermal]) -> Problem:
    """Renewable units cost nothing and share the bus, so they are one last generator."""
    hours, renewables = instance.time_periods, instance.renewable_generators.values()
    nothing = np.zeros((hours, 0))
    least, most = (
        sum((np.array(getattr(unit, key)) for unit in renewables), np.zeros(hours))[:, None]
        for key in ("power_output_minimum", "power_output_maximum")
    )
    demand_mw, reserve_mw = (np.array(mw)[:, None] for mw in (instance.demand, instance.reserves))
    up, down = (_column(units, f"time_{way}_t0") for way in ("up", "down"))
    initial = {
        DISPATCH: np.append(_column(units, "power_output_t0"), 0.0),
        # A unit that has only just come on is still on.
        HOURS_ON: np.where(_column(units, "unit_on_t0"), np.maximum(up, 1e-12), -down),
    }
    conditions = Conditions(demand_mw, nothing, nothing, nothing, least, most, reserve_mw)
    return replace(Problem.of(vars(conditions), nothing[None]), initial=initial)


def _system(instance: Instance, units: list[Thermal], series: Mapping[str, Floats]) -> System:
    count, each = len(units), np.arange(len(units))
    zero, no_ints, no_floats = np.zeros(1, dtype=np.int64), each[:0], np.zeros(0)
    network = Network(
        zero + 1, zero, zero, series["demand_mw"].max(axis=0), np.zeros(1),
        (), no_ints, no_ints, no_floats, no_floats, no_floats, no_floats, no_floats,
    )  # fmt: skip
    generators = Generators(
        names=(*instance.thermal_generators, "renewables"),
        bus=np.zeros(count + 1, dtype=np.int64),
        min_mw=np.append(_column(units, "power_output_minimum"), series["least_mw"].min()),
        max_mw=np.append(_column(units, "power_output_maximum"), series["most_mw"].max()),
        ramp_mw=np.append(_column(units, "ramp_up_limit"), np.inf),
        cost=_curves(units),
        varying=np.array([count]),
    )
    most = max(len(unit.startup) for unit in units)
    tiers = [unit.startup + unit.startup[-1:] * (most - len(unit.startup)) for unit in units]
    commitment = Commitment(
        generator=each,
        min_up_hours=_column(units, "time_up_minimum").astype(np.int64),
        min_down_hours=_column(units, "time_down_minimum").astype(np.int64),
        start_mw=_column(units, "ramp_startup_limit"),
        stop_mw=_column(units, "ramp_shutdown_limit"),
        start_after_hours=np.array([[tier.lag for tier in row] for row in tiers]),
        start_cost=np.array([[tier.cost for tier in row] for row in tiers]),
        is_fast_start=np.zeros(count, dtype=bool),
    )
    endless = np.full(1, np.inf)
    reserves = Reserves(("spinning",), np.ones(1, dtype=bool), endless, endless, 0 * each, each)
    return System(network, generators, strict=True, commitment=commitment, reserves=reserves)


def _curves(units: list[Thermal]) -> CostCurves:
    lines = []
    for at, unit in enumerate(units):
        mw, cost = np.array([(point.mw, point.cost) for point in unit.piecewise_production]).T
        slopes = np.diff(cost) / np.diff(mw) if len(mw) > 1 else np.zeros(1)
        lines += [(at, slope, cost[k] - slope * mw[k]) for k, slope in enumerate(slopes)]
    owner, slope, intercept = np.array(lines).T
    zeros = np.zeros(len(units) + 1)
    return CostCurves(zeros, zeros, zeros, owner.astype(np.int64), slope, intercept)
