"""How near hourly windows come to one solve over a whole day, for new-england-storage's battery.

python -m benchmarks.storage
"""

from dataclasses import replace

import numpy as np

from cases.window import WORTH_STEPS, Window
from optimizer.engines import make_engine
from simulator import load_study, simulate
from simulator.outlook import Outlook


def one_solve(study, results):
    """The best cost of the run's period with all wind known, settled at the run's closing price."""
    system, intervals = study.system, study.period.count
    wind_mw = (
        results.wind["wind_available_mw"].to_numpy()
        if system.farms.names
        else np.zeros((intervals, 0))
    )
    window = Outlook(study).add_to(
        Window(study.conditions(0, intervals), wind_mw[None], np.ones(1)), 0
    )
    price = results.dispatch["stored_price"].to_numpy()[-1]
    future = replace(window.future, stored_worth=np.repeat(price[:, None], WORTH_STEPS, axis=1))
    best = make_engine("fast", system, intervals).solve(replace(window, future=future))
    return best.objective + price @ system.storage.initial_mwh


def main():
    print("| day | prices, $/MWh | one solve saves | hourly windows save | share |")
    for day in ("2020-04-15", "2020-07-15", "2020-08-12", "2020-10-15"):
        keys = {"start": day, "days": 1, "realized": "recorded", "policies": ["perfect"]}
        without = simulate(load_study("new-england", keys))
        study = load_study("new-england-storage", keys | {"flexible.deadline_hours": 1})
        results = simulate(study)
        base, rolling = (r.summary["policies"]["perfect"]["total_cost"] for r in (without, results))
        best, prices = one_solve(study, results), without.prices["planned_lmp", "bus16"]
        spread = f"{prices.quantile(0.05):.0f} to {prices.quantile(0.95):.0f}"
        saved = f"${base - best:,.0f} | ${base - rolling:,.0f}"
        print(f"| {day} | {spread} | {saved} | {(base - rolling) / (base - best):.0%} |")


if __name__ == "__main__":
    main()
