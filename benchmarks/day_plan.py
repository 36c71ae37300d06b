"""How near `perfect` comes to one solve over the whole run, with a battery or a deadline.

python -m benchmarks.day_plan [SYSTEMS]

The one solve ends as the run began, or where `perfect` ended and with its terminal value,
whichever saves more. Where it has deadlines, the saving is the solver's bound on it.
"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.whole_run import whole_run
from tests.helpers import branch, bus, case_text, farm, gen, made_up_series, poly, write_study
from windshift import load_study, simulate

KINDS = ("battery", "deadline")


def congested_studies(folder, seed, kind, **keys):
    """A ring with cheap power at bus 1 and a load pocket at bus 3: without the device, and with."""
    rng = np.random.default_rng(seed)
    pocket_mw, curved = rng.uniform(120, 200), seed % 2
    ratings = pocket_mw * rng.uniform(0.3, 0.45, 2)
    network = case_text(
        [bus(1, 60), bus(2, rng.uniform(20, 60)), bus(3, pocket_mw), bus(4, rng.uniform(20, 60))],
        [gen(1, 450), gen(2, 120), gen(3, pocket_mw * rng.uniform(0.25, 0.6))],
        [
            branch(1, 2, rng.uniform(0.05, 0.15)),
            branch(2, 3, 0.1, ratings[0]),
            branch(3, 4, 0.1, ratings[1]),
            branch(4, 1, rng.uniform(0.05, 0.15)),
        ],
        [
            poly(curved * rng.uniform(0.01, 0.05), rng.uniform(*price), 0)
            for price in ((10, 20), (25, 35), (50, 80))
        ],
    )
    farms = [
        farm(at, rng.uniform(20, 70), name=name, column_capacity_mw=100)
        for at, name in zip((rng.permutation(4)[:2] + 1).tolist(), ("north", "south"), strict=True)
    ]
    common = {
        "network": network,
        "series": made_up_series(days=9, seed=seed),
        "days": 1.5,
        "start": f"2021-06-05T{rng.integers(24):02d}:00",
        "interval_minutes": int(rng.choice([15, 30, 60])),
        "generators": {"ramp": float(rng.choice([0.1, 0.3]))},
        "wind": {"farms": farms},
        "balancing": [{"bus": int(rng.choice([1, 3])), "up_mw": 40, "price": 150}],
        "policies": ["perfect"],
        "flexible": [],
        "day_plan": True,
    } | keys
    at = [3, int(rng.choice([2, 4]))][: rng.integers(1, 3)]
    power_mw, share, deadline = (
        rng.uniform(8, 30),
        rng.uniform(0.05, 0.2),
        int(rng.choice([2, 3, 4, 8])),
    )
    load = {
        "down": share,
        "up": share,
        "rebound": float(rng.choice([0, 0.03])),
        "deadline_hours": deadline,
    }
    device = {
        "battery": {
            "storage": [
                {"bus": n, "power_mw": power_mw, "energy_mwh": power_mw * rng.uniform(2, 6)}
                for n in at
            ]
        },
        "deadline": {"flexible": [{"bus": n, **load} for n in at]},
    }[kind]
    return write_study(folder / "without", **common), write_study(
        folder / "with", **common | device
    )


def compare(without, study):
    """What `perfect` saves and what one solve does, in $; then what each sheds, in MWh."""
    results = simulate(study)
    totals = results.summary["policies"]["perfect"]
    base = simulate(without).summary["policies"]["perfect"]["total_cost"]
    ending = [
        table[name].xs("perfect", level="policy").to_numpy()[-1] if name in table else None
        for table, name in ((results.dispatch, "stored_mwh"), (results.demand, "owed_mwh"))
    ]
    closed, shed_mwh = whole_run(study)
    same_end, shed_to_end_so = whole_run(study, *ending)
    best = whole_run(without)[0] - min(closed, same_end + totals["cost_parts"]["carried"])
    return base - totals["total_cost"], best, totals["shed_mwh"], max(shed_mwh, shed_to_end_so)


def worst_rise(without, study):
    """The most, in %, by which a policy's cost rises for having the device."""
    before, after = (
        simulate(each, policies=["stochastic", "deterministic", "quantile"]).summary["policies"]
        for each in (without, study)
    )
    return max(100 * (after[p]["total_cost"] / before[p]["total_cost"] - 1) for p in before)


def main(systems=20):
    print(
        "| device | least share | median | under 95% | needless shedding | pay 0.2% more | most |"
    )
    for kind in KINDS:
        rows = []
        for seed in range(systems):
            with TemporaryDirectory() as folder:
                studies = [*map(load_study, congested_studies(Path(folder), seed, kind))]
                rows.append([*compare(*studies), worst_rise(*studies)])
            print(
                kind,
                seed,
                np.round(rows[-1], 2),
                f"{rows[-1][0] / rows[-1][1]:.1%}",
                file=sys.stderr,
            )
        saved, best, shed, least_shed, rise = np.transpose(rows)
        share, needless = saved / best, np.sum((shed > 1e-3) & (least_shed < 1e-3))
        print(
            f"| {kind} | {share.min():.1%} | {np.median(share):.1%} | "
            f"{np.sum(share < 0.95)} | {needless} | {np.sum(rise > 0.2)} | {rise.max():+.1f}% |"
        )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
