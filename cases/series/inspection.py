"""How a series file is read, as figures that a user can check against the file."""

from pathlib import Path
from typing import Any

import numpy as np

from cases.common.arrays import Ints, distinct
from cases.common.clock import iso
from cases.series.catalog import Catalog
from cases.series.keys import FileKeys
from cases.series.resample import Track, merge
from cases.series.steps import usual_step


def inspect_series(keys: FileKeys) -> dict[str, Any]:
    notes: list[str] = []
    catalog = Catalog(Path(), notes)
    files = catalog.files(keys)
    every = [series for file in files for series in file.series.values()]
    every = [series for series in every if not np.isnan(series.values).all()] or every
    times = distinct(np.concatenate(list({id(s.times): s.times for s in every}.values())))
    step = min(series.step for series in every)
    columns = {}
    for name, parts in catalog.by_name(keys).items():
        notes += [part.problem for part in parts if part.problem]
        track = merge(parts, name, keys.repeats, [])
        values, has_values = track.values, bool(track.values.size)
        rows = times if track.step <= step else _on_step(times, track)
        columns[name] = {
            "mean": float(values.mean()) if has_values else None,
            "min": float(values.min()) if has_values else None,
            "max": float(values.max()) if has_values else None,
            "missing": max(len(rows) - len(values), 0),
            "interval_minutes": _minutes(track.step),
            "first": iso(track.starts[0]) if has_values else None,
            "last": iso(track.starts[-1]) if has_values else None,
        }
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
        "read_as": files[0].details,
        "warnings": list(dict.fromkeys(notes)),
    }


def _on_step(times: Ints, track: Track) -> Ints:
    """A coarser column misses nothing between its own steps, unless files differ in theirs."""
    if len(track.starts) and usual_step(track.starts) == track.step:
        return times[(times - track.starts[0]) % track.step == 0]
    return times


def _minutes(seconds: int) -> float:
    return seconds // 60 if seconds % 60 == 0 else seconds / 60
