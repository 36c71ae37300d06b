"""What stochastic commitment saved on RTS-GMLC in each season, beside the gaps that were proven.

python -m benchmarks.seasons FOLDER [SEASON ...]

Each season is a run in FOLDER. The command takes hours, and goes on where it was stopped.
"""

import argparse
from pathlib import Path

from simulator import load_study, simulate

STARTS = {
    "winter": "2020-02-03",
    "spring": "2020-04-06",
    "summer": "2020-07-05",
    "autumn": "2020-10-05",
}
PARTS = ("fuel", "start", "reserves", "spill", "shed", "balancing")


def row(season, against, saving):
    parts = [saving["parts"][part] for part in PARTS]
    dollars = (*parts, saving["value"] - sum(parts), saving["gap_cost"])
    cells = " | ".join(f"{value / 1000:,.0f}" for value in dollars)
    value, low, high = (f"{saving[key] / 1000:,.0f}" for key in ("value", "low", "high"))
    return (
        f"| {season} | {against} | {value} ({saving['percent']:.1f}%) | {low} to {high} | {cells} |"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("seasons", nargs="*", default=list(STARTS))
    parser.add_argument("--days", type=int, default=14)
    parser.add_argument("--minutes", type=int, default=5, help="length of an interval")
    parser.add_argument("--scenarios", type=int, default=10, help="day-ahead scenarios")
    parser.add_argument("--workers", type=int, default=2)
    asked = parser.parse_args()
    keys = {
        "days": asked.days,
        "interval_minutes": asked.minutes,
        "commitment.scenarios": asked.scenarios,
        "policies": ["stochastic", "deterministic", "quantile"],
    }
    print(f"| season | against | saved, $1,000 | 95% | {' | '.join(PARTS)} | other | both gaps |")
    for season in asked.seasons:
        study, out = load_study("rts-gmlc", keys | {"start": STARTS[season]}), asked.folder / season
        summary = simulate(study, out, resume=out.exists(), workers=asked.workers).summary
        print(row(season, "the mean", summary["vss"]))
        print(row(season, "`quantile`", summary["vss_over_quantile"]), flush=True)


if __name__ == "__main__":
    main()
