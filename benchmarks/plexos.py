"""RTS-GMLC on its day-ahead series, 5 to 18 July 2020, against NREL's PLEXOS solution.

python -m benchmarks.plexos DAILY_CSV

The file has PLEXOS's daily sums: `case`, `cost_usd`, and a column such as `Coal_mwh` for each fuel.
"""

import sys

import pandas as pd

from simulator import load_study, simulate

# As PLEXOS has it: hourly, with every reserve, and with no battery or flexible demand.
KEYS = {
    "start": "2020-07-05",
    "days": 14,
    "interval_minutes": 60,
    "policies": ["perfect"],
    "flexible": [],
    "rts_gmlc.real_series": "day-ahead",
    "rts_gmlc.storage": False,
    "rts_gmlc.reserves": "all",
}


def main(path):
    plexos = pd.read_csv(path).query("case == 'allTX'").sum(numeric_only=True)
    study = load_study("rts-gmlc", KEYS)
    results = simulate(study)
    totals = results.summary["policies"]["perfect"]
    by_fuel = (
        results.dispatch["dispatch_mw"].sum().groupby(list(study.system.generators.fuel)).sum()
    )
    rows = {"cost, $": (totals["total_cost"], plexos["cost_usd"])}
    for fuel in ("Coal", "Gas", "Nuclear", "Oil"):
        ours, theirs = (each[each.index.str.startswith(fuel)].sum() for each in (by_fuel, plexos))
        rows[f"{fuel.lower()}, MWh"] = ours, theirs
    rows["wind, MWh"] = totals["wind_used_mwh"], plexos["Wind_mwh"]
    print("| | Windshift | PLEXOS | difference |")
    for name, (ours, theirs) in rows.items():
        print(f"| {name} | {ours:,.0f} | {theirs:,.0f} | {ours / theirs - 1:+.1%} |")
    print(
        totals["cost_parts"], results.summary["commitment"], results.summary["warnings"], sep="\n"
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
