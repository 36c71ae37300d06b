"""When does stochastic dispatch pay? Expected savings on variants of new-england.

python -m benchmarks.payoff [DAYS]
"""

import sys

from simulator import load_study, simulate

COMMON = {"wind.scenarios": 50, "interval_minutes": 15, "generators.ramp": 0.15, "replays": 60}
COMMON["policies"] = ["stochastic", "deterministic", "quantile"]


def offers(*each):
    return {"balancing": [dict(zip(("bus", "up_mw", "price"), one, strict=True)) for one in each]}


VARIANTS = {
    "one balancing price, 150 $/MWh": {},
    "a stack: 50 MW at 40, 100 at 80, the rest at 300": offers(
        (34, 50, 40), (37, 100, 80), (34, 1000, 300)
    ),
    "congested: July, with 60 at one farm and 300 at the other": offers(
        (34, 508, 60), (37, 564, 300)
    )
    | {"start": "2020-07-21"},
    "a battery of 150 MW and 600 MWh": {
        "storage": [{"bus": 16, "power_mw": 150, "energy_mwh": 600}]
    },
    "four-hour deadlines": {"flexible.deadline_hours": 4},
    "a lead time of an hour": {"lead_minutes": 60},
}


def main(days=3):
    print("| system | over the mean | over `quantile` |")
    for name, keys in VARIANTS.items():
        expected = simulate(load_study("new-england", COMMON | {"days": days} | keys)).summary[
            "expected"
        ]
        cells = (
            f"{saving['percent']:.3f} ± {saving['percent_high'] - saving['percent']:.3f}"
            for saving in (expected["vss"], expected["vss_over_quantile"])
        )
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
