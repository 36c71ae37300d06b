"""The day plan behind full lines: against one solve over the run, on paper, and by invariants."""

import numpy as np
import pandas as pd
import pytest

from benchmarks.day_plan import compare, congested_studies
from simulator import InputError, load_study, simulate, sweep
from tests.helpers import branch, bus, case_text, gen, made_up_series, one_bus, poly, write_study

# Bus 2 gets 100 MW over the line at 20 $/MWh, and 40 MW of its own at 60.
POCKET = case_text(
    [bus(1), bus(2, 150)],
    [gen(1), gen(2, 40)],
    [branch(1, 2, rate=100)],
    [poly(20, 0), poly(60, 0)],
)


def scheduled(folder, load_mw, **keys):
    """A study with no wind, whose load follows `load_mw` hour by hour and then stays."""
    times = pd.date_range("2021-06-05", periods=96, freq="h", name="time")
    series = pd.DataFrame({"load": np.pad(load_mw, (0, 96 - len(load_mw)), "edge")}, times)
    usual = {"network": POCKET, "interval_minutes": 60, "days": len(load_mw) / 24}
    usual |= {"demand": {"in_mw": True}, "generators": {"ramp": 1}, "wind": {"farms": []}}
    usual |= {"flexible": [], "balancing": [], "policies": ["stochastic"]}
    return write_study(folder, series=series, **usual | keys)


def totals(study, policy="stochastic"):
    return simulate(study).summary["policies"][policy]


def test_a_battery_keeps_what_a_known_peak_needs(tmp_path):
    battery = {"bus": 2, "power_mw": 20, "energy_mwh": 20, "initial": 1, "cycling_cost": 0}
    battery |= {"charge_efficiency": 1, "discharge_efficiency": 1}
    found = totals(scheduled(tmp_path, [140, 140, 140, 150, 150, 50, 50], storage=[battery]))
    assert found["shed_mwh"] == 0
    # All 820 MWh cost 20, and those from the dear unit 40 more. The peak's 20 are stored again.
    assert found["total_cost"] == pytest.approx(820 * 20 + 5 * 40 * 40, abs=0.2)


def test_no_debt_falls_due_behind_a_full_line(tmp_path):
    load = {"bus": 2, "down": 0.2, "up": 0.2, "deadline_hours": 2}
    found = totals(scheduled(tmp_path, [120, 130, 140, 140, 90, 90], flexible=[load]))
    assert found["shed_mwh"] == 0
    # Only the last dear hour can wait for a cheap one, and that has room for 10 MWh.
    assert found["total_cost"] == pytest.approx(710 * 20 + (130 - 10) * 40, abs=0.2)


@pytest.mark.parametrize("hours", [1, 2, 3, 4])
def test_a_debt_is_settled_at_what_repaying_will_cost(tmp_path, hours):
    """Wherever the run ends, and though a dear hour lies within the deadline."""
    load = {"bus": 2, "down": 0.1, "up": 0.2, "deadline_hours": 4}
    load_mw = [110, 100, 110, 70, 100]
    study = scheduled(tmp_path, load_mw, flexible=[load | {"max_down_mw": 5}], days=hours / 24)
    without = sum(20 * mw + 40 * max(mw - 100, 0) for mw in load_mw[:hours])
    assert without - totals(study)["total_cost"] == pytest.approx(
        5 * 40 * (1 + (hours > 2)), abs=0.1
    )


@pytest.mark.parametrize("minutes", [60, 15])
def test_slow_units_get_into_position(tmp_path, minutes):
    """The dear unit takes an hour to rise by 10 MW, and 30 are needed from the fifth hour on."""
    keys = {"interval_minutes": minutes, "policies": ["stochastic", "perfect"]}
    keys["generators"] = {"ramp": 1, "units": [{"bus": 2, "ramp_mw_per_minute": 10 / 60}]}
    study = scheduled(tmp_path, [90, 90, 90, 90, 90, 130, 130], **keys)
    blind = simulate(study).summary
    assert blind["policies"]["perfect"]["shed_mwh"] > 10
    assert "set day_plan = true" in blind["warnings"][-1]
    planned = simulate(load_study(study, {"day_plan": True})).summary
    assert planned["policies"]["perfect"]["shed_mwh"] == pytest.approx(0, abs=1e-4)
    assert not any("ramp" in warning for warning in planned["warnings"])


def test_shedding_for_want_of_capacity_is_not_blamed_on_ramps(tmp_path):
    summary = simulate(scheduled(tmp_path, [90, 150])).summary
    assert summary["policies"]["stochastic"]["shed_mwh"] == pytest.approx(10)
    (warning,) = summary["warnings"]
    assert "full lines keep spare power from the bus (100%; L1_1-2)" in warning


def test_a_negative_evpi_names_the_key():
    keys = {"interval_minutes": 60, "start": "2020-07-14", "days": 1, "realized": "recorded"}
    study = load_study(
        "new-england", keys | {"wind.scenarios": 20, "policies": ["stochastic", "perfect"]}
    )
    summary = simulate(study).summary
    assert summary["evpi"]["value"] < 0
    assert any("EVPI is negative" in w and "day_plan = true" in w for w in summary["warnings"])
    assert any("cannot move" in w and "deadline_hours" in w for w in summary["warnings"])


def test_init_writes_loads_that_can_move_at_hourly_intervals(cli, tmp_path):
    (tmp_path / "grid.m").write_text(one_bus(cost=(0.1, 10, 0)))
    made_up_series(minutes=60)[["north"]].to_csv(tmp_path / "wind.csv")
    cli("init", tmp_path / "grid.m", "--wind", tmp_path / "wind.csv", "--out", tmp_path)
    study = load_study(tmp_path / "study.toml", {"days": 0.5, "policies": ["deterministic"]})
    assert study.settings.interval_minutes == 60
    assert totals(study, "deterministic")["shifted_mwh"] > 1


def test_storage_cannot_do_without_the_day_plan(tmp_path):
    with pytest.raises(InputError, match="remove day_plan = false"):
        load_study(
            write_study(
                tmp_path, day_plan=False, storage=[{"bus": 1, "power_mw": 1, "energy_mwh": 1}]
            )
        )


def test_the_day_plans_own_saving_is_not_credited_to_deadlines(tmp_path):
    keys = {"flexible": [{"bus": 2, "down": 0.1, "up": 0.1}]}
    keys["generators"] = {"ramp": 1, "units": [{"bus": 2, "ramp_mw_per_minute": 10 / 60}]}
    grid = {"flexibility": [0.001], "flexible.deadline_hours": [1, 2]}
    found = sweep(scheduled(tmp_path, [90, 90, 90, 130], **keys), grid, tmp_path / "out")
    assert found.table.query("measure == 'value_of_flexibility'")["value"].abs().max() < 100
    assert any(w.startswith("Point 1: Load is shed") for w in found.summary["warnings"])


@pytest.mark.parametrize(
    ("kind", "seed"), [(kind, seed) for kind in ("battery", "deadline") for seed in (3, 6, 10)]
)
def test_perfect_nears_one_solve_over_the_run(tmp_path, kind, seed):
    studies = congested_studies(tmp_path, seed, kind, days=1)
    saved, best, shed_mwh, least_shed_mwh = compare(*map(load_study, studies))
    assert 0.95 * best <= saved <= 1.02 * best + 1
    assert shed_mwh <= least_shed_mwh + 1e-3


@pytest.mark.parametrize(("kind", "seed"), [("battery", 4), ("deadline", 10)])
def test_no_policy_pays_for_having_flexibility(tmp_path, kind, seed):
    policies = ["stochastic", "deterministic", "quantile", "perfect"]
    studies = congested_studies(tmp_path, seed, kind, days=0.75, policies=policies)
    without, with_it = (simulate(study).summary["policies"] for study in studies)
    for policy in policies:
        assert with_it[policy]["total_cost"] <= 1.002 * without[policy]["total_cost"]


def test_a_longer_deadline_is_worth_no_less(tmp_path):
    study = congested_studies(tmp_path, 6, "deadline", days=1)[1]
    costs = [
        totals(load_study(study, {"flexible.deadline_hours": n}), "perfect")["total_cost"]
        for n in (1, 2, 4, 8)
    ]
    assert np.diff(costs).max() <= 0.02 * (costs[0] - costs[-1])


def test_only_perfect_sees_the_coming_days_wind(tmp_path):
    policies, hours = ["stochastic", "quantile", "perfect"], []
    study = congested_studies(
        tmp_path, 4, "battery", days=0.125, start="2021-06-05", policies=policies
    )[1]
    for share in (1, 0):
        series = made_up_series(days=9, seed=4)
        series.loc["2021-06-05 03:00":, ["north", "south"]] *= share
        series.to_csv(study.parent / "series.csv")
        hours.append(simulate(study).hourly.set_index("policy")["cost"])
    assert hours[0].drop("perfect").equals(hours[1].drop("perfect"))
    assert not hours[0]["perfect"].equals(hours[1]["perfect"])
