"""The numerical solvers, tried in turn until one's answer passes the residual check."""

import sys
from collections.abc import Callable
from typing import Any

import highspy
import numpy as np
import piqp
from scipy import sparse

from cases.common.arrays import Bools, Floats
from cases.common.waiting import interruptibly
from optimizer.errors import SolveError
from optimizer.solvers.activity import ACTIVITY
from optimizer.solvers.memory import release_freed_memory
from optimizer.solvers.ordering import with_ties_last
from optimizer.solvers.program import Answer, Program, find_flaw, is_near
from optimizer.solvers.reduction import Reduction
from optimizer.solvers.refinement import refined_nearby

_LONG_NONZEROS, _LARGE_NONZEROS = 20_000, 150_000
_MANY_COLUMNS = 2000  # from here on, leaving out the fixed ones pays
_DEVEX = 1
_PIQP_ITERATIONS = {"quick": 45, "usual": 150, "careful": 400}
_SIMPLEX_ROWS, _USUAL_ROW_LENGTH = 2500, 10
_HEAD_START = 1.5  # with a basis in hand, the simplex method is ahead up to so many times the rows
_LONG_RUN = 3000  # iterations, not seconds, so that a run repeats
Solve = Callable[[Program], Answer]
SOLVER_NAMES = ("highs", "piqp", "clarabel")


def first_choice(preferred: str | None, network_rows: int, row_length: int = 0) -> str | None:
    """On a linear program with many scenarios' rows, an interior method overtakes the simplex.

    It does so sooner if many components make the rows long.
    """
    size = network_rows * max(1.0, row_length / _USUAL_ROW_LENGTH)
    return preferred or ("piqp" if size > _SIMPLEX_ROWS else None)


class SolverChain:
    """Solves a program that may grow from call to call, by new last rows and columns."""

    def __init__(self, preferred: str | None = None) -> None:
        self._preferred = preferred
        self._simplex = _Simplex()
        self.can_go_on = False  # whether the last answer's solver will start the next from it

    def reconsider(self, network_rows: int, row_length: int) -> None:
        """The program may have outgrown the simplex method, unless that finds it easy."""
        if self._simplex.iterations > _LONG_RUN:
            rows = int(network_rows / _HEAD_START)
            self._preferred = first_choice(self._preferred, rows, row_length)

    def solve(self, program: Program, is_useful: Callable[[Answer], bool] | None = None) -> Answer:
        """A proven optimum; or an unproven answer, if `is_useful` finds it good enough to go on."""
        flaws = []
        for name, solve in self._attempts(program):
            try:
                raw = solve(program)
            except SolveError as error:
                flaws.append(f"{name}: {error}")
                continue
            answer = Answer(np.clip(raw.x, program.lower, program.upper), raw.dual)
            flaw, self.can_go_on = find_flaw(program, answer), name == "highs"
            if flaw is None or (is_useful and is_near(program, answer) and is_useful(answer)):
                return answer
            if is_near(program, answer) and (refined := refined_nearby(program, answer, _inside)):
                self.can_go_on = False
                return refined
            flaws.append(f"{name}: {flaw}")
        raise SolveError(f"no solver gave a reliable answer ({'; '.join(flaws)})")

    def try_quickly(self, program: Program) -> Answer | None:
        """One short attempt at a program that may well be infeasible; None unless it is proven."""
        if self._preferred not in (None, "piqp"):
            return None
        raw = _presolved(program, lambda smaller: _piqp(smaller, manner="quick"))
        answer, self.can_go_on = (
            Answer(np.clip(raw.x, program.lower, program.upper), raw.dual),
            False,
        )
        return None if find_flaw(program, answer) else answer

    def _attempts(self, program: Program) -> list[tuple[str, Solve]]:
        interior: list[tuple[str, Solve]] = [
            ("piqp", lambda program: _presolved(program, _piqp)),
            ("clarabel", lambda program: _presolved(program, _clarabel)),
            ("piqp", lambda program: _presolved(program, _piqp_carefully)),
        ]
        simplex: list[tuple[str, Solve]] = [
            ("highs", self._simplex.solve),
            ("highs", self._restart),
        ]
        if program.quadratic.any():
            attempts = [*interior, ("highs", _highs_quadratic)]
        else:
            attempts = [*simplex, *interior]
        return sorted(attempts, key=lambda attempt: attempt[0] != self._preferred)

    def _restart(self, program: Program) -> Answer:
        self._simplex = _Simplex(careful=True)
        return self._simplex.solve(program)


class _Simplex:
    """HiGHS, going on from its last basis."""

    def __init__(self, *, careful: bool = False) -> None:
        self._careful = careful
        self._highs: highspy.Highs | None = None
        self._reduction: Reduction | None = None

    @property
    def iterations(self) -> int:
        """Of the last solve."""
        return self._highs.getInfo().simplex_iteration_count if self._highs else 0

    def solve(self, program: Program) -> Answer:
        if self._highs is None and len(program.price) > _MANY_COLUMNS:
            self._reduction = Reduction()
        if self._reduction is None:
            return self._solve(program)
        return self._reduction.restored(program, self._solve(self._reduction.reduced(program)))

    def _solve(self, program: Program) -> Answer:
        if self._highs is None:
            self._highs = load_highs(program)
            if self._careful:
                self._highs.setOptionValue("primal_feasibility_tolerance", 1e-9)
                self._highs.setOptionValue("dual_feasibility_tolerance", 1e-9)
            else:
                self._highs.setOptionValue("presolve", "off")
                # All is in MW already, and steepest-edge weights cost more than they save.
                self._highs.setOptionValue("simplex_scale_strategy", 0)
                self._highs.setOptionValue("simplex_dual_edge_weight_strategy", _DEVEX)
        else:
            _change_highs(self._highs, self._program, program)
            _extend_highs(self._highs, program)
        self._program: Program = program
        return _run_highs(self._highs)


def load_highs(program: Program) -> highspy.Highs:
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", ACTIVITY.is_verbose)
    if ACTIVITY.is_verbose:  # standard output is for the results
        highs.setOptionValue("log_to_console", False)
        highs.cbLogging.subscribe(lambda event: sys.stderr.write(event.message))
    highs.setOptionValue("parallel", "off")
    highs.setOptionValue("small_matrix_value", 1e-12)
    _extend_highs(highs, program)
    return highs


def run(highs: highspy.Highs, *, is_long: bool = False) -> None:
    """A signal reaches Python only between its own steps, so a long solve gets another thread.

    After an interrupt, that thread ends at the solver's next look at its clock.
    """
    if not (is_long or highs.getNumNz() > _LONG_NONZEROS):
        highs.run()
        return
    if highs.getNumNz() > _LARGE_NONZEROS:
        release_freed_memory()
    try:
        interruptibly(highs.run)
    except BaseException:
        highs.setOptionValue("time_limit", 0.0)
        raise


def is_infeasible_when_run(highs: highspy.Highs, *, is_long: bool = False) -> bool:
    """Presolve calls some programs infeasible that are only tight, so that is checked without."""
    statuses = highspy.HighsModelStatus.kInfeasible, highspy.HighsModelStatus.kUnboundedOrInfeasible
    run(highs, is_long=is_long)
    if highs.getModelStatus() in statuses:
        highs.setOptionValue("presolve", "off")
        highs.clearSolver()
        run(highs, is_long=is_long)
    return highs.getModelStatus() in statuses


def _change_highs(highs: highspy.Highs, old: Program, new: Program) -> None:
    """Only what differs: each entry that is passed costs time."""

    def changed(*parts: str) -> tuple[Any, ...]:
        pairs = [(getattr(old, part), getattr(new, part)) for part in parts]
        differs = np.any([before != now[: len(before)] for before, now in pairs], axis=0)
        at = np.flatnonzero(differs).astype(np.int32)
        return len(at), at, *(now[at] for _, now in pairs)

    highs.changeColsBounds(*changed("lower", "upper"))
    highs.changeColsCost(*changed("price"))
    highs.changeRowsBounds(*changed("row_lower", "row_upper"))


def _extend_highs(highs: highspy.Highs, program: Program) -> None:
    rows, columns = highs.getNumRow(), highs.getNumCol()
    all_rows, all_columns = program.matrix.shape
    if all_columns > columns:
        new = program.matrix[:rows, columns:].tocsc()
        bounds = program.price[columns:], program.lower[columns:], program.upper[columns:]
        highs.addCols(new.shape[1], *bounds, new.nnz, new.indptr[:-1], new.indices, new.data)
    if all_rows > rows:
        new = program.matrix[rows:] if rows else program.matrix
        limits = program.row_lower[rows:], program.row_upper[rows:]
        highs.addRows(new.shape[0], *limits, new.nnz, new.indptr[:-1], new.indices, new.data)


def _run_highs(highs: highspy.Highs) -> Answer:
    run(highs)
    status = highs.getModelStatus()
    if status != highspy.HighsModelStatus.kOptimal:
        raise SolveError(highs.modelStatusToString(status).lower())
    solution = highs.getSolution()
    return Answer(np.array(solution.col_value), np.array(solution.row_dual))


def _highs_quadratic(program: Program) -> Answer:
    highs = load_highs(program)
    hessian = _hessian(program)
    triangular = int(highspy.HessianFormat.kTriangular)
    highs.passHessian(
        len(program.price), hessian.nnz, triangular, hessian.indptr, hessian.indices, hessian.data
    )
    highs.setOptionValue("qp_regularization_value", 1e-12)
    highs.setOptionValue("time_limit", 60.0)  # its active-set method can cycle
    return _run_highs(highs)


def _hessian(program: Program, scale: float = 1.0) -> sparse.csc_matrix:
    is_curved = program.quadratic != 0
    starts = np.concatenate([[0], np.cumsum(is_curved)])
    entries = 2 * scale * program.quadratic[is_curved], np.flatnonzero(is_curved), starts
    return sparse.csc_matrix(entries, shape=(len(is_curved),) * 2)


def _presolved(program: Program, solve: Solve) -> Answer:
    """Solve without fixed columns and idle rows: an interior method needs an interior."""
    reduction = Reduction()
    smaller = reduction.reduced(program)
    answer = solve(smaller) if len(smaller.price) else Answer(np.zeros(0), np.zeros(0))
    return reduction.restored(program, answer)


def _piqp(program: Program, *, manner: str = "usual") -> Answer:
    (rows, columns), program = program.matrix.shape, with_ties_last(program)
    solver = piqp.SparseSolver()
    # On large linear programs its residual stalls near 5e-7, which the proof accepts.
    solver.settings.eps_abs = 1e-8 if program.quadratic.any() else 8e-7
    solver.settings.eps_rel = 1e-11
    solver.settings.eps_duality_gap_rel = 1e-10 if program.quadratic.any() else 1e-8
    solver.settings.max_iter = _PIQP_ITERATIONS[manner]
    if manner == "quick":
        solver.settings.preconditioner_iter = 0
    solver.settings.iterative_refinement_always_enabled = manner == "careful"
    # With very large duals it stalls just short of the optimum.
    scale = 1.0 if manner == "careful" else min(1.0, 2e4 / np.abs(program.price).max(initial=1.0))
    is_equality = program.row_lower == program.row_upper
    solver.setup(
        _hessian(program, scale),
        scale * program.price,
        _rows(program, is_equality),
        program.row_lower[is_equality],
        _rows(program, ~is_equality),
        program.row_lower[~is_equality],
        program.row_upper[~is_equality],
        program.lower,
        program.upper,
    )
    solver.solve()
    result = solver.result
    dual = np.zeros(len(is_equality))
    dual[is_equality], dual[~is_equality] = -result.y, result.z_l - result.z_u
    return Answer(np.array(result.x[:columns]), dual[:rows] / scale)


def _inside(program: Program) -> Answer:
    return _presolved(program, _piqp)


def _piqp_carefully(program: Program) -> Answer:
    return _piqp(program, manner="careful")


def _rows(program: Program, chosen: Bools) -> sparse.csc_matrix:
    return sparse.csc_matrix(program.matrix[chosen])


def _clarabel(program: Program) -> Answer:
    import clarabel

    matrix = sparse.vstack([program.matrix, sparse.eye_array(len(program.price))], format="csr")
    lower = np.concatenate([program.row_lower, program.lower])
    upper = np.concatenate([program.row_upper, program.upper])
    is_equality = lower == upper
    has_upper, has_lower = np.isfinite(upper) & ~is_equality, np.isfinite(lower) & ~is_equality
    rows = np.concatenate([np.flatnonzero(kind) for kind in (is_equality, has_upper, has_lower)])
    sign: Floats = np.where(np.arange(len(rows)) < len(rows) - has_lower.sum(), 1.0, -1.0)
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.max_threads = 1
    settings.tol_gap_abs = settings.tol_gap_rel = 1e-10
    settings.tol_feas = 1e-11
    equalities = int(is_equality.sum())
    solution = clarabel.DefaultSolver(
        _hessian(program),
        program.price,
        sparse.csc_matrix(sparse.diags_array(sign) @ matrix[rows]),
        np.where(sign > 0, upper[rows], -lower[rows]),
        [clarabel.ZeroConeT(equalities), clarabel.NonnegativeConeT(len(rows) - equalities)],
        settings,
    ).solve()
    if "Infeasible" in str(solution.status):
        raise SolveError("unbounded" if "Dual" in str(solution.status) else "infeasible")
    dual = np.bincount(rows, -sign * np.array(solution.z), minlength=len(lower)).astype(float)
    return Answer(np.array(solution.x), dual[: len(program.row_lower)])
