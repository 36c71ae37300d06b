"""A window that could not be solved, and its files, which `solve` replays."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import tomli_w

from cases.networks.mfile import as_m_text
from cases.networks.tables import BUS_ID, Case
from cases.study.loading import Study
from cases.study.saved_window import window_document
from cases.study.scenario_tables import write_scenarios
from optimizer.devices.window_view import as_window
from optimizer.engines.failure import WindowError
from optimizer.model.problem import Problem
from optimizer.solvers.activity import ACTIVITY


@contextmanager
def during(hour: int, policy: str) -> Iterator[None]:
    ACTIVITY.policy = policy
    try:
        yield
    except WindowError as failure:
        failure.hour, failure.policy = hour, policy
        raise
    finally:
        ACTIVITY.policy = ""


def save_window(folder: Path, study: Study, problem: Problem) -> None:
    """Needs none of the study's own files. window.json holds what a profile cannot."""
    window = as_window(study.system, problem)
    folder.mkdir(exist_ok=True)
    # The saved network and window hold what these change.
    keys = study.settings.model_dump(
        exclude_defaults=True, exclude={"lines", "links", "constraints"}
    )
    for farm, name in zip(
        keys.get("wind", {}).get("farms", []), study.system.farms.names, strict=True
    ):
        farm["name"] = name
    keys = _with_bus_numbers(keys, study.case)
    keys.update(network="network.m", window_file="window.json")
    keys["wind"] = {"farms": keys.get("wind", {}).get("farms", [])}
    (folder / "study.toml").write_text(tomli_w.dumps(keys), encoding="utf-8")
    (folder / "network.m").write_text(as_m_text(study.case), encoding="utf-8")
    write_scenarios(
        folder / "scenarios.csv", study.system.farms, window.wind_mw, window.probability
    )
    factors = window.conditions.demand_mw.sum(axis=1) / (study.system.network.load_mw.sum() or 1)
    rows = [f"{interval},{factor!r}\n" for interval, factor in enumerate(factors.tolist(), 1)]
    (folder / "profile.csv").write_text("interval,factor\n" + "".join(rows), encoding="utf-8")
    (folder / "window.json").write_text(
        json.dumps(window_document(study, window)), encoding="utf-8"
    )


def _with_bus_numbers(keys: Any, case: Case, key: str = "") -> Any:
    """The saved network has no names."""
    if isinstance(keys, dict):
        return {name: _with_bus_numbers(value, case, name) for name, value in keys.items()}
    if isinstance(keys, list):
        return [_with_bus_numbers(value, case, key) for value in keys]
    if key in ("bus", "buses", "remove_at_buses") and keys != "all":
        return int(case.tables["bus"][case.bus_finder.position(keys, case.source), BUS_ID])
    return keys
