"""What differs on Windows, tried through ntpath and mocks."""

from pathlib import PureWindowsPath

import pytest

from cases.common import operating_system
from cases.common.operating_system import command_line
from optimizer.errors import SolveError
from optimizer.solvers.chain import SolverChain
from tests.helpers import write_study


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
