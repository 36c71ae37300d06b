import multiprocessing
import os
import re
import signal
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from simulator import InputError, load_study, load_sweep, simulate, sweep
from simulator.sweeps.points import make_points
from simulator.sweeps.stopping import replications_needed, stein_interval
from tests.helpers import ROOT, write_study

GRID = {"wind.scenarios": [4, 8], "flexibility": [0.1]}


@pytest.fixture(scope="module")
def local(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sweep")
    study = write_study(folder, realized="sampled", days=0.125)
    return sweep(study, GRID, folder / "out", replications=2)


def cell(table, measure, policy="", **keys):
    for key, value in {"measure": measure, "policy": policy, **keys}.items():
        table = table[table[key] == value]
    return table.iloc[0]


def test_table_matches_runs_made_by_hand(local):
    def run(share, seed):
        keys = {"flexible.down": share, "flexible.up": share, "seed": seed}
        return simulate(load_study(local.folder.parent, keys)).summary

    rigid, flexible = ([run(share, seed) for seed in (1, 2)] for share in (0, 0.1))
    keys = {"flexibility": 0.1, "wind.scenarios": 8}
    assert cell(local.table, "vss", **keys)["value"] == pytest.approx(
        np.mean([summary["vss"]["value"] for summary in flexible])
    )
    saved = [
        without["policies"]["quantile"]["total_cost"]
        - with_it["policies"]["quantile"]["total_cost"]
        for without, with_it in zip(rigid, flexible, strict=True)
    ]
    row = cell(local.table, "value_of_flexibility", "quantile", **keys)
    half = 12.706 * abs(saved[0] - saved[1]) / 2
    assert [row["low"], row["high"]] == pytest.approx(
        np.mean(saved) + np.array([-half, half]), rel=1e-3
    )
    stored = pd.read_csv(local.folder / "sweep.csv")
    np.testing.assert_allclose(stored["value"], local.table["value"])


def test_points_share_their_wind(local):
    assert local.table.query("measure == 'wind_available_mwh'")["value"].nunique() == 1


def test_penetration_is_the_share_of_installed_capacity(tmp_path):
    (point,) = make_points(write_study(tmp_path), {"penetration": [0.25]})
    assert point.study.system.farms.capacity_mw == pytest.approx(np.array([50, 40]) / 90 * 200)


def test_processes_give_the_same_numbers_even_if_one_is_killed(local, tmp_path):
    def kill_a_worker(done, total):
        if done == 2:
            multiprocessing.active_children()[0].terminate()

    found = sweep(
        local.folder.parent, GRID, tmp_path, replications=2, workers=2, progress=kill_a_worker
    )
    assert found.summary == local.summary


def test_a_stopped_sweep_resumes_and_can_grow(local, tmp_path):
    def stop(done, total):
        if done == 3:
            raise KeyboardInterrupt

    study, counts = local.folder.parent, []
    with pytest.raises(KeyboardInterrupt):
        sweep(study, GRID, tmp_path, progress=stop)
    assert "unfinished" in repr(load_sweep(tmp_path))
    with pytest.raises(InputError, match="days was 0.125 and is now 1"):
        sweep(study, GRID | {"days": [1]}, tmp_path, resume=True)
    found = sweep(
        study, GRID, tmp_path, replications=2, resume=True, progress=lambda n, _: counts.append(n)
    )
    assert counts == [4, 5, 6, 7, 8]
    assert found.summary == local.summary


def test_a_failing_point_sinks_no_other(cli, tmp_path):
    study = write_study(
        tmp_path, strict=True, policies=["perfect"], days=2 / 24, operation="hindsight"
    )
    flags = "--set", "demand.peak=1,9,-1", "--workers", 1, "--out", tmp_path / "out", "--json"
    done = cli("sweep", study, *flags)
    assert done.status == 3
    assert {row["demand.peak"] for row in done.json["table"]} == {1}
    assert [failure["point"] for failure in done.json["failures"]] == [3, 2]
    assert "Point 2 (demand.peak=9), replication 1 failed: The hour from" in done.err
    (saved,) = (tmp_path / "out" / "failed-windows").iterdir()
    assert cli("solve", saved).status == 3


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--set", "wind.scenario=1,2"], "Did you mean 'scenarios'?"),
        (["--penetration", "10,20"], "0.1 or 10%"),
        (["--flexibility", "10,20"], "0.1 or 10%"),
        (["--half-width", 1], "--realized sampled"),
    ],
)
def test_a_wrong_sweep_is_refused(cli, tmp_path, flags, words):
    done = cli("sweep", write_study(tmp_path), *flags, "--out", tmp_path / "out")
    assert done.status == 2
    assert words in done.err
    assert not (tmp_path / "out").exists()


def test_stopping_rule_covers_95_percent():
    rng, covered = np.random.default_rng(0), []
    for _ in range(3000):
        values = rng.normal(size=500)
        low, high = stein_interval(values[: replications_needed(values[:5], 0.5)], 5)
        assert high - low <= 1
        covered.append(low < 0 < high)
    assert np.mean(covered) == pytest.approx(0.95, abs=0.012)


def test_replications_are_added_until_the_interval_is_narrow(tmp_path):
    study = write_study(
        tmp_path, realized="sampled", days=2 / 24, policies=["stochastic", "deterministic"]
    )
    pilot = sweep(study, {}, tmp_path / "out", half_width_percent=1000)
    row = cell(pilot.table, "vss")
    wanted = 0.85 * (row["high"] - row["value"])
    percent = 100 * wanted / cell(pilot.table, "total_cost", "stochastic")["value"]
    row = cell(
        sweep(study, {}, tmp_path / "out", half_width_percent=percent, resume=True).table, "vss"
    )
    assert row["replications"] == 7  # 5 / 0.85², rounded up
    assert row["high"] - row["value"] <= wanted


@pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL")
def test_a_cluster_gives_the_same_numbers_when_a_worker_is_killed(local, tmp_path):
    def launch(*arguments, **options):
        (tmp_path / "elsewhere").mkdir(exist_ok=True)
        command = [
            sys.executable,
            "-m",
            "dask",
            *arguments,
            "--host",
            "127.0.0.1",
            "--no-dashboard",
        ]
        command += ["--dashboard-address", "127.0.0.1:0"]
        environment = os.environ | {"PYTHONPATH": str(ROOT), "DASK_LOGGING__DISTRIBUTED": "info"}
        return subprocess.Popen(
            command, cwd=tmp_path / "elsewhere", env=environment, text=True, **options
        )

    scheduler = launch("scheduler", "--port", "0", stderr=subprocess.PIPE)
    processes = [scheduler]
    try:
        found = (re.search(r"Scheduler at: +(\S+)", line) for line in scheduler.stderr)
        address = next(filter(None, found))[1]
        for _ in range(2):
            processes.append(
                launch(
                    "worker", address, "--nthreads", "1", "--no-nanny", stderr=subprocess.DEVNULL
                )
            )
            next(line for line in scheduler.stderr if "Register worker" in line)
        inputs = write_study(tmp_path / "inputs", realized="sampled", days=0.125)
        flags = "--flexibility", "10%", "--set", "wind.scenarios=4,8", "--replications", "2"
        command = [sys.executable, ROOT / "run_sim.py", "sweep", inputs, *flags]
        command += ["--scheduler", address, "--out", tmp_path / "out"]
        with subprocess.Popen(
            command, stderr=subprocess.PIPE, stdout=subprocess.DEVNULL, text=True
        ) as client:
            next(line for line in client.stderr if "of 8 runs" in line)
            for path in inputs.parent.iterdir():  # the workers must not need the files
                path.unlink()
            processes[1].send_signal(signal.SIGKILL)
            client.stderr.read()
        assert client.returncode == 0
        assert load_sweep(tmp_path / "out").summary["table"] == local.summary["table"]
    finally:
        for process in processes:
            process.kill()
            process.communicate()


def test_rounding_is_not_called_a_saving(tmp_path):
    study = write_study(tmp_path, policies=["deterministic"], days=2)
    found = sweep(study, {"flexible.deadline_hours": [1, 3], "flexibility": [0]}, tmp_path / "out")
    rows = found.table.query("measure == 'value_of_flexibility'")
    assert rows[["value", "low", "high"]].to_numpy().tolist() == [[0, 0, 0]] * 2


def test_a_loaded_study_is_swept_with_the_keys_it_was_loaded_with(tmp_path):
    path = write_study(tmp_path, days=2 / 24, policies=["deterministic"])
    loaded = load_study(path, {"prices.shift": 3, "seed": 9})
    swept = sweep(loaded, {"seed": [1, 2]}, tmp_path / "loaded")
    named = sweep(path, {"prices.shift": [3], "seed": [1, 2]}, tmp_path / "named")
    assert swept.table.equals(named.table)


def test_too_many_replications_are_refused_at_once(tmp_path, cli):
    refused = cli("sweep", write_study(tmp_path), "--replications", 10**8, "--out", tmp_path / "o")
    assert refused.status == 2
    assert "past the limit of 100,000 runs" in refused.err
    assert not (tmp_path / "o").exists()
