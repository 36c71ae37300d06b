"""Waits that Ctrl-C can end. Windows notices it only once a wait returns, so each is short."""

import threading
from collections.abc import Callable, Iterable
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import TypeVar

WAIT_SECONDS = 0.2
_THREAD_NAME = "windshift-call"
T = TypeVar("T")


def first_done(futures: Iterable[Future[T]]) -> set[Future[T]]:
    pending, done = list(futures), set[Future[T]]()
    while pending and not done:
        done = wait(pending, WAIT_SECONDS, FIRST_COMPLETED).done
    return done


def interruptibly(call: Callable[[], T]) -> T:
    """For a library's call that does not return to Python: it blocks another thread instead."""
    future: Future[T] = Future()

    def work() -> None:
        try:
            future.set_result(call())
        except BaseException as error:  # raised again in the caller's thread
            future.set_exception(error)

    threading.Thread(target=work, name=_THREAD_NAME, daemon=True).start()
    return first_done([future]).pop().result()


def is_a_call_abandoned() -> bool:
    """Whether one that was interrupted is still running."""
    return any(thread.name == _THREAD_NAME for thread in threading.enumerate())
