"""What each format version stored must open, whole, for ever. These files are never rewritten."""

import json
import shutil

import pandas as pd
import pytest

from simulator import load_results, load_study, load_sweep, simulate
from tests.helpers import ROOT

VERSIONS = sorted((ROOT / "tests" / "stored").glob("format-*"))


@pytest.fixture(params=VERSIONS, ids=lambda folder: folder.name)
def stored(request, tmp_path):
    return shutil.copytree(request.param, tmp_path / "moved")


def test_a_finished_run_opens_without_its_inputs(cli, stored):
    for name in ("series.csv", "tiny.m", "study.toml"):
        (stored / name).unlink()
    results = load_results(stored / "finished")
    assert results.finished
    totals = {name: each["total_cost"] for name, each in results.summary["policies"].items()}
    assert results.intervals.groupby("policy")["cost"].sum().to_dict() == pytest.approx(totals)
    for path in (stored / "finished").glob("*.parquet"):
        on_disk = pd.read_parquet(path)
        assert results.stored.whole(path.stem).to_pandas().equals(on_disk)
        if path.stem != "replays":
            assert getattr(results, path.stem).shape == (len(on_disk), on_disk.shape[1] - 2)
    assert cli("audit", stored / "finished").status == 0
    assert cli("report", stored / "finished").status == 0


def test_a_checkpoint_resumes(cli, stored):
    unfinished = load_results(stored / "unfinished")
    hours = json.loads((stored / "unfinished" / "checkpoint.json").read_text())["content"]["hours"]
    assert (unfinished.finished, unfinished.summary["hours"]) == (False, hours)
    kept = unfinished.intervals
    resumed = simulate(load_study(stored / "study.toml"), stored / "unfinished", resume=True)
    assert resumed.finished
    assert resumed.intervals[: len(kept)].equals(kept)
    assert cli("audit", stored / "unfinished").status == 0


def test_a_finished_run_is_extended(cli, stored):
    kept = load_results(stored / "finished").intervals
    hours = load_results(stored / "finished").summary["hours"] + 1
    study = load_study(stored / "study.toml", {"days": hours / 24})
    longer = simulate(study, stored / "finished", resume=True)
    assert longer.summary["hours"] == hours
    assert longer.intervals[: len(kept)].equals(kept)
    assert cli("audit", stored / "finished").status == 0


def test_a_sweep_opens(stored):
    table = json.loads((stored / "sweep" / "summary.json").read_text())["table"]
    found = load_sweep(stored / "sweep").table.set_index(["point", "measure", "policy"])["value"]
    for row in table:
        assert found[row["point"], row["measure"], row["policy"]] == pytest.approx(row["value"])


def test_a_failed_window_replays(cli, stored):
    assert "infeasible" in cli("solve", stored / "failed-window").err
    assert cli("solve", stored / "failed-window", "--set", "strict=false").status == 0
