"""A Dask cluster. All that a call needs travels with it, so no file system is shared."""

import logging
import time
import uuid
from collections.abc import Callable
from concurrent.futures import CancelledError, Future
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar

from cases.common.errors import InputError
from cases.common.waiting import interruptibly
from optimizer.errors import SolveError
from optimizer.solvers.activity import ACTIVITY
from simulator.execution import worker
from simulator.execution.base import Executor, outcome

T = TypeVar("T")
_COUNT_SECONDS = 5.0  # between looks at the cluster, which may grow and shrink
_NO_ANSWER = (OSError, RuntimeError, CancelledError, AttributeError)  # as a closing client raises
_DASK_LOGS = ("distributed", "distributed.client", "tornado.application")
_log = logging.getLogger("windshift")


class Cluster(Executor):
    is_local = False

    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError("--scheduler needs Dask. Run: pip install distributed") from None
        try:
            self._client = interruptibly(
                lambda: distributed.Client(address, timeout=10, set_as_default=False)
            )
        except (OSError, ValueError) as error:
            raise InputError(
                f"No Dask scheduler answers at {address}. Start one with `dask scheduler`, and "
                "give the address that it prints."
            ) from error
        self._address = address
        self._killed = distributed.KilledWorker
        self._release = worker.release()
        self._checked: set[str] = set()
        # Dask logs a traceback for each call that finds the scheduler gone. We say it once.
        self._levels = {name: logging.getLogger(name).level for name in _DASK_LOGS}
        for name in _DASK_LOGS:
            logging.getLogger(name).setLevel(logging.CRITICAL + 1)
        self._topic, self._futures = f"windshift-{uuid.uuid4()}", dict[int, Any]()
        self._told: dict[str, tuple[str, float]] = {}
        self._workers, self._counted_at = list[str](), -_COUNT_SECONDS
        try:
            self._ask(lambda: self._client.subscribe_topic(self._topic, self._hear))
            if not self._addresses():
                _log.warning("The scheduler at %s has no workers yet. We wait for one.", address)
        except BaseException:
            self.close()
            raise

    @property
    def slots(self) -> int:  # type: ignore[override]
        return max(len(self._addresses()), 1)

    def submit(self, slot: int, function: Callable[[Any], T], argument: object) -> Future[T]:
        place = self._addresses()[slot : slot + 1]
        keys = {"workers": place, "allow_other_workers": True} if place else {}
        call = _Call(self._topic, ACTIVITY.is_verbose, function, argument)
        key = f"windshift-{uuid.uuid4()}"
        future = self._futures[slot] = self._ask(lambda: self._client.submit(call, key=key, **keys))
        # Only under the status "error" is the exception the call's own.
        return outcome(future, lambda e: future.status != "error" or isinstance(e, self._killed))

    def activities(self) -> list[str]:
        told = list(self._told.values())
        return [words for words, at in told if time.monotonic() - at < _COUNT_SECONDS]

    def close(self) -> None:
        try:
            with suppress(*_NO_ANSWER):
                interruptibly(self._client.close)
        finally:
            for name, level in self._levels.items():
                logging.getLogger(name).setLevel(level)

    def _ask(self, call: Callable[[], T]) -> T:
        try:
            if self._client.status != "running":
                raise ConnectionError
            return interruptibly(call)
        except _NO_ANSWER as error:
            raise SolveError(
                f"The Dask scheduler at {self._address} was lost. What was done is stored: start "
                "the scheduler again, and go on with --resume."
            ) from error

    def _addresses(self) -> list[str]:
        if time.monotonic() - self._counted_at > _COUNT_SECONDS:
            self._workers = sorted(self._ask(self._client.nthreads))
            self._counted_at = time.monotonic()
            self._check_releases([each for each in self._workers if each not in self._checked])
        return self._workers

    def _check_releases(self, addresses: list[str]) -> None:
        if not addresses:
            return
        run = partial(self._client.run, worker.release, workers=addresses, on_error="return")
        for address, release in self._ask(run).items():
            if isinstance(release, OSError):  # it has left
                continue
            if release != self._release:
                found = f"Windshift {release}" if isinstance(release, str) else "another or none"
                raise InputError(
                    f"This computer has Windshift {self._release}, and the worker at {address} has "
                    f"{found}. Install the same on every worker, and go on with --resume."
                )
            self._checked.add(address)

    def _hear(self, event: Any) -> None:
        address, words = event[1]
        self._told[address] = words, time.monotonic()


class _Call:
    """Dask would search a plain argument for its own futures, and rebuild what it walks through."""

    def __init__(self, *arguments: Any) -> None:
        self._arguments = arguments

    def __call__(self) -> Any:
        return worker.telling(*self._arguments)
