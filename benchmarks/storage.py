"""How near hourly windows come to one solve over a whole day, for new-england-storage's battery.

python -m benchmarks.storage

Each column is what the battery saves the `perfect` policy. The one solve knows the whole day, and
ends on the same curve of worth as the run's last hour.
"""

import numpy as np

from cases.window import WORTH_STEPS, Window
from optimizer.engines import make_engine
from simulator import load_study, simulate
from simulator.forecasting.forecaster import Forecaster
from simulator.loop.outlook import Outlook


def one_solve(study):
    system, intervals, last = study.system, study.period.count, study.settings.hours - 1
    forecaster = Forecaster(study)
    forecaster.learn(last)
    power, probability = forecaster.draw(last)
    closing = Window(
        study.conditions(last, power.shape[1]), forecaster.in_mw(power)[0], probability
    )
    future = Outlook(study).add_to(closing, last).future
    wind_mw = forecaster.real(0, intervals)[0]
    window = Window(study.conditions(0, intervals), wind_mw[None], np.ones(1), future=future)
    step_mwh = system.storage.energy_mwh[:, None] / WORTH_STEPS
    initial = system.storage.initial_mwh[:, None] - step_mwh * np.arange(WORTH_STEPS)
    best = make_engine("fast", system, intervals).solve(window).objective
    return best + np.sum(np.clip(initial, 0, step_mwh) * future.stored_worth)


def cost(study):
    return simulate(study).summary["policies"]["perfect"]["total_cost"]


def main():
    print("| day | prices, $/MWh | one solve | hourly windows |")
    for day in ("2020-04-15", "2020-07-15", "2020-08-12", "2020-10-15"):
        keys = {"start": day, "days": 1, "realized": "recorded", "policies": ["perfect"]}
        keys |= {"flexible.deadline_hours": 1}
        without = simulate(load_study("new-england", keys))
        base = without.summary["policies"]["perfect"]["total_cost"]
        low, high = without.prices["planned_lmp", "bus16"].quantile([0.05, 0.95])
        study = load_study("new-england-storage", keys)
        best = base - one_solve(study)
        saved = base - cost(study)
        hourly = f"${saved:,.0f} ({saved / best:.0%})"
        print(f"| {day} | {low:.0f} to {high:.0f} | ${best:,.0f} | {hourly} |")


if __name__ == "__main__":
    main()
