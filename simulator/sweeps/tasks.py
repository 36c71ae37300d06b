"""One run of a sweep. It takes and returns plain values, so a worker needs none of our files."""

import threading
from dataclasses import dataclass, field, replace
from pathlib import Path
from tempfile import TemporaryDirectory

from cases.common.arrays import Floats
from cases.common.errors import InputError
from cases.study.loading import Study
from optimizer.errors import SolveError
from simulator.evaluation.expected import Replayed
from simulator.folders.frames import RunFrames
from simulator.running.study_run import run_into

# A Dask worker may have several threads, and Pyomo is not safe in more than one.
_ONE_AT_A_TIME = threading.Lock()


@dataclass(frozen=True)
class Task:
    point: int
    replication: int
    study: Study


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


def run_task(task: Task) -> Outcome:
    """Replication r has the study's seed + r at every point, so differences are paired."""
    settings = task.study.settings
    study = task.study.with_run_keys(
        seed=settings.seed + task.replication, replays=settings.replays or 0
    )
    study = replace(study, notes=())
    with _ONE_AT_A_TIME, TemporaryDirectory(prefix="windshift-") as scratch:
        try:
            run_into(Path(scratch), study)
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
        )


def lost(task: Task, error: BaseException) -> Outcome:
    """A task that ended in something other than our own errors still sinks no other."""
    reason = f"{type(error).__name__}: {error}".partition("\n")[0]
    return Outcome(task.point, task.replication, error=f"The run was lost ({reason}).")
