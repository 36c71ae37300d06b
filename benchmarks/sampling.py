"""Realized cost and time of the stochastic policy, by how and how many scenarios are drawn.

python -m benchmarks.sampling [DAYS]

Every variant lives through the same recorded wind, and is compared with 256 Sobol scenarios.
"""

import sys
import time

import numpy as np

from simulator import load_study, simulate
from simulator.evaluation.confidence import interval_of_sum

COUNTS = (8, 16, 32, 100)
METHODS = {
    "random": {"wind.sampling": "random"},
    "latin": {"wind.sampling": "latin"},
    "sobol": {"wind.sampling": "sobol"},
    "reduced from 512": {"wind.sampling": "sobol", "wind.reduce_from": 512},
}


def run(days, count, keys):
    fixed = {"days": days, "realized": "recorded", "policies": ["stochastic"]}
    study = load_study("new-england", {**fixed, "wind.scenarios": count, **keys})
    started = time.process_time()
    return simulate(study).hourly["cost"].to_numpy(), time.process_time() - started


def main():
    days = float(sys.argv[1]) if sys.argv[1:] else 28
    reference, reference_seconds = run(days, 256, METHODS["sobol"])
    print("| scenarios | " + " | ".join(METHODS) + " |")
    for count in COUNTS:
        cells = []
        for keys in METHODS.values():
            cost, seconds = run(days, count, keys)
            extra = 100 * (cost - reference) / reference.sum()
            half = np.ptp(interval_of_sum(extra)) / 2
            cells.append(f"{extra.sum():+.3f} ± {half:.3f} ({seconds / reference_seconds:.2f})")
        print(f"| {count} | " + " | ".join(cells) + " |", flush=True)


if __name__ == "__main__":
    main()
