"""The single commands as functions. Each returns what its command prints with --json."""

import logging
from collections.abc import Mapping
from datetime import datetime
from pathlib import Path
from typing import Any

from cases.study import loading
from cases.study.loading import Study
from cases.study.toml_file import StudyFile, StudyLike, read_study_file, with_overrides
from simulator.api.arguments import in_python_terms
from simulator.folders.audit import audit_folder
from simulator.folders.frames import RunFrames
from simulator.forecasting.scoring import score_study
from simulator.running.one_window import solve_opf, solve_window

Content = dict[str, Any]
Keys = Mapping[str, object]
_log = logging.getLogger("windshift")

load_study = in_python_terms(loading.load_study)


@in_python_terms
def opf(
    network: object,
    *,
    at: str | datetime | None = None,
    units: object = None,
    losses: bool = False,
    engine: str | None = None,
    solver: str | None = None,
) -> Content:
    """One period of DC OPF. `network` is a name, a path, or a PyPSA or pandapower object.

    `at` is the time, for a network with series. `units` is a table of units: a path or a DataFrame.
    With `losses`, each branch loses r f², and the result has `loss_mw`, `flow_mw` and `lmp_parts`.
    """
    keys = _given(engine=engine, solver=solver)
    return _warned(solve_opf(network, keys, at, units, has_losses=losses))


@in_python_terms
def solve(
    study: Study | StudyLike,
    scenarios_file: str | Path | None = None,
    profile: str | Path | None = None,
    *,
    overrides: Keys | None = None,
    engine: str | None = None,
    solver: str | None = None,
    write_model: str | Path | None = None,
) -> Content:
    """One window, from files of scenarios and of demand; by default those beside the study."""
    file = _file(study, {**(overrides or {}), **_given(engine=engine, solver=solver)})
    paths = (
        None if name is None else Path(name) for name in (scenarios_file, profile, write_model)
    )
    return _warned(solve_window(file, *paths))


@in_python_terms
def audit(folder: str | Path | RunFrames) -> Content:
    """Recheck a stored run, or its results. `ok` says whether it passed."""
    return audit_folder(folder.folder if isinstance(folder, RunFrames) else Path(folder))


@in_python_terms
def score(
    study: Study | StudyLike = "new-england",
    overrides: Keys | None = None,
    *,
    days: float | None = None,
    start: str | datetime | None = None,
    seed: int | None = None,
    scenarios: int | None = None,
    day_ahead: bool = False,
) -> Content:
    """Score the wind model, and uncertain demand, out of sample against simple baselines."""
    keys = _given(days=days, start=start, seed=seed, **{"wind.scenarios": scenarios})
    file = _file(study, {**(overrides or {}), **keys, "realized": "recorded"})
    return _warned(score_study(file, lambda *_: None, day_ahead=day_ahead))


def _file(study: Study | StudyLike, keys: Keys) -> StudyFile:
    return (
        with_overrides(study.file, keys)
        if isinstance(study, Study)
        else read_study_file(study, keys)
    )


def _given(**keys: object) -> dict[str, object]:
    return {key: value for key, value in keys.items() if value is not None}


def _warned(content: Content) -> Content:
    for warning in content["warnings"]:
        _log.warning("%s", warning)
    return content
