"""The whole window as one Pyomo model with the paper's angle equations, for any Pyomo solver."""

import functools
import logging
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept
from pyomo.repn import generate_standard_repn
from scipy import sparse

from cases.common.arrays import Floats
from cases.common.errors import InputError
from cases.system import System
from optimizer.devices import formulation_of
from optimizer.engines.angle_form import AngleForm
from optimizer.engines.loss_points import loss_point_of
from optimizer.engines.solution import ActiveSet, Solution
from optimizer.errors import InfeasibleError, SolveError
from optimizer.model.problem import Problem
from optimizer.network.lossless import Grid
from optimizer.solvers.chain import SolverChain
from optimizer.solvers.nearest_prices import nearest_prices
from optimizer.solvers.program import Answer, Program, find_flaw

_log = logging.getLogger("windshift")
_UNKNOWN_TO_PYOMO = ("clarabel", "piqp")


def check_solver(solver: str | None) -> None:
    if solver not in (None, *_UNKNOWN_TO_PYOMO):
        with LoggingIntercept(module="pyomo"):
            is_available = pyo.SolverFactory(solver).available(exception_flag=False)
        if not is_available:
            raise InputError(
                f"Pyomo cannot find the solver '{solver}'. Install it, or use highs, clarabel or "
                "piqp."
            )


class PyomoEngine:
    """By default HiGHS takes linear models, and Clarabel quadratic ones, on which HiGHS is slow."""

    def __init__(
        self, system: System, grid: Grid, intervals: int, solver: str | None = None
    ) -> None:
        """It takes no shift factor from the grid, so that it can check the fast engine."""
        check_solver(solver)
        self.formulation = formulation_of(system, intervals)
        self._solver = solver
        self._grid = grid

    def solve(self, problem: Problem, active_set: ActiveSet = ()) -> Solution:
        point = loss_point_of(self.formulation.system, self._grid, problem)
        form = AngleForm(self.formulation, replace(problem, loss_point=point))
        variables = list(form.model.component_data_objects(pyo.Var))
        rows = list(form.model.component_data_objects(pyo.Constraint))
        program = _as_program(form.model.cost.expr, variables, rows)
        answer = self._answer(form, program, variables, rows)
        place = {id(row): at for at, row in enumerate(rows)}
        self._last = (
            program,
            answer,
            np.array([[place[id(r)] for r in each] for each in form.balances]),
        )
        value = dict(zip(map(id, variables), answer.x.tolist(), strict=True))
        balance_duals = answer.dual[self._last[2]]
        seconds = [stage.values(value) for stage in form.seconds]
        tails = [place[id(stage.block.tail)] for stage in form.seconds if problem.risk]
        shadow_price = None
        if self.formulation.system.constraints.names:
            first, second = self.formulation.first, self.formulation.second
            duals = np.zeros(first.matrix.shape[0] + second.matrix.shape[0])
            for stage in form.seconds:
                for number, row in stage.rows.items():
                    duals[first.matrix.shape[0] + number] += answer.dual[place[id(row)]]
            shadow_price = self.formulation.shadow_prices(duals / problem.scenarios)
        return Solution(
            objective=program.objective(answer.x) * form.dollars_per_unit,
            first_stage=form.first.values(value),
            second_stage={name: np.stack([s[name] for s in seconds]) for name in seconds[0]},
            lmp=balance_duals.sum(axis=0).reshape(problem.intervals, -1) / problem.scenarios,
            tail_weight=np.maximum(-answer.dual[tails], 0.0) / problem.scenarios if tails else None,
            shadow_price=shadow_price,
        )

    def cost_of(self, problem: Problem, active_set: ActiveSet = ()) -> float:
        return self.solve(problem).objective

    def solve_again(self, problem: Problem) -> Solution:
        return self.solve(problem)

    def prices_near(self, target: Floats, intervals: slice) -> Floats:
        program, answer, balances = self._last
        rows = balances.reshape(len(balances), -1, target.shape[1])[:, intervals].ravel()
        pricing = sparse.hstack([sparse.eye_array(target.size)] * len(balances), format="csc")
        return nearest_prices(program, answer, rows, pricing, target.ravel()).reshape(target.shape)

    def _answer(
        self, form: AngleForm, program: Program, variables: list[Any], rows: list[Any]
    ) -> Answer:
        name = self._solver or ("clarabel" if program.quadratic.any() else "highs")
        if program.quadratic.any() and not takes_quadratic_costs(name):
            name = "clarabel"
        if name not in _UNKNOWN_TO_PYOMO:
            try:
                answer = _call_solver(name, form.model, program, variables, rows)
                flaw = find_flaw(program, answer)
            except InfeasibleError:
                raise
            except SolveError as error:
                flaw = str(error)
            if flaw is None:
                return answer
            _log.warning("The solver %s is passed over for this window: %s.", name, flaw)
        return SolverChain(name if name in _UNKNOWN_TO_PYOMO else "clarabel").solve(program)


@functools.cache
def takes_quadratic_costs(solver: str) -> bool:
    """Pyomo's interfaces say so unreliably, so it is tried on the least of x² − 2x."""
    if solver in ("highs", *_UNKNOWN_TO_PYOMO):
        return True
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(0, 5))
    model.cost = pyo.Objective(expr=model.x**2 - 2 * model.x)
    model.row = pyo.Constraint(expr=model.x <= 3)
    program = _as_program(model.cost.expr, [model.x], [model.row])
    try:
        with LoggingIntercept(module="pyomo"):
            return not find_flaw(
                program, _call_solver(solver, model, program, [model.x], [model.row])
            )
    except SolveError:
        return False


def write_model(system: System, problem: Problem, path: Path) -> None:
    """Write the window, with its objective in $, as an .lp, .mps or .nl file."""
    if path.suffix not in (".lp", ".mps", ".nl"):
        raise InputError(f"{path}: the ending chooses the format. Use .lp, .mps or .nl.")
    form = AngleForm(formulation_of(system, problem.intervals), problem)
    form.model.cost.expr = form.model.cost.expr * form.dollars_per_unit
    form.model.write(str(path), io_options={"symbolic_solver_labels": True})


def _call_solver(
    name: str, model: Any, program: Program, variables: list[Any], rows: list[Any]
) -> Answer:
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    # HiGHS's active-set method can cycle, and by default it changes the costs a little.
    options = {"time_limit": 120.0, "qp_regularization_value": 1e-12}
    is_highs_qp = name == "highs" and program.quadratic.any()
    try:
        results = pyo.SolverFactory(name).solve(
            model, load_solutions=False, options=options if is_highs_qp else {}
        )
    except Exception as error:  # each of Pyomo's interfaces fails in a way of its own
        raise SolveError(str(error).split("\n")[0]) from error
    condition = results.solver.termination_condition
    if condition == pyo.TerminationCondition.infeasible and not is_highs_qp:
        raise InfeasibleError(f"it is infeasible, says {name}")
    if condition != pyo.TerminationCondition.optimal:
        raise SolveError(f"it ended as {condition}")
    model.solutions.load_from(results)
    x = np.clip([variable.value or 0.0 for variable in variables], program.lower, program.upper)
    return Answer(x, np.array([model.dual.get(row, 0.0) for row in rows]))


def _as_program(objective: Any, variables: list[Any], rows: list[Any]) -> Program:
    """The model as matrices, against which any solver's answer is checked."""
    column = {id(variable): at for at, variable in enumerate(variables)}
    columns, values, starts, constants = [], [], [0], []
    for row in rows:
        linear = generate_standard_repn(row.body, quadratic=False)
        columns += [column[id(variable)] for variable in linear.linear_vars]
        values += linear.linear_coefs
        starts.append(len(columns))
        constants.append(linear.constant)
    matrix = sparse.csr_array((values, columns, starts), (len(rows), len(variables)), dtype=float)
    matrix.sort_indices()
    cost = generate_standard_repn(objective)
    price, quadratic = np.zeros(len(variables)), np.zeros(len(variables))
    price[[column[id(variable)] for variable in cost.linear_vars]] = cost.linear_coefs
    quadratic[[column[id(pair[0])] for pair in cost.quadratic_vars]] = cost.quadratic_coefs
    row_lower, row_upper = _bounds(rows) - np.array(constants)
    lower, upper = _bounds(variables)
    return Program(matrix, row_lower, row_upper, lower, upper, price, quadratic, cost.constant)


def _bounds(components: Sequence[Any]) -> Floats:
    bounds = np.array([(item.lb, item.ub) for item in components], dtype=float)
    return np.where(np.isnan(bounds), [-np.inf, np.inf], bounds).T.copy()
