"""Rows turned into bounds, against the solve of the program as it was."""

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from optimizer.solvers.milp import Effort, search_with_highs
from optimizer.solvers.presolve import tightened, with_idle_columns_fixed
from optimizer.solvers.program import Program


def random_program(seed, rows=14, columns=12):
    """Short rows of small whole numbers, so that many are singletons, forcing or redundant."""
    rng = np.random.default_rng(seed)
    matrix = rng.integers(-2, 3, (rows, columns)) * (rng.random((rows, columns)) < 0.2)
    x = rng.integers(0, 3, columns)
    lower, upper = x - rng.choice([0.0, 0, 1], columns), x + rng.choice([0.0, 0, 2], columns)
    at = matrix @ x + (rng.random(rows) < 0.03)  # now and then infeasible
    row_lower, row_upper = (at + way * rng.choice([0, 0.5, np.inf], rows) for way in (-1, 1))
    price = rng.normal(size=columns)
    matrix = sparse.csr_array(1.0 * matrix)
    return Program(matrix, row_lower, row_upper, lower, upper, price, 0 * price, 7.0)


def optimum(program, is_integer=None):
    rows = LinearConstraint(program.matrix, program.row_lower, program.row_upper)
    bounds = Bounds(program.lower, program.upper)
    found = milp(program.price, constraints=rows, bounds=bounds, integrality=is_integer)
    return found.fun + program.constant if found.success else np.inf


@pytest.mark.parametrize("seed", range(60))
def test_the_optimum_stays(seed):
    program = random_program(seed)
    assert optimum(with_idle_columns_fixed(tightened(program))) == pytest.approx(optimum(program))
    is_integer = np.arange(len(program.price)) % 2
    found = search_with_highs(program, np.flatnonzero(is_integer), Effort(0.0), None)
    cost = np.inf if found.x is None else program.objective(found.x)
    assert (cost, found.bound) == pytest.approx((optimum(program, is_integer),) * 2)


def test_a_unit_that_is_off_leaves_no_rows():
    # The columns are on, output, reserve and the output past a kink.
    matrix = sparse.csr_array([[-50.0, 1, 1, 0], [-20, 1, 0, -1]])
    limits = np.full(2, -np.inf), np.zeros(2)
    bounds = np.zeros(4), np.array([0, 50, np.inf, np.inf])
    program = Program(matrix, *limits, *bounds, np.ones(4), np.zeros(4))
    small = with_idle_columns_fixed(tightened(program))
    assert small.upper.tolist() == [0, 0, 0, 0]
    assert np.isinf(small.row_upper).all()
