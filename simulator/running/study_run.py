"""A whole run: check, simulate, store."""

import logging
from collections.abc import Callable, Generator, Iterable, Sequence
from contextlib import closing
from pathlib import Path

from threadpoolctl import threadpool_limits

from cases.common.clock import iso
from cases.common.operating_system import command_line
from cases.study.loading import Study
from optimizer.errors import SolveError
from simulator.folders.atomic import sole_writer, write_json
from simulator.folders.frames import RunFrames
from simulator.folders.resuming import describe_run, notes_of, starting_point, with_stored_replays
from simulator.folders.writer import RunWriter
from simulator.forecasting.forecaster import Forecaster
from simulator.forecasting.sources import ScenarioSource
from simulator.loop.clock import Loop
from simulator.loop.failure import WindowError, save_window
from simulator.loop.policies import Policy, Stochastic, make_policies
from simulator.loop.records import HourRecord
from simulator.loop.state import State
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
    # The matrices are small: BLAS threads would only get in each other's way.
    with threadpool_limits(1):
        chosen = make_policies(study, policies)
        loop = Loop(study, chosen, Forecaster(study, source))
        for note in notes_of(study):
            _log.warning("%s", note)
        source_name = "the study" if source is None else type(source).__name__
        info = describe_run(study, [policy.name for policy in chosen], source_name)
        with sole_writer(folder):
            checkpoint = starting_point(folder, info, resume=resume)
            states = {name: checkpoint.states.get(name, State()) for name in info.policies}
            hours = range(checkpoint.hours, info.hours)
            has_second_core = workers > 1 and source is None
            with closing(_records(study, loop, hours, states, has_second_core)) as records:
                _store(study, folder, RunWriter(folder, info, checkpoint), records, progress)


def _records(
    study: Study, loop: Loop, hours: range, states: dict[str, State], has_second_core: bool
) -> Generator[HourRecord, None, None]:
    others = {name: state for name, state in states.items() if name != Stochastic.name}
    is_long = len(hours) >= (24 if study.settings.commitment else parallel.LEAST_HOURS)
    if has_second_core and is_long and 0 < len(others) < len(states):
        own = loop.run(hours, others)
        yield from parallel.with_stochastic_beside(own, study, hours, states[Stochastic.name])
    else:
        yield from loop.run(hours, states)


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
        save_window(folder / "failed-window", study, failure.window)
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
    write_json(folder / "summary.json", RunFrames(folder).summary)
