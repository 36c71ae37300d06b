"""Single solves: one window from files, and one period of plain DC OPF."""

import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from cases.common.arrays import Floats
from cases.common.clock import iso, parse_instant
from cases.common.errors import InputError, listing
from cases.common.tolerances import NOTABLE_MW
from cases.networks.tables import Case
from cases.study.equipment.assembly import build_system
from cases.study.islands import island_warnings
from cases.study.keys import Settings, WindKeys
from cases.study.snapshot import at_instant
from cases.study.toml_file import StudyFile, study_file
from cases.study.window_files import read_window
from cases.system import System
from cases.window import Conditions
from optimizer.audit import Auditor
from optimizer.devices import formulation_of
from optimizer.devices.recourse import marginal_prices
from optimizer.devices.window_view import as_problem
from optimizer.engines.choice import make_engine, stand_in_notes
from optimizer.engines.pyomo_engine import write_model
from optimizer.engines.real_time.ties import paying_later
from optimizer.engines.solution import Solution
from optimizer.engines.verify import verify
from optimizer.errors import SolveError
from optimizer.model.formulation import CARRIED
from optimizer.model.problem import Problem
from optimizer.network.choice import network_of
from simulator.running.flat_outlook import carried_cost, with_flat_outlook
from simulator.running.lossy_opf import solve_with_losses

_RUN_ONLY = {
    "risk": "[risk] is not used: `solve` minimizes the expected cost. It is for runs of `cvar`.",
    "quantile": "`quantile` is not used: `solve` plans on all the scenarios.",
    "commitment": "[commitment] is not used: `solve` has every unit on.",
    "outages": "[outages] is not used: a window has no dates. Switch a unit off with on = false.",
}


def solve_window(
    file: StudyFile, scenarios: Path | None, profile: Path | None, model_file: Path | None = None
) -> dict[str, Any]:
    notes: list[str] = []
    started = time.perf_counter()
    file = _as_single_solve(file, notes)
    case = file.case()
    system = build_system(case, file.settings, file.source, notes, file.catalog(notes))
    loaded = time.perf_counter()
    problem = as_problem(system, read_window(file, system, scenarios, profile, notes))
    read = time.perf_counter()
    problem = paying_later(system, with_flat_outlook(system, problem))
    valued = time.perf_counter()
    if 0 < problem.wind_mw.max(initial=0.0) <= 1 < system.farms.capacity_mw.max(initial=0.0) / 10:
        notes.append(
            "No scenario has more than 1 MW of wind. The file must be in MW, not per unit."
        )
    if not file.settings.window_file:
        given = file.settings.model_fields_set
        notes += [f"{file.source}: {why}" for key, why in _RUN_ONLY.items() if key in given]
    if model_file:
        write_model(system, problem, model_file)
    with _islands_named(case, system, problem, notes):
        solution, setup_seconds, solve_seconds = timed_solve(
            system, problem, file.settings, file.source
        )
    notes += _broken(system, problem, solution)
    notes += stand_in_notes(file.settings.engine, system, file.settings.solver)
    formulation = formulation_of(system, problem.intervals)
    parts = formulation.cost_parts(problem, solution.decisions)
    expected = problem.probability @ parts.sum(axis=1)
    costs = dict(zip(formulation.cost_part_names, expected.tolist(), strict=True))
    if CARRIED in costs:
        costs[CARRIED] = carried_cost(system, problem, solution)
    return {
        "cost": sum(costs.values()),
        "objective": solution.objective,
        "cost_parts": costs,
        "scenarios": problem.scenarios,
        "intervals": problem.intervals,
        "dispatch_mw": _by_name(system.generators.names, solution.dispatch_mw.T),
        "lmp": _by_name(system.network.bus_keys, marginal_prices(system, problem, solution.lmp).T),
        "setup_seconds": loaded - started + valued - read + setup_seconds,
        "solve_seconds": solve_seconds,
        "read_seconds": read - loaded,
        "warnings": notes,
    }


def solve_opf(
    network: object,
    overrides: Mapping[str, object],
    at: object = None,
    units: object = None,
    *,
    has_losses: bool = False,
) -> dict[str, Any]:
    """At a time, the wind is used as far as it pays, every unit is on, and batteries are idle."""
    if has_losses and (chosen := overrides.keys() & {"engine", "solver"}):
        raise InputError(
            f"Losses are solved by Clarabel alone. Leave out {listing(sorted(chosen))}."
        )
    keys = {"network": network, "interval_minutes": 60, "strict": True}
    keys |= {"generators": {} if units is None else {"file": units}}
    idle = {"storage": [], "reserves": [], "commitment": False, "generators.ramp": None}
    file = study_file(keys, "opf", Path(), idle | dict(overrides))
    notes: list[str] = []
    file = _as_single_solve(file, notes)
    case, settings, nothing = file.case(), file.settings, np.zeros((1, 0))
    if at is None and case.series:
        at = iso(int(next(iter(case.series.values())).starts[0]))
        notes.append(
            f"{case.source} has series, and this is its first snapshot, {at}. Choose with --at."
        )
    if at is None:
        settings = settings.model_copy(update={"wind": WindKeys()})
    # A state that the data gives is for commitment, which one period does not have.
    notes += _over_time_notes(case)
    case = replace(case, initial_status={}, budgets=())
    system = build_system(case, settings, case.source, notes, file.catalog(notes))
    conditions, wind_mw = (
        Conditions(system.network.load_mw[None], nothing, nothing, nothing),
        nothing,
    )
    if at is not None:
        instant = parse_instant(str(at), None, "--at")
        conditions, wind_mw = at_instant(file, case, system, file.catalog([]), instant)
    problem = Problem.of(vars(conditions), wind_mw[None])
    of_losses: dict[str, Any] = {}
    with _islands_named(case, system, problem, notes):
        if has_losses:
            solution, of_losses = solve_with_losses(case, system, problem, notes)
        else:
            solution = timed_solve(system, problem, settings, case.source)[0]
    notes += _broken(system, problem, solution)
    notes += stand_in_notes(settings.engine, system, settings.solver)
    return {
        "objective": solution.objective,
        "load_mw": float(conditions.demand_mw.sum()),
        "buses": len(system.network.bus_ids),
        "dispatch_mw": _by_name(system.generators.names, solution.dispatch_mw[0]),
        "wind_used_mw": _by_name(system.farms.names, solution.second_stage["wind_used"][0, 0]),
        "lmp": _by_name(system.network.bus_keys, marginal_prices(system, problem, solution.lmp)[0]),
        **of_losses,
        "warnings": notes,
    }


def _over_time_notes(case: Case) -> list[str]:
    """Of what the network has, and one period cannot."""
    stores = [entry["name"] for entry in case.study_keys.get("storage", [])]
    found = {
        "holds on the committable units": [u.name for u in case.units if u.must_run is False],
        "leaves out the storage": stores,
        "leaves out the budgets": [budget.name for budget in case.budgets],
    }
    return [
        f"{case.source}: a single solve {words} {listing(names, 5)}."
        for words, names in found.items()
        if names
    ]


def _as_single_solve(file: StudyFile, notes: list[str]) -> StudyFile:
    constraints = file.settings.constraints
    kept = [each for each in constraints if each.over == "interval"]
    if names := [each.name for each in constraints if each not in kept]:
        notes.append(
            f"{file.source}: a single solve has no periods, and leaves out {listing(names)}."
        )
    if file.settings.losses is not None:
        notes.append(
            f"{file.source}: a single window leaves out [losses]. `opf --losses` has them."
        )
    keys = {"constraints": kept, "losses": None}
    return replace(file, settings=file.settings.model_copy(update=keys))


def _broken(system: System, problem: Problem, solution: Solution) -> list[str]:
    if not system.constraints.names:
        return []
    logged = formulation_of(system, problem.intervals).logged(problem, solution.decisions)
    worst = logged["violation"].reshape(-1, len(system.constraints.names)).max(axis=0)
    return [
        f"The constraint {name} is broken by up to {amount:,.6g}, which is in the cost."
        for name, amount in zip(system.constraints.names, worst, strict=True)
        if amount > NOTABLE_MW
    ]


@contextmanager
def _islands_named(
    case: Case, system: System, problem: Problem, notes: list[str]
) -> Iterator[None]:
    """In the warnings, which go with any error: they may be its cause."""
    notes += island_warnings(case, system, problem.series["demand_mw"].max(axis=0))
    try:
        yield
    except SolveError as error:
        raise SolveError("\n".join([str(error), *notes])) from error


def timed_solve(
    system: System, problem: Problem, settings: Settings, source: str
) -> tuple[Solution, float, float]:
    """The audited solution, and the seconds for setting up and for solving and auditing."""
    with threadpool_limits(1):
        started = time.perf_counter()
        engine = make_engine(
            settings.engine, system, network_of(system), problem.intervals, settings.solver
        )
        auditor = Auditor(system)
        ready = time.perf_counter()
        try:
            solution = engine.solve(problem)
            verify(auditor, problem, solution)
        except SolveError as error:
            raise SolveError(f"{source} cannot be solved: {error}.") from error
        return solution, ready - started, time.perf_counter() - ready


def _by_name(names: Any, values: Floats) -> dict[str, Any]:
    return dict(zip(map(str, names), values.tolist(), strict=True))
