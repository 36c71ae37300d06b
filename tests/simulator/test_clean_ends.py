"""A run ends with a listed status, and leaves its caller's process as it was."""

import errno
import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from cases.common.errors import InputError
from optimizer.errors import SolveError
from simulator.cli import progress
from simulator.execution import worker
from simulator.execution.cluster import Cluster
from tests.helpers import ROOT, hourly_study, one_bus


@pytest.fixture
def study(tmp_path):
    return hourly_study(tmp_path, one_bus(), {"load": [100] * 3})


@pytest.fixture
def scheduler(tmp_path):
    distributed = pytest.importorskip("distributed")
    keys = {"processes": False, "protocol": "tcp", "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(n_workers=1, local_directory=tmp_path, **keys) as cluster:
        yield cluster


def test_simulate_leaves_the_process_as_it_found_it(study, tmp_path):
    script = (
        "import multiprocessing, os, sys; before = dict(os.environ); import windshift\n"
        "windshift.simulate(sys.argv[1], out=sys.argv[2])\n"
        "from optimizer.solvers import memory\n"
        "print(multiprocessing.get_start_method(True), os.environ == before)\n"
        "print(memory._is_own_process)"
    )
    environment = {k: v for k, v in os.environ.items() if not k.startswith(("KMP", "OPENBLAS"))}
    command = [sys.executable, "-c", script, study, tmp_path / "out"]
    done = subprocess.run(command, capture_output=True, text=True, cwd=ROOT, env=environment)
    assert done.stdout.split() == ["None", "True", "False"], done.stderr


def test_a_lost_scheduler_is_one_error_that_says_how_to_go_on(scheduler):
    cluster = Cluster(scheduler.scheduler_address)
    assert cluster.submit(0, abs, -2).result() == 2
    cluster._client.close()
    with pytest.raises(SolveError, match=r"scheduler at .* was lost.*--resume"):
        cluster.submit(0, abs, -2)
    cluster.close()


def test_a_worker_of_another_release_is_refused(scheduler, monkeypatch):
    monkeypatch.setattr(worker, "version", iter_versions("1.0", "0.9"))
    with pytest.raises(InputError, match=r"has Windshift 1\.0 .* has Windshift 0\.9"):
        Cluster(scheduler.scheduler_address)


def iter_versions(*numbers):
    """The worker is a thread of this process, and is asked second."""
    left = iter(numbers)
    return type("Version", (), {"__version__": property(lambda _: next(left))})()


@pytest.mark.parametrize("number", [errno.ENOSPC, errno.EROFS])
@pytest.mark.parametrize("command", [["run"], ["sweep", "--set", "seed=1,2"]])
def test_a_full_or_read_only_disk_is_status_4(cli, study, tmp_path, monkeypatch, number, command):
    def refuse(*_, **__):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr(Path, "mkdir", refuse)
    assert cli(*command, study, "--out", tmp_path / "out").status == 4


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere a file's name is always Unicode")
def test_a_folder_named_in_latin_1_gets_its_report(cli, tmp_path):
    folder = tmp_path / os.fsdecode(b"caf\xe9")
    folder.mkdir()
    path = hourly_study(folder, one_bus(), {"load": [100] * 3})
    assert cli("run", path, "--out", folder / "out").status == 0
    assert "caf\ufffd" in (folder / "out/report.html").read_text("utf-8")


def test_a_log_says_how_long_a_long_run_will_take(capsys, monkeypatch):
    clock = SimpleNamespace(now=0.0)
    monkeypatch.setattr(progress, "time", SimpleNamespace(monotonic=lambda: clock.now))
    line = progress._Line("hours")
    for done, clock.now in ((1, 500.0), (2, 530.0), (3, 560.0)):
        line.count(done, 102)
    assert capsys.readouterr().err == "2 of 102 hours, about 50 min left\n"
