"""What stochastic commitment saved on RTS-GMLC in each season, beside the gaps that were proven.

python -m benchmarks.seasons [DAYS] [INTERVAL_MINUTES] [SCENARIOS]
"""

import sys

from simulator import load_study, simulate

STARTS = {
    "winter": "2020-02-03",
    "spring": "2020-04-06",
    "summer": "2020-07-05",
    "autumn": "2020-10-05",
}
PARTS = ("fuel", "start", "reserves", "spill", "shed", "balancing")


def main(days=14, minutes=5, scenarios=10):
    keys = {"days": days, "interval_minutes": minutes, "commitment.scenarios": scenarios}
    keys["policies"] = ["stochastic", "deterministic", "quantile"]
    print(f"| season | against | saved, $ | % | {' | '.join(PARTS)} | other | both gaps, $ |")
    for season, start in STARTS.items():
        summary = simulate(load_study("rts-gmlc", keys | {"start": start}), workers=2).summary
        for key, name in (("vss", "mean"), ("vss_over_quantile", "quantile")):
            saving = summary[key]
            parts = [saving["parts"][part] for part in PARTS]
            cells = " | ".join(
                f"{v:,.0f}" for v in (*parts, saving["value"] - sum(parts), saving["gap_cost"])
            )
            print(
                f"| {season} | {name} | {saving['value']:,.0f} | {saving['percent']:.2f} | "
                f"{cells} |",
                flush=True,
            )
        print(season, summary["commitment"]["policies"], summary["vss"], file=sys.stderr)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
