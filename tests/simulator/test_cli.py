import json
import subprocess
import sys

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import simulator
from optimizer.engines.fast import FastEngine
from optimizer.errors import SolveError
from simulator.loop import real_time
from tests.helpers import ROOT, farm, made_up_series, write_study

INTERVAL_COLUMNS = [
    "time", "policy", "demand_mw", "shift_mw", "conventional_mw", "wind_available_mw",
    "wind_used_mw", "spill_mw", "balancing_mw", "shed_mw", "surplus_mw", "cost",
]  # fmt: skip


def test_default_run_from_another_folder(tmp_path):
    command = [sys.executable, ROOT / "run_sim.py", "--days", "0.125", "--scenarios", "10"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert "new-england: 3 hours from 2020-04-01T00:00:00Z, sampled wind" in done.stdout
    assert "too short a run to tell" in done.stdout
    assert done.stderr.endswith("3 of 3 hours\n")  # and no worker's warning after it
    (folder,) = (tmp_path / "runs").iterdir()
    rows = pd.read_csv(folder / "intervals.csv")
    assert list(rows.columns[:12]) == INTERVAL_COLUMNS
    assert rows["time"][4] == "2020-04-01T00:05:00Z"
    assert len(simulator.load_results(folder).dispatch["dispatch_mw"].columns) == 8


def test_help_imports_nothing_heavy():
    code = (
        "import sys\nfrom simulator.cli import main\ntry:\n    main(['--help'])\nfinally:\n"
        "    print({'numpy', 'pandas', 'pyomo', 'pydantic'} & set(sys.modules))"
    )
    done = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True)
    assert "solve" in done.stdout
    assert done.stdout.endswith("set()\n")


def test_json_is_the_summary_and_flags_override_the_study(cli, tmp_path):
    flags = "--days", 0.125, "--seed", 9, "--start", "2021-06-05T06:00", "--realized", "sampled"
    policies = "--policies", "stochastic, perfect"
    done = cli("run", write_study(tmp_path), *flags, *policies, "--out", tmp_path / "run", "--json")
    summary = done.json
    assert summary == json.loads((tmp_path / "run" / "summary.json").read_text())
    assert (summary["hours"], summary["seed"], summary["realized"]) == (3, 9, "sampled")
    assert summary["start"] == "2021-06-05T06:00:00Z"
    assert set(summary["input_hashes"]) == {"network", "series.csv"}
    costs = pd.read_csv(tmp_path / "run" / "intervals.csv").groupby("policy")["cost"].sum()
    assert summary["evpi"]["value"] == pytest.approx(costs["stochastic"] - costs["perfect"])
    assert summary["evpi"]["low"] is None


def test_an_earlier_run_is_never_overwritten(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    study = write_study(tmp_path, days=1 / 24)
    assert cli(study).status == cli(study).status == 0
    first, _ = sorted((tmp_path / "runs").iterdir())
    before = (first / "summary.json").read_bytes()
    done = cli(study, "--seed", 5, "--out", first)
    assert done.status == 2
    assert "--resume" in done.err
    assert (first / "summary.json").read_bytes() == before


@pytest.mark.parametrize(
    ("keys", "flags", "words"),
    [
        ({"dayz": 3}, [], ["unknown key 'dayz'", "Did you mean 'days'?"]),
        ({"wind": {"scenario": 3}}, [], ["'scenario' in wind", "'scenarios'"]),
        ({"wind": {"farms": [{"bus": 1, "capacity": 5}]}}, [], ["farms[1]", "'capacity_mw'"]),
        ({"ramp": 0.1}, [], ["belongs under [generators]"]),
        ({"wind": {"seed": 1}}, [], ["top of the file"]),
        ({"wind": {"farms": [farm(77)]}}, [], ["bus 77 is not in the network"]),
        ({"generators": {"remove_at_buses": [3]}}, [], ["no generator at bus 3"]),
        ({"flexible": [{"bus": 2, "down": 10, "up": 0.1}]}, [], ["flexible[1].down", "equal to 1"]),
        ({"interval_minutes": 7}, [], ["divide the hour"]),
        ({"timezone": "Paris"}, [], ["Europe/Paris"]),
        ({"network": "case38"}, [], ["case38", "Did you mean"]),
        ({"demand": {"column": "lod"}}, [], ["series.csv", "Did you mean 'load'?"]),
        ({"demand": {"file": "serie.csv"}}, [], ["no such file", "'series.csv'"]),
        ({}, ["--days", 30], ["covers 2021-06-01T00:00:00Z to 2021-06-08T00:00:00Z"]),
        ({}, ["--start", "2021-06-02"], ["needs 3 days of history", "has 1"]),
        ({}, ["--start", "soon"], ["'soon' is not a date"]),
        ({}, ["--policies", "stochastc"], ["Did you mean 'stochastic'?"]),
        ({}, ["--scenarios", 0], ["wind.scenarios"]),
        ({}, ["--scenarios", 10**8], ["past the limit"]),
        ({}, ["--engine", "quick"], ["'fast' or 'pyomo'"]),
        ({}, ["--solver", "gurobi"], ["--engine pyomo"]),
        ({}, ["--engine", "pyomo", "--solver", "nosuch"], ["cannot find the solver"]),
        ({}, ["--set", "days"], ["KEY=VALUE"]),
    ],
)
def test_a_wrong_study_is_refused_before_any_work(cli, tmp_path, keys, flags, words):
    study = write_study(tmp_path, **{k: v for k, v in keys.items() if k != "network"})
    flags = [*flags, *(["--set", f"network={keys['network']}"] if "network" in keys else [])]
    done = cli(study, *flags, "--out", tmp_path / "run")
    assert (done.status, done.out) == (2, "")
    assert len(done.err.strip().splitlines()) == 1
    for word in words:
        assert word in done.err
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("1,1,0.5,10,10\n2,1,0.4,20,20", "add up to 0.9"),
        ("1,1,0.5,10,10\n2,2,0.5,20,20", "scenario '1' has no row for interval 2"),
        ("1,1,1,10,10\n1,1,1,11,10", "differing rows"),
        ("1,1,1,10,\n", "line 2: column 'south'"),
        ("1,1,1,70,10\n", "from 0 to 50"),
        ("1,1,1,10,10\n1,2,1,10,10", "the scenarios have 2"),
    ],
)
def test_wrong_scenarios_are_refused(cli, tmp_path, rows, words):
    (tmp_path / "scenarios.csv").write_text(f"scenario,interval,probability,north,south\n{rows}")
    (tmp_path / "profile.csv").write_text("interval,factor\n1,1.0\n")
    done = cli("solve", write_study(tmp_path))
    assert done.status == 2
    assert words in done.err


def test_an_infeasible_hour_stops_the_run_and_can_be_replayed(cli, tmp_path):
    series = made_up_series().assign(north=50.0, south=50.0, load=100.0)
    series.loc["2021-06-05 02:00":, "load"] = 200.0  # far more than the ramps can follow
    study = write_study(tmp_path, series=series, strict=True, policies=["perfect"])
    done = cli(study, "--out", tmp_path / "run")
    assert done.status == 3
    assert "2021-06-05T02:00:00Z" in done.err
    kept = simulator.load_results(tmp_path / "run")
    assert (kept.finished, kept.summary["hours"], len(kept.intervals)) == (False, 2, 8)
    assert cli("audit", tmp_path / "run").status == 0

    for name in ("tiny.m", "series.csv"):
        (tmp_path / name).unlink()
    saved = tmp_path / "run" / "failed-window"
    assert f"solve {saved / 'study.toml'}" in done.err
    replay = cli("solve", saved / "study.toml")
    assert replay.status == 3
    assert "infeasible" in replay.err
    relaxed = cli("solve", saved / "study.toml", "--set", "strict=false", "--json").json
    assert relaxed["cost_parts"]["balancing"] > 0


def test_a_failed_real_time_step_is_saved_as_it_was(cli, tmp_path, monkeypatch):
    true_solve, seen = FastEngine.solve_again, []

    def fails_in_the_third_step(engine, window):
        solution = true_solve(engine, window)
        if window.step and window.step.now == 2:
            seen.append(solution.objective)
            raise SolveError("made to fail")
        return solution

    with monkeypatch.context() as patch:
        patch.setattr(FastEngine, "solve_again", fails_in_the_third_step)
        done = cli(write_study(tmp_path, prices={"shift": 1}), "--out", tmp_path / "run")
    assert done.status == 3
    assert "real-time step 3 of policy 'stochastic'" in done.err
    replay = cli("solve", tmp_path / "run" / "failed-window", "--json")
    assert replay.json["objective"] == pytest.approx(seen[0], rel=1e-7)


def test_every_simulated_hour_is_audited(cli, tmp_path, monkeypatch):
    true_end = real_time.Operator.end

    def loses_wind(operator):
        operated = true_end(operator)
        operated.decisions["wind_used"][1] *= 0.99
        return operated

    monkeypatch.setattr(real_time.Operator, "end", loses_wind)
    done = cli(write_study(tmp_path), "--out", tmp_path / "run")
    assert done.status == 3
    assert "power balance is broken" in done.err


def test_audit_passes_a_sound_run(cli, run_copy):
    assert cli("audit", run_copy, "--json").json["ok"] is True


@pytest.mark.parametrize(
    ("table", "column", "words"),
    [
        ("dispatch", "dispatch_mw:G1_bus1", "power balance"),
        ("flows", "flow_mw:L1_1-2", "flow equation"),
        ("demand", "shift_mw:bus2", "hourly energy"),
        ("costs", "cost:fuel", "cost is broken"),
    ],
)
def test_audit_finds_a_changed_table(cli, run_copy, table, column, words):
    frame = pd.read_parquet(run_copy / f"{table}.parquet")
    frame.loc[21, column] += 0.5
    pq.write_table(pa.Table.from_pandas(frame), run_copy / f"{table}.parquet")
    done = cli("audit", run_copy)
    assert done.status == 3
    assert words in done.out
    assert "deterministic, 2021-06-05T01:" in done.out


def test_audit_finds_changed_totals(cli, run_copy):
    rows = pd.read_csv(run_copy / "intervals.csv")
    rows.loc[5, "cost"] += 3
    rows.to_csv(run_copy / "intervals.csv", index=False)
    found = cli("audit", run_copy, "--json").json["violations"]
    assert "cost in intervals.csv differs" in found[0]
    assert "deterministic.total_cost in summary.json" in found[1]


@pytest.mark.parametrize(
    ("typed", "meant"), [("sovle", "solve"), ("Run", "run"), ("swep", "sweep")]
)
def test_a_misspelt_command(cli, typed, meant):
    refused = cli(typed, "study.toml")
    assert refused.status == 2
    assert f"No command '{typed}'. Did you mean '{meant}'?" in refused.err
