"""What stochastic planning saves with the dispatch fixed, and with redispatch.

python -m benchmarks.savings FOLDER [STUDY ...]

Each row is a run in FOLDER, and the command goes on where it was stopped. With the dispatch fixed,
the wind's errors are met by balancing units at 150 $/MWh. With redispatch there are none.
"""

import argparse
from pathlib import Path

from simulator import load_study, simulate
from simulator.report.amounts import about, share
from simulator.report.first_screen import other_periods

POLICIES = ["stochastic", "deterministic", "quantile"]
# At the wind farms of RTS-GMLC, about a fifth of each one's capacity.
RTS_BALANCING = [
    {"bus": bus, "up_mw": mw, "price": 150}
    for bus, mw in ((122, 140), (303, 170), (309, 30), (317, 160))
]
STUDIES = {  # the keys of every row, and those of the row with fixed dispatch
    "new-england": ({"replays": 0}, {}),
    "rts-gmlc": (
        {"days": 3, "interval_minutes": 15, "commitment.scenarios": 5},
        {"balancing": RTS_BALANCING},
    ),
}
RESPONSES = {
    "1 minute": {"response_minutes": 1},
    "5 minutes": {"response_minutes": 5},
    "any time": {},
}


def cell(saving):
    doubt = ", within the gap" if saving.get("is_within_gaps") else ""
    return f"{about(saving['value'])} ({share(saving['percent'])}{doubt}) | {other_periods(saving)}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("studies", nargs="*", default=list(STUDIES))
    parser.add_argument("--workers", type=int, default=1)
    asked = parser.parse_args()
    print(
        "| study | response | cost of `stochastic` | VSS | 95% | over `quantile` | 95% | MWh shed |"
    )
    for name in asked.studies:
        common, fixed = STUDIES[name]
        rows = {"none": fixed | {"redispatch": False}}
        rows |= {label: {"redispatch": keys, "balancing": []} for label, keys in RESPONSES.items()}
        for label, keys in rows.items():
            study = load_study(name, common | keys | {"policies": POLICIES})
            out = asked.folder / f"{name}-{label.replace(' ', '-')}"
            summary = simulate(study, out, resume=out.exists(), workers=asked.workers).summary
            totals = summary["policies"]
            shed = ", ".join(f"{each['shed_mwh']:.0f}" for each in totals.values())
            savings = " | ".join(cell(summary[key]) for key in ("vss", "vss_over_quantile"))
            cost = totals["stochastic"]["total_cost"]
            print(f"| `{name}` | {label} | {cost:,.0f} | {savings} | {shed} |", flush=True)


if __name__ == "__main__":
    main()
