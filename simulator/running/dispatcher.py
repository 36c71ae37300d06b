"""Hand a run's jobs to an executor's slots, and their hours to the writer."""

import logging
import uuid
from collections import defaultdict
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from contextlib import suppress

import cloudpickle

from cases.common.waiting import first_done
from cases.study.loading import Study
from optimizer.engines.failure import WindowError
from optimizer.errors import SolveError
from simulator.execution.base import Executor, WorkerLostError
from simulator.folders.writer import RunWriter
from simulator.forecasting.sources import ScenarioSource
from simulator.loop.records import HourRecord
from simulator.policies.hooks import Policy
from simulator.running import lanes
from simulator.running.jobs import Done, Job, forget, run_job
from simulator.running.lanes import Lane

_JOB_SECONDS = 1.0  # so that the progress bar moves, and a stop loses little
_LOCAL_LANE_JOB_SECONDS = 10.0  # beside a lane that keeps this process from handing out more
_MOST_LOSSES = 2
_MOST_HOURS_AHEAD = 28 * 24  # of its partition's other lanes, for which its hours wait in memory
_HERE = -1  # the slot that is this process
_log = logging.getLogger("windshift.jobs")


class Dispatcher:
    def __init__(
        self,
        study: Study,
        policies: Sequence[str | Policy],
        source: ScenarioSource | None,
        writer: RunWriter,
        executor: Executor,
    ) -> None:
        self._study, self._source, self._writer, self._executor = study, source, writer, executor
        self._policies = {p if isinstance(p, str) else p.name: p for p in policies}
        self._run, self._sent = uuid.uuid4().hex, set[int]()
        self._running: dict[Future[Done | None], tuple[int, Lane]] = {}
        self._last: dict[int, Lane] = {}  # by slot
        self._joining: dict[int, list[HourRecord]] = defaultdict(list)  # by hour
        self._entering: dict[int, list[HourRecord]] = defaultdict(list)  # by partition's start
        self._failure: WindowError | None = None
        self._lanes = self._plan()

    def run(self, progress: Callable[[], None]) -> None:
        """Raises the failure of the earliest hour, once all before it are done."""
        try:
            while self._hand_out():
                for future in first_done(self._running):
                    self._take(future, *self._running.pop(future), progress)
        finally:
            forget(self._run)
        if self._failure:
            raise self._failure

    def _plan(self) -> list[Lane]:
        left, names = self._writer.unfinished(), list(self._policies)
        hours = sum(part.stop - done for part, done, _ in left)
        is_remote = type(self._executor) is not Executor and self._source is None
        is_remote = is_remote and _can_be_sent(self._study.system.devices)
        slots = self._executor.slots
        if is_remote and self._executor.is_local and not lanes.is_worth_workers(self._study, hours):
            is_remote = False
        # A user's policy may count on being the caller's own object, so it stays where it can.
        stays = [
            name
            for name, policy in self._policies.items()
            if not is_remote
            or (not isinstance(policy, str) and len(left) == 1 and self._executor.is_local)
            or not _can_be_sent(policy)
        ]
        moving, planned = [name for name in names if name not in stays], []
        counts = lanes.group_counts(len(left), max(slots - bool(stays), 1)) if left else []
        for (part, done, states), count in zip(left, counts, strict=True):
            first = done if states else max(done - self._study.settings.warm_up_hours, 0)
            groups = [*lanes.groups_of(self._study, moving, count), *[tuple(stays)] * bool(stays)]
            for group in groups:
                own = {name: states[name] for name in group} if states else {}
                planned.append(Lane(part, group, range(first, part.stop), own, group[0] in stays))
        return planned

    def _hand_out(self) -> bool:
        """Whether any job is under way. A slot keeps to its lane, or else takes the earliest."""
        self._lanes = [lane for lane in self._lanes if self._is_wanted(lane)]
        busy = dict(self._running.values())
        ready = [
            lane
            for lane in self._lanes
            if not any(lane is other for other in busy.values()) and not self._is_far_ahead(lane)
        ]
        slots = self._executor.slots if any(not lane.is_local for lane in ready) else 0
        idle = [slot for slot in (*range(slots), _HERE) if slot not in busy]
        for is_choosy in (True, False):
            for slot in list(idle):
                fitting = [lane for lane in ready if lane.is_local == (slot == _HERE)]
                if is_choosy:
                    fitting = [
                        lane for lane in fitting if lane is self._last.get(slot) and slot != _HERE
                    ]
                if fitting:
                    ready = [lane for lane in ready if lane is not fitting[0]]
                    idle.remove(slot)
                    self._submit(slot, fitting[0])
        return bool(self._running)

    def _is_wanted(self, lane: Lane) -> bool:
        if self._failure and lane.hours:
            return max(lane.hours.start, lane.partition.start) < self._failure.hour
        return bool(lane.hours)

    def _is_far_ahead(self, lane: Lane) -> bool:
        others = (each.hours.start for each in self._lanes if each.partition == lane.partition)
        return lane.hours.start > min(others) + _MOST_HOURS_AHEAD

    def _submit(self, slot: int, lane: Lane) -> None:
        seconds = _LOCAL_LANE_JOB_SECONDS if any(e.is_local for e in self._lanes) else _JOB_SECONDS
        job = Job(
            self._run,
            None if slot in self._sent else self._study,
            tuple(self._policies[name] for name in lane.policies),
            lane.hours,
            lane.states,
            0.0 if lane.is_local else seconds,
            self._source,
        )
        self._sent.add(slot)
        self._last[slot] = lane
        executor = Executor() if lane.is_local else self._executor
        self._running[executor.submit(slot, run_job, job)] = slot, lane

    def _take(
        self, future: Future[Done | None], slot: int, lane: Lane, progress: Callable[[], None]
    ) -> None:
        try:
            done = future.result()
        except WorkerLostError as error:
            lane.losses, done = lane.losses + 1, None
            if lane.losses > _MOST_LOSSES:
                raise SolveError(
                    f"A worker was lost {lane.losses} times at one job ({error}). Go on with "
                    "--resume, and with --workers 1 if memory is short."
                ) from error
        if done is None:  # the job is repeated, with the study
            self._sent.discard(slot)
            return
        _log.debug("%s: %d hours in %.3f s", lane.policies, len(done.records), done.cpu_seconds)
        lane.losses = 0
        for record in done.records:
            lane.hours, lane.states = lane.hours[1:], record.states
            for note in record.notes:
                self._writer.warn(note)
            self._join(lane.partition.start, record, progress)
        if failure := done.failure:
            lane.hours = range(0)
            if not self._failure or failure.hour < self._failure.hour:
                self._failure = failure

    def _join(self, first_hour: int, record: HourRecord, progress: Callable[[], None]) -> None:
        """An hour is written once every group of policies has it. A warm-up leaves only its end."""
        if record.hour < first_hour - 1:
            return
        waiting = self._joining if record.hour >= first_hour else self._entering
        parts = waiting[record.hour]
        parts.append(record)
        if sum(len(part.states) for part in parts) < len(self._policies):
            return
        del waiting[record.hour]
        states = {name: state for part in parts for name, state in part.states.items()}
        states = {name: states[name] for name in self._policies}
        if record.hour < first_hour:
            self._writer.enter(first_hour, states)
            return
        quantities = {name: own for part in parts for name, own in part.quantities.items()}
        self._writer.add(HourRecord(record.hour, quantities, states))
        progress()


def _can_be_sent(given: object) -> bool:
    with suppress(Exception):  # pickling a user's object can raise anything
        return bool(cloudpickle.dumps(given))
    return False
