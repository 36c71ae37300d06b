"""A whole run: check, simulate, store."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from cases.common.clock import iso
from cases.common.errors import listing
from cases.common.operating_system import command_line
from cases.study.horizons import partitions_of, restart_hour
from cases.study.loading import Study
from optimizer.engines.failure import WindowError
from optimizer.errors import SolveError
from simulator.execution.choice import executor
from simulator.folders.atomic import sole_writer, write_attached, write_json
from simulator.folders.frames import RunFrames
from simulator.folders.resuming import (
    as_it_was_stored,
    describe_run,
    in_sequence,
    joined_path_notes,
    notes_of,
    starting_point,
)
from simulator.folders.stored_case import StoredCase, write_case
from simulator.folders.writer import RunWriter
from simulator.forecasting.sources import ScenarioSource
from simulator.forecasting.wind_model import RealWind
from simulator.loop.failure import save_window
from simulator.policies.built_in import make_policies
from simulator.policies.hooks import Policy, idle_hook_notes
from simulator.running.dispatcher import Dispatcher

_log = logging.getLogger("windshift")


def run_into(
    folder: Path,
    study: Study,
    policies: Sequence[str | Policy] | None = None,
    source: ScenarioSource | None = None,
    *,
    resume: bool = False,
    workers: int = 1,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> None:
    if resume:
        study = as_it_was_stored(folder, study)
    if source:  # it may keep a state, so it meets the hours once and in order
        study = study.with_run_keys(partition_days=0)
    study = in_sequence(study, folder if resume else None)
    chosen = study.settings.policies if policies is None else policies
    names = [policy.name for policy in make_policies(study, chosen)]
    own = [policy for policy in chosen if not isinstance(policy, str)]
    idle = [note for policy in own for note in idle_hook_notes(study.system, policy)]
    if source and study.system.commitment.generator.size:
        idle.append(
            f"The scenarios of {type(source).__name__} are for each hour's dispatch. The "
            "commitment draws its own for the day ahead; to give it yours, use wind.scenarios_file."
        )
    study = replace(study.with_run_keys(policies=names), notes=(*study.notes, *idle))
    for note in notes_of(study):
        _log.warning("%s", note)
    info = describe_run(study, names, "the study" if source is None else type(source).__name__)

    def write_inputs() -> None:
        write_attached(folder, study.file.attached)
        write_case(folder, StoredCase.of(study.case, study.settings.network))

    with executor(workers, scheduler) as slots, sole_writer(folder):
        info, checkpoint = starting_point(folder, info, resume=resume)
        settings = study.settings
        if checkpoint.hours and settings.realized == "sampled":
            power = RealWind(study).power[: checkpoint.hours * settings.hour_intervals]
            joined = joined_path_notes(folder, info.hours, power * study.system.farms.capacity_mw)
            info = replace(info, notes=(*info.notes, *joined))
        restart = restart_hour(settings, study.system)
        writer = RunWriter(folder, info, checkpoint, partitions_of(settings), restart, write_inputs)
        _store(study, folder, writer, Dispatcher(study, chosen, source, writer, slots), progress)


def _store(
    study: Study,
    folder: Path,
    writer: RunWriter,
    dispatcher: Dispatcher,
    progress: Callable[[int, int], None] | None,
) -> None:
    def count() -> None:
        if progress:
            progress(writer.hours_done, study.settings.hours)

    try:
        if study.settings.commitment:  # the first hour takes long
            count()
        dispatcher.run(count)
    except WindowError as failure:
        _close(folder, writer)
        save_window(folder / "failed-window", study, failure.problem)
        names = listing(device.name for device in study.system.devices)
        raise SolveError(
            f"The hour from {iso(study.hour_start(failure.hour))} failed in the {failure.step} of "
            f"policy '{failure.policy}': {failure}.\nThe {writer.checkpoint.hours} finished hours "
            f"are kept in {folder}. Replay the window with: "
            f"{command_line('windshift', 'solve', folder / 'failed-window' / 'study.toml')}"
            + f"\nThat leaves out the device {names}. If it then solves, look for a hard "
            "constraint there that cannot always be met, and give it a priced slack variable."
            * bool(names)
        ) from failure
    except (KeyboardInterrupt, SolveError):
        writer.commit()
        raise
    _close(folder, writer)


def _close(folder: Path, writer: RunWriter) -> None:
    writer.merge()
    write_json(folder / "summary.json", RunFrames(folder).current_summary)
