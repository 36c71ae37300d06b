"""What `cvar` and `robust` pay and buy against `stochastic`, where demand is uncertain.

python -m benchmarks.risk [DAYS]
"""

import sys

from simulator import load_study, simulate

KEYS = {
    "interval_minutes": 15,
    "realized": "recorded",
    "generators.ramp": 0.15,
    "demand.uncertain": True,
    "wind.scenarios": 30,
    "policies": ["stochastic", "cvar", "robust"],
}
CASES = {
    "April": {"start": "2020-04-14", "seed": 2},
    "July": {"start": "2020-07-14", "seed": 1},
    "November": {"start": "2020-11-14", "seed": 3},
    "September, N-1": {"start": "2020-09-20", "seed": 4, "security.outages": "all"},
}


def main():
    days = float(sys.argv[1]) if sys.argv[1:] else 7
    print("| from | policy | cost, $ | dumped, MWh | tail of cost, $ | tail of recourse, $ |")
    for name, keys in CASES.items():
        results = simulate(load_study("new-england", KEYS | keys | {"days": days}))
        for policy, hours in results.hourly.groupby("policy", sort=False):
            tails = results.summary["policies"][policy]
            print(
                f"| {name} | `{policy}` | {hours['cost'].sum():,.0f} | "
                f"{hours['surplus_mwh'].sum():,.0f} | {tails['tail_hourly_cost']:,.0f} | "
                f"{tails['tail_recourse_cost']:,.0f} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
