"""A run or a sweep that began under a built-in study's name goes on with the keys it stored."""

import shutil

import pytest

from cases.study import toml_file
from simulator import InputError, load_results, load_study, simulate, sweep

SHORT = {"wind.scenarios": 4, "policies": ["deterministic"], "replays": 0}


@pytest.fixture
def new_release(tmp_path, monkeypatch):
    """Calling it changes the price of balancing in every built-in study."""
    folder = shutil.copytree(toml_file._BUILT_IN_FOLDER, tmp_path / "studies")
    monkeypatch.setattr(toml_file, "_BUILT_IN_FOLDER", folder)

    def change():
        for path in folder.glob("*.toml"):
            path.write_text(path.read_text("utf-8").replace("price = 150", "price = 75"), "utf-8")

    return change


def study(hours, **keys):
    return load_study("new-england", SHORT | {"days": hours / 24} | keys)


@pytest.mark.parametrize("by_command", [True, False])
def test_a_run_goes_on_with_its_own_keys(cli, tmp_path, new_release, by_command):
    whole = simulate(study(3))
    simulate(study(1), tmp_path / "run")
    new_release()
    assert study(3).settings.balancing[0].price == 75
    if by_command:
        flags = "--days", 0.125, "--out", tmp_path / "run", "--resume"
        assert cli("run", "new-england", *flags).status == 0
    else:
        simulate(study(3), tmp_path / "run", resume=True)
    assert load_results(tmp_path / "run").intervals.equals(whole.intervals)


def test_a_key_that_the_user_changes_is_still_refused(tmp_path, new_release):
    simulate(study(1), tmp_path / "run")
    new_release()
    with pytest.raises(InputError, match="seed was 1 and is now 2"):
        simulate(study(2, seed=2), tmp_path / "run", resume=True)


def test_a_sweep_goes_on_with_its_own_keys(tmp_path, new_release):
    grid = {"prices.spill": [1, 2]}
    whole = sweep(study(1), grid, tmp_path / "whole", replications=2)
    sweep(study(1), grid, tmp_path / "sweep")
    new_release()
    assert sweep(study(1), grid, tmp_path / "sweep", replications=2, resume=True).table.equals(
        whole.table
    )
