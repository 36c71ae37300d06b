"""Open the executor that was asked for. This imports little, so a process can start early."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from optimizer.solvers.activity import ACTIVITY
from simulator.execution.base import Executor
from simulator.execution.worker import import_module

_open: list[Executor] = []
_started_early: list[Executor] = []


@contextmanager
def executor(workers: int, scheduler: str | None = None) -> Iterator[Executor]:
    chosen = _started_early.pop() if _started_early and not scheduler else _new(workers, scheduler)
    _open.append(chosen)
    try:
        yield chosen
    finally:
        _open.remove(chosen)
        chosen.close()


@contextmanager
def head_start(workers: int) -> Iterator[None]:
    """While this process has its imports still to do, a worker can do its own beside it."""
    if workers > 1 and "pyomo" not in sys.modules:
        _started_early.append(_new(workers, None))
        _started_early[0].submit(0, import_module, "simulator.running.jobs")
    try:
        yield
    finally:
        while _started_early:
            _started_early.pop().close()


def activities() -> list[str]:
    """What is being solved, here and by the workers."""
    found = [str(ACTIVITY), *(words for each in list(_open) for words in each.activities())]
    return list(dict.fromkeys(filter(None, found)))


def _new(workers: int, scheduler: str | None) -> Executor:
    if scheduler:
        from simulator.execution.cluster import Cluster

        return Cluster(scheduler)
    if workers > 1:
        from simulator.execution.pool import Pool

        return Pool(workers)
    return Executor()
