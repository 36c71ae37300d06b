"""How often a run gives a verdict on other periods, and how often that verdict holds.

    python -m benchmarks.coverage [RUN_FOLDER ...]

On made-up hourly savings of known mean; and, given a long run, on each of its weeks against the
mean week. A cell has the share of trials with a verdict, the share of those whose interval holds
the truth, and the share of all trials with a verdict of the wrong sign.
"""

import sys
from dataclasses import replace

import numpy as np
from scipy.signal import lfilter
from scipy.special import ndtri

from simulator import load_results
from simulator.evaluation.seasonal_use import SeasonalUse, timing_correction
from simulator.evaluation.verdicts import ABOVE, BELOW, VERDICTS, judge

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


def insured(chance, noise):
    """A premium in every hour, and rarely a claim. The claims are worth twice the premiums."""
    return lambda rng, n: (rng.random(n) < chance) * 2 / chance - 1 + noise * rng.normal(size=n)


# Their mean is 1 an hour, and the plans expect that.
RARE_EVENTS = {
    "a claim in 2% of hours": insured(0.02, 0),
    "the same, under noise": insured(0.02, 1),
    "a claim in 0.2% of hours, under noise": insured(0.002, 1),
}


def scores(verdicts, intervals, truths):
    given = [
        (v, *i, t) for v, i, t in zip(verdicts, intervals, truths, strict=True) if v in VERDICTS
    ]
    covered = sum(low <= truth <= high for _, low, high, truth in given)
    wrong = sum(verdict == (BELOW if truth > 0 else ABOVE) for verdict, *_, truth in given)
    return (
        len(given) / len(verdicts),
        covered / len(given) if given else None,
        wrong / len(verdicts),
    )


def judged(samples, truth, planned=None):
    found = [judge(sample, planned=planned) for sample in samples]
    return scores([j.verdict for j in found], [j.interval for j in found], [truth] * len(found))


def with_a_small_mean(samples):
    """The true total is half of its standard deviation, with the sign that does worse."""
    half = np.std(np.sum(samples, axis=1)) / 2
    both = [judged(np.add(samples, t / len(samples[0])), t) for t in (half, -half)]
    return max(both, key=lambda found: found[2])


def with_a_reservoir(rng, trials, hours=4 * WEEK):
    """Two policies spend the same water in different weeks, at a water value that wanders by 2%."""
    samples = {"with no reservoir": [], "as the cost fell": [], "at the shadow price": []}
    for _ in range(trials):
        saved = 200 * autoregressive(rng, hours, 0.5) + 10
        price = 40 * (1 + 0.02 * autoregressive(rng, hours, 0.99))[:, None]
        used = [np.repeat(rng.permutation([20, 40, 60, 80]), WEEK)[:, None] for _ in range(2)]
        baseline, policy = (SeasonalUse(mwh, price, np.zeros(hours)) for mwh in used)
        # Water displaces fuel at about its value, or the plan would have kept it.
        displaced = 40 + 4 * autoregressive(rng, hours, 0.5)
        timed = saved + (used[1] - used[0])[:, 0] * displaced
        samples["with no reservoir"].append(saved)
        samples["as the cost fell"].append(timed)
        samples["at the shadow price"].append(timed + timing_correction(baseline, policy))
    return {
        name: (judged(own, 10 * hours), np.median([np.ptp(judge(x).interval) for x in own]))
        for name, own in samples.items()
    }


def cell(given, covered, wrong):
    return f"{given:.0%}, {'–' if covered is None else f'{covered:.0%}'}, {wrong:.1%}"


def main():
    rng = np.random.default_rng(1)
    print("| 2,000 trials of | 2 days | 7 days | 30 days |")
    for name, process in (PROCESSES | RARE_EVENTS).items():
        cells = []
        for hours in (48, WEEK, 720):
            samples = [process(rng, hours) for _ in range(2000)]
            is_rare = name in RARE_EVENTS
            cells.append(
                cell(*judged(samples, hours, hours) if is_rare else with_a_small_mean(samples))
            )
        print(f"| {name} | {' | '.join(cells)} |")
    print("\n| four weeks, with the water spent in other weeks | | median width |")
    for name, (found, width) in with_a_reservoir(rng, 2000).items():
        print(f"| {name} | {cell(*found)} | {width:,.0f} |")
    for folder in sys.argv[1:]:
        weeks_of(load_results(folder).evidence, folder)


def weeks_of(evidence, name):
    """Overlapping weeks, from the realized hours and, if there are replays, the expected ones."""
    hours = len(evidence.hourly) // len(evidence.policies)
    starts = range(0, hours - WEEK + 1, 24)
    print(f"\n| {len(starts)} weeks of {name} | hours | | with a sign | median width |")
    for whole in [replace(evidence, replayed=None), *[evidence] * bool(evidence.replayed)]:
        weeks = [week_of(whole, start) for start in starts]
        for saving in whole.figures()["comparisons"][:3]:
            truth = (saving["expected"] or saving)["value"] * WEEK / hours
            found = [week.compare(saving["baseline"], saving["policy"]) for week in weeks]
            verdicts, ends = [f["verdict"] for f in found], [(f["low"], f["high"]) for f in found]
            widths = [high - low for low, high in ends if low is not None]
            print(
                f"| {saving['policy']} over {saving['baseline']} | {saving['interval_from']} | "
                f"{cell(*scores(verdicts, ends, [truth] * len(found)))} | "
                f"{np.isin(verdicts, [ABOVE, BELOW]).mean():.0%} | "
                f"{np.median(widths) / abs(truth):.0%} |"
            )


def week_of(evidence, start):
    count, replayed = len(evidence.policies), evidence.replayed
    if replayed:
        costs = {name: cost[start : start + WEEK] for name, cost in replayed.hourly_cost.items()}
        replayed = replace(replayed, hourly_cost=costs)
    hourly = evidence.hourly[start * count : (start + WEEK) * count]
    seasonal = evidence.seasonal and {
        name: SeasonalUse(*(values[start : start + WEEK] for values in vars(use).values()))
        for name, use in evidence.seasonal.items()
    }
    return replace(evidence, hourly=hourly, replayed=replayed, seasonal=seasonal)


if __name__ == "__main__":
    main()
