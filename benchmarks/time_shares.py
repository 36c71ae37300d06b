"""Where a run's CPU time goes, in one process and with no replays.

python -m benchmarks.time_shares
"""

import time
from collections import Counter

from optimizer.solvers import chain
from optimizer.stages.lookahead import directions
from simulator import load_study, simulate
from simulator.folders.writer import RunWriter
from simulator.forecasting.forecaster import Forecaster
from simulator.loop.accounting import Accountant
from simulator.loop.forecast import ForecastStep
from simulator.loop.hourly_dispatch import Planner
from simulator.loop.lookahead import LookaheadStep
from simulator.loop.real_time import Operator

RUNS = {
    "default week": ("new-england", {}),
    "4 days from 20 July": ("new-england", {"start": "2020-07-20", "days": 4}),
    "a day with storage": ("new-england-storage", {"days": 1}),
}
STEPS = {
    "wind model": [(Forecaster, "__init__"), (Forecaster, "learn"), (ForecastStep, "draw")],
    "look-ahead": [(LookaheadStep, "add_to")],
    "hour plans": [(Planner, "plan")],
    "real time": [(Operator, "end")],
    "audit and cost": [(Accountant, "account")],
    "storing": [(RunWriter, "add"), (RunWriter, "merge")],
    "in solver calls": [(chain, "_piqp"), (chain, "_run_highs"), (directions, "first_of_pairs")],
}
spent = Counter()


def counted(step, function):
    def call(*arguments, **keys):
        started = time.process_time()
        try:
            return function(*arguments, **keys)
        finally:
            spent[step] += time.process_time() - started

    return call


def main():
    for step, places in STEPS.items():
        for owner, name in places:
            setattr(owner, name, counted(step, getattr(owner, name)))
    print(f"| run | {' | '.join(STEPS)} |")
    for title, (name, keys) in RUNS.items():
        study = load_study(name, keys | {"replays": 0})
        spent.clear()
        counted("all", simulate)(study)
        shares = " | ".join(f"{spent[step] / spent['all']:.0%}" for step in STEPS)
        print(f"| {title} | {shares} |", flush=True)


if __name__ == "__main__":
    main()
