"""Solve and audit one PGLib-UC instance."""

import time
from typing import Any

from cases.common.errors import InputError
from cases.networks.pglib_uc import load_instance
from optimizer.audit.schedule import audit_schedule
from optimizer.errors import InfeasibleError, SolveError
from optimizer.solvers.activity import doing
from optimizer.stages.commitment.instance import solve_instance


def commit_instance(name: str, gap: float, solver: str | None = None) -> dict[str, Any]:
    if not 0 <= gap < 1:
        raise InputError(f"--gap is {gap:g}. Give a share from 0 to below 1: 0.005 for 0.5%.")
    instance, began = load_instance(name), time.perf_counter()
    try:
        with doing("commitment"):
            solved = solve_instance(instance, gap, solver)
        seconds = time.perf_counter() - began
        audit_schedule(instance, solved.on, solved.dispatch_mw, solved.objective)
    except InfeasibleError as error:
        raise InfeasibleError(
            f"{name}: {error}. Check demand and reserves against the units' initial states, "
            "ramps and minimum times."
        ) from error
    except SolveError as error:
        raise SolveError(f"{name}: {error}.") from error
    proven = (solved.objective - solved.bound) / max(abs(solved.objective), 1.0)
    missed = f"The limit on work was reached at a gap of {proven:.3%}, above {gap:.3%}."
    names = instance.thermal_generators
    return {
        "instance": name,
        "objective": solved.objective,
        "bound": solved.bound,
        "gap": proven,
        "solve_seconds": seconds,
        "on": dict(zip(names, solved.on.T.astype(int).tolist(), strict=True)),
        "dispatch_mw": dict(zip(names, solved.dispatch_mw.T.tolist(), strict=True)),
        "warnings": [missed] * (proven > gap + 1e-6),
    }
