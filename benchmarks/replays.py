"""How often the interval across replays holds the true expected saving.

python -m benchmarks.replays [REPEATS]

Each hour of one run is replayed many times over, on streams of their own. The truth is the mean of
all the other repeats at the usual effort. For a long run's light effort, each repeat also gets a
real hour of its own.
"""

import sys
from collections import defaultdict
from dataclasses import replace
from unittest import mock

import numpy as np

from simulator import load_study
from simulator.evaluation.expected import degrees_of_freedom, interval_across_replays
from simulator.evaluation.savings import COMPARISONS
from simulator.forecasting.forecaster import Forecaster
from simulator.loop.clock import Loop
from simulator.loop.records import ERROR_TERMS
from simulator.loop.replay.effort import LIGHT, USUAL
from simulator.loop.state import State
from simulator.policies.built_in import make_policies

STUDIES = {
    "three days of April": {"days": 3},
    "a congested day in July": {"days": 1, "start": "2020-07-21"},
}


def repeated(study, repeats):
    """By effort and policy, each repeat's expected cost and its error terms."""
    forecaster, policies = Forecaster(study), make_policies(study)
    loop = Loop(study, policies, forecaster)
    replayer, replay = loop._replayer, loop._replayer.replay
    sums = defaultdict(lambda: np.zeros((repeats, 1 + ERROR_TERMS)))

    def many_times(policy, forecast, plan, before, real, cost):
        for repeat in range(repeats):
            rng = np.random.default_rng([repeat, forecast.hour])
            draws = forecaster._real.redraw(forecast.hour, USUAL.draws + 1, rng)
            other_mw, *draws_mw = draws * study.system.farms.capacity_mw
            other = (
                replace(real, real=real.real.with_series(wind_mw=other_mw[None])),
                replayer._cost(policy, plan, before, other_mw, None),
            )
            for effort in (USUAL, LIGHT):
                fresh = replace(forecast, replays_mw=np.array(draws_mw[: effort.draws]))
                with mock.patch.multiple(replayer, _effort=effort, _seed=repeat):
                    found = replay(policy, fresh, plan, before, *other)
                sums[effort, policy.name][repeat] += np.hstack([found["expected"], found["error"]])[
                    -1
                ]
        return {}

    replayer.replay = many_times
    list(loop.run(range(study.settings.hours), {policy.name: State() for policy in policies}))
    return sums


def main(repeats=40):
    print("| run | effort | " + " | ".join(COMPARISONS) + " |")
    for name, keys in STUDIES.items():
        sums = repeated(load_study("new-england", keys | {"wind.scenarios": 50}), repeats)
        for label, effort in (("usual", USUAL), ("light", LIGHT)):
            cells, degrees = [], degrees_of_freedom(24 * keys["days"], effort.solved, ERROR_TERMS)
            for costlier, cheaper in COMPARISONS.values():
                usual = (sums[USUAL, costlier] - sums[USUAL, cheaper])[:, 0]
                truth = (usual.sum() - usual) / (repeats - 1)
                found = sums[effort, costlier] - sums[effort, cheaper]
                low, high = np.transpose(
                    [interval_across_replays(r[0], r[1:], degrees) for r in found]
                )
                covered = np.mean((low <= truth) & (truth <= high))
                cells.append(f"{covered:.0%} (±${np.mean(high - low) / 2:,.0f})")
            print(f"| {name} | {label} | " + " | ".join(cells) + " |", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
