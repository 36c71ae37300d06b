"""The day-ahead wind scenarios' scores on RTS-GMLC, from March to December.

python -m benchmarks.day_ahead_scores
"""

import tempfile
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import tomli_w

from cases.series.catalog import RTS_GMLC_CAPACITY_MW, Catalog
from cases.study.keys import CommitmentKeys
from cases.study.toml_file import read_study_file
from cases.study.wind_study import build_wind_study
from simulator.forecasting.day_scores import score_days

DATES = [date(2020, 3, 1) + timedelta(day) for day in range(306)]
FORECAST = {"file": "rts-gmlc:wind-day-ahead", "known_day_before_at": "12:00"}


def study(catalog, *, start=DATES[0], days=306, history_days=60, has_forecast=True):
    farms = [
        {"bus": 30 + at, "capacity_mw": capacity_mw, "column": name}
        | ({"forecast": {**FORECAST, "column": name}} if has_forecast else {})
        for at, (name, capacity_mw) in enumerate(RTS_GMLC_CAPACITY_MW.items())
    ]
    keys = {"network": "case39", "start": str(start), "days": days, "realized": "recorded"}
    keys["wind"] = {"farms": farms, "history_days": history_days}
    (path := catalog.folder / "study.toml").write_text(tomli_w.dumps(keys), "utf-8")
    return build_wind_study(read_study_file(str(path), {}), catalog, allows_gaps=True)


def by_months(whole, notice_hours):
    """The odd months, on which the method was chosen, and the even ones."""
    keys = CommitmentKeys(notice_hours=notice_hours)
    return [
        score_days(whole, keys, [at for at, day in enumerate(DATES) if day.month % 2 == odd])
        for odd in (1, 0)
    ]


def show(name, parts):
    days = [part["days"] for part in parts]

    def mean(figure):
        return np.average([figure(part) for part in parts], weights=days)

    crps, rival = mean(lambda s: s["crps"]), mean(lambda s: s["crps_baseline"])
    print(
        f"| {name} | {sum(days)} | {crps:.4f} | {rival:.4f} | {1 - crps / rival:.1%} | "
        f"{mean(lambda s: s['coverage_90']):.1%} | {mean(lambda s: s['below_quantile_05']):.1%} | "
        f"{mean(lambda s: s['reduced']['crps']):.4f} | "
        f"{mean(lambda s: s['reduced']['coverage_90']):.1%} |",
        flush=True,
    )


def main():
    print("| case | days | CRPS | baseline | below it by | in 90% | below 5% | of 10 | in 90% |")
    with tempfile.TemporaryDirectory() as scratch:
        catalog = Catalog(Path(scratch), [])
        whole = study(catalog)
        odd, even = by_months(whole, 1)
        show("1 hour's notice", [odd, even])
        show("the same, odd months", [odd])
        show("the same, even months", [even])
        show("12 hours' notice", by_months(whole, 12))
        show("no forecast", [score_days(study(catalog, has_forecast=False), None)])
        short = (study(catalog, start=day, days=1, history_days=3) for day in DATES[::3])
        show("3 days of history", [score_days(each, None) for each in short])


if __name__ == "__main__":
    main()
