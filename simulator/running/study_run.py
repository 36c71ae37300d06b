"""A whole run: check, simulate, store."""

import logging
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from threadpoolctl import threadpool_limits

from cases.common.clock import iso
from cases.common.operating_system import command_line
from cases.study.horizons import unreached_notice
from cases.study.loading import Study
from optimizer.errors import SolveError
from simulator.folders.atomic import sole_writer, write_attached, write_json
from simulator.folders.frames import RunFrames
from simulator.folders.resuming import (
    describe_run,
    joined_path_notes,
    notes_of,
    starting_point,
    with_stored_replays,
)
from simulator.folders.stored_case import StoredCase, write_case
from simulator.folders.writer import RunWriter
from simulator.forecasting.forecaster import Forecaster
from simulator.forecasting.sources import ScenarioSource
from simulator.loop.clock import Loop
from simulator.loop.failure import WindowError, save_window
from simulator.loop.records import HourRecord
from simulator.loop.state import State
from simulator.policies.built_in import make_policies
from simulator.policies.hooks import Policy
from simulator.running import parallel

_log = logging.getLogger("windshift")


def run_into(
    folder: Path,
    study: Study,
    policies: Sequence[str | Policy] | None = None,
    source: ScenarioSource | None = None,
    *,
    resume: bool = False,
    workers: int = 1,
    progress: Callable[[int, int], None] | None = None,
) -> None:
    if resume:
        study = with_stored_replays(folder, study)
    chosen = make_policies(study, policies)
    names = [policy.name for policy in chosen]
    study = study.with_run_keys(policies=names)
    groups = [] if source else parallel.shares(study, names, workers, study.settings.hours)
    # The matrices are small: BLAS threads would only get in each other's way.
    with threadpool_limits(1), parallel.helpers_for(study, groups) as helpers:
        own = [policy for policy in chosen if not any(policy.name in group for group in groups)]
        forecaster = Forecaster(study, source)
        loop = Loop(study, own, forecaster)
        for note in notes_of(study):
            _log.warning("%s", note)
        info = describe_run(study, names, "the study" if source is None else type(source).__name__)
        with sole_writer(folder):
            checkpoint = starting_point(folder, info, resume=resume)
            if checkpoint.hours and study.settings.realized == "sampled":
                wind_mw = forecaster.real(0, checkpoint.hours * study.settings.hour_intervals)[0]
                joined = joined_path_notes(folder, info.hours, wind_mw)
                info = replace(info, notes=(*info.notes, *joined))
            notice = unreached_notice(study.settings.commitment, info.hours)
            writer = RunWriter(folder, info, checkpoint, notice)
            states = {name: writer.checkpoint.states.get(name, State()) for name in names}
            hours = range(writer.checkpoint.hours, info.hours)
            for helper in helpers:
                helper.begin(hours, states)
            records = loop.run(hours, {policy.name: states[policy.name] for policy in own})
            write_attached(folder, study.file.attached)
            write_case(folder, StoredCase.of(study.case, study.settings.network))
            _store(study, folder, writer, parallel.joined(records, helpers), progress)


def _store(
    study: Study,
    folder: Path,
    writer: RunWriter,
    records: Iterable[HourRecord],
    progress: Callable[[int, int], None] | None,
) -> None:
    try:
        if progress and study.settings.commitment:  # the first hour takes long
            progress(writer.checkpoint.hours, study.settings.hours)
        for record in records:
            writer.add(record)
            if progress:
                progress(record.hour + 1, study.settings.hours)
    except WindowError as failure:
        save_window(folder / "failed-window", study, failure.problem)
        _close(folder, writer)
        raise SolveError(
            f"The hour from {iso(study.hour_start(failure.hour))} failed in the {failure.step} of "
            f"policy '{failure.policy}': {failure}.\nThe {writer.checkpoint.hours} finished hours "
            f"are kept in {folder}. Replay the window with: "
            f"{command_line('windshift', 'solve', folder / 'failed-window' / 'study.toml')}"
        ) from failure
    except KeyboardInterrupt:
        writer.commit()
        raise
    _close(folder, writer)


def _close(folder: Path, writer: RunWriter) -> None:
    writer.merge()
    write_json(folder / "summary.json", RunFrames(folder).current_summary)
