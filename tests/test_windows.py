"""What differs on Windows, tried through ntpath and mocks."""

import ntpath
import os
from pathlib import PureWindowsPath
from types import SimpleNamespace

import pyarrow as pa
import pyarrow.compute as pc
import pytest

from cases.common import operating_system
from cases.common.operating_system import command_line
from cases.init import paths
from optimizer.errors import SolveError
from optimizer.solvers.chain import SolverChain
from simulator import load_study, simulate
from tests.helpers import triangle, write_study


@pytest.fixture
def windows(monkeypatch):
    monkeypatch.setattr(operating_system, "IS_WINDOWS", True)


@pytest.mark.parametrize(
    ("path", "shown"),
    [
        (r"C:\runs\study.toml", r"C:\runs\study.toml"),
        (r"\\server\share\étude.toml", r"\\server\share\étude.toml"),
        (r"C:\My runs\study.toml", r'"C:\My runs\study.toml"'),
        (r"R&D\o'neil(2),a;b.toml", '"R&D\\o\'neil(2),a;b.toml"'),
    ],
)
def test_commands_are_quoted_for_cmd_and_powershell(windows, path, shown):
    assert command_line("windshift", "run", PureWindowsPath(path)) == f"windshift run {shown}"


def test_a_last_backslash_does_not_escape_the_quote(windows):
    assert command_line("My runs\\") == '"My runs\\\\"'


@pytest.mark.parametrize(("is_windows", "quote"), [(True, '"'), (False, "'")])
def test_init_prints_a_command_for_this_system(cli, tmp_path, monkeypatch, is_windows, quote):
    monkeypatch.setattr(operating_system, "IS_WINDOWS", is_windows)
    monkeypatch.chdir(tmp_path)
    printed = cli("init", "case9", "--out", "my study.toml").out
    assert f"windshift run {quote}my study.toml{quote}" in printed


def test_a_failed_window_is_replayed_by_a_windows_command(cli, windows, tmp_path, monkeypatch):
    def fail(*_):
        raise SolveError("made up")

    monkeypatch.setattr(SolverChain, "solve", fail)
    monkeypatch.setattr(SolverChain, "try_quickly", fail)
    done = cli(write_study(tmp_path), "--out", tmp_path / "my run")
    assert f'windshift solve "{tmp_path / "my run" / "failed-window" / "study.toml"}"' in done.err


@pytest.mark.parametrize(
    ("folder", "name", "written"),
    [
        (r"C:\work\studies", r"C:\work\data\wind-*.csv", "../data/wind-*.csv"),
        (r"C:\work", r"D:\data\wind.csv", "D:/data/wind.csv"),
        (r"C:\work", r"\\other\share\wind.csv", "//other/share/wind.csv"),
        (r"Z:\work", r"Z:\work\wind.csv", "wind.csv"),
        (r"Z:\work", r"\\server\share\wind.csv", "../wind.csv"),
        (r"C:\work", r"Z:\wind.csv", "Z:/wind.csv"),
    ],
)
def test_paths_across_drives(monkeypatch, folder, name, written):
    """Z: is mapped to a share."""
    drives = SimpleNamespace(**vars(ntpath))
    drives.realpath = lambda path: path.replace("Z:", r"\\server\share")
    monkeypatch.setattr(paths, "os", SimpleNamespace(path=drives))
    assert paths.path_from(folder, name) == written


def test_init_on_a_second_drive_writes_a_study_that_loads(cli, tmp_path, monkeypatch):
    network, study = tmp_path / "grid.m", tmp_path / "studies" / "study.toml"
    network.write_text(triangle())
    with monkeypatch.context() as patch:
        patch.setattr(os.path, "relpath", lambda *_: ntpath.relpath(r"D:\a", r"C:\b"))
        assert cli("init", network, "--out", study).status == 0
    assert load_study(study).settings.network == network.as_posix()


def test_results_are_written_with_no_time_zone_database(tmp_path, monkeypatch):
    def fail(*_, **__):
        raise pa.ArrowInvalid("Cannot locate timezone 'UTC': Timezone database not found")

    for name in ("strftime", "assume_timezone", "local_timestamp"):
        monkeypatch.setattr(pc, name, fail)
    simulate(write_study(tmp_path), tmp_path / "run")
    rows = (tmp_path / "run" / "intervals.csv").read_text().splitlines()
    assert rows[1].startswith("2021-06-05T00:00:00Z,")
    assert rows[-1].startswith("2021-06-05T05:45:00Z,")
