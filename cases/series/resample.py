"""Put series on a study's grid of intervals: settle repeats, average, and fill short gaps."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cases.common.arrays import Floats, Ints, distinct
from cases.common.clock import iso
from cases.common.errors import InputError, excerpt
from cases.series.reader import Series


@dataclass(frozen=True)
class Track:
    """One value per time, in order, each holding until its end."""

    label: str  # the files and the column, for messages
    starts: Ints
    ends: Ints
    values: Floats
    step: int  # of the coarsest file
    column: str
    unit: str = ""


def merge(parts: Sequence[Series], name: str, repeats: str | None, notes: list[str]) -> Track:
    """One series from files in sequence. Rows that repeat a time must agree, or `repeats` rules."""
    more = f" and {len(parts) - 1} more" * (len(parts) > 1)
    label = f"{parts[0].source}{more}, column {excerpt(name, 200)}"
    times = np.concatenate([part.times for part in parts])
    values = np.concatenate([part.values for part in parts])
    origin = np.repeat(np.arange(len(parts)), [len(part.times) for part in parts])
    rows = np.flatnonzero(~np.isnan(values))
    rows = rows[np.argsort(times[rows], kind="stable")]
    times, values, origin = times[rows], values[rows], origin[rows]
    is_first = np.diff(times, prepend=times[:1] - 1) > 0
    firsts = np.flatnonzero(is_first)
    if len(firsts) < len(times):
        differs = ~is_first & (values != np.roll(values, 1))
        if differs.any() and repeats is None:
            at = int(differs.argmax())
            lines = np.concatenate([part.lines for part in parts])[rows]
            one, other = (f"{parts[origin[i]].source}, line {lines[i]}" for i in (at - 1, at))
            raise InputError(
                f"{excerpt(name)} has two values for {iso(times[at])}: {values[at - 1]:g} ({one}) "
                f"and {values[at]:g} ({other}). If the clock changed, set timezone; if the files "
                "are different sites, give each its own `file`; if `inspect` misses a column of "
                'times, set time_column; else set repeats = "first", "last", "mean" or "sum" in '
                "the study, or --repeats."
            )
        if repeats != "sum":
            notes.append(f"{label}: {len(times) - len(firsts):,} repeated row(s) are counted once.")
        values = _settle(values, firsts, repeats, len(parts))
    starts = times[firsts]
    steps = np.array([part.step for part in parts])
    ends = np.minimum(starts + steps[origin[firsts]], np.append(starts[1:], np.iinfo(int).max))
    is_whole = ~np.isnan(values)
    kept = starts[is_whole], ends[is_whole], values[is_whole]
    return Track(label, *kept, int(steps.max()), name, parts[0].unit)


def _settle(values: Floats, firsts: Ints, repeats: str | None, files: int) -> Floats:
    counts = np.diff(firsts, append=len(values))
    if repeats == "sum":  # a sum that lacks one of its usual terms is a gap, not a low value
        usual = np.bincount(counts).argmax() if files == 1 else counts.max()
        return np.where(counts >= usual, np.add.reduceat(values, firsts), np.nan)
    if repeats == "mean":
        return np.add.reduceat(values, firsts) / counts
    return values[firsts + counts - 1] if repeats == "last" else values[firsts]


def average_onto(track: Track, start: int, step: int, count: int) -> Floats:
    """Each interval's time-weighted mean; NaN where the track has no value in it."""
    edges = start + step * np.arange(count + 1)
    first = np.searchsorted(track.ends, edges[0], side="right")
    last = np.searchsorted(track.starts, edges[-1])
    starts, ends, values = (a[first:last] for a in (track.starts, track.ends, track.values))
    if not len(starts):
        return np.full(count, np.nan)
    cuts = distinct(np.concatenate([edges, starts, ends]).clip(edges[0], edges[-1]))
    row = np.searchsorted(starts, cuts[:-1], side="right") - 1
    share = np.where((row >= 0) & (cuts[:-1] < ends[row]), np.diff(cuts) / step, 0.0)
    interval = (cuts[:-1] - start) // step
    covered = np.bincount(interval, share, count)
    total = np.bincount(interval, share * values[row], count)
    return np.divide(total, covered, out=np.full(count, np.nan), where=covered > 0)


def gaps(values: Floats) -> Ints:
    """Where each run of NaN begins and ends: (gap, 2)."""
    return np.flatnonzero(np.diff(np.isnan(values), prepend=False, append=False)).reshape(-1, 2)


def fill_short_gaps(values: Floats, most_steps: int) -> int:
    """Carry the last value through gaps of up to `most_steps`, in place; count the values."""
    filled = 0
    for begin, end in gaps(values).tolist():
        if begin and end - begin <= most_steps:
            values[begin:end] = values[begin - 1]
            filled += end - begin
    return filled
