"""The default rule of `quantile`. Unless said, energy costs 29 and spill 1, and wind is even from
0 to 100 MW, so that planning for x MW falls short with a chance of x%."""

import pickle

import numpy as np
import pytest

from cases.window import VALUE_STEPS, Future
from optimizer.devices.window_view import as_problem
from simulator.policies.built_in import Quantile
from simulator.policies.quantile.newsvendor import evened
from simulator.policies.quantile.rule import NewsvendorRule
from tests.helpers import (
    branch,
    bus,
    case_text,
    engine_of,
    farm,
    gen,
    one_bus,
    poly,
    system_of,
    window_of,
)

EVEN = (np.arange(100) + 0.5)[:, None]
APART = np.stack([EVEN, EVEN[::-1]], axis=2)  # two farms whose total is always 100 MW


def units(*rows):
    return [{"bus": at, "up_mw": mw, "price": price} for at, mw, price in rows]


def plate(*rows, cost=(29, 0), **keys):
    return system_of(one_bus(200, cost), wind={"farms": [farm()]}, balancing=units(*rows), **keys)


def two_buses(lines, *rows, farms=(1, 2), prices=(29, 29), loads=(200, 200)):
    buses, costs = [bus(1, loads[0]), bus(2, loads[1])], [poly(price, 0) for price in prices]
    return system_of(
        case_text(buses, [gen(1), gen(2)], lines, costs),
        wind={"farms": [farm(at, name=f"at{at}") for at in farms]},
        balancing=units(*rows),
    )


def planned(system, wind=EVEN, **more):
    return Quantile(system, None).plan_against(window_of(system, wind, **more))


def dispatch(system, window):
    return (
        engine_of("fast", system, window.intervals)
        .solve(as_problem(system, window))
        .dispatch_mw.sum()
    )


def future(batteries=0, loads=0, worth=0.0):
    stored, owed = np.full((batteries, VALUE_STEPS), worth), np.full((loads, VALUE_STEPS), worth)
    return Future(stored, owed, np.full(loads, 60.0), np.full((25, loads), 20.0), owed[:, 0])


@pytest.mark.parametrize(
    ("rows", "wind_mw"),
    [
        ([], 0.5),  # shedding: the lowest scenario
        ([(1, 100, 149)], 20),  # 150 x = 3000
        ([(1, 100, 149), (1, 0, 30)], 20),
        ([(1, 100, 149), (1, 1, 39)], 3110 / 150),  # 40 x + 110 (x − 1) = 3000
        ([(1, 100, 299), (1, 30, 49)], 35),  # 50 x + 250 (x − 30) = 3000
        # 10 x + 140 (x − 15) = 3000 gives 34, of which the plan takes 15 from the cheap unit.
        ([(1, 100, 149), (1, 15, 9)], 19),
    ],
)
def test_each_unit_of_the_stack_counts_by_its_size(rows, wind_mw):
    assert planned(plate(*rows)).wind_mw.item() == pytest.approx(wind_mw, abs=0.01)


def test_energy_is_priced_at_the_cautious_dispatch():
    system = plate((1, 100, 149), cost=(0.25, 0, 0))  # 0.5 (200 − x) + 1 = 1.5 x
    assert planned(system).wind_mw.item() == pytest.approx(50.5, abs=0.01)


def test_scenarios_count_by_their_probability():
    wind, chance = [[0], [10], [50]], [0, 0.2, 0.8]  # 0.2 is a fifth of the way from 0.1 to 0.6
    window = planned(plate((1, 100, 149)), wind, probability=chance)
    assert window.wind_mw.item() == pytest.approx(18, abs=0.01)


def test_shifting_evens_the_need_within_each_hour_and_within_its_limits():
    need, limit = np.array([[10.0, 30, 0, 100]]), np.full(4, 20.0)
    assert evened(need, limit, limit, 2)[0] == pytest.approx([20, 20, 20, 80], abs=1e-3)


def test_errors_that_shifting_cancels_need_no_margin():
    system = plate((1, 100, 149), interval_minutes=30, flexible=[{"bus": 1, "down": 0, "up": 0}])
    wind = np.hstack([EVEN, EVEN[::-1]])
    assert planned(system, wind).wind_mw.ravel() == pytest.approx([20, 20], abs=0.01)
    assert planned(system, wind, down=0.3, up=0.3).wind_mw.ravel() == pytest.approx(50, abs=0.01)


@pytest.mark.parametrize(
    ("stored", "worth", "relied_mw"),
    [
        (50, 39, 3000 / 150 + (110 - 40) * 10 / 150),  # 40 (x + 10) + 110 (x − 10) = 3000
        (0, 39, 2600 / 150),  # 40 (x + 10) + 110 x = 3000
        (100, 9, 4400 / 150),  # 10 x + 140 (x − 10) = 3000
    ],
)
def test_a_battery_covers_what_its_charge_allows(stored, worth, relied_mw):
    lossless = {"charge_efficiency": 1, "discharge_efficiency": 1, "cycling_cost": 0}
    battery = {"bus": 1, "power_mw": 10, "energy_mwh": 100} | lossless
    system = plate((1, 100, 149), storage=[battery], interval_minutes=60)
    window = planned(system, future=future(1, 0, worth), carried={"stored": np.array([stored])})
    assert dispatch(system, window) == pytest.approx(200 - relied_mw, abs=0.01)


@pytest.mark.parametrize(
    ("due", "relied_mw"),
    [(0, 5200 / 150), (20, 0)],  # 40 x + 110 (x − 20) = 3000; 150 (x + 20) = 3000
)
def test_demand_can_wait_unless_a_debt_falls_due(due, relied_mw):
    load = {"bus": 1, "down": 0.1, "up": 0.1, "deadline_hours": 3}
    system = plate((1, 100, 149), flexible=[load], interval_minutes=60)
    owed = {"owed": np.array([[due], [0.0], [0.0]])}
    window = planned(system, down=0.1, up=0.1, future=future(0, 1, 39.0), carried=owed)
    assert dispatch(system, window) == pytest.approx(200 - relied_mw, abs=0.01)


@pytest.mark.parametrize("lines", [[], [branch(1, 2, rate=0.001)]])
def test_farms_that_are_cut_off_have_their_own_prices(lines):
    system = two_buses(lines, (1, 100, 149), (2, 100, 79), prices=(29, 39))
    assert planned(system, APART).wind_mw.ravel() == pytest.approx([20, 50], abs=0.01)


@pytest.mark.parametrize("rate", [0, 900])
def test_farms_that_can_cover_each_other_need_no_margin(rate):
    system = two_buses([branch(1, 2, rate=rate)], (1, 100, 149))
    assert planned(system, APART).wind_mw.sum() == pytest.approx(100, abs=0.01)


def test_balancing_behind_a_full_line_is_no_cover():
    rows = (1, 100, 49), (2, 100, 149)
    system = two_buses([branch(1, 2, rate=50)], *rows, farms=[2], prices=(10, 29))
    assert planned(system).wind_mw.item() == pytest.approx(20, abs=0.01)


def test_wind_that_is_shut_in_still_fills_its_line():
    rows = [(2, 100, 149)]
    system = two_buses([branch(1, 2, rate=10)], *rows, farms=[1], prices=(50, 29), loads=(0, 200))
    assert dispatch(system, planned(system)) == pytest.approx(190, abs=0.01)


def test_a_strict_study_counts_on_no_balancing():
    assert planned(plate((1, 100, 149), strict=True)).wind_mw.item() == pytest.approx(0.5, abs=0.01)


def test_without_farms_only_uncertain_demand_gets_a_margin():
    system = system_of(one_bus(200, (29, 0)), balancing=units((1, 100, 149)), prices={"surplus": 1})
    assert planned(system).load_mw.item() == 200
    window = planned(system, demand_mw=150 + EVEN[:, :, None])
    assert window.load_mw.item() == pytest.approx(230, abs=0.01)


def test_a_copper_plate_needs_no_solve(monkeypatch):
    monkeypatch.delattr(NewsvendorRule, "_solve")
    assert planned(two_buses([branch(1, 2)], (1, 100, 149)), APART).scenarios == 1


def test_the_rule_remembers_nothing_and_can_be_sent_to_a_worker():
    system = two_buses([branch(1, 2, rate=5)], (1, 100, 149), (2, 100, 79), prices=(29, 39))
    policy, window = Quantile(system, None), window_of(system, APART)
    policy.plan_against(window_of(system, APART / 2))
    fresh = pickle.loads(pickle.dumps(policy))
    assert np.array_equal(policy.plan_against(window).wind_mw, fresh.plan_against(window).wind_mw)
