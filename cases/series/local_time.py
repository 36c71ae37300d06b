"""From what the clock showed to UTC, through both clock changes."""

from datetime import tzinfo

import numpy as np
import pandas as pd

from cases.common.arrays import Bools, Floats, Ints
from cases.common.clock import DAY, HOUR, find_zone, iso, to_datetime
from cases.common.errors import InputError
from cases.series.table import Table

_CURE = 'Give its zone with timezone = "Europe/Paris" (for example) in the study, or --timezone'
_CHANGE_MONTHS = (3, 4, 9, 10, 11)
_NO_SUCH_TIME = np.iinfo(np.int64).min


def to_utc(
    table: Table, shown: Ints, site: Ints, values: Floats, zone_name: str, end_step: int
) -> tuple[Ints, Bools]:
    """Each row's start in UTC, and which rows to keep.

    `end_step` is the interval's length if the stamps mark ends, else 0. `values` is (row, column).
    """
    zone = find_zone(zone_name)
    early, late = _both_readings(shown - end_step, zone)
    if end_step:  # the interval that ends as the clock jumps may be stamped on either side
        after_jump = _both_readings(shown, zone)[0]
        is_jump = (early == _NO_SUCH_TIME) & (after_jump != _NO_SUCH_TIME)
        early, late = (np.where(is_jump, after_jump - end_step, each) for each in (early, late))
    is_kept = early != _NO_SUCH_TIME
    _check_fillers(table, shown, site, values, np.flatnonzero(~is_kept), zone_name)
    repeated = np.flatnonzero(early != late)
    is_descending = np.sum(np.diff(shown) < 0) > np.sum(np.diff(shown) > 0)
    if is_descending:
        repeated = repeated[::-1]
    second = _second_passes(repeated, shown, site, values)
    early[second] = late[second]
    if end_step:
        _mend_end_of_first_pass(early, shown, site, zone, end_step)
    return early, is_kept


def first_reading(shown: Ints, zone_name: str) -> Ints:
    """When the clock first showed each time; for one that it skipped, the time an hour on."""
    zone = find_zone(zone_name)
    utc, hour_on = _both_readings(shown, zone)[0], _both_readings(shown + HOUR, zone)[0]
    return np.where(utc == _NO_SUCH_TIME, hour_on, utc)


def refuse_unzoned(table: Table, is_local: Bools, offset: Floats) -> None:
    """Among rows that state an offset, one that does not cannot be taken as UTC."""
    if np.nan_to_num(offset).any():
        place = table.place(int(is_local.argmax()))
        raise InputError(f"{place} states no time zone, and other rows do. {_CURE}.")


def refuse_clock_change(table: Table, shown: Ints, site: Ints, values: Floats, step: int) -> None:
    """With no zone given, an hour lost or repeated on a Sunday night cannot be taken as UTC."""
    order = np.lexsort((shown, site))
    times, gaps = shown[order], np.diff(shown[order])
    is_lost = (gaps == HOUR + step) & (np.diff(site[order]) == 0)
    is_lost &= np.isin(times[1:] % HOUR, (0, step))
    is_twice = gaps == 0
    twice = np.flatnonzero(is_twice)
    is_twice[twice] = ~_same_values(values[order[twice]], values[order[twice + 1]])
    is_twice &= (np.diff(site[order]) == 0) & (len(twice) < len(gaps) / 3)
    is_sunday_night = (times[1:] // DAY % 7 == 3) & (times[1:] % DAY <= 4 * HOUR + step)
    for at in np.flatnonzero((is_lost | is_twice) & is_sunday_night):
        if step <= HOUR and to_datetime(times[at]).month in _CHANGE_MONTHS:
            what = "repeats the hour at" if is_twice[at] else "skips the hour before"
            raise InputError(
                f"{table.place(order[at + 1])} {what} {_wall(times[at + 1])}, like a clock "
                f"change. {_CURE}; give UTC if its clock never changes."
            )


def _both_readings(shown: Ints, zone: tzinfo) -> tuple[Ints, Ints]:
    """Looking a time up is slow, so a day that begins and ends with one offset keeps to it."""
    days, day = np.unique(shown // DAY, return_inverse=True)
    ends = np.concatenate([days, days + 1]) * DAY
    readings = np.reshape(_looked_up(ends, zone), (4, -1))
    offsets = readings - np.tile(ends.reshape(2, -1), (2, 1))
    is_plain = ((offsets == offsets[0]) & (readings != _NO_SUCH_TIME)).all(axis=0)[day]
    both = np.tile(shown + offsets[0, day], (2, 1))
    both[:, ~is_plain] = _looked_up(shown[~is_plain], zone)
    return both[0], both[1]


def _looked_up(shown: Ints, zone: tzinfo) -> tuple[Ints, Ints]:
    naive = pd.DatetimeIndex(shown.astype("datetime64[s]"))
    first, second = (
        naive.tz_localize(zone, ambiguous=np.full(len(naive), is_summer), nonexistent="NaT")
        .tz_convert(None)
        .as_unit("s")
        .to_numpy()
        .view(np.int64)
        for is_summer in (True, False)
    )
    return np.minimum(first, second), np.maximum(first, second)


def _second_passes(rows: Ints, shown: Ints, site: Ints, values: Floats) -> list[int]:
    """Of the rows in a repeated hour, in time order, those that belong to its second pass."""
    groups: dict[tuple[int, int], list[int]] = {}
    for row in rows.tolist():
        groups.setdefault((site[row], shown[row]), []).append(row)
    latest: dict[tuple[int, int], int] = {}
    has_turned: dict[int, bool] = {}
    for row in rows.tolist():
        night = site[row], (shown[row] + 12 * HOUR) // DAY
        has_turned[row] = shown[row] < latest.get(night, shown[row])
        latest[night] = max(latest.get(night, shown[row]), shown[row])
    passes_twice = {(s, time // DAY) for (s, time), group in groups.items() if len(group) > 1}
    second = []
    for (at_site, time), group in groups.items():
        differing = [row for row in group if not _same_values(values[row], values[group[0]])]
        if len(group) > 1:
            second += differing or group[-1:]
        elif has_turned[group[0]] and (at_site, time // DAY) in passes_twice:
            second += group
    return second


def _mend_end_of_first_pass(utc: Ints, shown: Ints, site: Ints, zone: tzinfo, step: int) -> None:
    """The first pass may end on the stamp that the clock falls back to, which so stands twice."""
    early, late = _both_readings(shown, zone)
    is_turn = (early != late) & (early - step == utc)
    seen: dict[tuple[int, int], list[int]] = {}
    for row in np.flatnonzero(is_turn & (shown % HOUR == 0)).tolist():
        seen.setdefault((site[row], shown[row]), []).append(row)
    for rows in (rows for rows in seen.values() if len(rows) == 2):
        turn = late[rows[0]] - step
        utc[(utc == turn) & (site == site[rows[0]])] += HOUR
        utc[rows[1]] = turn


def _check_fillers(
    table: Table, shown: Ints, site: Ints, values: Floats, rows: Ints, zone_name: str
) -> None:
    """Some exports pad the hour that the clock skips with blanks, zeros or copies."""
    for row in rows.tolist():
        is_near = (site == site[row]) & (np.abs(shown - shown[row]) <= HOUR)
        is_near[rows] = False
        is_copy = _same_values(values[is_near], values[row]).any()
        if np.nan_to_num(values[row]).any() and not is_copy:
            raise InputError(
                f"{table.place(row)}: the clock in {zone_name} never showed {_wall(shown[row])}. "
                "If the file keeps standard time all year, give its offset, as in "
                'timezone = "+01:00" beside its `file` in the study, or --timezone.'
            )
    if rows.size:
        table.notes.append(
            f"{table.place(rows[0])}: {rows.size} filler row(s) in the hour that the clock "
            "skipped are left out."
        )


def _same_values(left: Floats, right: Floats) -> Bools:
    return np.all((left == right) | (np.isnan(left) & np.isnan(right)), axis=-1)


def _wall(shown: int) -> str:
    return iso(shown)[:16].replace("T", " ")
