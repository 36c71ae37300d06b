"""Commitment in the closed loop, behind a full line: on paper, causally, and under the audit."""

import shutil

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from simulator import load_results, load_study, simulate, sweep
from simulator.folders.audit import audit_folder
from simulator.loop.commitment import step
from simulator.loop.commitment.step import CommitmentStep
from tests.helpers import (
    branch,
    bus,
    case_text,
    farm,
    gen,
    made_up_series,
    poly,
    write_study,
)

# Bus 2 gets 100 MW at 20 $/MWh over the line. It has a slow unit at 40, and a quick one at 90.
POCKET = case_text(
    [bus(1), bus(2, 200)],
    [gen(1), gen(2, 80, 30), gen(2, 50, 10)],
    [branch(1, 2, rate=100)],
    [poly(20, 0), poly(40, 100), poly(90, 50)],
)
SLOW, QUICK = "G2_bus2", "G3_bus2"
UNITS = [
    {"row": 1, "must_run": True},
    {
        "row": 2,
        "min_up_hours": 4,
        "min_down_hours": 3,
        "start_cost": 500,
        "quick": False,
        "ramp_mw_per_minute": 1,
    },
    {"row": 3, "min_up_hours": 1, "min_down_hours": 1, "start_cost": 100, "quick": True},
]
COMMON = {
    "network": POCKET,
    "generators": {"ramp": 1, "units": UNITS},
    "flexible": [],
    "balancing": [],
}
WINDY = COMMON | {
    "commitment": {"scenarios": 3},
    "wind": {"farms": [farm(2, 70, name="north", column_capacity_mw=100)]},
    "balancing": [{"bus": 2, "up_mw": 60, "price": 150}],
    "interval_minutes": 30,
    "days": 27 / 24,
}
RESERVE = {"name": "spin", "mw": 25, "response_minutes": 10, "shortfall_price": 30}


def scheduled(folder, load_mw, **keys):
    """A day with no wind. The load repeats daily, and is 90 MW where `load_mw` does not say."""
    day = np.pad(load_mw, (0, 24 - len(load_mw)), constant_values=90)
    times = pd.date_range("2021-06-05", periods=120, freq="h", name="time")
    usual = {"interval_minutes": 60, "days": 1, "demand": {"in_mw": True}, "wind": {"farms": []}}
    usual |= {"policies": ["deterministic"], "commitment": {"gap": 1e-6}}
    return write_study(
        folder, series=pd.DataFrame({"load": np.tile(day, 5)}, times), **COMMON | usual | keys
    )


def test_a_long_peak_gets_the_slow_unit_and_a_short_one_the_quick(tmp_path):
    load_mw = [90] * 4 + [140] * 4 + [90] * 8 + [115]
    results = simulate(scheduled(tmp_path, load_mw))
    on = results.commitment["on"].to_numpy()
    assert [np.flatnonzero(unit).tolist() for unit in on.T] == [[4, 5, 6, 7], [16]]
    parts = results.summary["policies"]["deterministic"]["cost_parts"]
    energy = 20 * (19 * 90 + 5 * 100) + 4 * (40 * 40 + 100) + 90 * 15 + 50
    assert (parts["fuel"], parts["start"]) == pytest.approx((energy, 600))


def test_units_ramp_in_and_out_within_the_hour(tmp_path):
    load_mw = [90] * 4 + [120, 175, 175, 130]
    results = simulate(scheduled(tmp_path, load_mw, interval_minutes=5, days=0.5))
    output, on = (
        results.dispatch["dispatch_mw", SLOW].to_numpy(),
        results.commitment["on", SLOW].to_numpy(),
    )
    running = output[on == 1]
    assert (running[0], running[-1]) == pytest.approx((30, 30))
    assert running.max() > 60
    assert np.abs(np.diff(running)).max() <= 5 + 1e-6
    assert not output[on == 0].any()


def test_a_reserve_is_held_as_far_as_the_ramp_and_its_price_allow(tmp_path):
    """The slow unit can give 10 MW in time. The quick one is not worth running for the rest."""
    reserve = RESERVE | {"mw": 15}
    units = [UNITS[0] | {"ramp_mw_per_minute": 0.0}, *UNITS[1:]]
    results = simulate(
        scheduled(tmp_path, [150] * 24, reserves=[reserve], generators={"ramp": 1, "units": units})
    )
    assert results.reserves["reserve_short_mw"].to_numpy() == pytest.approx(5)
    assert results.summary["policies"]["deterministic"]["cost_parts"]["reserves"] == pytest.approx(
        24 * 5 * 30
    )


@pytest.fixture(scope="module")
def windy(tmp_path_factory):
    folder = tmp_path_factory.mktemp("windy")
    return simulate(write_study(folder, **WINDY, reserves=[RESERVE]), folder / "run")


def test_the_run_passes_its_audit_and_draws_its_units(windy):
    assert audit_folder(windy.folder)["violations"] == []
    assert {"commitment", "reserves"} <= windy.figures().keys()
    vss, gaps = windy.summary["vss"], windy.commitment["gap", "cost"].groupby("policy").sum()
    assert vss["gap_cost"] == pytest.approx(
        gaps[("stochastic", "deterministic")[vss["value"] >= 0]]
    )
    starts = windy.commitment["hours_on"].iloc[:4]
    assert (starts.nunique() == 1).all()
    assert (starts < 0).any(axis=None)


def test_later_wind_moves_no_slow_unit_of_that_day_but_starts_a_quick_one(tmp_path):
    runs = []
    for share in (1.0, 0.0):
        series = made_up_series().assign(north=lambda frame: 60 + 0.4 * frame["north"])
        series.loc["2021-06-05 05:00":, "north"] *= share
        keys = WINDY | {"days": 0.5, "policies": ["stochastic", "deterministic", "quantile"]}
        runs.append(simulate(write_study(tmp_path / str(share), series=series, **keys)))
    windy, calm = (run.commitment["on"] for run in runs)
    assert windy[SLOW].equals(calm[SLOW])
    assert not windy[SLOW].all()  # so a commitment that saw the calm could have started it
    assert runs[0].intervals[:30].equals(runs[1].intervals[:30])
    assert calm[QUICK].sum() > windy[QUICK].sum()


def test_with_every_other_feature_it_resumes_across_a_commitment(tmp_path):
    everything = WINDY | {
        "network": POCKET.replace(
            "mpc.branch = [", "mpc.branch = [\n1 2 0 1 0 150 0 150 0 0 1 -360 360;"
        ),
        "storage": [{"bus": 2, "power_mw": 10, "energy_mwh": 20}],
        "flexible": [{"bus": 2, "down": 0.05, "up": 0.05, "deadline_hours": 2}],
        "security": {"outages": [1]},
        "lead_minutes": 30,
        "policies": ["stochastic"],
        "replays": 2,
        "commitment": {"scenarios": 2, "notice_hours": 12, "lookahead_hours": 2},
        "days": 13 / 24,
    }
    study = write_study(tmp_path, **everything)
    whole = simulate(study)
    simulate(load_study(study, {"days": 11 / 24}), tmp_path / "run")
    resumed = simulate(study, tmp_path / "run", resume=True)
    assert resumed.intervals.equals(whole.intervals)
    assert resumed.commitment.equals(whole.commitment)
    assert resumed.summary["expected"] == whole.summary["expected"]
    assert whole.summary["expected"]["policies"]["stochastic"]["total_cost"] > 0
    assert audit_folder(resumed.folder)["violations"] == []


def test_a_sweep_over_a_units_start_cost(tmp_path):
    study = scheduled(tmp_path, [90] * 4 + [140] * 4, days=0.5)
    table = sweep(study, {"generators.units.2.start_cost": [500, 700]}, tmp_path / "out").table
    assert np.diff(table.query("measure == 'total_cost'")["value"]) == pytest.approx([200])


@pytest.mark.parametrize(
    ("column", "hours", "value", "words"),
    [
        (f"on:{SLOW}", [7], 0, "minimum up time"),
        (f"on:{SLOW}", [9], 1, "minimum down time"),
        (f"on:{SLOW}", [12], 0.5, "on or off"),
        (f"hours_on:{SLOW}", [4], -1, "hours on or off"),
        (f"on:{QUICK}", [2], 1, "cost is broken"),
        (f"dispatch_mw:{SLOW}", [1], 5, "generator limits"),
        (f"dispatch_mw:{SLOW}", [4], 70, "start-up limit"),
        (f"dispatch_mw:{SLOW}", [7], 70, "shut-down limit"),
        (f"reserve_held_mw:spin/{SLOW}", [5], 11, "response time"),
        (f"reserve_held_mw:spin/{SLOW}", [1], 1, "room for reserve"),
        ("reserve_need_mw:spin", [1], 99, "reserve need"),
    ],
)
def test_the_audit_catches(peak, tmp_path, column, hours, value, words):
    folder = shutil.copytree(peak.folder, tmp_path / "copy")
    table = {"on": "commitment", "ho": "commitment", "di": "dispatch", "re": "reserves"}[column[:2]]
    frame = pd.read_parquet(folder / f"{table}.parquet")
    frame.loc[hours, column] = value
    pq.write_table(pa.Table.from_pandas(frame), folder / f"{table}.parquet")
    assert words in " ".join(audit_folder(folder)["violations"])


@pytest.fixture(scope="module")
def peak(tmp_path_factory):
    folder = tmp_path_factory.mktemp("peak")
    return simulate(scheduled(folder, [90] * 4 + [140] * 4, reserves=[RESERVE]), folder / "run")


def test_a_few_large_units_still_get_a_good_schedule(cli, tmp_path):
    """On this case the relaxation's own schedule costs 40% too much."""
    cli("init", "case_ACTIVSg200", "--out", tmp_path)
    keys = {"days": 1 / 24, "policies": ["deterministic"], "wind.scenarios": 5}
    summary = simulate(load_study(tmp_path / "study.toml", keys)).summary
    assert summary["commitment"]["policies"]["deterministic"]["worst_gap"] <= 0.005
    assert summary["policies"]["deterministic"]["surplus_mwh"] == 0


@pytest.mark.parametrize(("notice_hours", "lengths"), [(1, [24]), (5, [21, 24])])
def test_a_day_is_committed_only_once_the_run_reaches_it(
    tmp_path, monkeypatch, notice_hours, lengths
):
    """The slow unit must stop at midnight, and comes down for that within the notice."""
    days, commit_day = [], CommitmentStep._commit_in_full
    monkeypatch.setattr(
        CommitmentStep, "_commit_in_full", lambda *a: days.append(1) or commit_day(*a)
    )
    keys = {"commitment": {"notice_hours": notice_hours, "lookahead_hours": 2}, "days": 26 / 24}
    study = scheduled(tmp_path, [90] * 18 + [170] * 6, interval_minutes=30, **keys)
    for hours in lengths:
        simulate(load_study(study, {"days": hours / 24}), tmp_path / "run", resume=True)
    assert len(days) == 1
    extended = simulate(study, tmp_path / "run", resume=True)
    assert len(days) == 2
    whole = simulate(study)
    assert extended.dispatch.equals(whole.dispatch)
    assert extended.commitment.equals(whole.commitment)
    assert audit_folder(extended.folder)["violations"] == []


def test_an_extension_that_is_stopped_at_once_loses_no_hour(tmp_path):
    study = scheduled(tmp_path, [90] * 18 + [170] * 6)
    kept = simulate(study, tmp_path / "run").intervals

    def stop(*_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        simulate(load_study(study, {"days": 2}), tmp_path / "run", resume=True, progress=stop)
    assert load_results(tmp_path / "run").intervals.equals(kept)


def test_the_report_shows_where_the_commitments_differ(windy):
    on = windy.commitment["on"].unstack("policy").iloc[::2]
    chart = windy.figures()["commitment_differences"].data[2]
    for unit, row in zip(chart.y, chart.z, strict=True):
        assert row.tolist() == (on[unit, "stochastic"] - on[unit, "perfect"]).tolist()
    assert chart.z.any()


def test_screening_by_the_near_hours_still_follows_the_wind(tmp_path, monkeypatch):
    series = made_up_series().assign(north=lambda frame: 60 + 0.4 * frame["north"])
    series.loc["2021-06-05 05:00":, "north"] = 0.0
    study = write_study(
        tmp_path, series=series, **WINDY | {"days": 0.5}, policies=["deterministic"]
    )
    full = simulate(study)
    monkeypatch.setattr(step, "_LARGE_PROBLEM", 0)
    screened = simulate(study)
    assert screened.commitment["on", QUICK].any()
    assert screened.intervals["shed_mw"].sum() == 0
    assert screened.intervals["cost"].sum() == pytest.approx(
        full.intervals["cost"].sum(), rel=0.005
    )
