"""What every executor offers, and the one that needs no other process."""

from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, TypeVar

T = TypeVar("T")


class WorkerLostError(Exception):
    """The process that had a call ended without an answer."""


class Executor:
    """Its slots each take one call at a time. A slot keeps to one process and its caches."""

    slots = 1
    is_local = True  # on this machine

    def submit(self, slot: int, function: Callable[[Any], T], argument: object) -> Future[T]:
        future: Future[T] = Future()
        try:
            future.set_result(function(argument))
        except Exception as error:  # as a worker's would be
            future.set_exception(error)
        return future

    def activities(self) -> list[str]:
        """What its other processes are solving."""
        return []

    def close(self) -> None:
        """Calls that are still running are given up."""


def outcome(future: Future[T], is_lost: Callable[[BaseException], bool]) -> Future[T]:
    """The same future, with an executor's own errors for a lost worker as ours."""
    ours: Future[T] = Future()

    def pass_on(done: Future[T]) -> None:
        try:
            ours.set_result(done.result())
        except BaseException as error:  # raised again where ours is read
            reason = str(error).partition("\n")[0]
            ours.set_exception(WorkerLostError(reason) if is_lost(error) else error)

    future.add_done_callback(pass_on)
    return ours
