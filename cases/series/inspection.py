"""How a series file is read, as figures that a user can check against the file."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from cases.common.arrays import Ints, distinct
from cases.common.clock import iso
from cases.common.errors import InputError, excerpt
from cases.series.catalog import Catalog
from cases.series.keys import FileKeys
from cases.series.reader import Series
from cases.series.resample import Track, merge
from cases.series.steps import usual_step

_SHOWN = 3
_POWER = re.compile("wind|load|demand|power", re.IGNORECASE)


def inspect_series(keys: FileKeys) -> dict[str, Any]:
    return inspect_with_tracks(keys)[0]


def inspect_with_tracks(keys: FileKeys) -> tuple[dict[str, Any], dict[str, Track]]:
    notes: list[str] = []
    catalog = Catalog(Path(), notes)
    files = catalog.files(keys)
    every = [series for file in files for series in file.series.values()]
    every = [series for series in every if not np.isnan(series.values).all()] or every
    times = distinct(np.concatenate(list({id(s.times): s.times for s in every}.values())))
    step = min(series.step for series in every)
    by_name, blocked = catalog.by_name(keys), {}
    tracks: dict[str, Track] = {}
    for name, parts in by_name.items():
        try:
            tracks[name] = _whole(parts, name, keys)
        except InputError as error:
            blocked[name] = str(error)
        notes += [part.problem for part in parts if part.problem and part.is_readable]
    columns = {name: _figures(track, times, step) for name, track in tracks.items()}
    # A side column may stay unread. One of power may not, nor all that vary.
    has_other = any(column["min"] != column["max"] for column in columns.values())
    for name, problem in blocked.items():
        if not has_other or by_name[name][0].unit or _POWER.search(name):
            raise InputError(problem)
        notes.append(f"Column {excerpt(name)} cannot be used as it is. {problem}")
    return {
        "rows": len(times),
        "start": iso(times[0]),
        "end": iso(times[-1]),
        "interval_minutes": _minutes(step),
        "absent_rows": int(np.maximum(np.diff(times) // step - 1, 0).sum()),
        "repeated_rows": max(
            len(s.times) - 1 - int(np.count_nonzero(np.diff(s.times))) for s in every
        ),
        "columns": columns,
        "unused_columns": list(dict.fromkeys([*blocked, *(n for f in files for n in f.unused)])),
        "read_as": files[0].details,
        "warnings": list(dict.fromkeys(notes)),
    }, tracks


def _whole(parts: list[Series], name: str, keys: FileKeys) -> Track:
    for part in parts:
        if not part.is_readable:
            raise InputError(part.problem)
    return merge(parts, name, keys.repeats, [])


def _figures(track: Track, times: Ints, step: int) -> dict[str, Any]:
    values, has_values = track.values, bool(track.values.size)
    rows = times if track.step <= step else _on_step(times, track)
    return {
        "mean": float(values.mean()) if has_values else None,
        "min": float(values.min()) if has_values else None,
        "max": float(values.max()) if has_values else None,
        "missing": max(len(rows) - len(values), 0),
        "interval_minutes": _minutes(track.step),
        "first": iso(track.starts[0]) if has_values else None,
        "last": iso(track.starts[-1]) if has_values else None,
        "first_value": float(values[0]) if has_values else None,
        "first_values": _timed(track, slice(_SHOWN)),
        "last_values": _timed(track, slice(-_SHOWN, None)),
    }


def _timed(track: Track, rows: slice) -> list[dict[str, Any]]:
    pairs = zip(track.starts[rows].tolist(), track.values[rows].tolist(), strict=True)
    return [{"time": iso(start), "value": value} for start, value in pairs]


def _on_step(times: Ints, track: Track) -> Ints:
    """A coarser column misses nothing between its own steps, unless files differ in theirs."""
    if len(track.starts) and usual_step(track.starts) == track.step:
        return times[(times - track.starts[0]) % track.step == 0]
    return times


def _minutes(seconds: int) -> float:
    return seconds // 60 if seconds % 60 == 0 else seconds / 60
