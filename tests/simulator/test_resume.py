"""Runs that are stopped, for real, end as if they had not been."""

import json
import os
import random
import shutil
import signal
import subprocess
import sys
import time

import pandas as pd
import pytest

from scenarios.path import WindProcess
from simulator import InputError, load_results, load_study, simulate
from simulator.folders import atomic
from simulator.folders.atomic import sole_writer
from tests.helpers import ROOT, made_up_series, write_study

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs signals and resource limits")
TABLES = ("intervals", "dispatch", "wind", "demand", "flows", "prices", "costs")
LONG = {"days": 4, "realized": "sampled", "lead_minutes": 15, "policies": ["stochastic", "perfect"]}


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    folder = tmp_path_factory.mktemp("whole")
    return simulate(write_study(folder, series=made_up_series(days=9), **LONG), folder / "run")


def assert_same(results, expected):
    for table in TABLES:
        pd.testing.assert_frame_equal(getattr(results, table), getattr(expected, table), rtol=1e-9)
    assert results.summary | {"study": ""} == expected.summary | {"study": ""}


def start(whole, folder, *flags, **options):
    study = whole.folder.parent / "study.toml"
    command = [sys.executable, ROOT / "run_sim.py", study, "--out", folder, "--resume", *flags]
    return subprocess.Popen(
        command, stderr=subprocess.PIPE, stdout=subprocess.DEVNULL, text=True, **options
    )


@posix_only
def test_killed_at_random_moments(whole, tmp_path):
    rng, kept = random.Random(5), [0]
    for stop in (signal.SIGKILL, signal.SIGINT, signal.SIGKILL, signal.SIGTERM, signal.SIGKILL):
        with start(whole, tmp_path) as process:
            # Its first count of hours. A slow machine first says what it is solving.
            reached = next(int(line.split()[0]) for line in process.stderr if line[0].isdigit())
            time.sleep(rng.uniform(0, 0.25))
            process.send_signal(stop)
            rest = process.stderr.read()
        assert "Traceback" not in rest
        assert process.returncode in (0, -stop if stop == signal.SIGKILL else 130)
        results = load_results(tmp_path)
        kept.append(results.summary["hours"])
        assert kept[-1] >= max(kept[-2], reached - (23 if stop == signal.SIGKILL else 0))
        if results.finished:
            break
        assert "unfinished" in repr(results)
    assert kept[1] < 96
    assert_same(simulate(whole.folder.parent, tmp_path, resume=True), whole)


@posix_only
def test_full_disk(whole, tmp_path):
    import resource

    def limit():  # a day's part fits, and a merged table does not
        resource.setrlimit(resource.RLIMIT_FSIZE, (80_000, 80_000))

    with start(whole, tmp_path, preexec_fn=limit) as process:
        message = process.stderr.read()
    assert process.returncode == 4
    assert "--resume" in message
    assert "Traceback" not in message
    assert load_results(tmp_path).summary["hours"] >= 24
    assert_same(simulate(whole.folder.parent, tmp_path, resume=True), whole)


def test_a_crash_before_any_file_is_replaced(tmp_path, small_run, monkeypatch):
    """Every moment at which the folder changes, in a run that is being extended."""
    study = write_study(tmp_path)
    simulate(load_study(study, {"days": 5 / 24}), tmp_path / "run")
    copies, true_replace = [], os.replace

    def copy_first(source, target):
        copies.append(shutil.copytree(tmp_path / "run", tmp_path / f"crash-{len(copies)}"))
        true_replace(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(atomic.os, "replace", copy_first)
        assert_same(simulate(study, tmp_path / "run", resume=True), small_run)
    assert len(copies) > 12
    loaded = load_study(study)
    for copy in copies:
        assert load_results(copy).summary["hours"] in (5, 6)
        assert simulate(loaded, copy, resume=True).intervals.equals(small_run.intervals)


def test_resume_with_no_folder_named_takes_the_latest(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    study = write_study(tmp_path)
    assert cli(study, "--days", 1 / 24, "--resume").status == 0
    assert cli(study, "--days", 2 / 24, "--resume", "--json").json["hours"] == 2
    assert len(list((tmp_path / "runs").iterdir())) == 1


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"seed": 2}, "seed was 1 and is now 2"),
        ({"balancing": [{"bus": 3, "up_mw": 100, "price": 90}]}, r"balancing\[1\].price was 150"),
        ({"series": made_up_series(seed=1)}, "the data in 'series.csv' has changed"),
        ({"policies": ["stochastic"]}, "policies was"),
        ({"days": 0.125}, "already holds 0.25 days"),
    ],
)
def test_resuming_something_else_is_refused(tmp_path, run_copy, keys, words):
    before = {path: path.read_bytes() for path in run_copy.rglob("*.*")}
    with pytest.raises(InputError, match=words):
        simulate(write_study(tmp_path, **keys), run_copy, resume=True)
    assert {path: path.read_bytes() for path in run_copy.rglob("*.*")} == before


def test_two_processes_cannot_write_one_folder(whole, tmp_path):
    with sole_writer(tmp_path), start(whole, tmp_path) as process:
        assert "Another process is writing" in process.stderr.read()
    assert process.returncode == 2


@pytest.mark.parametrize("name", ["run.json", "checkpoint.json", "summary.json"])
def test_a_newer_format_is_named(run_copy, name):
    document = json.loads((run_copy / name).read_text()) | {"format_version": 99}
    (run_copy / name).write_text(json.dumps(document))
    with pytest.raises(InputError, match=f"{name} has format version 99.*Upgrade"):
        load_results(run_copy)


@pytest.mark.parametrize(
    "name", ["run.json", "checkpoint.json", "summary.json", "intervals.csv", "flows.parquet"]
)
@pytest.mark.parametrize("damage", ["cut", "removed", "flipped"])
def test_a_damaged_file_is_named(cli, run_copy, name, damage):
    path = run_copy / name
    data = path.read_bytes()
    middle = len(data) // 2
    if damage == "removed":
        path.unlink()
    else:
        path.write_bytes(
            data[:middle] + (b"" if damage == "cut" else b"\xff" * 9 + data[middle + 9 :])
        )
    done = cli("audit", run_copy)
    if (name, damage) == ("summary.json", "removed"):
        assert done.status == 0  # it follows from the tables
    else:
        assert done.status == 2
        assert f"{name} is" in done.err


@pytest.mark.parametrize("piece_hours", [1, 3, 4])
def test_tables_are_whole_wherever_pieces_and_parts_meet(
    tmp_path, small_run, monkeypatch, piece_hours
):
    width = sum(map(len, small_run.stored.columns.values()))
    monkeypatch.setattr("simulator.folders.reader._PIECE_CELLS", 16 * width * piece_hours)
    monkeypatch.setattr("simulator.folders.reader._WIDE_PIECE", 1)
    monkeypatch.setattr("simulator.folders.writer._COMMIT_HOURS", 2)
    results = simulate(write_study(tmp_path))
    expected = (small_run.folder / "intervals.csv").read_bytes()
    assert (results.folder / "intervals.csv").read_bytes() == expected


def test_resuming_on_another_sampled_path_is_warned_of(whole, tmp_path, monkeypatch, caplog):
    def warned(days):
        study = load_study(whole.folder.parent / "study.toml", {"days": days})
        warnings = simulate(study, tmp_path, resume=True).summary["warnings"]
        return sum("another sampled wind" in warning for warning in warnings)

    assert [warned(0.125), warned(0.25)] == [0, 0]
    path = WindProcess.path
    with monkeypatch.context() as elsewhere:
        elsewhere.setattr(WindProcess, "path", lambda *given: 0.9999 * path(*given))
        assert warned(0.25) == 0  # no hour is added
        assert warned(0.375) == 1
    assert "another sampled wind" in caplog.text
    assert [warned(0.375), warned(0.5)] == [1, 1]
