"""The files of one window: wind scenarios and a demand profile."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np

from cases.common import limits
from cases.common.arrays import Floats, Ints
from cases.common.errors import InputError, excerpt, listing
from cases.common.files import read_bytes
from cases.common.serialization import from_plain
from cases.series.formats import read_table
from cases.series.numbers import read_numbers
from cases.study.equipment.flexible import flexible_loads
from cases.study.equipment.reserves import buses_of
from cases.study.equipment.series_keys import series_keys
from cases.study.keys import SeriesValue
from cases.study.scenario_tables import Columns, read_intervals, read_scenarios
from cases.study.toml_file import StudyFile
from cases.system import System
from cases.window import Conditions, Window

WINDOW_FORMAT = 1


def read_window(
    file: StudyFile, system: System, scenarios: Path | None, profile: Path | None, notes: list[str]
) -> Window:
    """Files that are not named are looked for beside the study."""
    keys = file.settings.wind
    columns = Columns.read(read_table(scenarios or file.folder / "scenarios.csv", keys), keys)
    wind_mw, probability = read_scenarios(columns, system.farms)
    columns.name_unused(notes)
    shape = wind_mw.shape
    limits.check_window_size(columns.table.source, shape[0], shape[1], len(system.network.bus_ids))
    if file.settings.window_file:
        saved = _saved_window(file.folder / file.settings.window_file)
        if saved.wind_mw.shape[saved.demand_mw is None :] != shape[saved.demand_mw is None :]:
            raise InputError(
                f"{columns.table.source} does not fit the intervals and farms of "
                f"{file.settings.window_file}. Remove window_file from {file.source}."
            )
        return replace(saved, wind_mw=wind_mw, probability=probability)
    path = profile or file.folder / "profile.csv"
    conditions, series = _read_profile(path, file, system, shape[1], notes)
    return Window(conditions, wind_mw, probability, series=series)


def _read_profile(
    path: Path, file: StudyFile, system: System, intervals: int, notes: list[str]
) -> tuple[Conditions, dict[str, Floats]]:
    settings = file.settings
    columns = Columns.read(read_table(path, settings.demand), settings.demand)
    rows = np.arange(len(columns.table.lines))
    interval = read_intervals(columns) if columns.find("interval") else rows
    factor = columns.numbers("factor", 0.0)
    found, rows = np.unique(interval, return_index=True)
    if not np.array_equal(found, np.arange(intervals)) or np.any(factor[rows][interval] != factor):
        raise InputError(
            f"{path} has rows for intervals {listing(np.sort(interval) + 1, 24)}, and the "
            f"scenarios have {intervals}. Give one factor for each interval from 1 to {intervals}."
        )

    def over_time(values: list[float | SeriesValue], least: float, most: float) -> Floats:
        """A window has no dates, so a series is read from the profile's column of its name."""
        table = np.zeros((intervals, len(values)))
        for at, value in enumerate(values):
            if isinstance(value, SeriesValue):
                bounds = sorted(np.array([least, most]) / (value.scale or 1))
                table[:, at] = columns.numbers(str(value.column), *bounds)[rows] * value.scale
            else:
                table[:, at] = value
        return table

    demand_mw = np.outer(factor[rows], system.network.load_mw)
    needs = [
        over_time([reserve.mw], 0, np.inf)[:, 0]
        if reserve.mw is not None
        else (reserve.load_share or 0) * demand_mw[:, buses_of(reserve, system.network)].sum(axis=1)
        for reserve in settings.reserves
    ]
    least_mw, most_mw = _unit_limits(columns, system, rows)
    flexible = flexible_loads(settings, system.network, file.source).values()
    conditions = Conditions(
        demand_mw=demand_mw,
        least_mw=least_mw,
        most_mw=most_mw,
        reserve_mw=np.column_stack(needs) if needs else None,
        down=over_time([load.down for load in flexible], 0, 1),
        up=over_time([load.up for load in flexible], 0, np.inf),
        spill_price=over_time(settings.spill_prices, -np.inf, np.inf),
    )
    given = series_keys(file.case(), system, settings, file.source) if system.series_units else {}
    series = {
        name: np.hstack([over_time([each.value], each.least, np.inf) for each in own.values()])
        for name, own in given.items()
    }
    if "interval" in columns.absent:
        _refuse_other_order(columns)
    columns.name_unused(notes)
    return conditions, series


def _refuse_other_order(columns: Columns) -> None:
    """With no `interval`, rows are taken as they stand, unless a column numbers them otherwise."""
    table = columns.table
    for name in (name for name in table.columns if name not in columns.used):
        values = read_numbers(table, name, columns.mark).values
        if np.all(np.diff(np.sort(values)) == 1) and np.any(np.diff(values) < 0):
            raise InputError(
                f"{table.source}: column {excerpt(name)} is not used, and numbers the rows in "
                "another order. Name it `interval`, or delete it."
            )


def _unit_limits(
    columns: Columns, system: System, rows: Ints
) -> tuple[Floats, Floats] | tuple[None, None]:
    """A unit whose limits vary has a column of its name, and may have one of its least."""
    generators = system.generators
    if not generators.varying.size:
        return None, None
    least_mw, most_mw = np.zeros((2, len(rows), len(generators.varying)))
    for column, at in enumerate(generators.varying):
        name, max_mw = generators.names[at], generators.max_mw[at]
        most_mw[:, column] = columns.numbers(name, 0, max_mw)[rows]
        if least := columns.find(f"{name} least"):
            least_mw[:, column] = columns.numbers(least, 0, max_mw)[rows]
        if np.any(least_mw[:, column] > most_mw[:, column]):
            raise InputError(f"{columns.table.source}: '{least}' is above '{name}'. Lower it.")
    return least_mw, most_mw


def _saved_window(path: Path) -> Window:
    data = read_bytes(path, limits.SERIES_FILE_BYTES)
    try:
        document = json.loads(data)
        if document["format_version"] <= WINDOW_FORMAT:
            return from_plain(Window, document["window"])
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise InputError(f"{path} is damaged. Run the study again to write it anew.") from error
    raise InputError(f"{path} was written by a newer Windshift. Upgrade to open it.")
