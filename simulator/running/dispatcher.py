"""Hand the jobs of some runs to an executor's slots, and their hours to the writers."""

import logging
import uuid
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass, field

import cloudpickle

from cases.common.waiting import first_done
from cases.study.loading import Study
from optimizer.engines.failure import WindowError
from optimizer.errors import SolveError
from simulator.execution.base import Executor, WorkerLostError
from simulator.folders.writer import RunWriter
from simulator.forecasting.sources import ScenarioSource
from simulator.loop.records import HourRecord
from simulator.loop.state import State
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


@dataclass(eq=False)
class Run:
    """The base, or one variant."""

    study: Study
    policies: Sequence[str | Policy]
    source: ScenarioSource | None
    writer: RunWriter
    failure: WindowError | None = None  # of its earliest hour that failed
    token: str = field(default_factory=lambda: uuid.uuid4().hex)
    sent: set[int] = field(default_factory=set)  # the slots that have its study
    # The records of some of its policies, which wait for the others': by hour.
    waiting: dict[tuple[int, bool], list[HourRecord]] = field(default_factory=dict)

    @property
    def by_name(self) -> dict[str, str | Policy]:
        return {p if isinstance(p, str) else p.name: p for p in self.policies}

    def join(self, first_hour: int, record: HourRecord) -> bool:
        """An hour is written once every group of policies has it. A warm-up leaves only its end."""
        if record.hour < first_hour - 1:
            return False
        key = record.hour, record.hour < first_hour
        parts = self.waiting.setdefault(key, [])
        parts.append(record)
        if sum(len(part.states) for part in parts) < len(self.policies):
            return False
        del self.waiting[key]
        states = {name: state for part in parts for name, state in part.states.items()}
        states = {name: states[name] for name in self.by_name}
        if record.hour < first_hour:
            self.writer.enter(first_hour, states)
            return False
        quantities = {name: own for part in parts for name, own in part.quantities.items()}
        self.writer.add(HourRecord(record.hour, quantities, states))
        return True


class Dispatcher:
    def __init__(self, runs: Sequence[Run], executor: Executor) -> None:
        self._runs = runs
        self._executor = executor
        self._running: dict[Future[Done | None], tuple[int, Lane]] = {}
        self._last: dict[int, Lane] = {}  # by slot
        self._lanes = self._plan()

    def run(self, progress: Callable[[], None]) -> None:
        """A run that fails still does all the hours before its earliest failure."""
        try:
            while self._hand_out():
                for future in first_done(self._running):
                    self._take(future, *self._running.pop(future), progress)
        finally:
            for run in self._runs:
                forget(run.token)

    def _plan(self) -> list[Lane]:
        left = [run.writer.unfinished() for run in self._runs]
        hours = sum(part.stop - done for own in left for part, done, _ in own)
        return [lane for at, own in enumerate(left) for lane in self._lanes_of(at, own, hours)]

    def _lanes_of(
        self, number: int, left: list[tuple[range, int, dict[str, State]]], hours: int
    ) -> list[Lane]:
        run = self._runs[number]
        study = run.study
        is_remote = type(self._executor) is not Executor and run.source is None
        is_remote = is_remote and _can_be_sent(study.system.devices)
        slots = self._executor.slots
        if is_remote and self._executor.is_local and not lanes.is_worth_workers(study, hours):
            is_remote = False
        # A user's policy may count on being the caller's own object, so it stays where it can.
        stays = [
            name
            for name, policy in run.by_name.items()
            if not is_remote
            or (not isinstance(policy, str) and len(left) == 1 and self._executor.is_local)
            or not _can_be_sent(policy)
        ]
        moving = [name for name in run.by_name if name not in stays]
        planned = []
        counts = lanes.group_counts(len(left), max(slots - bool(stays), 1)) if left else []
        for (part, done, states), count in zip(left, counts, strict=True):
            first = done if states else max(done - study.settings.warm_up_hours, 0)
            groups = [*lanes.groups_of(study, moving, count), *[tuple(stays)] * bool(stays)]
            for group in groups:
                own = {name: states[name] for name in group} if states else {}
                is_local = group[0] in stays
                planned.append(Lane(part, group, range(first, part.stop), own, is_local, number))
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
        if lane.run and self._runs[0].failure:  # a variant is of no use without its base
            return False
        if (failure := self._runs[lane.run].failure) and lane.hours:
            return max(lane.hours.start, lane.partition.start) < failure.hour
        return bool(lane.hours)

    def _is_far_ahead(self, lane: Lane) -> bool:
        own = lane.run, lane.partition
        others = (each.hours.start for each in self._lanes if (each.run, each.partition) == own)
        return lane.hours.start > min(others) + _MOST_HOURS_AHEAD

    def _submit(self, slot: int, lane: Lane) -> None:
        seconds = _LOCAL_LANE_JOB_SECONDS if any(e.is_local for e in self._lanes) else _JOB_SECONDS
        run = self._runs[lane.run]
        job = Job(
            run.token,
            None if slot in run.sent else run.study,
            tuple(run.by_name[name] for name in lane.policies),
            lane.hours,
            lane.states,
            0.0 if lane.is_local else seconds,
            run.source,
        )
        run.sent.add(slot)
        self._last[slot] = lane
        executor = Executor() if lane.is_local else self._executor
        self._running[executor.submit(slot, run_job, job)] = slot, lane

    def _take(
        self, future: Future[Done | None], slot: int, lane: Lane, progress: Callable[[], None]
    ) -> None:
        run = self._runs[lane.run]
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
            run.sent.discard(slot)
            return
        _log.debug("%s: %d hours in %.3f s", lane.policies, len(done.records), done.cpu_seconds)
        lane.losses = 0
        for record in done.records:
            lane.hours, lane.states = lane.hours[1:], record.states
            for note in record.notes:
                run.writer.warn(note)
            if run.join(lane.partition.start, record):
                progress()
        if failure := done.failure:
            lane.hours = range(0)
            if not run.failure or failure.hour < run.failure.hour:
                run.failure = failure


def _can_be_sent(given: object) -> bool:
    with suppress(Exception):  # pickling a user's object can raise anything
        return bool(cloudpickle.dumps(given))
    return False
