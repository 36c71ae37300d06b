"""Say what a run is, and decide whether a folder may be started or gone on with."""

import importlib.metadata
import platform
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from cases.common.arrays import Floats
from cases.common.clock import iso
from cases.common.errors import InputError, listing
from cases.common.serialization import to_plain
from cases.common.tolerances import SOLVER_MW
from cases.study.loading import Study, build_study
from cases.study.toml_file import (
    StudyLike,
    built_in_hash,
    built_in_with,
    has_changed_since,
    validate,
)
from cases.study.wind_study import INITIAL_STATUS
from optimizer.engines.choice import stand_in_notes
from simulator.folders.atomic import is_unused
from simulator.folders.documents import FORMAT_VERSION, Checkpoint, RunInfo
from simulator.folders.reader import StoredRun
from simulator.folders.tables import as_array
from simulator.loop.records import logged_quantities
from simulator.loop.replay.effort import replay_effort

RUNS_FOLDER = Path("runs")
_PACKAGES = ("windshift", "numpy", "scipy", "pyomo", "highspy", "piqp", "clarabel")
ONLY_SHOWN = ("description", "currency", "variants", "value_of_flexibility")  # they move no number
_EXTENDED = "This run was extended after"
_JOINED_PATHS = (
    "This run was resumed on another processor or with other libraries, whose rounding gives "
    "another sampled wind. The wind may jump where it was resumed. All policies still share it, "
    "but the numbers are not those of an uninterrupted run. For those, start a new run."
)


class Inputs(Protocol):
    @property
    def settings(self) -> dict[str, Any]: ...

    @property
    def input_hashes(self) -> dict[str, str]: ...


def describe_run(study: Study, policies: Sequence[str], scenario_source: str) -> RunInfo:
    settings = to_plain(study.settings.model_dump(exclude_none=True))
    settings.update(start=iso(study.period.start), policies=list(policies))
    effort = replay_effort(study.settings)
    recorded = study.wind.recorded[: study.settings.hours * study.settings.hour_intervals]
    return RunInfo(
        name=study.name,
        start=study.period.start,
        hours=study.settings.hours,
        policies=tuple(policies),
        scenario_source=scenario_source,
        settings=settings,
        input_hashes=study.input_hashes,
        versions={"python": platform.python_version(), **{p: _version(p) for p in _PACKAGES}},
        notes=notes_of(study),
        system=study.system,
        replays=effort.draws,
        solved_replays=effort.solved,
        unused_columns=study.unused_columns,
        built_in_hash=built_in_hash(study.file),
        rounds_path=study.rounds_path,
        quantities=logged_quantities(study.system, has_replays=bool(effort.draws)),
        first_format=FORMAT_VERSION,
        full_output=study.wind.full_output,
        capacity_factor=tuple(recorded.mean(axis=0).tolist()) if recorded.size else (),
    )


def notes_of(study: Study) -> tuple[str, ...]:
    settings = study.settings
    notes = [*study.notes, *stand_in_notes(settings.engine, study.system, settings.solver)]
    if settings.commitment and settings.commitment.time_limit_seconds:
        notes.append(
            "With commitment.time_limit_seconds a schedule depends on the machine's speed, so this "
            "run's numbers may not repeat."
        )
    return tuple(notes)


def choose_folder(name: str, *, resume: bool) -> Path:
    """A new folder under runs/, or to resume, the latest one of that name."""
    earlier = [p for p in RUNS_FOLDER.glob("*-????????-??????*") if _named(p.name) == name]
    if resume and earlier:
        return max(earlier)
    # To the millisecond, so that runs started together by a script get folders of their own.
    return RUNS_FOLDER / f"{name}-{datetime.now():%Y%m%d-%H%M%S.%f}"[:-3]


def refuse_used(folder: Path) -> None:
    if folder.exists() and not (folder.is_dir() and is_unused(folder)):
        raise InputError(
            f"{folder} is already in use, and nothing is overwritten. Choose another --out, "
            "or add --resume to go on with what is there."
        )


def as_it_began(folder: Path, study: StudyLike, overrides: Mapping[str, object]) -> Study | None:
    """If the folder's run began under the name of a built-in study that has since changed."""
    if not folder.is_dir() or is_unused(folder):
        return None
    stored = StoredRun(folder).info
    if not has_changed_since(study, stored.name, stored.built_in_hash):
        return None
    return build_study(built_in_with(stored.name, stored.settings, overrides))


def as_it_was_stored(folder: Path, study: Study) -> Study:
    """In what the study leaves unsaid, it goes on as the run in the folder began."""
    if is_unused(folder):
        return study
    stored = StoredRun(folder).info
    keys = {
        "replays": stored.settings.get("replays", None if stored.replays else 0),
        "partition_days": stored.settings.get("partition_days", 0),
    }
    given = study.settings.model_dump(exclude_unset=True, exclude_none=True)
    study = study.with_run_keys(**{key: value for key, value in keys.items() if key not in given})
    if study.system.constraints.names and not stored.system.constraints.names:
        study = replace(study, system=replace(study.system, constraints=stored.system.constraints))
    units = study.system.commitment
    kept = stored.system.commitment
    if units.must_run.any() and np.array_equal(kept.generator, units.generator[~units.must_run]):
        study = replace(study, system=replace(study.system, commitment=kept))
    if kept.stop_cost is None and stored.first_format < 3:  # such a run counted none
        units = replace(study.system.commitment, stop_cost=None)
        study = replace(study, system=replace(study.system, commitment=units))
    return replace(study, rounds_path=stored.rounds_path)


def in_sequence(study: Study, resumed: Path | None) -> Study:
    """A study with a seasonal state has no partitions, unless its run began with them."""
    if not study.system.has_seasonal_state:
        return study
    stored = StoredRun(resumed) if resumed and not is_unused(resumed) else None
    if stored and stored.info.settings.get("partition_days"):
        return study
    settings = study.settings
    notes = list(study.notes)
    if 0 < 24 * settings.partition_days < settings.hours:
        notes.append(
            "The partitions run in sequence, not side by side: a store or a budget outlasts the "
            "look-ahead, and no warm-up can tell its level. Policies still run in parallel."
        )
    if stored:
        notes += [note for note in stored.info.notes if note.startswith(_EXTENDED)]
    if stored and stored.checkpoint.hours and stored.info.hours < settings.hours:
        notes.append(
            f"{_EXTENDED} {stored.info.hours:,} hours, and its stores and budgets were planned "
            "again from the stored state. Its first hours aimed at the earlier end, so a run of "
            "this length from the start would differ."
        )
    return replace(study.with_run_keys(partition_days=0), notes=tuple(notes))


def starting_point(folder: Path, info: RunInfo, *, resume: bool) -> tuple[RunInfo, Checkpoint]:
    """A run that goes on keeps the columns that it began with."""
    if not resume:
        refuse_used(folder)
    if is_unused(folder):
        return info, Checkpoint()
    stored = StoredRun(folder)
    _check_devices(folder, stored.info, info)
    before = replace(stored.info, settings={"partition_days": 0} | stored.info.settings)
    changes = changes_between(before, info, may_change=("days", "replays", *ONLY_SHOWN))
    is_default = "replays" not in info.settings  # then the effort follows the run's length
    if stored.info.replays != info.replays and not (is_default and stored.info.replays):
        changes.append(f"replays was {stored.info.replays} and is now {info.replays}")
    if stored.info.scenario_source != info.scenario_source:
        changes.append(f"the scenarios came from {stored.info.scenario_source}")
    if changes:
        raise InputError(
            f"{folder} cannot be resumed: {listing(changes, 5)}. Undo the change, or start a "
            "new run with another --out."
        )
    if info.hours < stored.checkpoint.hours:
        raise InputError(
            f"{folder} already holds {stored.checkpoint.hours / 24:g} days. Ask for at least that "
            "many with --days."
        )
    stored.check()  # damage should show now, not after hours of work
    kept: dict[str, Any] = {
        "quantities": stored.info.quantities,
        "first_format": stored.info.first_format,
    }
    return replace(info, **kept), stored.checkpoint


def _check_devices(folder: Path, before: RunInfo, now: RunInfo) -> None:
    stored, given = ({d.name: d.fingerprint for d in info.system.devices} for info in (before, now))
    if missing := [name for name in stored if name not in given]:
        raise InputError(
            f"{folder} cannot be resumed without its device {listing(missing)}, whose code no "
            "folder holds. From Python, call windshift.simulate(study, folder, resume=True, "
            "devices=[...]) with the same devices."
        )
    if changed := [name for name in given if stored.get(name) != given[name]]:
        raise InputError(
            f"{folder} cannot be resumed: the device {listing(changed)} is new or has changed. "
            "Undo the change, or start a new run with another --out."
        )


def joined_path_notes(folder: Path, hours: int, wind_mw: Floats) -> tuple[str, ...]:
    """Warn if the sampled wind drawn now, (interval, farm), is not the wind of the stored hours.

    A path is fed its own draws, which grows the last digit's rounding to megawatts within days.
    """
    stored = StoredRun(folder)
    if stored.checkpoint.hours == hours:  # nothing is added
        return tuple(note for note in stored.info.notes if note == _JOINED_PATHS)
    columns = [f"wind_available_mw:{farm}" for farm in stored.info.system.farms.names]
    stored_mw = as_array(stored.whole("wind", columns), columns)[:: len(stored.info.policies)]
    return (_JOINED_PATHS,) if (np.abs(stored_mw - wind_mw) > SOLVER_MW).any() else ()


def changes_between(before: Inputs, now: Inputs, may_change: Sequence[str]) -> list[str]:
    # Validating the stored keys fills in the defaults of any that a later release has added.
    stored = validate(dict(before.settings), "the stored study").model_dump(exclude_none=True)
    old, new = (
        {key: value for key, value in keys.items() if key not in may_change}
        for keys in (to_plain(stored), now.settings)
    )
    return list(_differences(old, new)) + [
        f"the data in '{name}' has changed"
        for name in sorted(before.input_hashes.keys() | now.input_hashes.keys())
        if before.input_hashes.get(name) != now.input_hashes.get(name)
        and (name != INITIAL_STATUS or name in before.input_hashes)
    ]


def _differences(before: Any, now: Any, key: str = "") -> Iterator[str]:
    if isinstance(before, list) and isinstance(now, list) and len(before) == len(now):
        for count, pair in enumerate(zip(before, now, strict=True), 1):
            yield from _differences(*pair, f"{key}[{count}]")
    elif isinstance(before, Mapping) and isinstance(now, Mapping):
        for name in dict.fromkeys([*before, *now]):
            yield from _differences(before.get(name), now.get(name), f"{key}.{name}".lstrip("."))
    elif before != now:
        yield f"{key} was {_shown(before)} and is now {_shown(now)}"


def _shown(value: Any) -> str:
    if isinstance(value, list) and any(isinstance(item, Mapping) for item in value):
        return f"{len(value)} entries"
    return "not set" if value is None else repr(value)


def _named(folder_name: str) -> str:
    return folder_name.rsplit("-", 2)[0]


def _version(package: str) -> str:
    try:
        return importlib.metadata.version(package)
    except importlib.metadata.PackageNotFoundError:
        return "not installed"
