"""Windows whose optimum is worked out on paper, on both engines."""

import numpy as np
import pytest

from optimizer.audit import Auditor
from optimizer.engines.verify import verify
from optimizer.errors import InfeasibleError, SolveError
from tests.helpers import (
    bus,
    case_text,
    engine_of,
    farm,
    gen,
    one_bus,
    points,
    poly,
    problem_of,
    system_of,
)

WIND = {"farms": [farm()]}
FLEXIBLE = [{"bus": 1, "down": 0.1, "up": 0.1}]


@pytest.fixture(params=["fast", "pyomo"])
def solve(request):
    def audited(system, window):
        solution = engine_of(request.param, system, window.intervals).solve(window)
        verify(Auditor(system), window, solution)
        return solution

    return audited


@pytest.mark.parametrize(
    ("price", "dispatch", "cost"),
    [
        # Covering the 20 MW scenario costs 20 + 0.8 × 1 a MW, and saves 0.2 × the price.
        (150, 80, 80 * 20 + 0.8 * 40 * 1),
        (100, 40, 40 * 20 + 0.2 * 40 * 100),
    ],
)
def test_newsvendor(solve, price, dispatch, cost):
    balancing = [{"bus": 1, "up_mw": 100, "price": price}]
    system = system_of(one_bus(), interval_minutes=60, wind=WIND, balancing=balancing)
    solution = solve(system, problem_of(system, [[20], [60]], probability=[0.2, 0.8]))
    assert solution.dispatch_mw[0, 0] == pytest.approx(dispatch)
    assert solution.objective == pytest.approx(cost)
    assert solution.lmp[0, 0] == pytest.approx(20)


def test_quadratic_costs_meet_at_one_marginal_cost(solve):
    # 10 + 0.2 p = 16 + 0.1 (120 − p) at p = 60.
    costs = [poly(0.1, 10, 7), poly(0.05, 16, 3)]
    system = system_of(case_text([bus(1, 120)], [gen(1), gen(1)], [], costs), interval_minutes=60)
    solution = solve(system, problem_of(system, [[0]]))
    assert solution.dispatch_mw[0] == pytest.approx([60, 60])
    assert solution.objective == pytest.approx(360 + 600 + 7 + 180 + 960 + 3)
    assert solution.lmp[0, 0] == pytest.approx(22)


def test_piecewise_cost_stops_at_its_kink(solve):
    costs = [points((0, 100), (50, 600), (100, 2100)), poly(20, 0)]
    system = system_of(case_text([bus(1, 80)], [gen(1), gen(1)], [], costs), interval_minutes=60)
    solution = solve(system, problem_of(system, [[0]]))
    assert solution.dispatch_mw[0] == pytest.approx([50, 30])
    assert solution.objective == pytest.approx(600 + 30 * 20)


def test_energy_is_made_up_in_each_scenario(solve):
    # Mirrored scenarios: moving 10 MW either way lets a flat 50 MW meet both with no spill.
    system = system_of(one_bus(), interval_minutes=30, wind=WIND, flexible=FLEXIBLE, strict=True)
    solution = solve(system, problem_of(system, [[40, 60], [60, 40]], down=0.1, up=0.1))
    assert solution.objective == pytest.approx(50 * 20)
    # A scenario that is low all hour cannot borrow from one that is high.
    solution = solve(system, problem_of(system, [[40, 40], [60, 60]], down=0.1, up=0.1))
    assert solution.objective == pytest.approx(60 * 20 + 0.5 * 20 * 1)


def test_energy_is_made_up_in_each_hour_of_a_longer_window(solve):
    system = system_of(one_bus(cost=(0.1, 0, 0)), interval_minutes=30, wind=WIND, flexible=FLEXIBLE)
    solution = solve(system, problem_of(system, [[0, 10, 40, 50]], down=0.1, up=0.1))
    assert solution.dispatch_mw[:, 0] == pytest.approx([95, 95, 55, 55])


def test_only_moving_down_is_priced(solve):
    system = system_of(
        one_bus(), interval_minutes=30, wind=WIND, flexible=FLEXIBLE, prices={"shift": 3}
    )
    solution = solve(system, problem_of(system, [[40, 60], [60, 40]], down=0.1, up=0.1))
    assert solution.objective == pytest.approx(50 * 20 + 0.5 * 10 * 3)


def test_ramp_binds_from_the_hour_before(solve):
    system = system_of(one_bus(pmax=200), interval_minutes=30, generators={"ramp": 0.05})
    solution = solve(system, problem_of(system, [[0, 0]], carried={"dispatch": np.array([70.0])}))
    assert solution.dispatch_mw[:, 0] == pytest.approx([80, 90])
    assert solution.objective == pytest.approx(0.5 * (170 * 20 + 30 * 10_000))
    assert solution.lmp[:, 0] == pytest.approx([10_000, 10_000])


def test_minimum_generation_is_dumped_after_all_wind_is_spilled(solve):
    system = system_of(one_bus(pmin=130), interval_minutes=60, wind=WIND)
    solution = solve(system, problem_of(system, [[25]]))
    assert solution.objective == pytest.approx(130 * 20 + 25 * 1 + 30 * 1000)
    assert solution.lmp[0, 0] == pytest.approx(-1000)


def test_shedding_stops_at_the_demand_after_shifting(solve):
    # Shedding undercuts the unit, so all demand is shed, and no more than that.
    system = system_of(one_bus(), interval_minutes=30, flexible=FLEXIBLE, prices={"shed": 5})
    solution = solve(system, problem_of(system, [[0, 0]], down=0.1, up=0.1))
    assert solution.objective == pytest.approx(100 * 5)


def test_strict_has_no_balancing_shedding_or_surplus(solve):
    balancing = [{"bus": 1, "up_mw": 100, "price": 1}]
    system = system_of(one_bus(pmax=70), wind=WIND, balancing=balancing, strict=True)
    assert solve(system, problem_of(system, [[30], [50]])).dispatch_mw[0, 0] == pytest.approx(70)
    with pytest.raises(InfeasibleError, match="infeasible"):
        solve(system, problem_of(system, [[29], [50]]))


def test_unbounded_window_is_an_error(solve):
    gens, costs = [gen(1, "Inf"), gen(1, 0, "-Inf")], [poly(10, 0), poly(20, 0)]
    system = system_of(case_text([bus(1, 10)], gens, [], costs))
    with pytest.raises(SolveError):
        solve(system, problem_of(system, [[0]]))


def test_cost_does_not_depend_on_the_interval_length(solve):
    costs = []
    for minutes in (5, 15, 60):
        system = system_of(
            one_bus(cost=(0.03, 20, 500)),
            interval_minutes=minutes,
            wind=WIND,
            flexible=FLEXIBLE,
            balancing=[{"bus": 1, "up_mw": 10, "price": 40}],
        )
        wind = np.repeat([[10], [45], [70]], 60 // minutes, axis=1)
        costs.append(solve(system, problem_of(system, wind, down=0.1, up=0.1)).objective)
    assert costs == pytest.approx([costs[0]] * 3, rel=1e-8)
