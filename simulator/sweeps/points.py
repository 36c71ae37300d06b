"""A sweep's grid: one study for each combination of values."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from cases.common.errors import InputError
from cases.series.catalog import ReadFiles
from cases.study.equipment.assembly import build_system
from cases.study.loading import Study, build_study
from cases.study.toml_file import (
    StudyFile,
    StudyLike,
    built_in_with,
    read_study_file,
    validate,
    with_overrides,
)

FLEXIBILITY, PENETRATION = "flexibility", "penetration"
_MOST_POINTS = 2000
Grid = Mapping[str, Sequence[Any]]


@dataclass(frozen=True)
class Point:
    keys: dict[str, Any]  # its value on each axis
    study: Study | None
    problem: str = ""  # why there is no study


def make_points(
    study: Study | StudyLike, grid: Grid, stored: Sequence[Mapping[str, Any]] = ()
) -> list[Point]:
    """A point with bad input is kept, to be reported; if all are bad, that is the error.

    `stored` holds each point's keys, where they stand in for those of a built-in study.
    """
    grid = {key: list(values) for key, values in grid.items()}
    for key, most in ((FLEXIBILITY, 1), (PENETRATION, 0.99)):
        for value in grid.get(key, []):
            if not isinstance(value, int | float) or not 0 <= value <= most:
                raise InputError(f"{key} = {value!r} is not a share below 1. Write 0.1 or 10%.")
    if FLEXIBILITY in grid and 0 not in grid[FLEXIBILITY]:
        grid[FLEXIBILITY] = [0, *grid[FLEXIBILITY]]  # what flexibility is valued against
    count = math.prod(map(len, grid.values()))
    if not 0 < count <= _MOST_POINTS:
        raise InputError(f"The grid has {count:,} points. Give from 1 to {_MOST_POINTS:,}.")
    axes = [
        key for key, values in grid.items() if len(values) > 1 or key in (FLEXIBILITY, PENETRATION)
    ]
    read: ReadFiles = {}
    points = []
    for at, values in enumerate(itertools.product(*grid.values())):
        keys = dict(zip(grid, values, strict=True))
        shown = {key: keys[key] for key in axes}
        try:
            file = _study_file(study, keys, stored[at] if len(stored) == count else {})
            points.append(Point(shown, build_study(file, read)))
        except InputError as error:
            points.append(Point(shown, None, str(error)))
    if not any(point.study for point in points):
        raise InputError(points[0].problem)
    return points


def _study_file(
    study: Study | StudyLike, keys: dict[str, Any], stored: Mapping[str, Any]
) -> StudyFile:
    overrides = {key: value for key, value in keys.items() if key not in (FLEXIBILITY, PENETRATION)}
    if FLEXIBILITY in keys:
        overrides |= dict.fromkeys(("flexible.down", "flexible.up"), keys[FLEXIBILITY])
    if stored:  # its farms are already scaled
        name, own = (
            (study.name, study.file.overrides) if isinstance(study, Study) else (str(study), {})
        )
        return built_in_with(name, stored, {**own, **overrides})
    file = (
        with_overrides(study.file, overrides)
        if isinstance(study, Study)
        else read_study_file(study, overrides)
    )
    return _with_penetration(file, keys[PENETRATION]) if PENETRATION in keys else file


def _with_penetration(file: StudyFile, share: float) -> StudyFile:
    """Scale the farms to that share of installed capacity, and the balancing units with them."""
    system = build_system(file.case(), file.settings, file.source, [], file.catalog([]))
    wind_mw, firm_mw = system.farms.capacity_mw.sum(), system.generators.max_mw.clip(0).sum()
    if not (wind_mw > 0 and 0 < firm_mw < math.inf):
        raise InputError(
            f"{file.source}: penetration needs wind farms to scale, and units with a finite Pmax. "
            "Sweep wind.farms.capacity_mw with --set instead."
        )
    scale = float(share / (1 - share) * firm_mw / wind_mw)
    document = file.settings.model_dump(exclude_unset=True)
    for farm in document["wind"]["farms"]:
        farm["capacity_mw"] *= scale
    for unit in document.get("balancing", []):
        unit["up_mw"] *= scale
    return replace(file, settings=validate(document, file.source))
