"""Run a sweep: every point that is not yet in its folder, then the table."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from cases.common import limits
from cases.common.errors import InputError
from cases.study.loading import Study
from cases.study.toml_file import built_in_hash
from simulator.execution.base import Executor
from simulator.execution.choice import executor
from simulator.folders.atomic import remove, sole_writer
from simulator.folders.documents import write_document
from simulator.folders.resuming import notes_of
from simulator.policies.built_in import make_policies
from simulator.policies.hooks import Policy
from simulator.sweeps import folder as store
from simulator.sweeps.folder import SweepInfo
from simulator.sweeps.points import Point
from simulator.sweeps.results import StoredSweep, write_tables
from simulator.sweeps.stopping import LEAST_PILOT, replications_needed
from simulator.sweeps.tasks import Task, outcomes

_log = logging.getLogger("windshift")


def sweep_into(
    folder: Path,
    points: list[Point],
    *,
    replications: int,
    half_width_percent: float | None,
    max_replications: int,
    workers: int,
    scheduler: str | None,
    resume: bool,
    progress: Callable[[int, int], None] | None,
    policies: Sequence[str | Policy] | None = None,
    keep_runs: bool = False,
) -> None:
    if resume and store.is_sweep(folder):
        points = _as_stored(points, store.read_info(folder))
    points = [replace(p, study=p.study and _with_policies(p.study, policies)) for p in points]
    info = _describe(points, replications, half_width_percent)
    first = next(point.study for point in points if point.study)
    task = partial(Task, first=first, policies=policies, keeps_run=keep_runs)
    for note in info.notes:
        _log.warning("%s", note)
    with executor(workers, scheduler) as slots, sole_writer(folder):
        store.check_folder(folder, info, resume=resume)
        _run_missing(folder, info, points, task, slots, progress)
        if half_width_percent is not None:
            info = _second_stage(folder, info, half_width_percent, max_replications)
            _run_missing(folder, info, points, task, slots, progress)
        write_tables(StoredSweep(folder))


def _with_policies(study: Study, policies: Sequence[str | Policy] | None) -> Study:
    return study.with_run_keys(policies=[each.name for each in make_policies(study, policies)])


def _as_stored(points: list[Point], stored: SweepInfo) -> list[Point]:
    """New runs are paired with the stored ones, so they must be made alike."""
    if stored.rounds_path:
        return points
    studies = (
        p.study and replace(p.study, rounds_path=False).with_run_keys(partition_days=0)
        for p in points
    )
    return [replace(point, study=study) for point, study in zip(points, studies, strict=True)]


def _describe(points: list[Point], replications: int, half_width: float | None) -> SweepInfo:
    studies = [point.study for point in points if point.study]
    if replications < 1:
        raise InputError("A sweep needs one replication or more.")
    if replications * len(points) > limits.SWEEP_RUNS:
        raise InputError(
            f"{len(points):,} point(s) × {replications:,} replications is past the limit of "
            f"{limits.SWEEP_RUNS:,} runs. Lower --replications."
        )
    notes = list(dict.fromkeys(note for study in studies for note in notes_of(study)))
    if any(study.settings.variants for study in studies):
        notes.append(
            "A sweep runs no [variants]. Put their keys on an axis, or use `windshift run`."
        )
    is_recorded = any(study.settings.realized == "recorded" for study in studies)
    if is_recorded and replications > 1:
        notes.append(
            "Replications of recorded wind differ only in their scenario draws. "
            'For other wind in each, set realized = "sampled".'
        )
    if is_recorded and any(study.settings.replays for study in studies):
        notes.append("On recorded wind, expected savings hold only if the wind model is right.")
    sampled = [study.settings for study in studies if study.settings.realized == "sampled"]
    if len({settings.interval_minutes for settings in sampled}) > 1:
        notes.append(
            "The points are not paired: sampled wind is other weather at each interval_minutes, so "
            'their costs differ by more than the interval does. Set realized = "recorded".'
        )
    pilot = None
    if half_width is not None:
        has_vss = all({"stochastic", "deterministic"} <= {*s.settings.policies} for s in studies)
        if is_recorded or not has_vss or not half_width > 0:
            raise InputError(
                "--half-width needs a percentage above 0, the policies stochastic and "
                "deterministic, and --realized sampled: replaying one record cannot narrow it."
            )
        replications = pilot = max(replications, LEAST_PILOT)
    infos = store.describe_points(points)
    name, digest = studies[0].name, built_in_hash(studies[0].file)
    return SweepInfo(
        name, infos, replications, tuple(notes), pilot, half_width, digest, studies[0].rounds_path
    )


def _run_missing(
    folder: Path,
    info: SweepInfo,
    points: list[Point],
    task: Callable[[int, int, Study], Task],
    slots: Executor,
    progress: Callable[[int, int], None] | None,
) -> None:
    for stale in ("summary.json", "sweep.csv", "report.html"):
        remove(folder / stale)
    write_document(folder / "sweep.json", info)
    done = {key for key, outcome in store.read_outcomes(folder, info).items() if not outcome.error}
    tasks = [
        task(number, replication, point.study)
        for replication in range(info.replications)
        for number, point in enumerate(points)
        if point.study and (number, replication) not in done
    ]
    for count, outcome in enumerate(outcomes(tasks, slots), len(done) + 1):
        store.write_outcome(folder, outcome)
        if progress:
            progress(count, len(done) + len(tasks))


def _second_stage(folder: Path, info: SweepInfo, half_width_percent: float, most: int) -> SweepInfo:
    """Every point gets as many replications as the neediest, so that they stay paired."""
    done = store.read_outcomes(folder, info)
    needed = info.replications
    for number in range(len(info.points)):
        pilot = [done.get((number, r)) for r in range(info.replications)]
        sound = [run.totals for run in pilot if run and not run.error]
        if len(sound) == len(pilot):
            cost = np.array([totals["stochastic"]["total_cost"] for totals in sound])
            vss = np.array([totals["deterministic"]["total_cost"] for totals in sound]) - cost
            half_width = max(half_width_percent / 100 * abs(cost.mean()), 1e-9)
            needed = max(needed, replications_needed(vss, half_width))
    most = max(min(most, limits.SWEEP_RUNS // len(info.points)), info.replications)
    if needed <= most:
        return replace(info, replications=needed)
    note = (
        f"A half-width of {half_width_percent:g}% needs {needed:,} replications, and {most} are "
        "run, so the interval is wider. Raise --max-replications and add --resume."
    )
    _log.warning("%s", note)
    return replace(info, replications=most, notes=(*info.notes, note))
