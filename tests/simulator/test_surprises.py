"""The loop after a failure or a wrong forecast: on paper, and by its invariants."""

import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from optimizer.model.problem import Problem
from simulator import InputError, audit, load_study, simulate, sweep
from simulator.folders.frames import RunFrames
from simulator.forecasting import availability
from simulator.loop.commitment.groups import leaders
from simulator.loop.commitment.step import CommitmentStep
from tests.helpers import (
    audited,
    branch,
    bus,
    case_text,
    gen,
    hourly_study,
    poly,
    total_cost,
    write_study,
)

RATE = {"forced_outage_rate": 0.05, "repair_hours": 12}
IDLE = "could have served"


def two_buses(*units):
    """Each unit is (max_mw, min_mw, $/MWh, $/h), at bus 1. The load is at bus 2."""
    generators = [gen(1, most, least) for most, least, *_ in units]
    costs = [poly(*unit[2:]) for unit in units]
    return case_text([bus(1), bus(2, 100)], generators, [branch(1, 2)], costs)


@pytest.fixture
def first_unit_out(monkeypatch):
    def fail(first, end):
        def states(system, seed, hours):
            is_up = np.ones((1 + hours, len(system.generators.names)), dtype=bool)
            is_up[1 + first : 1 + end, 0] = False
            return is_up

        monkeypatch.setattr(availability, "forced_states", states)

    return fail


def failing(folder, network, load_mw, *units, **keys):
    rows = [RATE | units[0], *units[1:]]
    usual = {
        "outages": {"forced": True},
        "redispatch": {},
        "commitment": {"gap": 1e-6},
        "generators": {"units": [unit | {"row": at} for at, unit in enumerate(rows, 1)]},
    }
    return hourly_study(folder, network, {"load": load_mw}, **usual | keys)


def totals(results, policy="perfect"):
    return results.summary["policies"][policy]


def warnings_of(results):
    return " ".join(results.summary["warnings"])


@pytest.mark.parametrize("notice_hours", [1, 12])
@pytest.mark.parametrize("quick", [False, True])
@pytest.mark.parametrize("start_hours", [0, 1, 4])
def test_a_failed_unit_is_replaced_after_the_start_up_time(
    tmp_path, first_unit_out, start_hours, quick, notice_hours
):
    first_unit_out(3, 99)
    network = two_buses((100, 10, 20, 10), (100, 10, 30, 100))
    units = {"quick": quick, "repair_hours": 2}, {"start_hours": start_hours}
    commitment = {"notice_hours": notice_hours}
    results = audited(failing(tmp_path, network, [80] * 12, *units, commitment=commitment))
    assert totals(results)["shed_mwh"] == pytest.approx(80 * max(start_hours, 1))
    assert IDLE not in warnings_of(results)


def test_a_stop_is_cancelled_at_once(tmp_path, first_unit_out):
    """The second unit was down to its 20 MW for a stop at 6, and then must stay off for 8 hours."""
    first_unit_out(5, 99)
    network = two_buses((100, 0, 10, 0), (100, 20, 40, 300))
    slow = {"min_down_hours": 8, "start_hours": 6, "stop_mw": 20}
    results = audited(failing(tmp_path, network, [120] * 6 + [70] * 30, {}, slow, days=0.5))
    assert results.intervals["shed_mw"].tolist() == pytest.approx([0] * 5 + [20] + [0] * 6)


@pytest.mark.parametrize("commitment", [False, {}])
def test_a_battery_serves_now_what_it_could_also_serve_later(tmp_path, first_unit_out, commitment):
    first_unit_out(2, 4 if commitment == {} else 5)  # a restart takes an hour more
    network = two_buses((50, 5, 10, 0), (70, 5, 30, 0))
    battery = {"bus": 2, "power_mw": 30, "energy_mwh": 120, "initial": 1}
    study = failing(tmp_path, network, [100] * 8, {}, storage=[battery], commitment=commitment)
    assert totals(audited(study))["shed_mwh"] == pytest.approx(0, abs=1e-6)


def test_a_wrong_forecast_starts_a_slow_unit_as_soon_as_it_can(tmp_path):
    network = two_buses((100, 0, 20, 0), (100, 10, 30, 100))
    study = hourly_study(
        tmp_path,
        network,
        {"load": [90] * 4 + [130] * 44},
        days=0.5,
        policies=["deterministic"],
        commitment={},
        lookahead_minutes=120,
        generators={"units": [{"row": 2, "start_hours": 2}]},
        demand={
            "file": "series.csv",
            "column": "load",
            "in_mw": True,
            "day_ahead_file": "ahead.csv",
        },
    )
    pd.read_csv(tmp_path / "series.csv").assign(load=90).to_csv(tmp_path / "ahead.csv", index=False)
    assert totals(audited(study), "deterministic")["shed_mwh"] == 0


def test_it_is_solved_in_full_on_schedule(tmp_path, monkeypatch):
    hours = []
    commit = CommitmentStep._commit_in_full
    monkeypatch.setattr(
        CommitmentStep, "_commit_in_full", lambda *a: hours.append(a[2].hour) or commit(*a)
    )
    network = two_buses((100, 10, 20, 10), (100, 10, 30, 100))
    keys = {"every_hours": 6, "notice_hours": 2}
    simulate(hourly_study(tmp_path, network, {"load": [80] * 24}, commitment=keys))
    assert hours == [0, 4, 10, 16, 22]


def test_a_must_run_unit_pays_for_its_restart_and_keeps_its_down_time(tmp_path):
    network = two_buses((150, 40, 10, 10), (150, 10, 50, 20))
    outage = {"name": "G1_bus1", "start": "2021-06-05 02:00", "end": "2021-06-05 04:00"}
    unit = {"row": 1, "must_run": True, "start_cost": 500, "min_down_hours": 4}
    keys = {"commitment": {}, "outages": {"planned": [outage]}, "generators": {"units": [unit]}}
    results = audited(hourly_study(tmp_path, network, {"load": [100] * 9}, **keys))
    assert total_cost(results) == pytest.approx(5 * 1010 + 4 * 5020 + 500)


def test_a_strict_commitment_does_not_count_on_shedding(tmp_path):
    network = two_buses((100, 0, 20, 0), (100, 10, 50, 100))
    keys = {
        "commitment": {},
        "generators": {"units": [{"row": 2, "start_cost": 30_000, "initial_hours_on": -9}]},
    }
    load_mw = [80, 80, 80, 101] + [80] * 44
    results = audited(
        hourly_study(tmp_path, network, {"load": load_mw}, strict=True, days=0.25, **keys)
    )
    assert total_cost(results) == pytest.approx(5 * 1600 + 91 * 20 + 500 + 100 + 30_000)


def test_quick_and_start_hours_must_agree(tmp_path):
    unit = {"row": 1, "quick": True, "start_hours": 3}
    study = hourly_study(
        tmp_path, two_buses((100, 10, 20, 0)), {"load": [80]}, generators={"units": [unit]}
    )
    with pytest.raises(InputError, match="start_hours = 0"):
        load_study(study)


@pytest.mark.parametrize(("memory", "fewest", "most"), [(0.0, 1, 1), (0.93, 4, 9), (1.0, 10, 10)])
def test_fast_starts_follow_the_scenarios_as_far_as_errors_persist(memory, fewest, most):
    noise = np.random.default_rng(1).normal(size=(10, 28))
    for hour in range(1, 28):
        noise[:, hour] = memory * noise[:, hour - 1] + np.sqrt(1 - memory**2) * noise[:, hour]
    problem = Problem.of({"demand_mw": np.zeros((28, 1))}, 100 + 10 * noise[..., None])
    assert fewest <= len(set(leaders(problem, 1, 28))) <= most


def short_of_reserve(folder, *units, **keys):
    reserve = {"name": "spin", "mw": 50, "given_by": ["G1_bus1"]}
    return hourly_study(folder, two_buses(*units), {"load": [90] * 3}, reserves=[reserve], **keys)


@pytest.mark.parametrize("redispatch", [False, {}, {"up_premium": 1, "down_premium": 1}])
@pytest.mark.parametrize("engine", ["fast", "pyomo"])
def test_reserve_is_not_hidden_in_a_schedule(tmp_path, redispatch, engine):
    """The second unit gives all its 15 MW to make room on the first, and 25 MW are still short."""
    units = (100, 0, 20, 0), (15, 0, 60, 0)
    results = audited(short_of_reserve(tmp_path, *units, redispatch=redispatch, engine=engine))
    assert totals(results)["reserve_short_mwh"] == pytest.approx(3 * 25)
    assert total_cost(results) == pytest.approx(3 * (75 * 20 + 15 * 60 + 25 * 1000))


def tampered(results, folder, table, **columns):
    folder = shutil.copytree(results.folder, folder)
    frame = pd.read_parquet(folder / f"{table}.parquet").assign(**columns)
    pq.write_table(pa.Table.from_pandas(frame), folder / f"{table}.parquet")
    return folder


def test_the_audit_finds_reserve_that_was_not_there(tmp_path):
    results = simulate(short_of_reserve(tmp_path, (100, 0, 20, 0), redispatch={}))
    folder = tampered(
        results, tmp_path / "copy", "reserves", **{"reserve_held_mw:spin/G1_bus1": 50.0}
    )
    assert "delivery of reserve is broken by 40" in " ".join(audit(folder)["violations"])


def test_a_stopping_unit_holds_no_reserve(tmp_path):
    network = two_buses((100, 0, 20, 0), (100, 20, 40, 300), (100, 0, 45, 400))
    units = [{"row": 2, "stop_mw": 20}, {"row": 3, "quick": True}]
    keys = {"commitment": {"gap": 1e-6}, "generators": {"units": units}, "days": 1 / 3}
    reserve = {"name": "spin", "mw": 30}
    results = audited(
        hourly_study(tmp_path, network, {"load": [120] * 4 + [50] * 44}, reserves=[reserve], **keys)
    )
    last = np.flatnonzero(results.commitment["on", "G2_bus1"])[-1]
    assert results.reserves["reserve_held_mw", "spin/G2_bus1"].iloc[last] == pytest.approx(0)
    assert totals(results)["reserve_short_mwh"] == 0


@pytest.mark.parametrize("keys", [{}, {"engine": "pyomo"}, {"redispatch": {}}, {"commitment": {}}])
@pytest.mark.parametrize("has_unit", [False, True])
def test_a_bus_dumps_no_more_than_it_makes(tmp_path, keys, has_unit):
    """A third of the flow takes line 2-3, so 90 of 150 MW get through. A load at 2 would help."""
    lines = [branch(1, 2), branch(1, 3), branch(2, 3, rate=30)]
    units = [gen(1, 400, 10), *[gen(2, 100)] * has_unit]
    network = case_text([bus(1), bus(2), bus(3, 150)], units, lines, [poly(10, 0)] * len(units))
    results = audited(hourly_study(tmp_path, network, {"load": [150] * 2}, **keys))
    assert (totals(results)["shed_mwh"], totals(results)["surplus_mwh"]) == pytest.approx((120, 0))
    assert results.prices.max(axis=None) == pytest.approx(10_000)


def test_with_all_load_shed_the_price_is_that_of_shedding(tmp_path, first_unit_out):
    first_unit_out(1, 3)
    results = audited(failing(tmp_path, two_buses((100, 0, 20, 0)), [80] * 4, {}, commitment=False))
    assert results.prices["realtime_lmp", "bus2"].tolist() == [20, 10_000, 10_000, 20]


@pytest.mark.parametrize(
    ("table", "columns", "name"),
    [
        ("dispatch", {"stored_mwh:S1_bus2": 10.0}, "S1_bus2"),
        ("dispatch", {"dispatch_mw:G1_bus1": 90.0}, "G1_bus1"),
        ("commitment", {"on:G2_bus1": 0.0, "hours_on:G2_bus1": -9.0}, "G2_bus1"),
    ],
)
def test_shedding_beside_idle_plant_is_warned_of(tmp_path, table, columns, name):
    battery = {"bus": 2, "power_mw": 5, "energy_mwh": 10, "initial": 0}
    keys = {"commitment": {}, "redispatch": {}, "storage": [battery]}
    network = two_buses((100, 0, 20, 0), (20, 5, 30, 10))
    results = simulate(hourly_study(tmp_path, network, {"load": [150] * 4}, **keys))
    assert IDLE not in warnings_of(results)
    folder = tampered(results, tmp_path / "copy", table, **columns)
    (folder / "summary.json").unlink()
    summary = RunFrames(folder).summary
    assert f"while {name} {IDLE}" in " ".join(summary["warnings"])


def random_study(folder, seed, **keys):
    """Three buses in a ring, with failures, a battery, reserve and a deadline, each by chance."""
    rng = np.random.default_rng(seed)
    sizes = rng.choice([40, 60, 100], 4)
    generators = [gen(int(rng.integers(1, 4)), mw, mw * rng.choice([0.1, 0.3])) for mw in sizes]
    costs = [poly(rng.uniform(15, 80), rng.uniform(20, 300)) for _ in sizes]
    lines = [branch(1, 2), branch(1, 3), branch(2, 3, rate=int(rng.choice([35, 500])))]
    network = case_text([bus(1), bus(2, 40), bus(3, 60)], generators, lines, costs)
    units = [
        {
            "row": row,
            "start_hours": int(rng.choice([0, 1, 3])),
            "min_up_hours": int(rng.integers(1, 5)),
            "min_down_hours": int(rng.integers(1, 5)),
            "start_cost": rng.uniform(0, 800),
            "ramp_mw_per_minute": rng.choice([0.5, 5.0]),
            "forced_outage_rate": 0.15,
            "repair_hours": int(rng.choice([2, 6])),
        }
        for row in range(1, 5)
    ]
    optional = {
        "storage": [{"bus": int(rng.integers(1, 4)), "power_mw": 25, "energy_mwh": 75}],
        "reserves": [{"name": "spin", "load_share": 0.15}],
        "flexible": [{"bus": 3, "down": 0.15, "up": 0.15, "deadline_hours": 3}],
    }
    usual = {name: value for name, value in optional.items() if rng.random() < 0.6} | {
        "seed": seed,
        "days": 0.5,
        "interval_minutes": int(rng.choice([30, 60])),
        "commitment": {"gap": 0.02, "every_hours": int(rng.choice([6, 24]))},
        "redispatch": {},
        "outages": {"forced": True},
        "generators": {"units": units},
    }
    shape = 0.6 + 0.15 * np.sin(np.arange(72) * np.pi / 12 + rng.uniform(0, 6))
    return hourly_study(folder, network, {"load": sizes.sum() * shape}, **usual | keys)


@pytest.mark.parametrize("seed", range(8))
def test_no_load_is_shed_beside_idle_plant(tmp_path, seed):
    results = audited(random_study(tmp_path, seed))
    assert IDLE not in warnings_of(results)
    assert results.prices.max(axis=None) <= 10_000


@pytest.mark.parametrize("seed", range(20, 23))
def test_with_nothing_uncertain_all_policies_cost_the_same(tmp_path, seed):
    policies = ["stochastic", "deterministic", "quantile", "perfect", "cvar"]
    results = simulate(random_study(tmp_path, seed, policies=policies, outages={}, days=0.25))
    costs = [total_cost(results, policy) for policy in policies]
    assert costs == pytest.approx([costs[0]] * 5, rel=1e-3)


def test_no_verdict_before_the_large_units_have_failed(tmp_path):
    rare = {"row": 1, "forced_outage_rate": 1e-4, "repair_hours": 1}
    keys = {"interval_minutes": 60, "days": 3, "replays": 0, "outages": {"forced": True}}
    keys |= {"policies": ["stochastic", "perfect"], "generators": {"units": [rare]}}
    evpi = simulate(write_study(tmp_path, **keys)).summary["evpi"]
    assert evpi["verdict"] == "too few events to tell"
    assert "too seldom to show what their failures cost" in evpi["caution"]


def test_a_sweep_over_the_interval_says_that_sampled_wind_is_not_paired(tmp_path, caplog):
    study = write_study(tmp_path, realized="sampled", policies=["perfect"], days=1 / 12)
    sweep(study, {"interval_minutes": [30, 60]}, tmp_path / "out", workers=1)
    assert "not paired" in caplog.text


class Careful:
    name = "careful"

    def plan_against(self, window):
        return replace(window, conditions=replace(window.conditions, up=0 * window.conditions.up))

    def headroom_mw(self, window):
        return np.zeros(window.intervals)


def test_a_policy_is_told_what_no_stage_will_use(tmp_path):
    said = warnings_of(simulate(write_study(tmp_path, days=1 / 12), policies=[Careful()]))
    assert "'careful' has headroom_mw, which only a commitment calls" in said
    assert "'careful' changes up in its window, but real time keeps" in said


def test_some_hours_of_rts_gmlc():
    keys = {"days": 1 / 12, "policies": ["deterministic"], "interval_minutes": 30}
    study = load_study("rts-gmlc", keys | {"commitment.lookahead_hours": 4, "commitment.gap": 0.02})
    assert study.units["start_hours"][["101_CT_1", "107_CC_1", "101_STEAM_3"]].tolist() == [0, 3, 8]
    own = totals(audited(study), "deterministic")
    assert own["shed_mwh"] == own["reserve_short_mwh"] == 0
    assert 15 < own["total_cost"] / own["demand_mwh"] < 30
