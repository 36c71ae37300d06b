"""One run of a sweep. It takes and returns plain values, so a worker needs none of our files."""

from collections import Counter, deque
from collections.abc import Iterator, Sequence
from concurrent.futures import Future
from dataclasses import dataclass, field, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import ClassVar

from cases.common.arrays import Floats
from cases.common.errors import InputError
from cases.common.waiting import first_done
from cases.study.loading import Study
from optimizer.errors import SolveError
from simulator.evaluation.expected import Replayed
from simulator.execution.base import Executor, WorkerLostError
from simulator.folders.atomic import LOCK_NAME
from simulator.folders.frames import RunFrames
from simulator.folders.summary import LARGE_FAILURES
from simulator.policies.hooks import Policy
from simulator.running.study_run import run_into
from simulator.running.variants import first_hours_on, starting_from

_TRIES = 2


@dataclass(frozen=True)
class Task:
    point: int
    replication: int
    study: Study
    first: Study | None = None  # the sweep's first point, whose first state all points share
    policies: Sequence[str | Policy] | None = None
    keeps_run: bool = False


@dataclass(frozen=True)
class Outcome:
    """Stored field by field, so a new field needs a default."""

    point: int
    replication: int
    totals: dict[str, dict[str, float]] = field(default_factory=dict)  # by policy, then measure
    hourly_cost: dict[str, Floats] = field(default_factory=dict)  # by policy
    versions: dict[str, str] = field(default_factory=dict)
    error: str = ""
    failed_window: dict[str, str] = field(default_factory=dict)  # its files' text by name
    warnings: tuple[str, ...] = ()  # about its results
    replayed: Replayed | None = None
    in_sample_vss: float | None = None
    large_failures: int | None = None  # if any unit can fail
    cost_parts: dict[str, dict[str, float]] = field(default_factory=dict)  # by policy
    gap_cost: dict[str, float] = field(default_factory=dict)  # likewise, with commitment
    files: dict[str, bytes] = field(default_factory=dict)  # of its run folder, if that is kept

    STORED_NAMES: ClassVar = {"files": None}


def run_task(task: Task) -> Outcome:
    """Replication r has the study's seed + r at every point, so differences are paired."""
    settings = task.study.settings
    study = task.study.with_run_keys(
        seed=settings.seed + task.replication,
        replays=settings.replays or 0,
        variants={},
        value_of_flexibility=False,
    )
    study = replace(study, notes=())
    with TemporaryDirectory(prefix="windshift-") as scratch:
        try:
            if task.first and task.point and task.first.period.start == study.period.start:
                first = task.first.with_run_keys(seed=study.settings.seed)
                study = starting_from(study, first_hours_on(first))
            run_into(Path(scratch), study, task.policies)
        except (InputError, SolveError) as error:
            files = {p.name: p.read_text("utf-8") for p in Path(scratch).glob("failed-window/*")}
            return Outcome(
                task.point,
                task.replication,
                error=str(error).partition("\n")[0],
                failed_window=files,
            )
        results = RunFrames(Path(scratch))
        totals = {
            policy: {name: value for name, value in figures.items() if isinstance(value, float)}
            for policy, figures in results.summary["policies"].items()
        }
        costs = {
            p: results.hourly["cost"][results.hourly["policy"] == p].to_numpy() for p in totals
        }
        versions, warnings = results.summary["versions"], tuple(results.summary["warnings"])
        return Outcome(
            task.point,
            task.replication,
            totals,
            costs,
            versions,
            warnings=warnings,
            replayed=results.replayed,
            in_sample_vss=(results.summary["in_sample_vss"] or {}).get("value"),
            large_failures=results.summary.get("outages", {}).get(LARGE_FAILURES),
            cost_parts={p: own["cost_parts"] for p, own in results.summary["policies"].items()},
            gap_cost=dict(results.evidence.gap_cost or {}),
            files=_files_in(Path(scratch)) if task.keeps_run else {},
        )


def _files_in(folder: Path) -> dict[str, bytes]:
    paths = (path for path in folder.rglob("*") if path.is_file() and path.name != LOCK_NAME)
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


def outcomes(tasks: Sequence[Task], slots: Executor) -> Iterator[Outcome]:
    """As they finish. A task whose worker is lost is repeated."""
    waiting, deaths = deque(tasks), Counter[int]()
    running: dict[Future[Outcome], tuple[int, Task]] = {}
    while waiting or running:
        busy = {slot for slot, _ in running.values()}
        for slot in [slot for slot in range(slots.slots) if slot not in busy][: len(waiting)]:
            running[slots.submit(slot, run_task, waiting[0])] = slot, waiting[0]
            waiting.popleft()
        for future in first_done(running):
            task, error = running.pop(future)[1], future.exception()
            deaths[id(task)] += isinstance(error, WorkerLostError)
            if isinstance(error, WorkerLostError) and deaths[id(task)] < _TRIES:
                waiting.append(task)
            else:
                yield _lost(task, error) if error else future.result()


def _lost(task: Task, error: BaseException) -> Outcome:
    """A task that ended in something other than our own errors still sinks no other."""
    reason = f"{type(error).__name__}: {error}".partition("\n")[0]
    return Outcome(task.point, task.replication, error=f"The run was lost ({reason}).")
