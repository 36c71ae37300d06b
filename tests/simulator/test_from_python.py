"""A study from a dict and frames, and the commands as functions."""

import tomllib

import numpy as np
import pytest

import windshift
from simulator import InputError, load_study, simulate, sweep
from tests.helpers import ROOT, made_up_series, write_study


@pytest.fixture
def keys(tmp_path):
    """Those of the usual study file, with frames in place of its series."""
    own = tomllib.loads(write_study(tmp_path, days=1 / 12).read_text())
    series = made_up_series()
    own["wind"]["file"], own["demand"] = series[["north", "south"]], {"file": series["load"]}
    return own | {"network": tmp_path / "tiny.m", "policies": ["stochastic", "deterministic"]}


def test_frames_give_the_files_numbers(keys, tmp_path):
    from_file = simulate(tmp_path / "study.toml", policies=keys["policies"])
    assert simulate(keys).intervals.equals(from_file.intervals)
    zoned = keys["demand"]["file"].tz_localize("UTC").tz_convert("Asia/Kolkata")
    assert simulate(keys | {"demand": {"file": zoned}}).intervals.equals(from_file.intervals)


def test_it_is_stored_resumes_and_notices_a_change(keys, tmp_path, cli):
    simulate(keys | {"days": 1 / 24}, tmp_path / "run")
    changed = keys | {"demand": {"file": keys["demand"]["file"] + 1e-9}}
    with pytest.raises(InputError, match=r"demand.file.csv' has changed.* another `out`"):
        simulate(changed, tmp_path / "run", resume=True)
    assert simulate(keys, tmp_path / "run", resume=True).intervals.equals(simulate(keys).intervals)
    flags = "--days", 0.125, "--out", tmp_path / "run", "--resume", "--json"
    assert cli("run", tmp_path / "run", *flags).json["hours"] == 3


def test_it_sweeps_with_no_folder(keys):
    table = sweep(keys, {"penetration": [0.1, 0.2]}).table
    assert np.diff(table.query("measure == 'total_cost' and policy == 'stochastic'")["value"]) < 0


def test_a_series_may_stand_for_a_limit(keys):
    keys["flexible"] = [{"bus": np.int64(2), "down": keys["demand"]["file"] / 1e4, "up": 0.1}]
    assert load_study(keys).down[0] == pytest.approx([0.08])
    with pytest.raises(InputError, match=r"demand\.file has no times"):
        load_study(keys | {"demand": {"file": keys["demand"]["file"].reset_index(drop=True)}})


def test_with_keys_loads_the_study_again(keys):
    assert simulate(load_study(keys).with_keys(days=0.125)).summary["hours"] == 3
    with pytest.raises(InputError, match="unknown key 'day'"):
        load_study(keys).with_keys(day=3)


def test_a_study_shows_its_equipment(keys):
    study = load_study(keys)
    assert study.units["cost_per_mwh"].to_dict() == {"G1_bus1": 10, "G2_bus2": 30}
    assert study.farms["capacity_mw"].to_dict() == {"north": 50, "south": 40}
    assert study.loads["down"].to_dict() == pytest.approx({2: 0.1, 3: 0.05})
    assert study.branches["rating_mw"].tolist() == [np.inf, 60, np.inf]


def test_the_functions_return_what_the_commands_print(cli, small_run):
    assert windshift.opf("case9") == cli("opf", "case9", "--json").json
    assert windshift.audit(small_run.folder) == cli("audit", small_run.folder, "--json").json
    study = small_run.folder.parent
    assert windshift.score(study, days=0.125) == cli("score", study, "--days", 0.125, "--json").json
    window = ROOT / "tests/stored/format-1/failed-window"
    printed = cli("solve", window, "--set", "strict=false", "--json").json
    assert windshift.solve(window, overrides={"strict": False})["lmp"] == printed["lmp"]


def test_errors_speak_of_arguments_and_the_command_line_of_flags(cli, small_run):
    study = small_run.folder.parent
    with pytest.raises(InputError, match="another `out`, or add resume=True"):
        simulate(study, small_run.folder)
    assert "another --out, or add --resume" in cli("run", study, "--out", small_run.folder).err


def test_running_out_of_memory_is_one_line(cli, monkeypatch):
    def exhaust(*_):
        raise MemoryError

    monkeypatch.setattr("cases.series.inspection.inspect_with_tracks", exhaust)
    done = cli("inspect", "any.csv")
    assert (done.status, done.err.count("\n")) == (2, 1)
