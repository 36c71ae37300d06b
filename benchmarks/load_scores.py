"""The load model's scores on RTS-GMLC and, given its folder, on BPA's metered load.

python -m benchmarks.load_scores [DATA_FOLDER]
"""

import sys
import tempfile
from pathlib import Path

import tomli_w

from simulator import score

RTS_FARMS = [
    {"bus": 34, "capacity_mw": 508, "column": "317_WIND_1"},
    {"bus": 37, "capacity_mw": 564, "column": "303_WIND_1"},
]


def study(start, farms, demand, **more):
    return {
        "network": "case39",
        "start": start,
        "days": 14,
        "wind": {"scenarios": 200, "farms": farms},
        "demand": {"uncertain": True, **demand},
        **more,
    }


def studies(folder):
    """The first 14 days of each month that has 60 days of history."""
    for month in range(3, 13):
        yield "RTS-GMLC", study(f"2020-{month:02}-01", RTS_FARMS, {})
    for month in range(3, 13) if folder else ():
        file = str(folder / "bpa" / "*.csv")
        farms = [{"bus": 34, "capacity_mw": 500, "file": file, "column": "*79687*"}]
        demand = {"file": file, "column": "*45583*"}
        yield "BPA", study(f"2013-{month:02}-01", farms, demand, timezone="America/Los_Angeles")


def main():
    folder = Path(sys.argv[1]).resolve() if sys.argv[1:] else None
    print("| data | from | CRPS, MW | dressed | in 50% | in 90% | in 98% | below 5% |")
    with tempfile.TemporaryDirectory() as scratch:
        for name, keys in studies(folder):
            (path := Path(scratch) / "study.toml").write_text(tomli_w.dumps(keys), "utf-8")
            s = score(path)["load"]
            shares = ("coverage_50", "coverage_90", "coverage_98", "below_quantile_05")
            print(
                f"| {name} | {keys['start']} | {s['crps']:.1f} | "
                f"{s['crps_dressed_persistence']:.1f} | "
                + "".join(f"{s[key]:.1%} | " for key in shares),
                flush=True,
            )


if __name__ == "__main__":
    main()
