"""A mixed-integer linear program on any solver that Pyomo knows."""

import time
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept

from cases.common.arrays import Ints
from cases.common.errors import InputError
from optimizer.errors import SolveError
from optimizer.solvers.activity import ACTIVITY
from optimizer.solvers.milp import Effort, Found
from optimizer.solvers.program import Program

# Each solver's names for the relative gap and the most nodes.
_OPTIONS = {
    "cbc": ("ratioGap", "maxNodes"),
    "cplex": ("mip_tolerances_mipgap", "mip_limits_nodes"),
    "glpk": ("mipgap", None),
    "gurobi": ("MIPGap", "NodeLimit"),
    "highs": ("mip_rel_gap", "mip_max_nodes"),
    "scip": ("limits/gap", "limits/nodes"),
    "xpress": ("miprelstop", "maxnode"),
}
_USUAL_GAP = 1e-4  # at which a solver stops unless told otherwise


def check_available(solver: str | None) -> None:
    if solver in (None, "highs"):
        return
    with LoggingIntercept(module="pyomo"):
        is_available = pyo.SolverFactory(solver).available(exception_flag=False)
    if not is_available:
        raise InputError(
            f"Pyomo cannot find the mixed-integer solver '{solver}'. Install it, or use highs."
        )


def search_with_pyomo(solver: str, program: Program, integer: Ints, effort: Effort) -> Found:
    """Interfaces report bounds unevenly, so the bound is the one that reaching the gap implies."""
    model = _as_model(program, integer)
    names = next((names for key, names in _OPTIONS.items() if key in solver), (None, None))
    values = zip(names, (effort.gap, effort.nodes), strict=True)
    options = {name: value for name, value in values if name and value is not None}
    keys: dict[str, Any] = {"load_solutions": False, "options": options, "tee": ACTIVITY.is_verbose}
    if np.isfinite(effort.deadline):
        keys["timelimit"] = max(round(effort.deadline - time.monotonic()), 1)
    try:
        with LoggingIntercept(module="pyomo"):
            results = pyo.SolverFactory(solver).solve(model, **keys)
            condition = results.solver.termination_condition
            if condition == pyo.TerminationCondition.infeasible:
                return Found(None, np.inf)
            if not len(results.solution):
                return Found(None, -np.inf)
            model.solutions.load_from(results)
    except Exception as error:  # each of Pyomo's interfaces fails in a way of its own
        raise SolveError(f"{solver} failed: {str(error).splitlines()[:1]}") from error
    x = np.clip([v.value or 0.0 for v in model.x.values()], program.lower, program.upper)
    if np.abs(x[integer] - x[integer].round()).max(initial=0.0) > 1e-4:
        return Found(None, -np.inf)
    # With no limit on nodes, as in GLPK, only the gap can have ended a search that has an answer.
    is_on_gap = (
        condition == pyo.TerminationCondition.feasible
        and names[0]
        and not names[1]
        and "timelimit" not in keys
    )
    if condition != pyo.TerminationCondition.optimal and not is_on_gap:
        return Found(x, -np.inf)
    objective = program.objective(x)
    return Found(x, objective - (effort.gap if options else _USUAL_GAP) * abs(objective))


def _as_model(program: Program, integer: Ints) -> Any:
    model, matrix = pyo.ConcreteModel(), program.matrix
    bounds = list(zip(program.lower.tolist(), program.upper.tolist(), strict=True))
    model.x = pyo.Var(range(len(bounds)), bounds=lambda _, at: bounds[at])
    model.one = pyo.Var(bounds=(1, 1))  # so that the solver's gap counts the constant
    x = list(model.x.values())
    for at in integer.tolist():
        x[at].domain = pyo.Integers
    model.rows = pyo.ConstraintList()
    for row in np.flatnonzero(np.diff(matrix.indptr)).tolist():
        entries = slice(matrix.indptr[row], matrix.indptr[row + 1])
        pairs = zip(matrix.data[entries].tolist(), matrix.indices[entries].tolist(), strict=True)
        body = sum(value * x[at] for value, at in pairs)
        model.rows.add((float(program.row_lower[row]), body, float(program.row_upper[row])))
    cost = sum(price * x[at] for at, price in enumerate(program.price.tolist()) if price)
    model.cost = pyo.Objective(expr=cost + program.constant * model.one)
    return model
