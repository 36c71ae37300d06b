"""What stochastic planning saves with the dispatch fixed, and with redispatch.

python -m benchmarks.savings FOLDER

Each row is a run in FOLDER, and the command goes on where it was stopped. With the dispatch fixed,
the wind's errors are met by balancing units at 150 $/MWh. With redispatch there are none.
"""

import argparse
from pathlib import Path

from simulator import load_study, simulate
from simulator.report.amounts import about, share
from simulator.report.first_screen import other_periods

POLICIES = ["stochastic", "deterministic", "quantile"]
ROWS = {"balancing units": {}, "redispatch": {"redispatch": {}, "balancing": []}}


def cell(saving):
    return f"{about(saving['value'])} ({share(saving['percent'])}) | {other_periods(saving)}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    asked = parser.parse_args()
    print("| errors are met by | cost of `stochastic` | VSS | 95% | over `quantile` | 95% |")
    for label, keys in ROWS.items():
        study = load_study("new-england", keys | {"policies": POLICIES, "replays": 0})
        out = asked.folder / label.replace(" ", "-")
        summary = simulate(study, out, resume=out.exists(), workers=1).summary
        savings = " | ".join(cell(summary[key]) for key in ("vss", "vss_over_quantile"))
        cost = summary["policies"]["stochastic"]["total_cost"]
        print(f"| {label} | {cost:,.0f} | {savings} |", flush=True)


if __name__ == "__main__":
    main()
