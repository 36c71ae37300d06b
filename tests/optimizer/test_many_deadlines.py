"""Many deferring loads: pooled in a commitment, and rounded in the look-ahead."""

from dataclasses import replace

import numpy as np
import pytest

from cases.system import Commitment
from optimizer.devices.flexible.pools import Pools
from optimizer.devices.thermal.fleet import fleet_of
from optimizer.network.choice import network_of
from optimizer.stages.commitment.committer import Committer
from optimizer.stages.commitment.model import Shape
from optimizer.stages.horizon import horizon_cost_to_go, planning_system
from optimizer.stages.lookahead import directions
from tests.helpers import (
    branch,
    bus,
    case_text,
    farm,
    fast_engine,
    gen,
    poly,
    problem_of,
    system_of,
)

HOURS = 10
LOADS_MW = 30, 20, 10, 25, 15, 40, 12, 8


def random_day(seed, rate=0):
    """A chain of loads. The cheap units are at its head, and a line near its end may fill."""
    rng = np.random.default_rng(seed)
    text = case_text(
        [bus(at + 1, mw) for at, mw in enumerate(LOADS_MW)],
        [gen(1, 120, 40), gen(1, 60, 20), gen(8, 300)],
        [branch(at, at + 1, rate=rate * (at == 5)) for at in range(1, 8)],
        [poly(10, 50), poly(25, 150), poly(80, 0)],
    )
    flexible = [
        {"bus": at + 1, "down": 0.2, "up": 0.2, "deadline_hours": 3 + (at == 1)} for at in range(8)
    ]
    system = system_of(text, interval_minutes=60, wind={"farms": [farm()]}, flexible=flexible)
    wind, factor = rng.uniform(0, 30, (1, HOURS)), rng.uniform(0.6, 1.4, HOURS)
    window = problem_of(system, wind, factor=factor, down=0.2, up=0.2)
    return system, replace(window, cost_to_go=horizon_cost_to_go(system, window))


@pytest.mark.parametrize("rate", [0, 55])
@pytest.mark.parametrize("seed", range(4))
def test_a_pool_loses_nothing_unless_a_line_parts_it_and_never_gains(seed, rate, monkeypatch):
    system, window = random_day(seed, rate)
    twos, full = np.full(2, 2), np.full(2, 200.0)
    units = Commitment(
        np.arange(2), twos, twos, full, full, twos[:, None], np.full((2, 1), 300.0), twos < 0
    )
    system = planning_system(replace(system, commitment=units), 1)
    owed = np.outer([0.0, 0.1, 0, 0], LOADS_MW)
    window = replace(window, initial={"owed": owed})
    assert Pools.of(system, window).leader == (0, 1, 0, 0, 0, 0, 0, 0)
    committer = Committer(system, network_of(system), fleet_of(system), Shape(HOURS, HOURS))
    pooled = committer.commit(window, HOURS, 0.0).objective
    monkeypatch.setattr(Pools, "of", lambda *_: None)
    apart = committer.commit(window, HOURS, 0.0).objective
    assert apart * (1 - 1e-8) <= pooled <= apart * (1.03 if rate else 1 + 1e-8)


def saved_by_directions(seed):
    system, window = random_day(seed, 55 * (seed % 2))
    engine = fast_engine(planning_system(system, 1), HOURS)
    rigid = engine.solve(window.with_series(down=0 * window.series["down"]))
    plan = directions.with_directions(engine, window, engine.solve_with_duals(window, ()), 1)
    both = engine.formulation.backlogs[0].exclusive.values(plan.second_stage)
    assert np.minimum(*both).max() < 1e-3
    return rigid.objective - plan.objective


def test_rounding_keeps_nearly_all_that_a_search_saves(monkeypatch):
    rounded = sum(map(saved_by_directions, range(6)))
    monkeypatch.setattr(directions, "FEW_LOADS", 99)
    assert rounded >= 0.97 * sum(map(saved_by_directions, range(6))) > 0


def test_a_debt_a_hair_over_an_hours_room_can_wait_for_that_hour():
    system, window = random_day(0)
    room_mwh = window.cost_to_go.backlogs["owed"].room_mwh
    owed = np.zeros((4, 8))
    owed[2, 0] = room_mwh[2, 0] + 3e-6
    engine = fast_engine(planning_system(system, 1), HOURS)
    pair = engine.formulation.backlogs[0].exclusive
    window = replace(window, initial={"owed": owed})
    way = pair.allowed(window, -np.ones((1, HOURS, 8)) * (np.arange(HOURS) < 3)[:, None])
    plan = engine.solve(replace(window, directions={pair.name: way}))
    assert pair.values(plan.second_stage)[0][0, :3, 0] == pytest.approx([0, 0, room_mwh[2, 0]])
