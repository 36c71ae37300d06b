"""A Dask cluster. All that a call needs travels with it, so no file system is shared."""

import logging
import time
import uuid
from collections.abc import Callable
from concurrent.futures import CancelledError, Future
from typing import Any, TypeVar

from cases.common.errors import InputError
from cases.common.waiting import interruptibly
from optimizer.solvers.activity import ACTIVITY
from simulator.execution import worker
from simulator.execution.base import Executor, outcome

T = TypeVar("T")
_COUNT_SECONDS = 5.0  # between looks at the cluster, which may grow and shrink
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
        self._lost = distributed.KilledWorker, CancelledError
        self._topic, self._futures = f"windshift-{uuid.uuid4()}", dict[int, Any]()
        self._told: dict[str, tuple[str, float]] = {}
        self._workers, self._counted_at = list[str](), -_COUNT_SECONDS
        try:
            interruptibly(lambda: self._client.subscribe_topic(self._topic, self._hear))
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
        self._futures[slot] = self._client.submit(call, key=f"windshift-{uuid.uuid4()}", **keys)
        return outcome(self._futures[slot], self._lost)

    def activities(self) -> list[str]:
        told = list(self._told.values())
        return [words for words, at in told if time.monotonic() - at < _COUNT_SECONDS]

    def close(self) -> None:
        interruptibly(self._client.close)

    def _addresses(self) -> list[str]:
        if time.monotonic() - self._counted_at > _COUNT_SECONDS:
            self._workers = sorted(interruptibly(self._client.nthreads))
            self._counted_at = time.monotonic()
        return self._workers

    def _hear(self, event: Any) -> None:
        address, words = event[1]
        self._told[address] = words, time.monotonic()


class _Call:
    """Dask would search a plain argument for its own futures, and rebuild what it walks through."""

    def __init__(self, *arguments: Any) -> None:
        self._arguments = arguments

    def __call__(self) -> Any:
        return worker.telling(*self._arguments)
