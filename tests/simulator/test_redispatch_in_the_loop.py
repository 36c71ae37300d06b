"""Redispatch in the closed loop: on paper, with every other feature, and under the audit."""

import shutil

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from optimizer.engines.shortcuts.equal_cost import EqualCost
from simulator import Scenarios, load_study, simulate
from simulator.folders.audit import audit_folder
from tests.helpers import (
    SHARED,
    branch,
    bus,
    case_text,
    farm,
    gen,
    made_up_series,
    needs_shared,
    poly,
    triangle,
    write_study,
)
from tests.simulator.test_commitment_in_the_loop import RESERVE, WINDY
from tests.simulator.test_lookahead import scheduled

# Bus 2 gets 70 MW at 20 $/MWh over the line, and has 60 MW of its own at 50, and the wind.
POCKET = case_text(
    [bus(1), bus(2, 100)],
    [gen(1, 300), gen(2, 60)],
    [branch(1, 2, rate=70)],
    [poly(20, 0), poly(50, 0)],
)
PREMIUMS = {"up_premium": 5, "down_premium": 2, "response_minutes": 15}


class Steady:
    """Always foresees 40 MW of wind."""

    def draw(self, request):
        return Scenarios(np.full((request.count, request.intervals, 1), 0.4))


def with_a_lull(folder, **keys):
    """Three hours of 100 MW of load and 40 MW of wind, which is 10 MW from 01:30 to 02:00."""
    series = made_up_series().assign(load=100.0, north=40.0)
    series.loc["2021-06-05 01:30":"2021-06-05 01:45", "north"] = 10.0
    usual = {"network": POCKET, "series": series, "days": 0.125, "policies": ["deterministic"]}
    usual |= {"demand": {"in_mw": True}, "flexible": [], "balancing": [], "generators": {"ramp": 1}}
    usual |= {"wind": {"farms": [farm(2, name="north", column_capacity_mw=100)]}, "redispatch": {}}
    results = simulate(
        write_study(folder, **usual | keys), folder / "run", scenario_source=Steady()
    )
    assert audit_folder(results.folder)["violations"] == []
    return results


def totals(results, policy="deterministic"):
    return results.summary["policies"][policy]


@pytest.mark.parametrize("engine", ["fast", "pyomo"])
def test_the_fleet_meets_a_lull_as_the_line_allows_and_sets_the_price(tmp_path, engine):
    results = with_a_lull(tmp_path, redispatch={"up_premium": 3}, engine=engine)
    parts = totals(results)["cost_parts"]
    assert parts["fuel"] == pytest.approx(3 * 60 * 20 + (10 * 20 + 20 * 50) / 2)
    assert (parts["redispatch"], parts["shed"]) == pytest.approx((3 * 30 / 2, 0))
    assert results.dispatch["scheduled_mw"].to_numpy() == pytest.approx(np.tile([60, 0], (12, 1)))
    assert results.dispatch["dispatch_mw"].to_numpy()[6] == pytest.approx([70, 20])
    assert results.prices["realtime_lmp"].to_numpy()[6] == pytest.approx([23, 53])


def test_only_the_listed_units_move(tmp_path):
    found = totals(with_a_lull(tmp_path, redispatch={"units": ["G1_bus1"]}))
    assert found["shed_mwh"] == pytest.approx(20 / 2)


def test_a_move_keeps_to_the_ramp_and_the_response_time(tmp_path):
    """The pocket's unit gives 12 MW at first, and then 16 of the 20 that are needed."""
    generators = {"ramp": 1, "units": [{"row": 2, "ramp_mw_per_minute": 0.8}]}
    results = with_a_lull(tmp_path, generators=generators, redispatch={"response_minutes": 20})
    assert results.dispatch["dispatch_mw", "G2_bus2"].tolist()[5:10] == pytest.approx(
        [0, 12, 16, 4, 0]
    )
    assert totals(results)["shed_mwh"] == pytest.approx((8 + 4) / 4)


@pytest.mark.parametrize("looking", [{"day_plan": True}, {"lookahead_minutes": 120}])
def test_real_time_gets_a_slow_unit_ready_for_the_next_hour(tmp_path, looking):
    """It rises by 5 MW an interval, and must give 20 MW from 02:00."""
    series = made_up_series().assign(load=100.0)
    series.loc["2021-06-05 02:00":, "load"] = 130.0
    series["north"] = 40 + 0.1 * (np.arange(len(series)) % 3 + 1)  # never quite as foreseen
    generators = {"ramp": 1, "units": [{"row": 2, "ramp_mw_per_minute": 1 / 3}]}
    results = with_a_lull(tmp_path, series=series, generators=generators, **looking)
    assert totals(results)["shed_mwh"] == 0


def test_a_unit_comes_down_in_time_for_its_stop(tmp_path):
    keys = {"interval_minutes": 15, "commitment": {}, "redispatch": {}}
    keys["generators"] = {"units": [{"row": 2, "min_mw": 10, "ramp_mw_per_minute": 1 / 3}]}
    results = simulate(scheduled(tmp_path, [130, 130, 110, 90, 90], **keys), tmp_path / "run")
    assert audit_folder(results.folder)["violations"] == []
    assert totals(results, "stochastic")["shed_mwh"] == 0
    assert results.commitment["on", "G2_bus2"].tolist()[-1] == 0


BATTERY = {"storage": [{"bus": 2, "power_mw": 10, "energy_mwh": 20}]}
FEATURES = {
    "plain": {},
    "free": {"redispatch": {}},
    "hindsight": {"operation": "hindsight"},
    "lead": {"lead_minutes": 30, "lookahead_minutes": 30, "redispatch": {"response_minutes": 3}},
    "battery": BATTERY,
    "deadline": {"flexible": [{"bus": 3, "down": 0.1, "up": 0.1, "deadline_hours": 3}]},
    "n-1": {"security": {"outages": [1], "rating_factor": 2}},
    "demand": {
        "demand": {"uncertain": True},
        "series": made_up_series(days=14),
        "start": "2021-06-12",
    },
    "commitment": WINDY | {"reserves": [RESERVE]},
    "commitment, lead": WINDY
    | BATTERY
    | {"lead_minutes": 30, "redispatch": {}, "reserves": [RESERVE]},
}


@pytest.mark.parametrize("name", FEATURES)
def test_every_policy_passes_the_audit_and_perfect_matches_its_plan(tmp_path, name):
    keys = {"redispatch": PREMIUMS, "replays": 2} | FEATURES[name] | {"days": 0.125}
    keys["policies"] = ["stochastic", "deterministic", "quantile", "perfect", "cvar", "robust"]
    results = simulate(write_study(tmp_path, **keys), tmp_path / "run")
    assert audit_folder(results.folder)["violations"] == []
    perfect = totals(results, "perfect")
    paid = perfect["total_cost"] - perfect["cost_parts"].get("carried", 0)
    assert paid == pytest.approx(perfect["planned_cost"], rel=1e-6)
    assert np.isfinite(results.summary["expected"]["vss"]["value"])
    moves = (results.dispatch["dispatch_mw"] - results.dispatch["scheduled_mw"]).abs()
    assert moves.xs("deterministic", level="policy").max(axis=None) > 0.1


def test_with_no_time_to_respond_it_is_the_papers_model(tmp_path):
    keys = {"policies": ["stochastic", "deterministic", "perfect"], "prices": {"shift": 1}}
    fixed, stiff = (
        simulate(load_study(write_study(tmp_path, **keys), more)).hourly["cost"].to_numpy()
        for more in ({}, {"redispatch.response_minutes": 0})
    )
    assert stiff == pytest.approx(fixed, rel=1e-5)


def test_later_wind_changes_no_earlier_move(tmp_path):
    runs = []
    for share in (1.0, 0.3):
        series = made_up_series()
        series.loc["2021-06-05 01:30":, ["north", "south"]] *= share
        keys = {"redispatch": PREMIUMS, "days": 1 / 12, "policies": ["stochastic", "quantile"]}
        runs.append(simulate(write_study(tmp_path, series=series, **keys)).dispatch)
    assert runs[0][:12].equals(runs[1][:12])
    assert not runs[0][12:14].equals(runs[1][12:14])


def test_it_resumes_to_the_same_numbers(tmp_path):
    study = write_study(tmp_path, **FEATURES["commitment, lead"] | {"days": 0.125})
    simulate(load_study(study, {"days": 1 / 12}), tmp_path / "run")
    assert simulate(study, tmp_path / "run", resume=True).dispatch.equals(simulate(study).dispatch)


def test_the_quantile_policy_keeps_a_margin_only_where_the_fleet_lacks_room(tmp_path):
    study = write_study(tmp_path, policies=["deterministic", "quantile"], days=0.125)

    def margin_mw(keys):
        planned = simulate(load_study(study, keys)).wind["planned_wind_mw", "fleet"].unstack()
        return (planned["deterministic"] - planned["quantile"]).mean()

    fixed = margin_mw({})
    assert margin_mw({"redispatch.response_minutes": 0.01}) > 0.7 * fixed > 0
    assert abs(margin_mw({"redispatch": True})) < 0.3 * fixed


@pytest.fixture(scope="module")
def lull(tmp_path_factory):
    generators = {"ramp": 1, "units": [{"row": 1, "ramp_mw_per_minute": 2}]}
    keys = {"generators": generators, "redispatch": PREMIUMS | {"units": ["G1_bus1"]}}
    return with_a_lull(tmp_path_factory.mktemp("lull"), **keys)


@pytest.mark.parametrize(
    ("unit", "rows", "mw", "words"),
    [
        ("G1_bus1", slice(4, 7), 20, "response limit"),
        ("G1_bus1", [5], 89, "cost is broken"),
        ("G1_bus1", [5], 95, "schedule's ramp limit"),
        ("G1_bus1", [5], -1, "schedule limits"),
        ("G2_bus2", [5], 1, "keeping to the schedule"),
    ],
)
def test_the_audit_catches(lull, tmp_path, unit, rows, mw, words):
    path = shutil.copytree(lull.folder, tmp_path / "copy") / "dispatch.parquet"
    frame = pd.read_parquet(path)
    frame.loc[rows, f"scheduled_mw:{unit}"] = mw
    pq.write_table(pa.Table.from_pandas(frame), path)
    assert words in " ".join(audit_folder(path.parent)["violations"])


def test_reserve_is_deployed_at_no_shortfall_price(tmp_path):
    reserve = {"name": "spin", "mw": 15, "response_minutes": 15, "given_by": ["G2_bus2"]}
    results = with_a_lull(tmp_path, reserves=[reserve])
    found = totals(results)
    assert (found["shed_mwh"], found["cost_parts"]["reserves"]) == (0, 0)
    assert (found["reserve_held_mwh"], found["reserve_deployed_mwh"]) == pytest.approx((45, 7.5))
    assert results.reserves["reserve_deployed_mw", "spin/G2_bus2"].tolist()[5:9] == [0, 15, 15, 0]


def reserve_battery(**keys):
    lossless = {"charge_efficiency": 1, "discharge_efficiency": 1, "cycling_cost": 0}
    return [{"name": "cell", "bus": 2, "power_mw": 25, "energy_mwh": 60} | lossless | keys]


@pytest.mark.parametrize("direction", ["up", "down"])
@pytest.mark.parametrize(
    ("battery", "held_mw"), [({}, 20), ({"power_mw": 12}, 12), ({"energy_mwh": 8}, 8)]
)
def test_a_battery_holds_reserve_within_its_power_and_charge(tmp_path, battery, held_mw, direction):
    reserve = {"name": "spin", "mw": 20, "given_by": ["cell"], "direction": direction}
    keys = {"reserves": [reserve], "storage": reserve_battery(**battery), "policies": ["perfect"]}
    held = with_a_lull(tmp_path, **keys).reserves["reserve_held_mw", "spin/cell"]
    assert held.tolist()[2:] == pytest.approx([held_mw] * 10, abs=1e-4)


@pytest.mark.parametrize("redispatch", [{"units": ["G1_bus1"]}, False])
def test_a_battery_deploys_its_reserve_before_load_is_shed(tmp_path, redispatch):
    reserve = {"name": "spin", "mw": 30, "given_by": ["cell"]}
    keys = {
        "reserves": [reserve],
        "storage": reserve_battery(power_mw=30, energy_mwh=100, initial=1),
    }
    found = totals(with_a_lull(tmp_path, redispatch=redispatch, **keys))
    assert (found["shed_mwh"], found["cost_parts"]["reserves"]) == pytest.approx((0, 0), abs=1e-3)
    assert found["reserve_deployed_mwh"] == pytest.approx(10 if redispatch else 15, abs=1e-3)


def test_without_redispatch_only_a_named_battery_holds_reserve(tmp_path):
    study = write_study(tmp_path, reserves=[RESERVE], storage=reserve_battery())
    assert load_study(study).system.reserves.battery.size == 0
    assert load_study(study, {"redispatch": True}).system.reserves.battery.size == 1


@needs_shared
def test_the_known_idle_reserve_is_deployed():
    study = load_study(SHARED / "faults/stages/idle-reserve/study.toml", {"redispatch": True})
    for found in simulate(study).summary["policies"].values():
        assert (found["total_cost"], found["shed_mwh"]) == pytest.approx((29_200, 0))


@pytest.mark.parametrize("rate", [0, 100])
@pytest.mark.parametrize("name", ["plain", "free", "lead", "demand"])
def test_equal_incremental_cost_gives_the_solvers_steps(tmp_path, monkeypatch, name, rate):
    keys = (
        {"redispatch": PREMIUMS} | FEATURES[name] | {"days": 0.125, "policies": ["deterministic"]}
    )
    keys["flexible"] = [{"bus": at, "down": 0.02, "up": 0.03} for at in (2, 3)]
    study, taken = write_study(tmp_path, network=triangle(rate, 0.1), **keys), []
    decisions = EqualCost.decisions
    monkeypatch.setattr(EqualCost, "decisions", lambda *a: taken.extend(a[1]) or decisions(*a))
    closed = simulate(study)
    monkeypatch.setattr(EqualCost, "of", lambda *_: None)
    solved = simulate(study)
    assert taken or name == "lead"
    assert closed.dispatch.to_numpy() == pytest.approx(solved.dispatch.to_numpy(), abs=1e-2)
    assert closed.prices.to_numpy() == pytest.approx(solved.prices.to_numpy(), abs=0.021)


def test_policies_whose_hours_are_the_same_have_no_expected_saving(tmp_path):
    keys = {"redispatch": {}, "replays": 30, "days": 0.125}
    expected = simulate(write_study(tmp_path, **keys)).summary["expected"]
    for saving in (expected["vss"], expected["vss_over_quantile"]):
        assert (saving["low"], saving["high"]) == pytest.approx((0, 0), abs=1e-4)
