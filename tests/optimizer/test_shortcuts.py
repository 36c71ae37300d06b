"""Every shortcut of the fast engine gives the optimum of the full model."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.baseline import solve_baseline
from benchmarks.windows import make_window
from optimizer.audit import Auditor
from optimizer.devices.flexible.levelling import level, share_shift
from optimizer.engines import fast
from optimizer.engines.choice import make_engine
from optimizer.engines.fast import FastEngine
from optimizer.engines.real_time.engine import RealTimeEngine
from optimizer.engines.shortcuts.copper_plate import CopperPlate
from optimizer.engines.shortcuts.same_recourse import allows_the_same_recourse
from optimizer.engines.verify import verify
from optimizer.network.lossless import Grid
from optimizer.solvers import chain
from simulator import simulate
from tests.helpers import (
    farm,
    fast_engine,
    made_up_series,
    problem_of,
    solved_by_pyomo,
    system_of,
    triangle,
    write_study,
)
from tests.optimizer.random_windows import random_window


def poolable(seed, scenarios=6):
    """Sometimes a line binds or the cover runs out, so the shortcut must also know when to stop."""
    rng = np.random.default_rng(seed)
    system = system_of(
        triangle(rate=rng.choice([0, 0, 75]), quadratic=0.02 * (seed % 2)),
        interval_minutes=15,
        generators={"ramp": rng.uniform(0.01, 0.1)},
        wind={"farms": [farm(1, 60), farm(3, 60)]},
        flexible=[{"bus": 2, "down": 0, "up": 0}, {"bus": 3, "down": 0, "up": 0}],
        balancing=[
            {"bus": 3, "up_mw": rng.choice([15, 200]), "price": 60},
            {"bus": 2, "up_mw": 50, "price": 90},
        ],
    )
    intervals = int(rng.choice([4, 6]))
    window = problem_of(
        system,
        rng.uniform(0, rng.choice([2, 60]), (scenarios, intervals, 2)),
        factor=rng.uniform(0.9, 1.1, intervals),
        down=rng.uniform(0, 0.2, (intervals, 1)),
        up=rng.uniform(0, 0.2, (intervals, 1)),
        spill=rng.choice([0, 3]),
        probability=rng.dirichlet(np.ones(scenarios)),
    )
    if seed % 3 == 0 and scenarios < 100:
        levels = rng.uniform(0.95, 1.05, (scenarios, intervals, 1))
        window = window.with_series(load_mw=levels * window.series["demand_mw"])
    return system, window


def test_pooled_plans_equal_the_full_model(monkeypatch):
    relaxations = []
    monkeypatch.setattr(
        fast, "_completed", lambda *a, true=fast._completed: relaxations.append(1) or true(*a)
    )
    pooled = 0
    for seed in range(30):
        system, window = poolable(seed)
        relaxations.clear()
        found = fast_engine(system, window.intervals).solve(window)
        pooled += not relaxations
        verify(Auditor(system), window, found)
        assert found.objective == pytest.approx(solved_by_pyomo(system, window).objective, rel=1e-7)
    assert 8 <= pooled <= 27


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("scenarios", [40, 300])
def test_scenarios_left_out_of_a_large_plan_change_nothing(seed, scenarios, monkeypatch):
    system, window = poolable(seed, scenarios)
    found = fast_engine(system, window.intervals).solve(window)
    monkeypatch.setattr(CopperPlate, "pool", lambda *_: None)
    full = fast_engine(system, window.intervals).solve(window)
    assert found.objective == pytest.approx(full.objective, rel=1e-7)


@pytest.mark.parametrize("seed", range(20))
def test_closed_form_costs_any_dispatch_as_a_solver_does(seed):
    system, window = poolable(seed)
    engine = fast_engine(system, window.intervals)
    other = window.certain(window.wind_mw[0])
    fixed = replace(window, fixed=engine.solve(other).first_stage)
    assert engine.cost_of(fixed) == pytest.approx(
        solved_by_pyomo(system, fixed).objective, rel=1e-7
    )


@pytest.mark.parametrize("seed", range(20))
def test_hints_right_or_wrong_change_no_objective(seed):
    system, window = random_window(seed)
    engine, grid = fast_engine(system, window.intervals), Grid(system.network)
    cold = engine.solve(window)
    limited = np.flatnonzero(np.isfinite(grid.flow_max))
    for active_set in (cold.active_set, tuple((grid.islands + 2 * limited).tolist())):
        assert engine.solve(window, active_set).objective == pytest.approx(cold.objective, rel=1e-7)


@pytest.mark.parametrize("keys", [{}, {"prices": {"shift": 2}}], ids=["free", "priced"])
def test_warm_and_cold_solves_agree_throughout_a_run(tmp_path, monkeypatch, keys):
    compared = []

    def checked(method):
        def solve(engine, window, *active_set):
            warm = method(engine, window, *active_set)
            cold = true_solve(fast_engine(engine._compiled.system, window.intervals), window)
            compared.append(warm.objective / cold.objective)
            return warm

        return solve

    true_solve = FastEngine.solve
    monkeypatch.setattr(FastEngine, "solve", checked(FastEngine.solve))
    monkeypatch.setattr(FastEngine, "solve_again", checked(FastEngine.solve_again))
    simulate(write_study(tmp_path, **keys))
    assert len(compared) > 100
    assert compared == pytest.approx([1] * len(compared), rel=1e-8)


@pytest.mark.parametrize("is_uncertain", [False, True])
def test_evident_steps_cost_what_solved_ones_do(tmp_path, monkeypatch, is_uncertain):
    flexible = [{"bus": at, "down": 0.05, "up": 0.08} for at in (2, 3)]
    series = made_up_series(days=13, minutes=5)
    series["load"] += 0.3 * series["north"].to_numpy()[::-1]
    keys = {"series": series, "interval_minutes": 5, "flexible": flexible, "start": "2021-06-12"}
    keys |= {"demand": {"uncertain": is_uncertain}}
    study = write_study(tmp_path, network=triangle(rate=0), **keys)
    evident = simulate(study)
    for shortcut in ("_in_closed_form", "_needs_no_change"):
        monkeypatch.setattr(RealTimeEngine, shortcut, lambda *_: None)
    solved = simulate(study)
    np.testing.assert_allclose(evident.intervals["cost"], solved.intervals["cost"], atol=1e-3)
    prices = [r.prices["realtime_lmp", "bus1"] for r in (evident, solved)]
    np.testing.assert_allclose(*prices, atol=0.011)


@pytest.mark.parametrize("network", ["case30", "pglib_opf_case30_ieee"])
def test_benchmark_baseline_is_the_same_model(network):
    system, window = make_window(network, 4, 1, 2)
    expected = fast_engine(system, window.intervals).solve(window).objective
    assert solve_baseline(system, window)[0] == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("seed", range(30))
def test_levelling_in_one_pass_is_levelling_step_by_step(seed):
    rng = np.random.default_rng(seed)
    down, up = rng.uniform(5, 20, (2, 6, 3))
    shift = rng.uniform(-2.5, 2.5, (6, 3))
    shift -= shift.mean(axis=0)
    first, expected = seed % 4, shift.copy()
    for now in range(first, 6):
        later = down[now + 1 :].sum(axis=0), up[now + 1 :].sum(axis=0)
        owed = -expected[:now].sum(axis=0, keepdims=True)
        expected[now] = share_shift(shift[[now]].sum(axis=1), owed, (down[now], up[now]), later)
    np.testing.assert_allclose(level(shift, down, up, first), expected, atol=1e-8)


@pytest.mark.parametrize(("least_wind_mw", "is_spare"), [(45, True), (0, False)])
def test_wind_to_spare_behind_a_full_line_needs_only_the_mean(least_wind_mw, is_spare, monkeypatch):
    system = system_of(triangle(rate=50), interval_minutes=15, wind={"farms": [farm(1, 100)]})
    wind = np.random.default_rng(0).uniform(least_wind_mw, 100, (6, 4))
    problem, answers = problem_of(system, wind), []

    def noted(*arguments, true=fast.in_every_scenario):
        answers.append(true(*arguments))
        return answers[-1]

    monkeypatch.setattr(fast, "in_every_scenario", noted)
    monkeypatch.setattr(CopperPlate, "pool", lambda *_: None)
    found, full = fast_engine(system, 4).solve(problem), solved_by_pyomo(system, problem)
    assert (answers[0] is not None) == is_spare
    verify(Auditor(system), problem, found)
    assert found.objective == pytest.approx(full.objective, rel=1e-7)
    assert found.lmp == pytest.approx(full.lmp, abs=1e-3)


@pytest.mark.parametrize("seed", range(12))
def test_leaving_out_fixed_columns_changes_no_optimum(seed, monkeypatch):
    system, problem = poolable(seed * 2)
    monkeypatch.setattr(CopperPlate, "pool", lambda *_: None)
    monkeypatch.setattr(chain, "_MANY_COLUMNS", 0)
    found = fast_engine(system, problem.intervals, "highs").solve(problem)
    verify(Auditor(system), problem, found)
    assert found.objective == pytest.approx(solved_by_pyomo(system, problem).objective, rel=1e-7)


def test_a_first_stage_is_called_as_good_only_if_a_solve_agrees():
    verdicts = []
    for seed in range(12):
        rng = np.random.default_rng(seed)
        keys = [{}, {"response_minutes": 2}, {"up_premium": 3}, None][seed % 4]
        system = system_of(
            triangle(rate=rng.choice([0, 75])),
            interval_minutes=15,
            generators={"ramp": 0.05},
            wind={"farms": [farm(1, 60)]},
            **({} if keys is None else {"redispatch": keys}),
        )
        window = problem_of(system, rng.uniform(0, 60, (6, 4, 1)))
        engine = make_engine("fast", system, Grid(system.network), 4)
        best = engine.solve(window)
        tested = replace(window, fixed=engine.solve(window.expected()).first_stage)
        verdicts.append(allows_the_same_recourse(engine.formulation, tested, best))
        assert verdicts[-1] == (engine.cost_of(tested) == pytest.approx(best.objective, rel=1e-7))
    assert 0 < sum(verdicts) < len(verdicts)
