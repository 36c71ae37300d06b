"""Time to read five-minute series for 20 farms, against pandas' bare read_csv.

python -m benchmarks.reading
"""

import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from cases.series.inspection import inspect_series
from cases.series.keys import FileKeys

FORMS = {
    "ISO, UTC": ({}, None),
    "day first, decimal commas, Berlin time": (
        {"sep": ";", "decimal": ",", "date_format": "%d.%m.%Y %H:%M"},
        "Europe/Berlin",
    ),
}


def seconds(work):
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def measure(path, years, form, zone):
    times = pd.date_range(
        "2010-01-01", periods=years * 365 * 288, freq="5min", tz=zone, name="time"
    )
    values = np.random.default_rng(0).uniform(0, 500, (len(times), 20)).round(2)
    pd.DataFrame(values, times.tz_localize(None)).add_prefix("farm").to_csv(path, **form)
    ours = seconds(lambda: inspect_series(FileKeys(file=[str(path)], timezone=zone)))
    return ours, seconds(lambda: pd.read_csv(path, **form))


def main():
    with tempfile.TemporaryDirectory() as folder:
        for name, (form, zone) in FORMS.items():
            (one, _), (ten, bare) = (
                measure(Path(folder) / "w.csv", n, form, zone) for n in (1, 10)
            )
            print(
                f"{name}: ten years in {ten:.1f} s, {ten / one:.1f} times one year, "
                f"{ten / bare:.1f} times read_csv"
            )


if __name__ == "__main__":
    main()
