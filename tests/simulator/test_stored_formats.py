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
    for table in ("dispatch", "wind", "demand", "flows", "prices", "costs"):
        on_disk = pd.read_parquet(stored / "finished" / f"{table}.parquet")
        assert getattr(results, table).shape == (len(on_disk), on_disk.shape[1] - 2)
    assert cli("audit", stored / "finished").status == 0
    assert cli("report", stored / "finished").status == 0


def test_a_checkpoint_resumes(cli, stored):
    unfinished = load_results(stored / "unfinished")
    assert (unfinished.finished, unfinished.summary["hours"]) == (False, 2)
    kept = unfinished.intervals
    resumed = simulate(load_study(stored / "study.toml"), stored / "unfinished", resume=True)
    assert resumed.finished
    assert resumed.intervals[: len(kept)].equals(kept)
    assert cli("audit", stored / "unfinished").status == 0


def test_a_sweep_opens(stored):
    table = json.loads((stored / "sweep" / "summary.json").read_text())["table"]
    found = load_sweep(stored / "sweep").table.set_index(["point", "measure", "policy"])["value"]
    for row in table:
        assert found[row["point"], row["measure"], row["policy"]] == pytest.approx(row["value"])


def test_a_failed_window_replays(cli, stored):
    assert "infeasible" in cli("solve", stored / "failed-window").err
    assert cli("solve", stored / "failed-window", "--set", "strict=false").status == 0
