"""A run in partitions against the same run in one piece. Short partitions make many seams.

python -m benchmarks.partitions [STUDY ...]
"""

import sys

from simulator import load_study, simulate

RUNS = {  # keys, and the days of a partition
    "new-england": ({"days": 8}, 2),
    "new-england-storage": ({"days": 6, "policies": ["stochastic"]}, 2),
    "rts-gmlc": ({"days": 6, "interval_minutes": 60, "policies": ["deterministic"]}, 2),
}


def main(*names):
    print("| study | days | seams | largest difference in a policy's cost |")
    for name in names or RUNS:
        keys, days = RUNS[name]
        whole, split = (
            simulate(load_study(name, keys | {"replays": 0, "partition_days": each})).summary
            for each in (0, days)
        )
        differences = [
            split["policies"][policy]["total_cost"] / totals["total_cost"] - 1
            for policy, totals in whole["policies"].items()
        ]
        worst = max(differences, key=abs)
        print(f"| `{name}` | {keys['days']} | {len(split['seams'])} | {worst:+.4%} |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
