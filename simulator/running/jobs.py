"""The unit of work: these policies, over these hours, from this state.

Every draw is keyed by the seed and the hour, so it does not matter which process does a job.
"""

import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from threadpoolctl import ThreadpoolController

from cases.study.loading import Study
from optimizer.engines.failure import WindowError
from simulator.forecasting.forecaster import Forecaster
from simulator.forecasting.sources import ScenarioSource
from simulator.loop.clock import Loop
from simulator.loop.records import HourRecord
from simulator.loop.state import State
from simulator.policies.built_in import make_policies
from simulator.policies.hooks import Policy

_KEPT_RUNS = 2  # by a worker, whose runs may end without telling it


@dataclass(frozen=True)
class Job:
    run: str  # a token, by which a worker knows a study that it was sent before
    study: Study | None
    policies: tuple[str | Policy, ...]
    hours: range
    states: Mapping[str, State]  # empty at the start of a run or of a warm-up
    seconds: float  # it returns after the hour in which these are over, or a day that ends
    source: ScenarioSource | None = None


@dataclass(frozen=True)
class Done:
    records: list[HourRecord]
    cpu_seconds: float
    failure: WindowError | None = None  # of the hour after those


@dataclass
class _Kept:
    """What a process keeps of a run, so that its next job need not start afresh."""

    study: Study
    forecaster: Forecaster | None = None
    loop: Loop | None = None
    names: tuple[str, ...] = ()
    hours: range = range(0)  # that `records` has still to give
    records: Iterator[HourRecord] = field(default_factory=lambda: iter(()))


_kept: dict[str, _Kept] = {}
_libraries = ThreadpoolController()


def run_job(job: Job) -> Done | None:
    """None if the job has no study, and this process does not know it."""
    if job.run not in _kept:
        if job.study is None:
            return None
        for old in list(_kept)[: 1 - _KEPT_RUNS]:
            forget(old)
        _kept[job.run] = _Kept(job.study)
    kept, records = _kept[job.run], []
    ends_at, began = time.monotonic() + job.seconds, time.process_time()
    # The matrices are small: BLAS threads would only get in each other's way.
    with _libraries.limit(limits=1):
        try:
            for record in _records(kept, job):
                records.append(record)
                if time.monotonic() >= ends_at or (record.hour + 1) % 24 == 0:
                    break
        except WindowError as failure:
            return Done(records, time.process_time() - began, failure)
    kept.hours = job.hours[len(records) :]
    return Done(records, time.process_time() - began)


def forget(run: str) -> None:
    _kept.pop(run, None)


def _records(kept: _Kept, job: Job) -> Iterator[HourRecord]:
    names = tuple(p if isinstance(p, str) else p.name for p in job.policies)
    hours, kept.hours = kept.hours, range(0)  # until the job is done, nothing may go on from it
    if job.states and (names, job.hours) == (kept.names, hours):
        return kept.records
    if kept.forecaster is None:
        kept.forecaster = Forecaster(kept.study, job.source)
    kept.forecaster.go_back_to(job.hours.start)
    if kept.loop is None or names != kept.names:
        kept.loop = Loop(kept.study, make_policies(kept.study, job.policies), kept.forecaster)
    kept.names = names
    kept.records = kept.loop.run(job.hours, job.states or dict.fromkeys(names, State()))
    return kept.records
