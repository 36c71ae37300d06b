"""How often the 95% interval holds the true mean.

    python -m benchmarks.coverage [RUN_FOLDER]

On made-up processes whose mean is zero; and, given a long run, on each of its weeks against the
mean of the whole run.
"""

import sys

import numpy as np
from scipy.signal import lfilter
from scipy.special import ndtri

from simulator import load_results
from simulator.evaluation.confidence import interval_of_saving, interval_of_sum
from simulator.evaluation.savings import COMPARISONS

WEEK = 168


def autoregressive(rng, hours, phi):
    return lfilter([np.sqrt(1 - phi**2)], [1, -phi], rng.normal(size=hours + 300))[300:]


def gusty_spells(rng, hours):
    size = np.exp(0.8 * autoregressive(rng, hours, 0.95) - 0.8**2 / 2)
    return size * (3 * np.maximum(rng.normal(size=hours), 0) - 0.6) - (3 / np.sqrt(2 * np.pi) - 0.6)


PROCESSES = {
    "independent": lambda rng, n: rng.normal(size=n),
    "AR(1), 0.5": lambda rng, n: autoregressive(rng, n, 0.5),
    "AR(1), 0.9": lambda rng, n: autoregressive(rng, n, 0.9),
    "lognormal AR(1), 0.6": lambda rng, n: np.exp(autoregressive(rng, n, 0.6)) - np.exp(0.5),
    "clustered spikes": lambda rng, n: (
        (autoregressive(rng, n, 0.5) > ndtri(0.9)) * rng.exponential(10, n) - 1
    ),
    "gusty spells": gusty_spells,
    "slow drift under noise": lambda rng, n: (
        0.5 * autoregressive(rng, n, 0.95) + rng.normal(size=n)
    ),
}


def coverage(samples, rng):
    intervals = np.array([interval_of_sum(sample, rng) for sample in samples])
    return np.mean((intervals[:, 0] <= 0) & (intervals[:, 1] >= 0))


def main():
    rng = np.random.default_rng(1)
    print(f"{'1,000 trials of':26}{'2 days':>9}{'7 days':>9}{'30 days':>9}")
    for name, process in PROCESSES.items():
        shares = [coverage([process(rng, n) for _ in range(1000)], rng) for n in (48, WEEK, 720)]
        print(f"{name:26}" + "".join(f"{share:9.1%}" for share in shares))
    for folder in sys.argv[1:]:
        weeks_of(load_results(folder), rng)


def weeks_of(results, rng):
    """Each week's interval against the mean week. Its width is the median, as a share of that."""
    costs = results.hourly.pivot(index="time", columns="policy", values="cost")
    expected = results.replayed.hourly_cost if results.replayed else None
    weeks = [slice(at, at + WEEK) for at in range(0, len(costs) - WEEK + 1, 24)]
    print(f"\n{len(weeks)} overlapping weeks\n| saving | hours | coverage | width | conclusive |")
    for key, pair in COMPARISONS.items():
        costlier, cheaper = (costs[policy].to_numpy() for policy in pair)
        kinds = {"realized": None}
        if expected:
            kinds["expected"] = expected[pair[0]] - expected[pair[1]]
        for kind, hourly in kinds.items():
            truth = WEEK * np.mean(costlier - cheaper if hourly is None else hourly)
            low, high = np.transpose(
                [
                    interval_of_saving(
                        costlier[w], cheaper[w], rng, None if hourly is None else hourly[w]
                    )
                    for w in weeks
                ]
            )
            print(
                f"| {key} | {kind} | {np.mean((low <= truth) & (truth <= high)):.0%} | "
                f"{np.median(high - low) / abs(truth):.0%} | {np.mean(low * high > 0):.0%} |"
            )


if __name__ == "__main__":
    main()
