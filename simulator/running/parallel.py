"""Run the stochastic policy in a second process, beside the others.

It costs about as much as all of those together. Policies share nothing but their draws, which
each process makes for itself, so the results are the same to the last bit.
"""

import multiprocessing
import os
import queue
import signal
import threading
from collections.abc import Generator, Iterator
from typing import Any

from threadpoolctl import threadpool_limits

from cases.study.loading import Study
from optimizer.errors import SolveError
from simulator.forecasting.forecaster import Forecaster
from simulator.loop.clock import Loop
from simulator.loop.policies import Stochastic
from simulator.loop.records import HourRecord
from simulator.loop.state import State
from simulator.running.waiting import WAIT_SECONDS

LEAST_HOURS = 240  # a shorter run is over before a second process pays for its start
_HOURS_AHEAD = 48


def with_stochastic_beside(
    others: Iterator[HourRecord], study: Study, hours: range, state: State
) -> Generator[HourRecord, None, None]:
    context = multiprocessing.get_context("spawn")
    channel = context.Queue(_HOURS_AHEAD)
    worker = context.Process(target=_work, args=(study, hours, state, channel), daemon=True)
    worker.start()
    try:
        for own in others:
            other = _receive(channel, worker)
            yield HourRecord(own.hour, own.quantities | other.quantities, own.states | other.states)
    finally:
        worker.kill()
        while worker.is_alive():
            worker.join(WAIT_SECONDS)
        channel.close()


def follow_parent() -> None:
    """In a worker: leave Ctrl-C to the parent, and end when it does, even if it is killed."""

    def end_with(parent: Any) -> None:
        parent.join()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=end_with, args=(multiprocessing.parent_process(),), daemon=True).start()


def _receive(channel: Any, worker: Any) -> HourRecord:
    while True:
        was_alive = worker.is_alive()
        try:
            message = channel.get(timeout=WAIT_SECONDS)
        except queue.Empty:
            if was_alive:
                continue
            raise SolveError(
                f"The second process ended with status {worker.exitcode}. Go on with --resume, "
                "and with --workers 1 if memory is short."
            ) from None
        if isinstance(message, Exception):
            raise message
        return message


def _work(study: Study, hours: range, state: State, channel: Any) -> None:
    follow_parent()
    try:
        with threadpool_limits(1):
            loop = Loop(study, [Stochastic()], Forecaster(study))
            for record in loop.run(hours, {Stochastic.name: state}):
                channel.put(record)
    except SolveError as error:
        channel.put(error)
