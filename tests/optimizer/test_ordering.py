from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import splu

from benchmarks.windows import make_window
from optimizer.solvers import chain
from optimizer.solvers.ordering import with_ties_last
from optimizer.solvers.program import Program, find_flaw
from tests.helpers import fast_engine


def test_idle_rows_and_columns_hold_only_zeros():
    program = plan_shaped()
    padded, (rows, columns) = with_ties_last(program).matrix, program.matrix.shape
    assert padded[rows:].nnz
    assert padded[:, columns:].nnz
    assert (padded[:rows, :columns] != program.matrix).nnz == 0
    assert padded.count_nonzero() == program.matrix.count_nonzero()


def test_the_interior_method_still_finds_the_simplex_methods_optimum():
    system, window = make_window("pglib_opf_case118_ieee", 8, 2, 20)
    engine = fast_engine(system, window.intervals)
    engine.solve_with_duals(window, ())
    program = engine.last_program()[0]
    assert with_ties_last(program) is not program
    by_simplex = chain._Simplex().solve(program)
    found = chain._presolved(program, chain._piqp)
    found = replace(found, x=found.x.clip(program.lower, program.upper))
    assert find_flaw(program, found) is None
    assert program.objective(found.x) == pytest.approx(program.objective(by_simplex.x), rel=1e-7)


def plan_shaped(scenarios=12, intervals=12, lines=13, loads=20):
    """Every line's row holds its interval's loads and its share; a load's row, its intervals."""
    each, cells = sparse.eye_array, scenarios * intervals
    flows = sparse.kron(each(cells), np.ones((lines, loads)))
    shares = sparse.kron(np.ones((scenarios, 1)), each(intervals * lines))
    energy = sparse.kron(each(scenarios), sparse.kron(np.ones((1, intervals)), each(loads)))
    matrix = sparse.block_array([[flows, shares], [energy, None]], format="csr")
    matrix.eliminate_zeros()
    row_lower = np.repeat([-np.inf, 0.0], [flows.shape[0], energy.shape[0]])
    upper = np.repeat([1.0, np.inf], [flows.shape[1], shares.shape[1]])
    free = np.zeros(len(upper))
    return Program(matrix, row_lower, np.zeros(len(row_lower)), -upper, upper, free, free)


def test_another_librarys_minimum_degree_factors_are_smaller_too():
    def factor_entries(program):
        pattern = program.matrix.copy()
        pattern.data[:] = 1.0
        whole = sparse.block_array([[None, pattern.T], [pattern, None]])
        whole = sparse.csc_matrix(whole + 1e4 * sparse.eye_array(whole.shape[0]))
        return splu(whole, "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True}).L.nnz

    assert factor_entries(with_ties_last(plan_shaped())) < factor_entries(plan_shaped()) / 2


def test_a_plan_that_outgrows_the_simplex_method_keeps_its_optimum(monkeypatch):
    system, window = make_window("pglib_opf_case118_ieee", 8, 2, 3)
    by_simplex = fast_engine(system, window.intervals, "highs").solve_with_duals(window, ())
    used = []

    def noting(name, solve):
        return lambda *given: used.append(name) or solve(*given)

    for name in ("_run_highs", "_piqp"):
        monkeypatch.setattr(chain, name, noting(name, getattr(chain, name)))
    monkeypatch.setattr(chain, "_SIMPLEX_ROWS", 8 * window.intervals)
    monkeypatch.setattr(chain, "_LONG_RUN", 0)
    found = fast_engine(system, window.intervals).solve_with_duals(window, ())
    assert (used[0], used[-1]) == ("_run_highs", "_piqp")
    assert found.objective == pytest.approx(by_simplex.objective, rel=1e-7)
