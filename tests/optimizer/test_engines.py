import json
from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

from optimizer.audit import Auditor
from optimizer.engines.pyomo_engine import write_model
from optimizer.engines.verify import verify
from optimizer.errors import SolveError
from optimizer.solvers import chain
from optimizer.solvers.program import Answer, Program, find_flaw
from tests.helpers import (
    SHARED,
    engine_of,
    farm,
    fast_engine,
    needs_shared,
    problem_of,
    solved_by_pyomo,
    system_of,
    triangle,
)
from tests.optimizer.random_windows import random_window

SMALL_WINDOWS = ["case9-shedding", "case24-surplus", "case30-uneven"]
LARGE_WINDOWS = ["case39-100", "case118-50", "case300-50", "pglib118-50", "pglib300-50"]


@needs_shared
@pytest.mark.parametrize(
    ("name", "engine"),
    [(name, "fast") for name in SMALL_WINDOWS + LARGE_WINDOWS]
    + [(name, "pyomo") for name in SMALL_WINDOWS],
)
def test_reference_optima(cli, name, engine):
    folder = SHARED / "windows" / name
    files = "--scenarios-file", folder / "scenarios.csv", "--profile", folder / "profile.csv"
    result = cli("solve", folder / "study.toml", *files, "--engine", engine, "--json").json
    expected = json.loads((folder / "expected.json").read_text())["objective"]
    assert result["objective"] == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("seed", range(60))
def test_engines_agree_on_random_systems(seed):
    system, window = random_window(seed)
    fast = fast_engine(system, window.intervals).solve(window)
    full = solved_by_pyomo(system, window)
    for solution in (fast, full):
        verify(Auditor(system), window, solution)
    assert fast.objective == pytest.approx(full.objective, rel=1e-7)


@pytest.mark.parametrize("solver", ["highs", "piqp", "clarabel"])
@pytest.mark.parametrize("seed", [2, 3])
def test_every_solver_finds_the_optimum_by_itself(solver, seed, monkeypatch):
    system, window = random_window(seed)
    expected = fast_engine(system, window.intervals).solve(window).objective
    attempts = chain.SolverChain._attempts
    monkeypatch.setattr(chain.SolverChain, "_attempts", lambda *a, **k: attempts(*a, **k)[:1])
    found = fast_engine(system, window.intervals, solver).solve(window).objective
    assert found == pytest.approx(expected, rel=1e-7)


def with_firm_demand(window, interval, at, mw):
    demand_mw = window.series["demand_mw"].copy()
    demand_mw[interval, at] += mw
    return window.with_series(demand_mw=demand_mw)


@pytest.mark.parametrize("engine", ["fast", "pyomo"])
@pytest.mark.parametrize("rate", [0, 60], ids=["free", "congested"])
@pytest.mark.parametrize("quadratic", [0, 0.02], ids=["linear", "quadratic"])
def test_each_lmp_is_a_finite_difference(engine, rate, quadratic):
    system = system_of(
        triangle(rate, quadratic),
        interval_minutes=20,
        generators={"ramp": 0.09},
        wind={"farms": [farm(3, 60)]},
        balancing=[{"bus": 3, "up_mw": 60, "price": 70}],
    )
    wind = [[5, 12, 9], [31, 22, 43]]
    window = problem_of(system, wind, factor=[0.9, 1.0, 1.2], probability=[0.3, 0.7])
    solver = engine_of(engine, system, 3)
    lmp = solver.solve(window).lmp
    assert (np.ptp(lmp, axis=1).max() > 10) == bool(rate)
    for interval, at in np.ndindex(lmp.shape):
        more, less = (
            solver.solve(with_firm_demand(window, interval, at, mw)) for mw in (0.1, -0.1)
        )
        slope = (more.objective - less.objective) / (0.2 * system.interval_hours)
        assert lmp[interval, at] == pytest.approx(slope, abs=2e-3)


def test_a_wrong_answer_is_passed_over_whatever_its_status(monkeypatch):
    system, window = random_window(1)
    expected = fast_engine(system, window.intervals).solve(window).objective
    true_piqp = chain._piqp

    def ignores_quadratic_costs(program, **options):
        return true_piqp(replace(program, quadratic=0 * program.quadratic), **options)

    monkeypatch.setattr(chain, "_piqp", ignores_quadratic_costs)
    found = fast_engine(system, window.intervals).solve(window).objective
    assert found == pytest.approx(expected, rel=1e-7)
    monkeypatch.setattr(chain, "_clarabel", ignores_quadratic_costs)
    monkeypatch.setattr(chain, "_highs_quadratic", ignores_quadratic_costs)
    with pytest.raises(SolveError, match="no solver gave a reliable answer"):
        fast_engine(system, window.intervals).solve(window)


@pytest.mark.parametrize(
    ("x", "dual", "flaw"),
    [
        ([1, 0], 1, None),
        ([0, 1], 1, "from the optimum"),
        ([1, 0], 3, "from the optimum"),
        ([0.9, 0], 1, "breaks a constraint"),
        ([np.nan, 0], 1, "not finite"),
    ],
)
def test_residual_check(x, dual, flaw):
    one, zeros = np.ones(1), np.zeros(2)
    matrix = sparse.csr_array([[1.0, 1.0]])
    program = Program(matrix, one, one, zeros, zeros + 5, np.array([1.0, 2.0]), zeros)
    found = find_flaw(program, Answer(np.array(x, float), dual * one))
    assert found is None if flaw is None else flaw in found


def test_written_model_has_the_same_optimum(tmp_path):
    import highspy

    system, window = random_window(4)
    write_model(system, window, tmp_path / "window.lp")
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(tmp_path / "window.lp"))
    highs.run()
    expected = fast_engine(system, window.intervals).solve(window).objective
    assert highs.getObjectiveValue() == pytest.approx(expected, rel=1e-7)
