"""A run in partitions, on any executor: the same numbers, and close to those of one piece."""

import ctypes
import json
import multiprocessing
import os
import shutil
import signal
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from simulator import SolveError, audit, load_results, load_study, simulate
from simulator.folders.documents import Checkpoint, read_document, write_document
from simulator.forecasting.wind_model import RealWind
from simulator.running import jobs, lanes
from simulator.running.dispatcher import Dispatcher
from tests.helpers import ROOT, made_up_series, write_study
from tests.simulator.test_commitment_in_the_loop import WINDY, scheduled

SPLIT = {"days": 2.25, "partition_days": 1, "warm_up_hours": 6, "interval_minutes": 30}
SPLIT |= {"policies": ["stochastic", "deterministic"], "series": made_up_series(days=9)}
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs signals")


@pytest.fixture(autouse=True)
def always_worth_workers(monkeypatch):
    monkeypatch.setattr(lanes, "LEAST_WORK", 1)


@pytest.fixture(scope="module")
def split(tmp_path_factory):
    folder = tmp_path_factory.mktemp("split")
    keys = SPLIT | {"realized": "sampled", "replays": 2, "lead_minutes": 30}
    return simulate(write_study(folder, **keys), folder / "run")


def assert_same(results, expected):
    assert results.summary | {"study": ""} == expected.summary | {"study": ""}
    assert results.dispatch.equals(expected.dispatch)


def total(results, policy):
    assert audit(results)["violations"] == []
    return results.summary["policies"][policy]["total_cost"]


def test_partitions_meet_the_wind_of_one_piece_at_its_cost(split):
    whole = simulate(load_study(split.folder.parent, {"partition_days": 0}))
    assert split.wind["wind_available_mw"].equals(whole.wind["wind_available_mw"])
    assert split.wind["forecast_mw"].equals(whole.wind["forecast_mw"])
    assert total(split, "stochastic") == pytest.approx(total(whole, "stochastic"), rel=1e-4)
    assert [seam["hour"] for seam in split.summary["seams"]] == [24, 48]
    assert whole.summary["seams"] == []


def test_any_count_of_workers_gives_the_same_numbers_and_a_lost_job_is_repeated(split):
    def kill_a_worker(done, total):
        if done == 5:
            multiprocessing.active_children()[0].terminate()

    assert_same(simulate(split.folder.parent, workers=3, progress=kill_a_worker), split)
    assert multiprocessing.active_children() == []


@pytest.mark.skipif(
    os.name == "nt" and hasattr(ctypes.cdll.ntdll, "wine_get_version"),
    reason="Dask waits for ever for Windows' coarse clock, which Wine does not imitate",
)
def test_a_cluster_gives_them_too(split):
    from distributed import LocalCluster

    def kill_a_worker(done, total):
        if done == 5:
            next(iter(cluster.workers.values())).process.process._process.kill()

    local = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster:
        address = cluster.scheduler_address
        assert_same(simulate(split.folder.parent, scheduler=address, progress=kill_a_worker), split)


def test_resuming_repeats_no_finished_partition(split, tmp_path, monkeypatch):
    def stop(done, total):
        if done == 35:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(Dispatcher, "_plan", lambda self, usual=Dispatcher._plan: usual(self)[::-1])
        with pytest.raises(KeyboardInterrupt):
            simulate(split.folder.parent, tmp_path, progress=stop)
    assert load_results(tmp_path).summary["hours"] == 5
    asked, records = [], jobs._records
    monkeypatch.setattr(
        jobs, "_records", lambda kept, job: asked.append(job.hours.start) or records(kept, job)
    )
    assert_same(simulate(split.folder.parent, tmp_path, resume=True), split)
    assert asked == list(range(5, 24))


def test_a_run_that_ended_on_a_seam_is_extended(split, tmp_path):
    for days in (1, 1.5):
        simulate(load_study(split.folder.parent, {"days": days}), tmp_path, resume=True)
    assert_same(simulate(split.folder.parent, tmp_path, resume=True), split)


@pytest.fixture(scope="module")
def stored_energy(tmp_path_factory):
    """With an hour's warm-up, the battery is far from where one piece has it."""
    folder = tmp_path_factory.mktemp("stored")
    keys = SPLIT | {
        "days": 1.5,
        "warm_up_hours": 1,
        "interval_minutes": 60,
        "policies": ["perfect"],
    }
    keys["storage"] = [{"bus": 3, "power_mw": 10, "energy_mwh": 60, "initial": 1}]
    keys["flexible"] = [{"bus": 2, "down": 0.1, "up": 0.1, "deadline_hours": 3}]
    return simulate(write_study(folder, **keys | {"start": "2021-06-05T09:00"}), folder / "run")


def test_energy_that_appears_at_a_seam_is_paid_for(stored_energy):
    whole = simulate(load_study(stored_energy.folder.parent, {"partition_days": 0}))
    gained_mwh = stored_energy.summary["seams"][0]["policies"]["perfect"]["stored_mwh"]
    assert gained_mwh > 20
    fuel = [r.summary["policies"]["perfect"]["cost_parts"]["fuel"] for r in (whole, stored_energy)]
    unpaid = total(whole, "perfect") - total(stored_energy, "perfect")
    assert (
        abs(unpaid) < (fuel[0] - fuel[1]) / 2
    )  # its terminal value pays most of the fuel it saves


@pytest.mark.parametrize(("side", "words"), [("left", "at the seam"), ("entered", "stored energy")])
def test_the_audit_checks_both_sides_of_a_seam(stored_energy, tmp_path, side, words):
    path = shutil.copytree(stored_energy.folder, tmp_path / "copy") / "checkpoint.json"
    checkpoint = read_document(path, Checkpoint)
    getattr(checkpoint.seams[0], side)["perfect"]["stored"][0] -= 1
    write_document(path, checkpoint)
    assert words in " ".join(audit(path.parent)["violations"])


def test_with_commitment_redispatch_and_outages(tmp_path):
    keys = {"days": 1.25, "partition_days": 1, "warm_up_hours": 10, "redispatch": {}}
    keys["outages"] = {
        "planned": [{"name": "G3_bus2", "start": "2021-06-05T20:00", "end": "2021-06-06T02:00"}]
    }
    study = scheduled(tmp_path, [140] * 3 + [90] * 15 + [170] * 6, **keys)
    simulate(load_study(study, {"days": 1}), tmp_path / "run")
    parts = simulate(study, tmp_path / "run", resume=True)
    assert_same(parts, simulate(study))
    whole = simulate(load_study(study, {"partition_days": 0}))
    assert total(parts, "deterministic") == pytest.approx(total(whole, "deterministic"))
    assert parts.outages.equals(whole.outages)


def test_the_earliest_failure_is_the_runs_whatever_the_workers(tmp_path):
    series = made_up_series(days=9)
    series.loc[["2021-06-05 20:00", "2021-06-06 02:00"], "load"] = 9000
    keys = SPLIT | {"series": series, "strict": True, "policies": ["perfect"], "warm_up_hours": 1}
    keys |= {"demand": {"peak": 9}, "generators": {"ramp": 1}}
    with pytest.raises(SolveError, match=r"2021-06-05T20:00.*\n.*20 finished hours"):
        simulate(write_study(tmp_path, **keys), tmp_path / "run", workers=2)


def test_a_script_needs_no_main_guard_and_may_define_its_policy(tmp_path):
    write_study(tmp_path, **SPLIT | {"days": 1.125})
    (tmp_path / "sitecustomize.py").write_text("print('a greeting')")
    (tmp_path / "script.py").write_text(
        "import os, pathlib, sys, windshift\n"
        "from simulator.running import lanes\n"
        "lanes.LEAST_WORK = 1\n"
        "sys.path.append(pathlib.Path('lib'))\n"
        "class Mine:\n"
        "    name = 'mine'\n"
        "    def plan_against(self, window):\n"
        "        return window.expected()\n"
        "results = windshift.simulate('.', policies=['deterministic', Mine()], workers=2)\n"
        "print('saved', results.compare('mine', 'deterministic')['value'])\n"
    )
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(ROOT), str(tmp_path)])}
    printed = subprocess.check_output(
        [sys.executable, "script.py"], cwd=tmp_path, env=environment, text=True
    )
    assert "saved 0.0" in printed


def test_a_run_from_before_partitions_resumes_in_one_piece(tmp_path):
    stored = shutil.copytree(ROOT / "tests/stored/format-1", tmp_path / "old")
    for _ in range(2):
        simulate(stored / "study.toml", stored / "unfinished", resume=True)
        content = json.loads((stored / "unfinished/run.json").read_text())["content"]
        assert (content["settings"]["partition_days"], content["rounds_path"]) == (0, False)


def test_the_last_bits_of_an_input_do_not_change_the_sampled_wind():
    key = "wind.farms.1.column_capacity_mw"
    one, other = (
        load_study("new-england", {key: mw, "days": 14}) for mw in (799.1, 799.10000000001)
    )
    assert np.array_equal(RealWind(one).power, RealWind(other).power)
    assert not np.array_equal(RealWind(one).power, RealWind(replace(one, rounds_path=False)).power)


def test_a_time_limit_is_recorded_and_the_solvers_log_is_shown(cli, tmp_path):
    keys = WINDY | {"days": 1 / 24, "commitment": {"scenarios": 3, "time_limit_seconds": 0.001}}
    done = cli(
        "run",
        write_study(tmp_path, **keys),
        "--verbose",
        "--workers",
        1,
        "--out",
        tmp_path / "run",
        "--json",
    )
    assert not done.json["is_repeatable"]
    assert "may not repeat" in " ".join(done.json["warnings"])
    assert "Model status" in done.err


@posix_only
def test_a_long_search_says_how_far_it_is_and_ends_on_a_signal():
    script = "from simulator.cli import main, progress; progress._SILENT_SECONDS = 0; main()"
    command = [sys.executable, "-c", script, "commit", "rts_gmlc/2020-02-09", "--gap", "0"]
    with subprocess.Popen(command, cwd=ROOT, stderr=subprocess.PIPE, text=True) as process:
        assert any(line.startswith("commitment, gap ") for line in process.stderr)
        process.send_signal(signal.SIGTERM)
        assert "Stopped" in process.stderr.read()
    assert process.returncode == 130
