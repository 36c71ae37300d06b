"""A sweep's folder: what was asked for, and one small file for each finished run."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from cases.common.errors import InputError, listing
from cases.study.loading import Study
from cases.study.toml_file import StudyLike, has_changed_since
from simulator.folders.atomic import is_unused, write_attached, write_text
from simulator.folders.documents import read_document, write_document
from simulator.folders.resuming import ONLY_SHOWN, changes_between, describe_run, refuse_used
from simulator.sweeps.points import Point
from simulator.sweeps.tasks import Outcome


@dataclass(frozen=True)
class PointInfo:
    keys: dict[str, Any]
    settings: dict[str, Any]  # empty if its input is bad
    input_hashes: dict[str, str]
    problem: str = ""


@dataclass(frozen=True)
class SweepInfo:
    """sweep.json"""

    name: str
    points: tuple[PointInfo, ...]
    replications: int
    notes: tuple[str, ...]
    pilot: int | None = None  # the first stage of the stopping rule, if it is used
    half_width_percent: float | None = None
    built_in_hash: str = ""
    rounds_path: bool = False  # if not, it is from before that, and before partitions


def describe_points(points: list[Point]) -> tuple[PointInfo, ...]:
    infos = []
    for point in points:
        run = point.study and describe_run(point.study, point.study.settings.policies, "the study")
        settings, hashes = (run.settings, run.input_hashes) if run else ({}, {})
        keys = {
            key: v if isinstance(v, int | float | str) else str(v) for key, v in point.keys.items()
        }
        infos.append(PointInfo(keys, settings, hashes, point.problem))
    return tuple(infos)


def check_folder(folder: Path, info: SweepInfo, *, resume: bool) -> None:
    if not resume:
        refuse_used(folder)
    if is_unused(folder):
        return
    before = read_info(folder)
    changes = []
    if [point.keys for point in before.points] != [point.keys for point in info.points]:
        changes.append("the grid has changed")
    elif before.pilot not in (None, info.pilot):
        changes.append(f"its stopping rule had a pilot of {before.pilot} replications")
    for old, new in zip(before.points, info.points, strict=False):
        if old.settings and new.settings and not changes:
            changes += changes_between(
                replace(old, settings={"partition_days": 0} | old.settings),
                new,
                may_change=ONLY_SHOWN,
            )
    if changes:
        raise InputError(
            f"{folder} cannot be resumed: {listing(changes, 5)}. Undo the change, or start a "
            "new sweep with another --out."
        )


def stored_keys(folder: Path, study: Study | StudyLike) -> list[dict[str, Any]]:
    """Each point's, if the sweep began as a built-in study that has since changed."""
    if not is_sweep(folder):
        return []
    info, name = read_info(folder), study.file.source if isinstance(study, Study) else study
    has_changed = has_changed_since(name, info.name, info.built_in_hash)
    return [point.settings for point in info.points] if has_changed else []


def read_info(folder: Path) -> SweepInfo:
    if not is_sweep(folder):
        raise InputError(f"{folder} is not a sweep's folder: it has no sweep.json. Check the path.")
    return read_document(folder / "sweep.json", SweepInfo)


def is_sweep(folder: Path) -> bool:
    return (folder / "sweep.json").exists()


def read_outcomes(folder: Path, info: SweepInfo) -> dict[tuple[int, int], Outcome]:
    """By point and replication, failures included."""
    outcomes = (read_document(path, Outcome) for path in sorted(folder.glob("runs/*.json")))
    return {(o.point, o.replication): o for o in outcomes if o.replication < info.replications}


def write_outcome(folder: Path, outcome: Outcome) -> None:
    stem = f"point-{outcome.point + 1:04d}-replication-{outcome.replication + 1:04d}"
    for name, text in outcome.failed_window.items():
        (folder / "failed-windows" / stem).mkdir(parents=True, exist_ok=True)
        write_text(folder / "failed-windows" / stem / Path(name).name, text)
    (folder / "runs").mkdir(exist_ok=True)
    write_attached(folder / "runs" / stem, outcome.files)
    write_document(folder / "runs" / f"{stem}.json", outcome)
