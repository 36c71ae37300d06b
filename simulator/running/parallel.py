"""Share a run's policies among processes.

Policies share nothing but their draws, which each process makes for itself, so the results are the
same to the last bit.
"""

import pickle
import queue
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from cases.study.loading import Study
from optimizer.errors import SolveError
from simulator.loop.records import HourRecord
from simulator.loop.state import State
from simulator.running.launching import end, helper_process
from simulator.running.waiting import WAIT_SECONDS

LEAST_WORK = 100  # in hours of a small plain study; less is over before a helper pays for its start
_HOURS_AHEAD = 48
# What each policy costs on a plain study, and what the main process spends on storing.
_WORK = {"stochastic": 4.5, "cvar": 5.0, "robust": 2.5, "quantile": 2.2, "deterministic": 1.4}
_WORK_OF_OTHERS, _STORING, _DAY_PLAN = 1.0, 0.7, 10.0


def shares(study: Study, policies: Sequence[str], workers: int, hours: int) -> list[list[str]]:
    """The built-in policies that each helper takes, slowest first to whoever has least to do."""
    settings, system = study.settings, study.system
    day_plan = _DAY_PLAN * (system.has_day_plan or bool(settings.commitment))
    size = (1 + len(system.network.bus_ids) / 100) * (1 + settings.demand.uncertain + day_plan)
    if hours * size < LEAST_WORK:
        return []
    work = {name: _WORK.get(name, _WORK_OF_OTHERS) + day_plan for name in policies}
    movable = [name for name in policies if name in (*_WORK, "perfect")]
    loads = [0.0] * min(workers, len(movable) + (len(movable) < len(policies)))
    loads[0] = _STORING + sum(work[name] for name in policies if name not in movable)
    groups: list[list[str]] = [[] for _ in loads]
    for name in sorted(movable, key=lambda name: -work[name]):
        at = loads.index(min(loads))
        groups[at].append(name)
        loads[at] += work[name]
    return [group for group in groups[1:] if group]


class Helper:
    """It fits its wind model while the main process fits its own."""

    def __init__(self, study: Study, policies: list[str]) -> None:
        self.policies = policies
        self._orders: queue.Queue[Any] = queue.Queue()
        self._records: queue.Queue[Any] = queue.Queue(_HOURS_AHEAD)
        self._process = helper_process()
        self._orders.put((study, policies))
        self._threads = [
            threading.Thread(target=f, daemon=True) for f in (self._send, self._listen)
        ]
        for thread in self._threads:
            thread.start()

    def begin(self, hours: range, states: Mapping[str, State]) -> None:
        self._orders.put((hours, {name: states[name] for name in self.policies}))

    def receive(self) -> HourRecord:
        message = next_of(self._records)
        if isinstance(message, Exception):
            raise message
        return message

    def close(self) -> None:
        self._process.kill()
        self._orders.put(None)
        while any(thread.is_alive() for thread in self._threads):
            with suppress(queue.Empty):  # the listener may be waiting for room
                self._records.get(timeout=0.002)
        end(self._process)

    def _send(self) -> None:
        stream = self._process.stdin
        assert stream
        with suppress(OSError):  # the listener reports a helper that has ended
            while (order := self._orders.get()) is not None:
                pickle.dump(order, stream)
                stream.flush()

    def _listen(self) -> None:
        assert self._process.stdout
        with suppress(EOFError, pickle.UnpicklingError):
            while True:
                self._records.put(pickle.load(self._process.stdout))
        self._records.put(
            SolveError(
                f"The second process ended with status {self._process.wait()}. Go on with "
                "--resume, and with --workers 1 if memory is short."
            )
        )


@contextmanager
def helpers_for(study: Study, groups: list[list[str]]) -> Iterator[list[Helper]]:
    helpers: list[Helper] = []
    try:
        helpers.extend(Helper(study, group) for group in groups)
        yield helpers
    finally:
        for helper in helpers:
            helper.close()


def joined(own: Iterator[HourRecord], helpers: list[Helper]) -> Iterator[HourRecord]:
    for record in own:
        quantities, states = dict(record.quantities), dict(record.states)
        for other in [helper.receive() for helper in helpers]:
            quantities |= other.quantities
            states |= other.states
        yield HourRecord(record.hour, quantities, states)


def next_of(messages: queue.Queue[Any]) -> Any:
    while True:
        with suppress(queue.Empty):
            return messages.get(timeout=WAIT_SECONDS)
