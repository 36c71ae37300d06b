"""What a worker process does beside its calls. This imports little."""

import hashlib
import importlib
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from optimizer.solvers.activity import ACTIVITY
from optimizer.solvers.memory import own_the_process
from simulator import version

T = TypeVar("T")
_TICK_SECONDS = 0.5
_SYNCHRONIZE = 0x00100000  # Windows' right to wait for a process


def set_up(parent: int, status_file: str, is_verbose: bool) -> None:
    """Leave Ctrl-C and standard output to the parent, and end with it, even if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    with suppress(OSError):  # a windowed program has neither stream
        os.dup2(2, 1)
    if "fork" in multiprocessing.get_all_start_methods():
        # Pyomo makes a lock on import. Under any other method, a killed worker would leak it.
        multiprocessing.set_start_method("fork", force=True)
    ACTIVITY.is_verbose = is_verbose
    own_the_process()
    threading.Thread(target=_watch, args=(parent, Path(status_file)), daemon=True).start()


def import_module(name: str) -> None:
    importlib.import_module(name)


def release() -> str:
    """The version and a hash of the source, since two checkouts may have one version."""
    root = Path(__file__).parents[2]
    digest = hashlib.sha256()
    for package in ("cases", "optimizer", "scenarios", "simulator"):
        for path in sorted((root / package).rglob("*.py"), key=Path.as_posix):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return f"{version.__version__} ({digest.hexdigest()[:8]})"


def telling(topic: str, is_verbose: bool, function: Callable[[Any], T], argument: object) -> T:
    """On a Dask worker, whose scheduler carries the progress line."""
    from distributed import get_worker

    worker, is_done, ACTIVITY.is_verbose = get_worker(), threading.Event(), is_verbose

    def tell() -> None:
        while not is_done.wait(4 * _TICK_SECONDS):
            worker.log_event(topic, [worker.address, str(ACTIVITY)])

    threading.Thread(target=tell, daemon=True).start()
    try:
        with _ONE_AT_A_TIME:
            return function(argument)
    finally:
        is_done.set()


# A Dask worker may have several threads, and Pyomo is not safe in more than one.
_ONE_AT_A_TIME = threading.Lock()


def _watch(parent: int, status_file: Path) -> None:
    told = ""
    while _lives_a_while(parent):
        if (now := str(ACTIVITY)) != told:
            with suppress(OSError):
                status_file.write_text(told := now, encoding="utf-8")
    os._exit(1)


def _lives_a_while(parent: int) -> bool:
    if sys.platform == "win32":
        import _winapi

        try:
            handle = _winapi.OpenProcess(_SYNCHRONIZE, False, parent)
        except OSError:
            return False
        waited = _winapi.WaitForSingleObject(handle, int(1000 * _TICK_SECONDS))
        _winapi.CloseHandle(handle)
        return bool(waited == _winapi.WAIT_TIMEOUT)
    time.sleep(_TICK_SECONDS)
    return os.getppid() == parent
