"""A whole run: check, simulate, store."""

import copy
import logging
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from cases.common.clock import iso
from cases.common.errors import listing
from cases.common.operating_system import command_line
from cases.study.horizons import partitions_of, restart_hour
from cases.study.keys import NO_FLEXIBILITY
from cases.study.loading import Study
from optimizer.engines.failure import WindowError
from optimizer.errors import SolveError
from simulator.execution.base import Executor
from simulator.execution.choice import executor
from simulator.folders.atomic import sole_writer, write_attached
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
from simulator.folders.variants import variant_folder
from simulator.folders.writer import RunWriter
from simulator.forecasting.sources import ScenarioSource
from simulator.forecasting.wind_model import RealWind
from simulator.loop.failure import save_window
from simulator.policies.built_in import make_policies
from simulator.policies.hooks import Policy, idle_hook_notes
from simulator.running.dispatcher import Dispatcher, Run
from simulator.running.variants import first_hours_on, starting_from, variants_of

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
    """With its variants, each in a folder of its own within."""
    chosen = study.settings.policies if policies is None else policies
    study = _prepared(folder, study, chosen, source, resume=resume)
    variants = variants_of(study, has_own_source=source is not None)
    for note in [*notes_of(study), *(note for each in variants.values() for note in each.notes)]:
        _log.warning("%s", note)
    with executor(workers, scheduler) as slots, sole_writer(folder):
        runs = {"": _opened(folder, study, chosen, source, resume=resume)}
        if variants and study.system.commitment.generator.size:
            hours_on = first_hours_on(study)
            runs[""].study = starting_from(study, hours_on)
            variants = {name: starting_from(each, hours_on) for name, each in variants.items()}
        for name, variant in variants.items():
            own = variant_folder(folder, name)
            wanted = [runs[""].by_name[policy] for policy in variant.settings.policies]
            variant = in_sequence(as_it_was_stored(own, variant), own)
            runs[name] = _opened(own, variant, wanted, copy.deepcopy(source), resume=resume)
        _store(runs, slots, progress)


def _prepared(
    folder: Path,
    study: Study,
    chosen: Sequence[str | Policy],
    source: ScenarioSource | None,
    *,
    resume: bool,
) -> Study:
    if resume:
        study = as_it_was_stored(folder, study)
    if source:  # it may keep a state, so it meets the hours once and in order
        study = study.with_run_keys(partition_days=0)
    study = in_sequence(study, folder if resume else None)
    names = [policy.name for policy in make_policies(study, chosen)]
    own = [policy for policy in chosen if not isinstance(policy, str)]
    idle = [note for policy in own for note in idle_hook_notes(study.system, policy)]
    if source and study.system.commitment.generator.size:
        idle.append(
            f"The scenarios of {type(source).__name__} are for each hour's dispatch. The "
            "commitment draws its own for the day ahead; to give it yours, use wind.scenarios_file."
        )
    return replace(study.with_run_keys(policies=names), notes=(*study.notes, *idle))


def _opened(
    folder: Path,
    study: Study,
    policies: Sequence[str | Policy],
    source: ScenarioSource | None,
    *,
    resume: bool,
) -> Run:
    settings = study.settings
    name = "the study" if source is None else type(source).__name__
    info = describe_run(study, settings.policies, name)
    info, checkpoint = starting_point(folder, info, resume=resume)
    if checkpoint.hours and settings.realized == "sampled":
        power = RealWind(study).power[: checkpoint.hours * settings.hour_intervals]
        joined = joined_path_notes(folder, info.hours, power * study.system.farms.capacity_mw)
        info = replace(info, notes=(*info.notes, *joined))

    def write_inputs() -> None:
        write_attached(folder, study.file.attached)
        write_case(folder, StoredCase.of(study.case, study.settings.network))

    restart = restart_hour(settings, study.system)
    writer = RunWriter(folder, info, checkpoint, partitions_of(settings), restart, write_inputs)
    return Run(study, policies, source, writer)


def _store(
    runs: dict[str, Run], slots: Executor, progress: Callable[[int, int], None] | None
) -> None:
    """`runs` are by the variant's name, which is empty for the base."""
    base = runs[""]

    def count() -> None:
        if progress:
            progress(base.writer.hours_done, base.study.settings.hours)

    try:
        if base.study.settings.commitment:  # the first hour takes long
            count()
        if any(run.writer.unfinished() for name, run in runs.items() if name):
            base.writer.open(is_outdated=True)  # a variant's folder is never found without it
        Dispatcher(list(runs.values()), slots).run(count)
    except (KeyboardInterrupt, SolveError):
        for run in runs.values():
            run.writer.commit()
        raise
    for run in reversed(runs.values()):
        run.writer.merge()
        RunFrames(run.writer.folder).write_summary()
        if run.failure:
            save_window(run.writer.folder / "failed-window", run.study, run.failure.problem)
    for name, run in runs.items():
        if run.failure and name == NO_FLEXIBILITY:
            _log.warning("Flexibility has no value in $, since there is no solution without it.")
        elif run.failure:
            raise SolveError(_failure_text(name, run, run.failure)) from run.failure


def _failure_text(variant: str, run: Run, failure: WindowError) -> str:
    folder = run.writer.folder
    names = listing(device.name for device in run.study.system.devices)
    return (
        f"The hour from {iso(run.study.hour_start(failure.hour))} failed in the {failure.step} of "
        f"policy '{failure.policy}'{f' in the variant {variant}' * bool(variant)}: {failure}.\n"
        f"The {run.writer.checkpoint.hours} finished hours are kept in {folder}. Replay the window "
        f"with: {command_line('windshift', 'solve', folder / 'failed-window' / 'study.toml')}"
        + f"\nThat leaves out the device {names}. If it then solves, look for a hard "
        "constraint there that cannot always be met, and give it a priced slack variable."
        * bool(names)
    )
