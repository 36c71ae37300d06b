"""Storage, deadlines, risk, N-1 and uncertain demand: on paper, and in both engines at random."""

from dataclasses import replace

import numpy as np
import pytest

from cases.networks.mfile import read_m_text
from cases.study.equipment.assembly import build_system
from cases.study.toml_file import validate
from optimizer.audit import Auditor
from optimizer.devices.storage import STORED
from optimizer.engines.verify import verify
from optimizer.errors import InfeasibleError
from optimizer.model.problem import Risk
from optimizer.network.lossless import Grid
from simulator.running.flat_outlook import with_flat_outlook
from tests.helpers import (
    branch,
    bus,
    case_text,
    engine_of,
    farm,
    gen,
    one_bus,
    poly,
    problem_of,
    system_of,
    triangle,
)
from tests.optimizer.random_windows import random_window

WIND = {"farms": [farm()]}
BALANCING = [{"bus": 1, "up_mw": 100, "price": 100}]


def audited(engine, system, window):
    window = with_flat_outlook(system, window)
    solution = engine_of(engine, system, window.intervals).solve(window)
    verify(Auditor(system), window, solution)
    return solution


@pytest.fixture(params=["fast", "pyomo"])
def solve(request):
    return lambda system, window: audited(request.param, system, window)


def battery(**keys):
    return {"bus": 1, "power_mw": 30, "energy_mwh": 40, "cycling_cost": 0, **keys}


def test_battery_trades_up_to_its_value_and_losses(solve):
    # The price is 0.2 p. It charges up to 0.8 × 25, and discharges down to 25 / 0.5 + 2.
    unit = battery(charge_efficiency=0.8, discharge_efficiency=0.5, value=25, cycling_cost=2)
    system = system_of(one_bus(cost=(0.1, 0, 0)), interval_minutes=30, storage=[unit])
    solution = solve(system, problem_of(system, [[0, 0]], factor=[0.9, 2.7]))
    assert solution.dispatch_mw[:, 0] == pytest.approx([100, 260])
    left = 20 + 0.5 * (10 * 0.8 - 10 / 0.5)
    assert solution.objective == pytest.approx(0.5 * (1000 + 6760 + 2 * 10) - 25 * left)


def test_battery_is_not_drained_for_nothing(solve):
    system = system_of(one_bus(), interval_minutes=30, storage=[battery()])
    solution = solve(system, problem_of(system, [[0, 0]]))
    assert solution.dispatch_mw[:, 0] == pytest.approx([100, 100], abs=1e-4)


def test_full_battery_burns_no_surplus(solve):
    unit = battery(initial=1, charge_efficiency=0.5, discharge_efficiency=0.5, value=1)
    system = system_of(one_bus(pmin=120), interval_minutes=60, wind=WIND, storage=[unit])
    solution = solve(system, problem_of(system, [[50]]))
    assert solution.second_stage["discharge"].max() < 1e-6
    assert solution.objective == pytest.approx(120 * 20 + 50 + 20 * 1000 - 40)


def test_a_lone_windows_charge_has_the_value_that_a_day_like_it_gives():
    """Below its initial charge it must be bought back, and above that it can be sold."""
    unit = battery(charge_efficiency=0.8, discharge_efficiency=0.9, cycling_cost=2)
    system = system_of(one_bus(cost=(20, 0)), interval_minutes=30, storage=[unit])
    curve = with_flat_outlook(system, problem_of(system, [[0, 0]])).cost_to_go.curves[STORED]
    prices = [curve.mean_accounting_price(np.array([20.0]), np.array([mwh])) for mwh in (1, 39)]
    assert np.ravel(prices) == pytest.approx([20 / 0.8, (20 - 2) * 0.9], rel=1e-6)


def waiting(hours, **keys):
    return [{"bus": 1, "down": 0, "up": 0, "deadline_hours": hours, **keys}]


def test_demand_waits_for_a_cheaper_hour_and_rebounds(solve):
    # Prices are 0.2 p: deferring x pays until 200 − x = 1.25 × (100 + 1.25 x).
    system = system_of(
        one_bus(cost=(0.1, 0, 0)), interval_minutes=60, flexible=waiting(2, rebound=0.25)
    )
    solution = solve(system, problem_of(system, [[0, 0]], factor=[2, 1], down=0.5, up=0.5))
    deferred = 75 / (1 + 1.25**2)
    assert solution.dispatch_mw[:, 0] == pytest.approx([200 - deferred, 100 + 1.25 * deferred])


def test_rate_limit_on_repaying_limits_deferring(solve):
    system = system_of(
        one_bus(cost=(0.1, 0, 0)), interval_minutes=60, flexible=waiting(2, max_up_mw=7)
    )
    solution = solve(system, problem_of(system, [[0, 0]], factor=[2, 1], down=0.5, up=0.5))
    assert solution.dispatch_mw[:, 0] == pytest.approx([193, 107])


def test_a_debt_that_is_due_is_repaid_however_dear(solve):
    system = system_of(one_bus(pmax=100), interval_minutes=60, flexible=waiting(3))
    # 4 MWh are due now. Of 13 due next hour, that hour has room for only 10.
    owed = {"owed": np.array([[4.0], [13.0], [0.0]])}
    solution = solve(system, problem_of(system, [[0]], down=0.1, up=0.1, carried=owed))
    assert solution.second_stage["shed"].sum() == pytest.approx(7)


@pytest.mark.parametrize("seed", range(12))
def test_a_window_longer_than_the_deadline_passes_the_audit(solve, seed):
    rng = np.random.default_rng(seed)
    flexible = waiting(int(rng.integers(2, 5)), bus=3, rebound=float(rng.choice([0, 0.05])))
    keys = {"wind": {"farms": [farm(3)]}, "balancing": BALANCING, "flexible": flexible}
    system = system_of(triangle(), interval_minutes=60, **keys)
    shape = {"factor": rng.uniform(0.6, 1.5, 7), "down": 0.15, "up": rng.uniform(0.05, 0.3)}
    window = problem_of(system, rng.uniform(0, 60, (3, 7)), **shape)
    rigid = system_of(triangle(), interval_minutes=60, **keys | {"flexible": waiting(1, bus=3)})
    assert solve(system, window).objective <= solve(rigid, window).objective + 1e-3


@pytest.mark.parametrize(
    ("weight", "dispatch", "cost"),
    [
        (0.0, 40, 800 + 0.1 * 4000),
        (0.2, 40, 800 + 0.8 * 400 + 0.2 * 0.5 * 4000),  # 18 a MW saved is short of its 20
        # 40/101 MW short of full cover, the two scenarios are equally dear.
        (0.5, 80 - 40 / 101, 1640 - 21 * 40 / 101),
    ],
)
def test_cvar(solve, weight, dispatch, cost):
    system = system_of(one_bus(), interval_minutes=60, wind=WIND, balancing=BALANCING)
    window = problem_of(
        system, [[20], [60]], probability=[0.1, 0.9], tail_weight=weight, tail_level=0.8
    )
    solution = solve(system, window)
    assert solution.dispatch_mw[0, 0] == pytest.approx(dispatch)
    assert solution.objective == pytest.approx(cost)


def test_no_cover_is_the_strict_model(solve):
    system = system_of(one_bus(), interval_minutes=60, wind=WIND, balancing=BALANCING)
    window = problem_of(system, [[20], [60]], probability=[0.01, 0.99], cover="none")
    assert solve(system, window).dispatch_mw[0, 0] == pytest.approx(80)


def test_uncertain_demand(solve):
    system = system_of(one_bus(), interval_minutes=60, wind=WIND, balancing=BALANCING)
    window = problem_of(system, [[30], [30]], demand_mw=np.array([[[90.0]], [[115.0]]]))
    assert solve(system, window).objective == pytest.approx(85 * 20 + 0.5 * 25)


PARALLEL = case_text(
    [bus(1), bus(2, 100), bus(3)],
    [gen(1), gen(2)],
    [branch(1, 2, rate=50, rate_c=70), branch(1, 2, rate=50, rate_c=60), branch(2, 3)],
    [poly(10, 0), poly(30, 0)],
)


@pytest.mark.parametrize(
    ("security", "transfer"),
    [
        ({}, 100),
        ({"outages": "all"}, 60),
        ({"outages": [2]}, 70),
        ({"outages": "all", "rating": "rateA", "rating_factor": 1.1}, 55),
    ],
)
def test_one_line_must_carry_the_transfer_alone(solve, security, transfer):
    system = system_of(PARALLEL, interval_minutes=60, security=security)
    solution = solve(system, problem_of(system, [[0]]))
    assert solution.objective == pytest.approx(3000 - 20 * transfer)
    assert not security or solution.lmp[0] == pytest.approx([10, 30, 30])


def test_outages_that_split_the_network_are_named():
    notes, settings = [], validate({"network": "x", "security": {"outages": "all"}}, "study")
    system = build_system(read_m_text(PARALLEL, "x"), settings, "study", notes)
    assert system.security.outages.tolist() == [0, 1]
    assert "split the network, and are left out: L3_2-3." in notes[0]


FEATURES = {
    "storage": {
        "storage": [battery(bus=2, cycling_cost=25), battery(bus=3, cycling_cost=40, initial=0.1)]
    },
    "deadlines": {
        "flexible": [
            {"bus": 1, "down": 0, "up": 0},
            waiting(3, bus=2, rebound=0.1, max_down_mw=9)[0],
        ]
    },
    "security": {"security": {"outages": "all", "rating_factor": 1.3}},
    "risk": {},
    "demand": {},
}


def random_with(feature, seed):
    system, window = random_window(seed, **FEATURES[feature])
    rng = np.random.default_rng(seed)
    if feature == "risk":
        window = replace(window, risk=Risk(rng.choice([0.3, 1.0]), rng.uniform(0.3, 0.9)))
    if feature == "demand":
        scale = rng.uniform(0.8, 1.2, (*window.wind_mw.shape[:2], 1))
        window = window.with_series(load_mw=scale * window.series["demand_mw"])
    return system, window


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("feature", FEATURES)
def test_engines_agree(feature, seed):
    """For N-1 the pyomo engine builds every outage's network, and uses no distribution factor."""
    system, window = random_with(feature, seed)
    try:
        fast = audited("fast", system, window)
    except InfeasibleError:
        with pytest.raises(InfeasibleError):
            engine_of("pyomo", system, window.intervals).solve(with_flat_outlook(system, window))
        return
    assert fast.objective == pytest.approx(audited("pyomo", system, window).objective, rel=1e-6)


@pytest.mark.parametrize("seed", range(5))
def test_outage_factors_equal_the_network_without_the_branch(seed):
    system, _ = random_with("security", seed)
    network, rng = system.network, np.random.default_rng(seed)
    injection = rng.normal(0, 30, (1, len(network.bus_ids)))
    injection -= injection.mean()
    grid, lines = Grid(network, system.security), np.arange(len(network.from_bus))
    for case, lost in enumerate(system.security.outages, 1):
        explicit = Grid(
            replace(network, susceptance_mw=np.where(lines == lost, 1e-12, network.susceptance_mw))
        )
        factors, bounds = grid.constraints(grid.islands + 2 * (case * len(lines) + lines))
        bounds = bounds[0]
        rated = np.isfinite(bounds)
        expected = explicit.flows(injection)[0] - system.security.rating_mw
        assert (factors @ injection[0] - bounds)[rated] == pytest.approx(expected[rated], abs=1e-8)


@pytest.mark.parametrize("seed", [4, 32, 52, 77, 108, 149, 196])
def test_the_directions_do_not_depend_on_which_tied_solution_was_found(seed):
    """Each window would burn surplus in the battery, and the engines find different ways to."""
    unit = {"bus": 2, "power_mw": 15, "energy_mwh": 20, "cycling_cost": seed % 3 // 2}
    system, window = random_window(seed, storage=[unit | {"initial": [0.5, 1, 0.9][seed // 3 % 3]}])
    fast, full = (audited(engine, system, window).objective for engine in ("fast", "pyomo"))
    assert fast == pytest.approx(full, rel=1e-6)
