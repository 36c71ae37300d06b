"""What differs on Windows, tried through ntpath and mocks."""

import _thread
import errno
import multiprocessing
import ntpath
import os
import signal
import sys
import threading
import time
from contextlib import contextmanager
from pathlib import Path, PureWindowsPath
from types import SimpleNamespace

import pyarrow as pa
import pyarrow.compute as pc
import pytest

from cases.common import operating_system
from cases.common.operating_system import command_line
from cases.common.waiting import first_done
from cases.init import paths
from optimizer.errors import SolveError
from optimizer.solvers.chain import SolverChain
from simulator import load_results, load_study, simulate, sweep
from simulator.execution.choice import executor
from simulator.folders import atomic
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
        patch.setattr(os.path, "relpath", lambda *_, real=ntpath.relpath: real(r"D:\a", r"C:\b"))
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


@contextmanager
def held_open(path, refusals=float("inf")):
    """As Windows does, refuse to replace or remove the file."""

    def guarded(change):
        def attempt(*paths, **options):
            nonlocal refusals
            if Path(paths[-1]) == path and path.exists() and refusals > 0:
                refusals -= 1
                raise PermissionError(errno.EACCES, "Access is denied", str(paths[0]))
            return change(*paths, **options)

        return attempt

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(os, "replace", guarded(os.replace))
        patch.setattr(os, "unlink", guarded(os.unlink))
        patch.setattr(atomic, "_PAUSES_SECONDS", (0, 0))
        yield


@pytest.mark.parametrize("name", ["intervals.csv", "flows.parquet", "study.toml", "report.html"])
def test_a_result_open_in_excel_is_named_and_nothing_is_lost(
    cli, windows, small_run, tmp_path, name
):
    command = write_study(tmp_path), "--out", tmp_path / "run", "--resume"
    assert cli(*command, "--days", 0.125).status == 0
    with held_open(tmp_path / "run" / name):
        done = cli(*command)
    assert done.status == 4
    assert f"Cannot write {tmp_path / 'run' / name}: " in done.err
    assert "such as Excel, close it" in done.err
    assert not list(tmp_path.rglob("*.tmp"))
    assert cli(*command).status == 0
    assert load_results(tmp_path / "run").intervals.equals(small_run.intervals)


def test_a_sweeps_table_open_in_excel_is_named(windows, tmp_path):
    arguments = write_study(tmp_path, days=1 / 24), {"flexibility": [0.1]}, tmp_path / "out"
    table = sweep(*arguments).table
    with held_open(tmp_path / "out" / "sweep.csv"), pytest.raises(PermissionError) as refusal:
        sweep(*arguments, resume=True)
    assert refusal.match(r"Excel, close it there: '.*sweep\.csv'$")
    assert sweep(*arguments, resume=True).table.equals(table)


def test_a_file_held_for_a_moment_is_waited_for(windows, tmp_path):
    path = tmp_path / "checkpoint.json"
    path.write_text("old")
    with held_open(path, refusals=2):
        atomic.write_text(path, "new")
    assert path.read_text() == "new"


@pytest.mark.parametrize(("command", "name"), [("audit", "intervals.csv"), ("run", "series.csv")])
def test_a_file_that_cannot_be_read_while_open_is_not_called_damaged(
    cli, windows, run_copy, tmp_path, monkeypatch, command, name
):
    target = run_copy if command == "audit" else write_study(tmp_path)
    true_open = Path.open

    def refuse(path, *arguments, **options):
        if path.name == name:
            raise PermissionError(errno.EACCES, "Permission denied", str(path))
        return true_open(path, *arguments, **options)

    monkeypatch.setattr(Path, "open", refuse)
    assert f"{name} cannot be read: Permission denied. If it is open" in cli(command, target).err


@contextmanager
def stopped_by_ctrl_c(after=0.3):
    """As on Windows, interrupt_main wakes no wait: it is noticed when the wait returns."""
    timer, started = threading.Timer(after, _thread.interrupt_main), time.monotonic()
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job has none
    timer.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            yield
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, handler)
    assert time.monotonic() - started < after + 5


def test_ctrl_c_ends_the_wait_for_a_process():
    before = set(multiprocessing.active_children())
    with stopped_by_ctrl_c(), executor(2) as slots:
        first_done([slots.submit(slot, time.sleep, 30) for slot in range(2)])
    assert set(multiprocessing.active_children()) <= before


@pytest.mark.parametrize("slow", ["connect", "nthreads", "result", "close"])
def test_ctrl_c_ends_each_wait_for_dask(monkeypatch, slow):
    release = threading.Event()

    def step(name):
        return release.wait(10) if name == slow else True

    class Client:
        status = "running"

        def __init__(self, *_, **__):
            step("connect")

        def run(self, *_, **__):
            return {}

        def nthreads(self):
            return {"a worker": step("nthreads")}

        def submit(self, *_, **__):
            return self

        def subscribe_topic(self, *_):
            pass

        def add_done_callback(self, call):
            if slow != "result":
                call(SimpleNamespace(result=list))

        def close(self):
            step("close")

    monkeypatch.setitem(
        sys.modules, "distributed", SimpleNamespace(Client=Client, KilledWorker=OSError)
    )
    with stopped_by_ctrl_c(), executor(1, "made-up") as slots:
        first_done([slots.submit(0, len, "task")])
    release.set()
