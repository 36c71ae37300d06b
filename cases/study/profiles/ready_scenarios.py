"""Scenarios for every hour of a study, from the user's own file."""

from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from cases.common.arrays import Floats, Ints
from cases.common.clock import HOUR, iso
from cases.common.errors import InputError
from cases.series.catalog import Catalog, inherit
from cases.series.formats import parse_table
from cases.series.keys import FileKeys
from cases.series.local_time import first_reading
from cases.series.time_columns import read_times
from cases.study.keys import Settings
from cases.study.scenario_tables import Columns, read_scenarios
from cases.system import Farms


@dataclass(frozen=True)
class ReadyScenarios:
    power: list[Floats]  # by hour: (scenario, interval, farm), per unit of capacity
    probability: list[Floats]
    # (scenario, hour, farm), if every hour has the same scenarios, which then make whole days.
    by_hour: Floats | None = None


def load_ready_scenarios(
    settings: Settings, farms: Farms, catalog: Catalog, start: int, hours: int, later_hours: int
) -> ReadyScenarios | None:
    """The form that `solve` reads, with a time: the hour's if there is an interval column.

    A commitment sees so many `later_hours`, which the file need not have.
    """
    name = settings.wind.scenarios_file
    if name is None:
        return None
    keys = inherit(FileKeys(timezone=settings.timezone), settings.wind)
    keys = keys.model_copy(update={"time_column": None, "sheet": None})
    columns = Columns.read(parse_table(catalog.read(name), str(catalog.path(name)), keys), keys)
    seconds = _utc(columns, keys) - start
    table, step = columns.table, settings.interval_minutes * 60
    if not columns.find("interval"):
        within = pa.array(seconds % HOUR / step + 1)
        table = replace(table, columns=table.columns | {"interval": within})
    order = np.argsort(seconds // HOUR, kind="stable")
    edges = np.searchsorted(seconds[order] // HOUR, np.arange(hours + later_hours + 1))
    ready = ReadyScenarios([], [])
    for hour in range(hours + later_hours):
        rows = order[edges[hour] : edges[hour + 1]]
        source = f"{table.source} (hour from {iso(start + hour * HOUR)})"
        if not rows.size and hour >= hours:
            break
        if not rows.size:
            raise InputError(f"{source} has no scenarios. Add them, or change start or days.")
        own = {name: column.take(rows) for name, column in table.columns.items()}
        part = replace(table, source=source, columns=own, lines=table.lines[rows])
        wind_mw, probability = read_scenarios(replace(columns, table=part), farms)
        if wind_mw.shape[1] != settings.window_intervals:
            raise InputError(
                f"{source} has {wind_mw.shape[1]} intervals, and a window has "
                f"{settings.window_intervals}. Check interval_minutes; for a look-ahead, stamp "
                "each row with its hour and number it in a column `interval`."
            )
        ready.power.append(np.minimum(wind_mw / np.maximum(farms.capacity_mw, 1e-12), 1.0))
        ready.probability.append(probability)
    columns.name_unused(catalog.notes)
    if not later_hours:
        return ready
    if not all(np.array_equal(each, ready.probability[0]) for each in ready.probability):
        catalog.notes.append(
            f"{table.source}: the commitment does not use wind.scenarios_file, and draws its own "
            "scenarios, since the file's do not last from hour to hour. Give every hour the same "
            "scenarios, in the same order and with the same probabilities."
        )
        return ready
    if len(ready.power) < hours + later_hours:
        catalog.notes.append(
            f"{table.source}: wind.scenarios_file ends at {iso(start + len(ready.power) * HOUR)}, "
            f"and the last commitments look as far as {iso(start + (hours + later_hours) * HOUR)}. "
            "They repeat its last day."
        )
    means = [power[:, : settings.hour_intervals].mean(axis=1) for power in ready.power]
    return replace(ready, by_hour=np.stack(means, axis=1))


def _utc(columns: Columns, keys: FileKeys) -> Ints:
    table = columns.table
    timed = {n: column for n, column in table.columns.items() if n != columns.find("interval")}
    times = read_times(replace(table, columns=timed), keys)
    columns.used.update(times.names)
    stamps = times.stamps
    is_local = np.isnan(stamps.offset)
    utc = stamps.seconds - np.nan_to_num(stamps.offset).astype(np.int64)
    if keys.timezone is None or not is_local.any():
        return utc
    return np.where(is_local, first_reading(stamps.seconds, keys.timezone), utc)
