"""Seeded small systems with every quirk of the network, and windows for them."""

import numpy as np

from tests.helpers import (
    branch,
    bus,
    case_text,
    dcline,
    farm,
    gen,
    points,
    poly,
    problem_of,
    system_of,
)


def random_case(rng, *, quadratic):
    count = int(rng.integers(3, 8))
    buses = [bus(n + 1, rng.uniform(-5, 60), gs=rng.choice([0, 2])) for n in range(count)]
    ends = [(n + 1, (n + 1) % count + 1) for n in range(count)]
    ends += [tuple(rng.choice(count, 2, replace=False) + 1) for _ in range(2)]
    branches = [
        branch(
            *pair,
            rng.uniform(0.05, 0.3),
            rng.choice([0, rng.uniform(20, 70)]),
            tap=rng.choice([0, 0.95]),
            shift=rng.choice([0, 0, 1.5]),
            angles=(-5, 4) if rng.random() < 0.2 else (0, 0),
        )
        for pair in ends
    ]
    gens = [
        gen(rng.integers(count) + 1, rng.uniform(50, 150), rng.uniform(0, 25)) for _ in range(3)
    ]
    costs = [poly(quadratic * rng.uniform(0.01, 0.1), rng.uniform(10, 40), 9) for _ in range(2)]
    costs.append(points((0, 0), (40, 600), (150, 5000)))
    links = [dcline(1, count, 0, 20, loss=0.5, loss_rate=0.03)] if rng.random() < 0.3 else None
    return case_text(buses, gens, branches, costs, dcline=links), count


def random_window(seed, **keys):
    rng = np.random.default_rng(seed)
    text, count = random_case(rng, quadratic=seed % 2)
    at = (rng.permutation(count) + 1).tolist()
    system = system_of(
        text,
        interval_minutes=20,
        generators={"ramp": rng.uniform(0.02, 0.3)},
        wind={"farms": [farm(at[0], 80), farm(at[1], 80)]},
        balancing=[{"bus": at[2], "up_mw": rng.uniform(0, 40), "price": 90}],
        prices={"shift": float(rng.choice([0, 2])), "shed": 2000, "surplus": 300},
        **{"flexible": [{"bus": number, "down": 0, "up": 0} for number in at[1:3]], **keys},
    )
    intervals, scenarios = int(rng.integers(2, 6)), int(rng.integers(1, 5))
    units = system.generators
    window = problem_of(
        system,
        rng.uniform(-10, 80, (scenarios, intervals, 2)).clip(0),
        factor=rng.uniform(0.6, 1.4, intervals),
        down=rng.uniform(0, 0.4, (intervals, 2)),
        up=rng.uniform(0, 0.4, (intervals, 2)),
        spill=rng.uniform(0, 5, (intervals, 2)),
        probability=rng.dirichlet(np.ones(scenarios)),
        carried={"dispatch": rng.uniform(units.min_mw, units.max_mw)} if seed % 3 else {},
    )
    return system, window
