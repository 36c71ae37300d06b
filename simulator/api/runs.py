"""Run a study or a sweep, then write its report."""

import logging
import shutil
import tempfile
import weakref
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from cases.common.errors import InputError
from cases.study.loading import Study, load_study
from cases.study.toml_file import StudyLike
from optimizer.errors import SolveError
from optimizer.model.device import Device
from simulator.api.arguments import in_python_terms
from simulator.api.results import Results, SweepResults, load_results
from simulator.folders.atomic import sole_writer
from simulator.folders.comparison import compare_runs
from simulator.folders.resuming import as_it_began, notes_of, refuse_used
from simulator.forecasting.sources import ScenarioSource
from simulator.policies.hooks import Policy
from simulator.running.devices import with_devices
from simulator.running.study_run import run_into
from simulator.sweeps.folder import stored_keys
from simulator.sweeps.points import Grid, make_points
from simulator.sweeps.run import sweep_into

_log = logging.getLogger("windshift")


@in_python_terms
def simulate(
    study: Study | StudyLike,
    out: str | Path | None = None,
    *,
    policies: Sequence[str | Policy] | None = None,
    scenario_source: ScenarioSource | None = None,
    devices: Sequence[Device] = (),
    resume: bool = False,
    workers: int = 1,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Results:
    """Run a study and return its results.

    With no `out`, they are kept in a temporary folder for as long as they are in use.
    `devices` adds equipment of your own; to resume, give the same again.
    With `workers` above 1, all but the shortest runs share their work among processes; with
    `scheduler`, a Dask address, among a cluster's workers.
    `progress` is called with the hours done and the hours asked for.
    Raises InputError for bad input, and SolveError if a window has no reliable solution.
    """
    if out is not None and resume:
        named = (
            (study.file.source, study.file.overrides) if isinstance(study, Study) else (study, {})
        )
        study = as_it_began(Path(out), *named) or study
    if not isinstance(study, Study):
        is_built_in = policies is not None and all(isinstance(name, str) for name in policies)
        study = load_study(study, {"policies": policies} if is_built_in and policies else None)
    if out is not None and not resume:
        refuse_used(Path(out))
    study = with_devices(study, devices)
    folder = Path(tempfile.mkdtemp(prefix="windshift-") if out is None else out)
    try:
        run_into(
            folder,
            study,
            policies,
            scenario_source,
            resume=resume,
            workers=workers,
            scheduler=scheduler,
            progress=progress,
        )
    except SolveError:
        if (folder / "summary.json").exists():
            _report(folder)
        raise
    except (InputError, KeyboardInterrupt):
        if out is None:
            shutil.rmtree(folder)
        raise
    results = Results(folder)
    shown = {*notes_of(study), *(n for v in results.variants.values() for n in v.stored.info.notes)}
    for warning in results.summary["warnings"]:
        if warning not in shown:
            _log.warning("%s", warning)
    if out is None:
        weakref.finalize(results, shutil.rmtree, folder, ignore_errors=True)
    else:
        for each in (*results.variants.values(), results):
            _report(each.folder)
    return results


@in_python_terms
def compare(a: Results | str | Path, b: Results | str | Path) -> dict[str, Any]:
    """What run `b` saved over run `a`, for each policy, with the keys of a summary's `vss`.

    Runs that are not paired, or that began in different states, get no interval, and
    `differences` says why.
    """
    base, other = (each if isinstance(each, Results) else load_results(each) for each in (a, b))
    found = compare_runs(base.side, other.side)
    warnings = [f"The runs are not paired: {each}." for each in found["differences"]]
    for warning in warnings:
        _log.warning("%s", warning)
    currency = base.stored.info.settings.get("currency", "$")
    return {
        "a": str(base.folder),
        "b": str(other.folder),
        "currency": currency,
        **found,
        "warnings": warnings,
    }


@in_python_terms
def sweep(
    study: Study | StudyLike,
    grid: Grid,
    out: str | Path | None = None,
    *,
    replications: int = 1,
    half_width_percent: float | None = None,
    max_replications: int = 100,
    workers: int = 1,
    scheduler: str | None = None,
    resume: bool = False,
    progress: Callable[[int, int], None] | None = None,
    policies: Sequence[str | Policy] | None = None,
    devices: Sequence[Device] = (),
    keep_runs: bool = False,
) -> SweepResults:
    """Run every combination of `grid`, which maps study keys to their values.

    It may also hold the shorthands `flexibility` and `penetration`. With `half_width_percent`,
    replications are added until the VSS is known to within that percent of the cost.
    `policies` and `devices` are as for `simulate`. `keep_runs` stores each run's whole folder.
    With no `out`, the results are kept in a temporary folder for as long as they are in use.
    """
    folder = Path(tempfile.mkdtemp(prefix="windshift-") if out is None else out)
    if not resume:
        refuse_used(folder)
    points = make_points(study, grid, stored_keys(folder, study) if resume else ())
    sweep_into(
        folder,
        [replace(p, study=p.study and with_devices(p.study, devices)) for p in points],
        replications=replications,
        half_width_percent=half_width_percent,
        max_replications=max_replications,
        workers=workers,
        scheduler=scheduler,
        resume=resume,
        progress=progress,
        policies=policies,
        keep_runs=keep_runs,
    )
    results = SweepResults(folder)
    if out is None:
        weakref.finalize(results, shutil.rmtree, folder, ignore_errors=True)
    else:
        _report(folder)
    for warning in results.summary["warnings"][len(results.info.notes) :]:
        _log.warning("%s", warning)
    return results


def _report(folder: Path) -> None:
    from simulator.api.reports import write_report

    with sole_writer(folder):
        write_report(folder)
