"""One file as time series in UTC, wide or long."""

import re
from dataclasses import dataclass, replace

import numpy as np

from cases.common.arrays import Bools, Floats, Ints
from cases.common.clock import DAY
from cases.common.errors import InputError
from cases.series import local_time
from cases.series.day_rows import unfold_days, with_dates
from cases.series.keys import FileKeys
from cases.series.numbers import Numbers, decimal_mark_and_doubts, read_numbers
from cases.series.sites import find_site_columns, number_sites
from cases.series.steps import after_the_row_before, step_of_values, to_whole_minutes, usual_step
from cases.series.table import Table, plain
from cases.series.time_columns import NoDatesError, Times, has_time_of_day, read_times
from cases.series.units import unit_of

_DAYS_END = re.compile(r"(?<![\d:])24:00")


@dataclass(frozen=True)
class Series:
    """Rows in time order, repeats included. A value holds for `step` seconds from its time."""

    source: str
    times: Ints
    values: Floats
    lines: Ints
    step: int
    problem: str | None = None  # such as a garbled cell; an error only if the series is used
    is_readable: bool = True  # false while its decimal mark is in doubt
    heading: str = ""  # of its column, which a long table's sites share
    unit: str = ""  # of power or energy, where the file states one


@dataclass(frozen=True)
class SeriesFile:
    source: str
    series: dict[str, Series]
    unlisted: dict[str, Series]  # found by name only: side columns, and "site column" in full
    time_columns: list[str]
    unused: list[str]  # the columns that give no time, site or series
    labels: dict[str, str]  # by column, text that is the same in every row, such as a site's name
    details: dict[str, str]  # how the file was read
    notes: list[str]


def read_series_file(table: Table, keys: FileKeys) -> SeriesFile:
    table, times = _with_a_time_in_each_row(table, keys)
    others = [name for name in table.columns if name not in times.names]
    mark, doubts = decimal_mark_and_doubts(table, others, keys.decimal)
    numbers = {name: read_numbers(table, name, mark) for name in others}
    site_columns = find_site_columns(table, times.stamps.seconds, numbers)
    names = [
        name
        for name in others
        if numbers[name].is_numeric
        and name not in site_columns
        and not _is_row_count(name, numbers[name].values)
    ]
    if not names:
        no_numbers = f"{table.source} has no column of numbers beside its times. Add one."
        raise InputError(next(iter(doubts.values()), no_numbers))
    main = [name for name in names if not _is_aside(table, name, numbers[name].values)] or names
    site, sites = number_sites(table, site_columns)
    labels = _labels(table, numbers)
    units = {name: _unit(table, name, labels) for name in names}
    values = np.array([numbers[name].values for name in main]).T
    are_ends = keys.stamps == "end" if keys.stamps else times.are_ends or _ends_days(table, times)
    utc, is_kept, step = _utc_starts(table, times, site, values, keys.timezone, are_ends=are_ends)

    order = np.lexsort((utc, site))
    order = order[is_kept[order]]
    listed: dict[str, Series] = {}
    unlisted: dict[str, Series] = {}
    aside = set(names) - set(main)
    for rows in np.split(order, np.flatnonzero(np.diff(site[order])) + 1):
        label, own_times, lines = sites[site[rows[0]]], utc[rows], table.lines[rows]
        own_step = usual_step(own_times) or step
        if are_ends:
            own_times = after_the_row_before(own_times, step)
        for name in names:
            series = Series(
                table.source, own_times, numbers[name].values[rows], lines, own_step,
                problem=doubts.get(name, numbers[name].problem), is_readable=name not in doubts,
                heading=name, unit=units[name],
            )  # fmt: skip
            series = _at_its_own_step(series, are_ends=are_ends)
            full_name = f"{label} {name}".strip()
            if name not in aside:
                listed[label if label and len(main) == 1 else full_name] = series
            if aside and full_name not in listed:
                unlisted[full_name] = series
    details = {
        "format": table.form,
        "separator": table.separator,
        "decimal": mark,
        "time_columns": ", ".join(times.names),
        "site_columns": ", ".join(site_columns),
        "stamps": "end" if are_ends else "start",
        "timezone": _zone_in_use(times, keys.timezone),
    }
    used = {*main, *site_columns}
    unused = [name for name in others if name not in used]
    return SeriesFile(
        table.source, listed, unlisted, times.names, unused, labels, details, table.notes
    )


def _with_a_time_in_each_row(table: Table, keys: FileKeys) -> tuple[Table, Times]:
    try:
        times = read_times(table, keys)
    except NoDatesError:
        if not has_time_of_day(table):
            raise
        table = with_dates(table)
        return table, read_times(table, keys)
    if (times.stamps.seconds % DAY).any() or (unfolded := unfold_days(table)) is table:
        return table, times
    return unfolded, read_times(unfolded, keys)


def _is_aside(table: Table, name: str, values: Floats) -> bool:
    """A day's total, or a field that every row repeats from the header, as a report's version."""
    return name in table.daily or (name.isdecimal() and bool(np.all(values == float(name))))


def _unit(table: Table, name: str, labels: dict[str, str]) -> str:
    in_cells = (unit_of(text) for column, text in labels.items() if "unit" in plain(column))
    return unit_of(name) or table.units.get(name) or next(in_cells, "")


def _at_its_own_step(series: Series, *, are_ends: bool) -> Series:
    step = step_of_values(series.times, series.values, series.step)
    if step == series.step:
        return series
    kept = ~np.isnan(series.values)
    times = series.times[kept] - are_ends * (step - series.step)
    return replace(
        series, times=times, values=series.values[kept], lines=series.lines[kept], step=step
    )


def _ends_days(table: Table, times: Times) -> bool:
    """Days that end at 24:00 are stamped at their ends, and whole ones that end at 0:00 may be."""
    shown = times.stamps.seconds
    step, midnights = usual_step(shown), np.flatnonzero(shown % DAY == 0)
    if not (midnights.size and 0 < step < DAY):
        return False
    ends = midnights[[shown[midnights].argmin(), shown[midnights].argmax()]].tolist()
    is_24 = [any(_DAYS_END.search(str(table.columns[n][row])) for n in times.names) for row in ends]
    is_whole = step == shown.min() % DAY and shown.max() % DAY == 0
    if is_sure := all(is_24) or (is_whole and is_24[1]):
        table.notes.append(
            f"{table.source}: its days end at 24:00, so its stamps are taken to mark each "
            "interval's end."
        )
    elif is_whole:
        table.notes.append(
            f"{table.source} starts one step after midnight and ends at midnight. If its stamps "
            'mark ends, set stamps = "end" or --stamps end.'
        )
    return is_sure


def _zone_in_use(times: Times, given: str | None) -> str:
    if not np.isnan(times.stamps.offset).any():
        return "as the file states"
    return times.zone or given or times.hinted_zone or "UTC"


def _is_row_count(name: str, values: Floats) -> bool:
    """An index column, as pandas and R write one."""
    is_unnamed = plain(name) in ("column1", "unnamed0", "index", "id", "row", "no", "nr", "")
    return is_unnamed and values[0] in (0, 1) and bool(np.all(np.diff(values) == 1))


def _labels(table: Table, numbers: dict[str, Numbers]) -> dict[str, str]:
    texts = {name: table.columns[name].unique() for name, n in numbers.items() if not n.is_numeric}
    return {name: cells[0].as_py() for name, cells in texts.items() if len(cells) == 1}


def _utc_starts(
    table: Table, times: Times, site: Ints, values: Floats, zone: str | None, *, are_ends: bool
) -> tuple[Ints, Bools, int]:
    shown, offset = times.stamps.seconds, times.stamps.offset
    if usual_step(shown) >= 50:
        shown = to_whole_minutes(shown, site)
    step = usual_step(shown)
    if not step:
        raise InputError(f"{table.source} has only one time, so it is no series. Add more rows.")
    end_step = step * are_ends
    is_local = np.isnan(offset)
    utc = shown - np.nan_to_num(offset).astype(np.int64) - end_step
    is_kept = np.ones(len(shown), dtype=bool)
    if not is_local.any():
        return utc, is_kept, step
    zone = times.zone or zone
    if zone is None:
        if "/" not in (times.hinted_zone or ""):
            local_time.refuse_unzoned(table, is_local, offset)
            local_time.refuse_clock_change(table, utc, site, values, step)
        if not (zone := times.hinted_zone):
            return utc, is_kept, step
        table.notes.append(
            f"{table.source}: its clock is taken as {zone}, as the file suggests. If that is "
            "wrong, as for a clock that keeps summer time, set timezone or --timezone."
        )
    if times.counted_from is not None:
        utc = local_time.first_reading(times.counted_from, zone) + shown - times.counted_from
    else:
        local, is_kept = local_time.to_utc(table, shown, site, values, zone, end_step)
        utc, is_kept = np.where(is_local, local, utc), is_kept | ~is_local
    if not is_kept.any():
        raise InputError(f"{table.source} has no time that exists in {zone}. Check the zone.")
    return utc, is_kept, step
