"""Merged identical units, against the same problem with each unit apart."""

from dataclasses import replace
from itertools import groupby

import numpy as np
import pytest

from cases.system import Commitment, Reserves
from optimizer.devices.thermal.fleet import fleet_of
from optimizer.network.choice import network_of
from optimizer.stages.commitment.committer import Committer
from optimizer.stages.commitment.model import CommitmentModel, Shape
from optimizer.stages.commitment.twins import Twins
from tests.helpers import branch, bus, case_text, farm, gen, points, poly, problem_of, system_of

HOURS = 6
KIND = np.array([0, 0, 1, 1, 1])  # two slow units, and three quick ones


def random_day(seed, scenarios, buses=(1, 1, 2, 2, 2), **keys):
    """The slow units and the wind are behind a limited line."""
    rng = np.random.default_rng(seed)
    sizes = (60, 20), (25, 8)
    costs = points((20, 500), (40, 700), (60, 1200)), poly(30, 90)
    text = case_text(
        [bus(1), bus(2, 100)],
        [*(gen(at, *sizes[kind]) for at, kind in zip(buses, KIND, strict=True)), gen(2, 200)],
        [branch(1, 2, rate=int(rng.choice([70, 500])))],
        [*(costs[kind] for kind in KIND), poly(90, 5)],
    )
    system = system_of(text, interval_minutes=60, wind={"farms": [farm()]}, **keys)
    least = np.array([20, 8])
    units = Commitment(
        np.arange(5), *rng.integers(1, 4, (2, 2))[:, KIND],
        *(least + rng.choice([0.0, 6, 50], (2, 2)))[:, KIND], np.array([[1, 3]] * 5),
        np.sort(rng.uniform(0, 200, (2, 2)))[KIND], KIND > 0,
    )  # fmt: skip
    spin = ("spin",), np.array([True]), np.array([20.0]), np.array([40.0])
    ramp_mw = np.append(rng.choice([9, np.inf], 2)[KIND], np.inf)
    system = replace(
        system,
        generators=replace(system.generators, ramp_mw=ramp_mw),
        commitment=units,
        reserves=Reserves(*spin, np.zeros(5, int), np.arange(5)),
    )
    wind = rng.uniform(0, 70, (scenarios, HOURS))
    window = problem_of(system, wind, factor=rng.uniform(0.2, 1.8, HOURS))
    window = window.with_series(reserve_mw=rng.uniform(0, 15, (HOURS, 1)))
    hours_on = rng.choice([-4.0, -1, 1, 4], 2)
    output_mw = np.append(((least + 5) * (hours_on > 0))[KIND], 0)
    return system, replace(window, initial={"dispatch": output_mw, "hours_on": hours_on[KIND]})


def sets_of(system, window):
    model = CommitmentModel(system, network_of(system), fleet_of(system), Shape(HOURS, HOURS))
    return Twins(model.milp(window, HOURS)).sets


@pytest.mark.parametrize("seed", range(24))
def test_merging_changes_no_optimum_and_keeps_each_units_times(seed, monkeypatch):
    system, window = random_day(seed, 1 + seed % 2)
    assert sets_of(system, window) == [[0, 1], [2, 3, 4]]
    hours = HOURS - 2 * (seed % 3 == 0)  # then the scenarios merge, and the rest is relaxed
    committer = Committer(system, network_of(system), fleet_of(system), Shape(HOURS, hours))
    merged = committer.commit(window, hours, 0.0)
    monkeypatch.setattr(Twins, "_identical", lambda _: [])
    apart = committer.commit(window, hours, 0.0)
    assert (merged.objective, merged.bound) == pytest.approx((apart.objective,) * 2, rel=1e-7)
    units = system.commitment
    for u, before in enumerate(window.initial["hours_on"].astype(int)):
        states = [before > 0] * abs(before) + list(merged.on[:, u] > 0)
        for is_on, spell in [(k, len(list(g))) for k, g in groupby(states)][:-1]:
            assert spell >= (units.min_up_hours if is_on else units.min_down_hours)[u]


def test_a_unit_that_differs_in_anything_stays_apart():
    system, window = random_day(0, 1, buses=(1, 2, 2, 2, 2))
    assert sets_of(system, window) == [[2, 3, 4]]
    units = system.commitment
    longer = replace(units, min_down_hours=units.min_down_hours + np.array([0, 0, 1, 0, 0]))
    assert sets_of(replace(system, commitment=longer), window) == [[3, 4]]
    state = {"dispatch": np.array([0.0, 0, 9, 9, 20, 0]), "hours_on": np.array([-9.0, -9, 9, 9, 9])}
    slow = replace(system.generators, ramp_mw=np.full(6, 5.0))
    assert sets_of(replace(system, generators=slow), replace(window, initial=state)) == [[2, 3]]
    name = system.generators.names[3]
    terms = {f"dispatch_mw:{name}": 1}
    named = random_day(0, 1, constraints=[{"name": "cap", "terms": terms, "at_most": 10}])
    assert sets_of(*named) == [[0, 1], [2, 4]]
