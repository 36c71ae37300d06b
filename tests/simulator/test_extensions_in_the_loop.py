"""Storage, deadlines, risk, N-1 and uncertain demand in the closed loop."""

import shutil

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from simulator import load_study, simulate, sweep
from simulator.folders.audit import audit_folder
from tests.helpers import made_up_series, triangle, write_study

SERIES = made_up_series(days=12)
POLICIES = ["stochastic", "deterministic", "quantile", "perfect", "cvar", "robust"]
BATTERY = {"bus": 3, "power_mw": 10, "energy_mwh": 30}
WAITING = [
    {"bus": 2, "down": 0.1, "up": 0.1},
    {"bus": 3, "down": 0.2, "up": 0.1, "deadline_hours": 3, "rebound": 0.05, "max_down_mw": 15},
]
EVERYTHING = {
    "storage": [BATTERY],
    "flexible": WAITING,
    "security": {"outages": [1, 3], "rating_factor": 1.6},
    "demand": {"uncertain": True},
    "policies": POLICIES,
    "start": "2021-06-09T04:00",
    "series": SERIES,
}
FEATURES = {
    "plain": {},
    "lead and lookahead": {"lead_minutes": 30, "lookahead_minutes": 120},
    "hindsight": {"operation": "hindsight"},
}


@pytest.fixture(scope="module")
def everything(tmp_path_factory):
    folder = tmp_path_factory.mktemp("everything")
    return simulate(write_study(folder, **EVERYTHING), folder / "run")


@pytest.mark.parametrize("name", FEATURES)
def test_policies_run_resume_and_pass_the_audit(tmp_path, name):
    policies = POLICIES if name == "plain" else ["stochastic", "perfect", "robust"]
    keys = EVERYTHING | FEATURES[name] | {"policies": policies}
    study = write_study(tmp_path, **keys | {"start": "2021-06-09T07:00", "days": 3 / 24})
    whole = simulate(study)
    simulate(load_study(study, {"days": 2 / 24}), tmp_path / "run")
    resumed = simulate(study, tmp_path / "run", resume=True)
    assert resumed.intervals.equals(whole.intervals)
    assert audit_folder(resumed.folder)["violations"] == []
    assert resumed.demand["owed_mwh"].max().item() > 1
    assert resumed.summary["policies"]["robust"]["discharge_mwh"] > 0
    assert "carried" in resumed.figures()


def test_the_pyomo_engine_runs_them_too(tmp_path, everything):
    full = simulate(write_study(tmp_path, **EVERYTHING, engine="pyomo", days=1 / 24)).hourly
    np.testing.assert_allclose(
        full["planned_cost"], everything.hourly["planned_cost"][:6], rtol=1e-3
    )


@pytest.mark.parametrize("name", ["plain", "lead and lookahead"])
def test_later_wind_and_load_change_nothing_before_them(tmp_path, name):
    changed = SERIES.copy()
    changed.loc["2021-06-09 07:30":"2021-06-10"] *= 0.8
    keys = EVERYTHING | FEATURES[name] | {"policies": ["stochastic", "quantile"], "days": 4 / 24}
    a, b = (
        simulate(write_study(tmp_path / str(n), **keys | {"series": series})).intervals
        for n, series in enumerate((SERIES, changed))
    )
    is_early = a["time"] < "2021-06-09 07:30Z"
    assert a[is_early].equals(b[is_early])
    assert not a.equals(b)


def test_what_is_left_is_settled_in_the_cost(everything):
    for policy, totals in everything.summary["policies"].items():
        dispatch, demand = (
            t.xs(policy, level="policy").iloc[-1] for t in (everything.dispatch, everything.demand)
        )
        settled = (15 - dispatch["stored_mwh"]) @ dispatch["stored_price"]
        settled += demand["owed_mwh"] @ demand["owed_price"]
        assert totals["cost_parts"]["carried"] == pytest.approx(settled)
        assert sum(totals["cost_parts"].values()) == pytest.approx(totals["total_cost"])


def test_debts_are_never_forgiven_nor_imposed_twice(tmp_path):
    results = simulate(write_study(tmp_path, flexible=WAITING, days=2, policies=["deterministic"]))
    net = results.demand["shift_mw", "bus3"].to_numpy().reshape(-1, 4).mean(axis=1)
    borrowed, repaid = 1.05 * np.cumsum(np.maximum(-net, 0)), np.cumsum(np.maximum(net, 0))
    assert borrowed[-1] > 20
    assert np.all(repaid <= borrowed + 1e-4)
    assert np.all(repaid[2:] >= borrowed[:-2] - 1e-4)
    assert results.demand["owed_mwh", "bus3"].iloc[-1] == pytest.approx(
        borrowed[-1] - repaid[-1], abs=1e-4
    )


@pytest.mark.parametrize(
    ("table", "column", "rows", "change", "words"),
    [
        ("dispatch", "stored_mwh:S1_bus3", 12, 0.1, "stored energy"),
        ("dispatch", "stored_mwh:S1_bus3", 12, 99, "storage energy limits"),
        ("dispatch", ["charge_mw:S1_bus3", "discharge_mw:S1_bus3"], 12, 1, "one direction"),
        ("demand", "shift_mw:bus3", slice(None), -3, "deadline"),
        ("demand", "shift_mw:bus3", slice(None), 30, "no more than was deferred"),
        ("demand", "shift_mw:bus3", 12, -40, "rate limits"),
        ("demand", "owed_mwh:bus3", 18, 1, "deferred energy"),
        ("costs", "cost:carried", 18, 1, "cost is broken"),
        ("dispatch", "dispatch_mw:G1_bus1", 12, 200, "after losing L1_1-2"),
    ],
)
def test_audit_catches(everything, tmp_path, table, column, rows, change, words):
    folder = shutil.copytree(everything.folder, tmp_path / "copy")
    frame = pd.read_parquet(folder / f"{table}.parquet")
    frame.loc[rows, column] += change
    pq.write_table(pa.Table.from_pandas(frame), folder / f"{table}.parquet")
    assert words in " ".join(audit_folder(folder)["violations"])


def test_robust_plans_on_when_no_dispatch_covers_everything(tmp_path):
    network = triangle(rate=0).replace("\t300\t", "\t55\t")
    hours = simulate(write_study(tmp_path, network=network, policies=["robust"])).hourly
    assert hours["balancing_mwh"].sum() > 0 == hours["shed_mwh"].sum()


def test_a_sweep_over_the_weight_draws_the_frontier(tmp_path):
    study = write_study(tmp_path, policies=["stochastic", "cvar"], days=1, risk={"level": 0.8})
    found = sweep(study, {"risk.weight": [0, 1]}, tmp_path / "out")
    neutral, averse = found.figures()["frontier"].data
    assert (averse.x[0], averse.y[0]) == pytest.approx((neutral.x[0], neutral.y[0]))
    balancing = found.table.query("measure == 'balancing_mwh' and policy == 'cvar'")["value"]
    assert balancing.iloc[1] < balancing.iloc[0]


def test_tail_of_hourly_cost(small_run):
    worst = small_run.hourly.query("policy == 'quantile'")["cost"].max()
    assert small_run.summary["policies"]["quantile"]["tail_hourly_cost"] == pytest.approx(worst)
