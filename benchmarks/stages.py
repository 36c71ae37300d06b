"""How near `perfect` comes to one solve over the whole run, with commitment behind a full line.

python -m benchmarks.stages [SYSTEMS]

The one solve starts from the run's first state, and ends with its last units and charge. Its cost
is the solver's bound, at most 0.1% below the optimum.
"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.whole_run import whole_run
from tests.helpers import branch, bus, case_text, gen, made_up_series, poly, write_study
from windshift import load_study, simulate


def committed_study(folder, seed, **keys):
    """Base load at bus 1, and a pocket with a slow and a fast-start unit. By turns it has a
    battery, a reserve, or both."""
    rng = np.random.default_rng(seed)
    buses, most_mw = [1, 1, 2, 2], (np.array([150, 70, 70, 50]) * rng.uniform(0.9, 1.2, 4)).round()
    prices = np.array([15, 30, 45, 90]) * rng.uniform(0.85, 1.15, 4)
    network = case_text(
        [bus(1, 80), bus(2, 170)],
        [gen(at, mw, round(0.3 * mw)) for at, mw in zip(buses, most_mw, strict=True)],
        [branch(1, 2, rate=rng.uniform(100, 130))],
        [poly(price, mw * rng.uniform(2, 5)) for price, mw in zip(prices, most_mw, strict=True)],
    )
    units = [
        {
            "row": row,
            "min_up_hours": int(rng.integers(1, longest + 1)),
            "min_down_hours": int(rng.integers(1, longest + 1)),
            "start_cost": start_cost * rng.uniform(0.5, 1.5),
            "ramp": ramp,
            "quick": row == 4,
        }
        for row, longest, start_cost, ramp in [
            (1, 12, 4000, 0.15),
            (2, 6, 900, 0.3),
            (3, 5, 600, 0.4),
            (4, 2, 80, 1),
        ]
    ]
    series = made_up_series(days=9)
    hour = np.arange(len(series)) / 4
    peak = np.exp(-(((hour % 24 - rng.uniform(17, 20)) / 1.5) ** 2))
    series["load"] = 175 + 40 * np.sin((hour - 9) * np.pi / 12) + 55 * peak
    series["load"] += rng.normal(0, 3, len(series))
    battery = {"bus": 2, "power_mw": rng.uniform(10, 30), "energy_mwh": rng.uniform(30, 90)}
    reserve = {"name": "spin", "mw": rng.uniform(10, 25), "response_minutes": 30}
    usual = {
        "network": network,
        "series": series,
        "days": 2,
        "interval_minutes": 30,
        "policies": ["perfect"],
        "demand": {"in_mw": True},
        "wind": {"farms": []},
        "flexible": [],
        "balancing": [],
        "generators": {"units": units},
        "commitment": {"gap": 0.001},
        "storage": [battery] * (seed % 2),
        "reserves": [reserve] * (seed % 4 > 1),
    }
    return write_study(folder, **usual | keys)


def compare(study):
    """The run's cost over the one solve's, less 1; and the MWh that it sheds beyond that solve."""
    results = simulate(study)
    totals, status = results.summary["policies"]["perfect"], results.commitment
    cost, shed_mwh = whole_run(
        study,
        results.dispatch["stored_mwh"].to_numpy()[-1] if study.system.storage.names else None,
        hours_on=status["hours_on"].to_numpy()[0],
        last_on=status["on"].to_numpy()[-1].tolist(),
        gap=1e-3,
    )
    paid = totals["total_cost"] - totals["cost_parts"].get("carried", 0.0)
    return paid / cost - 1, totals["shed_mwh"] - shed_mwh


def main(systems=12):
    rows = []
    for seed in range(systems):
        with TemporaryDirectory() as folder:
            rows.append(compare(load_study(committed_study(Path(folder), seed))))
        print(seed, f"{rows[-1][0]:+.2%}", file=sys.stderr)
    excess, shed_mwh = np.transpose(rows)
    print("| systems | median | worst | shed more |")
    print(f"| {systems} | {np.median(excess):+.2%} | {excess.max():+.2%} | {sum(shed_mwh > 0.1)} |")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
