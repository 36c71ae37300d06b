"""Of the valid real-time prices, the one nearest the planned price is shown."""

from dataclasses import replace

import numpy as np
import pytest

from tests.helpers import branch, bus, case_text, engine_of, farm, gen, poly, problem_of, system_of

POCKET = case_text(
    [bus(1), bus(2, 100)], [gen(1), gen(2)], [branch(1, 2, rate=60)], [poly(10, 0), poly(30, 0)]
)


@pytest.mark.parametrize("engine", ["fast", "pyomo"])
@pytest.mark.parametrize(
    ("wind_mw", "target", "nearest"),
    [
        (20, [10, 30], [10, 30]),  # all is in balance, and the line is just full
        (20, [-50, 400], [-1, 150]),  # spilling and balancing bound the prices
        (20, [40, 20], [30, 30]),  # behind a full line the price cannot be lower
        (25, [10, 30], [-1, 30]),  # wind is spilled at bus 1, and bus 2 is still in balance
        (15, [10, 30], [150, 150]),  # balancing sets both
    ],
)
def test_behind_a_full_line(engine, wind_mw, target, nearest):
    balancing = [{"bus": 2, "up_mw": 50, "price": 150}]
    system = system_of(POCKET, interval_minutes=60, wind={"farms": [farm()]}, balancing=balancing)
    solver = engine_of(engine, system, 1)
    plan = solver.solve(problem_of(system, [[20]]))
    solver.solve(replace(problem_of(system, [[wind_mw]]), fixed=plan.first_stage), plan.active_set)
    assert solver.prices_near(np.array([target], float), slice(1))[0] == pytest.approx(
        nearest, abs=1e-3
    )
