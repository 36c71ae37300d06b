"""Windows with redispatch: on paper, against reference optima, and in both engines at random."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

from cases.common.errors import InputError
from cases.system import Links
from optimizer.audit import Auditor
from optimizer.devices.thermal.redispatch import output_mw
from optimizer.engines.risk.tail import tail_mean
from optimizer.engines.verify import verify
from optimizer.model.problem import Risk
from simulator.running.flat_outlook import with_flat_outlook
from tests.helpers import (
    SHARED,
    engine_of,
    farm,
    needs_shared,
    one_bus,
    problem_of,
    system_of,
    triangle,
)
from tests.optimizer.random_windows import random_window

WIND = {"farms": [farm()]}


def audited(engine, system, window):
    window = with_flat_outlook(system, window)
    solution = engine_of(engine, system, window.intervals).solve(window)
    verify(Auditor(system), window, solution)
    return solution


@pytest.fixture(params=["fast", "pyomo"])
def solve(request):
    return lambda system, window: audited(request.param, system, window)


def one_unit(cost=(20, 0), per_minute=1, pmax=1000, reserves=(), **keys):
    generators = {"units": [{"row": 1, "ramp_mw_per_minute": per_minute}]}
    return system_of(
        one_bus(cost=cost, pmax=pmax),
        interval_minutes=60,
        wind=WIND,
        generators=generators,
        reserves=list(reserves),
        redispatch=keys,
    )


@needs_shared
@pytest.mark.parametrize(
    ("name", "engine"),
    [(name, "fast") for name in ("case118-free", "case30-two-units", "case39-50", "pglib118-20")]
    + [("case30-two-units", "pyomo")],
)
def test_reference_optima(cli, name, engine):
    folder = SHARED / "redispatch" / name
    found = cli("solve", folder / "study.toml", "--engine", engine, "--json").json
    expected = json.loads((folder / "expected.json").read_text())["objective"]
    assert (found["objective"], found["cost"]) == pytest.approx((expected, expected), rel=1e-6)


@pytest.mark.parametrize(
    ("keys", "schedule_mw", "premiums"),
    [
        ({}, 60, 0),  # the mean
        ({"response_minutes": 25}, 65, 0),  # as near the mean as reaches 90 MW
        ({"up_premium": 3}, 90, 0),
        ({"down_premium": 3}, 40, 0),
        ({"up_premium": 3, "down_premium": 2}, 50, (3 * 40 + 2 * 10) / 3),
        ({"up_premium": 9, "down_premium": 2}, 90, 2 * (40 + 50) / 3),
    ],
)
def test_the_schedule_is_a_quantile_or_else_nearest_the_mean(solve, keys, schedule_mw, premiums):
    system = one_unit(**keys)
    solution = solve(system, problem_of(system, [[10], [50], [60]]))
    assert solution.dispatch_mw.item() == pytest.approx(schedule_mw)
    assert solution.objective == pytest.approx(60 * 20 + premiums)


def test_wind_is_spilled_where_the_unit_cannot_come_down_in_time(solve):
    system = one_unit(response_minutes=10)
    solution = solve(system, problem_of(system, [[10], [60]]))
    assert solution.dispatch_mw.item() == pytest.approx(80)
    assert solution.objective == pytest.approx((90 * 20 + 70 * 20 + 30 * 1) / 2)


def test_reserve_is_room_at_the_forecast_and_a_calm_scenario_may_use_it(solve):
    """At the forecast it gives 65 of its 90 MW. So the calm scenario lacks 15 of the 40."""
    system = one_unit(per_minute=5, pmax=90, reserves=[{"name": "spin", "mw": 40}])
    window = problem_of(system, [[10], [60]])
    window = window.with_series(reserve_mw=np.full((1, 1), 40.0))
    solution = solve(system, window)
    assert solution.dispatch_mw.item() == pytest.approx(50)
    assert solution.objective == pytest.approx(65 * 20 + 15 * 1000 / 2)


@pytest.mark.parametrize("weight", [0.3, 1.0])
def test_cvar_of_quadratic_fuel_is_that_of_a_search_over_the_schedule(solve, weight):
    system = one_unit(cost=(0.2, 10, 0), response_minutes=15, up_premium=4, down_premium=2)
    wind_mw, probability = np.array([5.0, 20, 40, 70]), np.array([0.1, 0.3, 0.4, 0.2])

    def objective(schedule_mw):
        output = np.clip(100 - wind_mw, schedule_mw - 15, schedule_mw + 15)
        move, gap = output - schedule_mw, 100 - wind_mw - output
        costs = 0.2 * output**2 + 10 * output + np.maximum(4 * move, -2 * move)
        costs += np.maximum(10_000 * gap, -gap)
        return (1 - weight) * probability @ costs + weight * tail_mean(costs, probability, 0.7)

    best = minimize_scalar(objective, bounds=(80, 100), options={"xatol": 1e-9}).fun
    window = problem_of(system, wind_mw[:, None], probability=probability)
    found = solve(system, replace(window, risk=Risk(weight, 0.7)))
    assert found.objective == pytest.approx(best, rel=1e-6)


def redispatch_keys(seed):
    rng = np.random.default_rng([seed, 1])
    keys = {name: float(rng.choice([0, 6])) for name in ("up_premium", "down_premium")}
    return keys | ({"response_minutes": float(rng.choice([0, 5, 30]))} if seed % 5 > 1 else {})


@pytest.mark.parametrize("seed", range(48))
def test_engines_agree_with_every_other_feature(seed):
    battery = {"bus": 2, "power_mw": 15, "energy_mwh": 20}
    waiting = [{"bus": n, "down": 0, "up": 0, "deadline_hours": n + 1} for n in (1, 2)]
    reserves = [
        {"name": way, "mw": 1, "direction": way, "shortfall_price": 200} for way in ("up", "down")
    ]
    more = [
        {},
        {"storage": [battery], "reserves": reserves},
        {"flexible": waiting},
        {"security": {"outages": [1, 2]}},
    ]
    system, window = random_window(seed, redispatch=redispatch_keys(seed), **more[seed // 2 % 4])
    if seed % 7 == 0:
        system = replace(system, redispatch=replace(system.redispatch, generator=np.array([0, 2])))
    if seed % 3 == 1:
        window = replace(window, risk=Risk(0.5 + seed % 4 // 2 / 2, 0.6))
    if system.reserves.names:
        needs_mw = np.tile([25.0, 10.0], (window.intervals, 1))
        window = window.with_series(reserve_mw=needs_mw)
    if seed >= 24:
        share = np.random.default_rng(seed).uniform(0.9, 1.1, (*window.wind_mw.shape[:2], 1))
        window = window.with_series(load_mw=window.load_mw * share)
    fast, full = (audited(engine, system, window) for engine in ("fast", "pyomo"))
    assert fast.objective == pytest.approx(full.objective, rel=1e-6)
    fixed = audited("fast", replace(system, redispatch=None), window)
    assert fast.objective <= fixed.objective + 1e-6 * abs(fixed.objective)
    if system.redispatch.response_minutes == 0:
        assert fast.objective == pytest.approx(fixed.objective, rel=1e-6)


@pytest.mark.parametrize("seed", range(1, 12, 2))
def test_with_free_moves_each_scenario_is_its_own_optimum(seed):
    system, window = random_window(seed, redispatch={})
    system = replace(system, links=Links())  # a DC line is scheduled for all scenarios
    found = audited("fast", system, window)
    alone = [
        audited("fast", replace(system, redispatch=None), window.certain(wind_mw)).objective
        for wind_mw in window.wind_mw
    ]
    assert found.objective == pytest.approx(window.probability @ alone, rel=1e-7)
    outputs = output_mw(system, found.first_stage | found.second_stage)
    assert found.dispatch_mw == pytest.approx(
        np.tensordot(window.probability, outputs, 1), abs=1e-5
    )


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"units": ["G2_bus3"]}, "no generator in service is named 'G2_bus3'.*G2_bus2"),
        ({"up_premium": -1}, "redispatch.up_premium = .* is not allowed"),
        ({"response_minute": 5}, "unknown key 'response_minute' in redispatch.*response_minutes"),
    ],
)
def test_bad_keys_are_refused(keys, words):
    with pytest.raises(InputError, match=words):
        system_of(triangle(), redispatch=keys)
