"""Local processes, by loky, which does not run the user's script again and sends its classes."""

import errno
import os
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Future
from contextlib import contextmanager, suppress
from multiprocessing import resource_tracker
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, TypeVar

from loky import ProcessPoolExecutor

from cases.common.errors import InputError
from optimizer.solvers.activity import ACTIVITY
from simulator.execution import worker
from simulator.execution.base import Executor, outcome

T = TypeVar("T")
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Pool(Executor):
    """A process for each slot, started on first use. One that dies takes only its own call."""

    def __init__(self, slots: int) -> None:
        self.slots = slots
        self._processes: dict[int, Any] = {}
        self._status = TemporaryDirectory(prefix="windshift-", ignore_cleanup_errors=True)

    def submit(self, slot: int, function: Callable[[Any], T], argument: object) -> Future[T]:
        try:
            if slot in self._processes:
                with suppress(BrokenExecutor):
                    return self._sent(slot, function, argument)
                self._processes.pop(slot).shutdown(kill_workers=True)
            self._processes[slot] = self._new_executor(slot)
            with _deaf_to_ctrl_c():
                return self._sent(slot, function, argument)
        except OSError as error:
            if error.errno not in (errno.EMFILE, errno.EAGAIN, errno.ENOMEM):
                raise
            raise InputError(
                f"Process {slot + 1} of {self.slots} cannot start: {error.strerror}. Lower "
                "--workers."
            ) from error

    def activities(self) -> list[str]:
        found = []
        for path in Path(self._status.name).glob("*"):
            with suppress(OSError, UnicodeError):
                found.append(path.read_text("utf-8"))
        return found

    def close(self) -> None:
        for process in self._processes.values():
            process.shutdown(kill_workers=True)
        self._processes.clear()
        self._status.cleanup()

    def _sent(self, slot: int, function: Callable[[Any], T], argument: object) -> Future[T]:
        future = self._processes[slot].submit(function, argument)
        return outcome(future, lambda error: isinstance(error, BrokenExecutor))

    def _new_executor(self, slot: int) -> Any:
        arguments = os.getpid(), str(Path(self._status.name, str(slot))), ACTIVITY.is_verbose
        return ProcessPoolExecutor(
            1, initializer=worker.set_up, initargs=arguments, env=_ONE_THREAD
        )


@contextmanager
def _deaf_to_ctrl_c() -> Iterator[None]:
    """A process that is started now inherits that, so it prints no traceback while it loads."""
    if threading.current_thread() is not threading.main_thread() or os.name != "posix":
        yield
        return
    resource_tracker.ensure_running()  # which would otherwise lift the block as it starts
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
