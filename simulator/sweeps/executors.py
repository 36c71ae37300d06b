"""Where tasks run. Each executor gives every task's outcome as it finishes."""

import logging
import multiprocessing
import os
import signal
import threading
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from typing import Any

from cases.common.errors import InputError
from simulator.running.waiting import first_done, interruptibly
from simulator.sweeps.tasks import Outcome, Task, lost, run_task

Execute = Callable[[Sequence[Task]], Iterator[Outcome]]
_TRIES = 2
_THREAD_SETTINGS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
_log = logging.getLogger("windshift")


def executor(workers: int, scheduler: str | None = None) -> AbstractContextManager[Execute]:
    return _on_cluster(scheduler) if scheduler else _on_processes(workers)


@contextmanager
def _on_processes(workers: int) -> Iterator[Execute]:
    """A pool of one per worker, so that a process that dies takes only its own task with it."""
    before = set(multiprocessing.active_children())
    pools = [_new_pool() for _ in range(workers)] if workers > 1 else []

    def execute(tasks: Sequence[Task]) -> Iterator[Outcome]:
        waiting, idle = deque(tasks), list(range(workers))
        running: dict[Future[Outcome], tuple[int, Task]] = {}
        deaths: Counter[int] = Counter()
        while waiting or running:
            while waiting and idle:
                slot, task = idle.pop(), waiting.popleft()
                running[_submit(pools, slot, task)] = slot, task
            for future in first_done(running):
                slot, task = running.pop(future)
                idle.append(slot)
                error = future.exception()
                deaths[id(task)] += isinstance(error, BrokenProcessPool)
                if isinstance(error, BrokenProcessPool) and deaths[id(task)] < _TRIES:
                    waiting.append(task)
                else:
                    yield lost(task, error) if error else future.result()

    try:
        yield execute if pools else _in_this_process
    finally:
        for process in set(multiprocessing.active_children()) - before:
            process.kill()
        for pool in pools:
            interruptibly(partial(pool.shutdown, cancel_futures=True))


def _in_this_process(tasks: Sequence[Task]) -> Iterator[Outcome]:
    for task in tasks:
        try:
            yield run_task(task)
        except Exception as error:  # reported with its point, as a worker's would be
            yield lost(task, error)


def _new_pool() -> ProcessPoolExecutor:
    for name in _THREAD_SETTINGS:  # read by the worker's libraries as they load
        os.environ.setdefault(name, "1")
    return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), initializer=_follow_parent)


def _submit(pools: list[ProcessPoolExecutor], slot: int, task: Task) -> Future[Outcome]:
    try:
        return pools[slot].submit(run_task, task)
    except BrokenProcessPool:
        interruptibly(pools[slot].shutdown)
        pools[slot] = _new_pool()
        return pools[slot].submit(run_task, task)


@contextmanager
def _on_cluster(address: str) -> Iterator[Execute]:
    try:
        from distributed import Client, as_completed
    except ImportError:
        raise InputError("--scheduler needs Dask. Run: pip install distributed") from None
    try:
        client = interruptibly(lambda: Client(address, timeout=10, set_as_default=False))
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address}. Start one with `dask scheduler`, and give "
            "the address that it prints."
        ) from error

    def execute(tasks: Sequence[Task]) -> Iterator[Outcome]:
        # The study travels inside the task, so the scheduler can give it to another worker.
        futures = {client.submit(run_task, task, pure=False): task for task in tasks}
        # as_completed waits in tenths of a second, but Dask's other calls in tens of seconds.
        for future in as_completed(list(futures), loop=client.loop):
            try:
                outcome = interruptibly(future.result)
            except Exception as error:  # whatever the worker raised, or that it died
                outcome = lost(futures[future], error)
            yield outcome

    try:
        if not interruptibly(client.nthreads):
            _log.warning(
                "The scheduler at %s has no workers yet. The sweep waits for one.", address
            )
        yield execute
    finally:
        interruptibly(client.close)


def _follow_parent() -> None:
    """In a worker: leave Ctrl-C to the parent, and end when it does, even if it is killed."""

    def end_with(parent: Any) -> None:
        parent.join()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=end_with, args=(multiprocessing.parent_process(),), daemon=True).start()
