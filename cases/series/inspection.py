"""How a series file is read, as figures that a user can check against the file."""

from pathlib import Path
from typing import Any

import numpy as np

from cases.common.arrays import distinct
from cases.common.clock import iso
from cases.series.catalog import Catalog
from cases.series.keys import FileKeys
from cases.series.resample import merge


def inspect_series(keys: FileKeys) -> dict[str, Any]:
    notes: list[str] = []
    catalog = Catalog(Path(), notes)
    files = catalog.files(keys)
    every = [series for file in files for series in file.series.values()]
    times = distinct(np.concatenate(list({id(s.times): s.times for s in every}.values())))
    step = min(series.step for series in every)
    columns = {}
    for name, parts in catalog.by_name(keys).items():
        notes += [part.problem for part in parts if part.problem]
        track = merge(parts, name, keys.repeats, [])
        values, has_values = track.values, bool(track.values.size)
        columns[name] = {
            "mean": float(values.mean()) if has_values else None,
            "min": float(values.min()) if has_values else None,
            "max": float(values.max()) if has_values else None,
            "missing": len(times) - len(values),
            "first": iso(track.starts[0]) if has_values else None,
            "last": iso(track.starts[-1]) if has_values else None,
        }
    return {
        "rows": len(times),
        "start": iso(times[0]),
        "end": iso(times[-1]),
        "interval_minutes": step // 60 if step % 60 == 0 else step / 60,
        "absent_rows": int(np.maximum(np.diff(times) // step - 1, 0).sum()),
        "repeated_rows": max(
            len(s.times) - 1 - int(np.count_nonzero(np.diff(s.times))) for s in every
        ),
        "columns": columns,
        "read_as": files[0].details,
        "warnings": list(dict.fromkeys(notes)),
    }
