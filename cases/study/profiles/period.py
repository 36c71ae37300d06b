"""A study's grid of intervals, and series fitted to it."""

from dataclasses import dataclass, replace

import numpy as np

from cases.common.arrays import Floats
from cases.common.clock import DAY, HOUR, iso
from cases.common.errors import InputError, listing
from cases.series.keys import FileKeys
from cases.series.resample import Track, average_onto, fill_short_gaps, gaps

MAX_GAP_MINUTES = 120
ERROR_HISTORY_HOURS = 60 * 24


@dataclass(frozen=True)
class Period:
    start: int  # an instant
    step: int  # seconds
    count: int  # intervals, with the look-ahead of the last hour
    allows_gaps: bool = False  # scoring can leave hours out; a run cannot
    outlook: int = 0  # intervals past the end, which the last look-aheads reach into

    @property
    def end(self) -> int:
        return self.start + self.step * self.count


def on_grid(
    track: Track, period: Period, keys: FileKeys, notes: list[str], back: int = 0
) -> Floats:
    """The track from `back` intervals before the start to the end, and the period's outlook.

    Long gaps are NaN. The outlook needs no data: where there is none, it repeats the day before.
    """
    if period.count and (track.starts[0] > period.start or track.ends[-1] < period.end):
        raise InputError(
            f"{track.label} covers {iso(track.starts[0])} to {iso(track.ends[-1])}, and the study "
            f"needs {iso(period.start)} to {iso(period.end)}. Change start or days, or add data."
        )
    minutes = MAX_GAP_MINUTES if keys.max_gap_minutes is None else keys.max_gap_minutes
    most_steps = max(minutes * 60, track.step if minutes else 0) // period.step
    # A gap at either edge is judged by its whole length, and filled from before the edge.
    margin = min(most_steps, 100_000) + 1
    first = period.start - (back + margin) * period.step
    values = average_onto(track, first, period.step, back + period.count + 2 * margin)
    if not period.count:
        values[-margin:] = 0.0  # nothing after the start is used, not even to judge a gap
    wanted = slice(margin, -margin)
    missing = np.isnan(values[wanted]).sum()
    fill_short_gaps(values, most_steps)
    if filled := missing - np.isnan(values[wanted]).sum():
        notes.append(f"{track.label}: {filled:,} missing interval(s) are filled from the past.")
    long_gaps = [
        _gap_around(track, first + max(begin, margin + back) * period.step)
        for begin, end in gaps(values).tolist()
        if end > margin + back and begin < margin + back + period.count and period.count
    ]
    if long_gaps and period.allows_gaps:
        notes.append(f"{track.label} has no values from {listing(long_gaps, 5)}.")
    elif long_gaps:
        raise InputError(
            f"{track.label} has no values from {listing(long_gaps, 5)}. Gaps over {minutes} "
            "minutes are not filled. Choose another period, add data, or raise max_gap_minutes."
        )
    outlook = average_onto(track, period.end, period.step, period.outlook)
    values = np.concatenate([values[wanted], outlook])
    end, day = back + period.count, DAY // period.step
    fill_short_gaps(values[end - 1 :], min(most_steps, period.outlook // 2))
    for at in end + np.flatnonzero(np.isnan(values[end:])):
        values[at] = (
            values[at - day] if at >= day and np.isfinite(values[at - day]) else values[at - 1]
        )
    return values


def hours_before(track: Track, period: Period) -> Floats:
    """Its hourly means before the start, from which forecast errors are learnt. NaN in gaps."""
    first = period.start - ERROR_HISTORY_HOURS * HOUR
    return average_onto(track, first, HOUR, ERROR_HISTORY_HOURS)


def _gap_around(track: Track, instant: int) -> str:
    after = np.searchsorted(track.starts, instant)
    return f"{iso(track.ends[after - 1])} to {iso(track.starts[after])}"


def wrapped(track: Track, period: Period, keys: FileKeys, notes: list[str], back: int = 0) -> Track:
    """With `wrap`, the track with copies of its first weeks before it and its last weeks after.

    Not for a stretch longer than the track: a repeat is no new evidence, and would put a run's
    future into its history.
    """
    begin, end = int(track.starts[0]), int(track.ends[-1])
    lap = (end - begin) // (7 * DAY) * 7 * DAY  # whole weeks, so that weekdays stay weekdays
    first = period.start - back * period.step
    is_inside = begin <= period.start and period.end + period.outlook * period.step <= end
    if not keys.wrap or is_inside or not lap or period.end - first > (lap if back else end - begin):
        return track
    notes.append(
        f"{track.label} covers only {iso(begin)} to {iso(end)}. Outside that it repeats every "
        f"{lap // DAY} days, as `wrap` asks."
    )
    is_early, is_late = track.starts < begin + lap, track.starts >= end - lap
    pieces = [
        (is_early if turn < 0 else is_late if turn else is_early | is_late, turn * lap)
        for turn in range((first - end) // lap, (period.end - begin) // lap + 3)
    ]
    return replace(
        track,
        starts=np.concatenate([track.starts[rows] + shift for rows, shift in pieces]),
        ends=np.concatenate([track.ends[rows] + shift for rows, shift in pieces]),
        values=np.concatenate([track.values[rows] for rows, _ in pieces]),
    )
