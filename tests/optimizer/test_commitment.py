"""The committer against enumeration, on two buses with a limited line between them."""

from dataclasses import replace
from itertools import groupby, product

import numpy as np
import pytest
from scipy.optimize import linprog

from cases.system import Commitment, Reserves
from cases.window import UnitSchedule
from optimizer.devices.thermal.fleet import fleet_of
from optimizer.errors import InfeasibleError
from optimizer.model.problem import Orders
from optimizer.network.choice import network_of
from optimizer.stages.commitment import search
from optimizer.stages.commitment.committer import Committer
from optimizer.stages.commitment.diving import dive
from optimizer.stages.commitment.model import CommitmentModel, Shape
from optimizer.stages.commitment.restricted_master import RestrictedMaster
from optimizer.stages.horizon import planning_system
from tests.helpers import (
    branch,
    bus,
    case_text,
    farm,
    fast_engine,
    gen,
    points,
    poly,
    problem_of,
    system_of,
)

HOURS = 4


def committer_of(system, hours=HOURS):
    return Committer(system, network_of(system), fleet_of(system), Shape(hours, hours))


def random_day(seed, scenarios):
    """A slow unit and the wind at bus 1; a quick unit, an always-on one and the load at bus 2."""
    rng = np.random.default_rng(seed)
    text = case_text(
        [bus(1), bus(2, 100)],
        [gen(1, 100, 30), gen(2, 60, 10), gen(2, 200)],
        [branch(1, 2, rate=int(rng.choice([60, 500])))],
        [points((30, 700), (60, 1000), (100, 1800)), poly(25, 150), poly(70, 5)],
    )
    system = system_of(text, interval_minutes=60, wind={"farms": [farm()]})
    least, ramp_mw = np.array([30, 10]), np.append(rng.choice([15, 30, np.inf], 2), np.inf)
    units = Commitment(
        np.arange(2), *rng.integers(1, 4, (2, 2)), *(least + rng.choice([0.0, 12, 50], (2, 2))),
        np.array([[1, 3], [1, 2]]), np.sort(rng.uniform(0, 500, (2, 2))), np.array([False, True]),
    )  # fmt: skip
    reserves = Reserves(
        ("spin",),
        np.array([True]),
        np.array([20.0]),
        np.array([40.0]),
        np.zeros(2, int),
        np.arange(2),
    )
    generators = replace(system.generators, ramp_mw=ramp_mw)
    system = replace(system, generators=generators, commitment=units, reserves=reserves)
    wind, weights = rng.uniform(0, 70, (scenarios, HOURS)), rng.dirichlet(np.ones(scenarios))
    window = problem_of(system, wind, factor=rng.uniform(0.2, 1.4, HOURS), probability=weights)
    window = window.with_series(reserve_mw=rng.uniform(0, 15, (HOURS, 1)))
    hours_on = rng.choice([-4.0, -2, -1, 1, 2, 4], 2)
    output_mw = np.append((least + rng.uniform(0, 25, 2)) * (hours_on > 0), 0)
    before = None if seed % 4 == 3 else {"dispatch": output_mw, "hours_on": hours_on}
    window = replace(window, initial=before or {})
    return system, window, before


def patterns(units, u, before):
    """Each run of states that keeps the minimum times, with its start costs."""
    for on in product([0, 1], repeat=HOURS):
        hours = (99 if on[0] else -99) if before is None else int(before["hours_on"][u])
        spells = [(k, len(list(g))) for k, g in groupby([hours > 0] * abs(hours) + list(on))][:-1]
        if all(n >= (units.min_up_hours if k else units.min_down_hours)[u] for k, n in spells):
            tiers = [int(n >= units.start_after_hours[u, 1]) for k, n in spells if not k]
            yield np.array(on), sum(units.start_cost[u, tier] for tier in tiers)


def dispatch_cost(system, window, before, on, scenario):
    """By hour: three outputs, two reserves, shortfall, wind, two surpluses and the slow fuel."""
    x, one = np.eye(HOURS * 10 + 1)[:-1].reshape(HOURS, 10, -1), np.eye(HOURS * 10 + 1)[-1]
    generators, units, wind = system.generators, system.commitment, window.wind_mw[scenario, :, 0]
    rows, cost = [], 0  # each row is at most 0
    for t, (*p, r0, r1, short, used, dump0, dump1, fuel) in enumerate(x):
        flow, rating = p[0] + used - dump0, system.network.rating_mw[0] * one
        net = flow + p[1] + p[2] - dump1 - window.load_mw[t, 1] * one
        rows += [dump0 - p[0] - used, dump1 - p[1] - p[2]]
        rows += [net, -net, flow - rating, -flow - rating, used - wind[t] * one]
        rows += [window.series["reserve_mw"][t, 0] * one - r0 - r1 - short]
        rows += [10 * p[0] + 400 * on[0][t] * one - fuel, 20 * p[0] - 200 * on[0][t] * one - fuel]
        cost += fuel + 25 * p[1] + 70 * p[2] + 40 * short + 1000 * (dump0 + dump1) - used
        cost += (150 * on[1][t] + 5 + wind[t]) * one
        for u, held in enumerate((r0, r1)):
            now, least, ramp = on[u][t], generators.min_mw[u], min(generators.ramp_mw[u], 1e3)
            rows += [least * now * one - p[u], p[u] + held - generators.max_mw[u] * now * one]
            rows += [held - ramp / 3 * one]
            if now and 0 in on[u][t:]:
                hours_left = list(on[u][t:]).index(0) - 1
                rows += [p[u] + held - (units.stop_mw[u] + ramp * hours_left) * one]
            if t or before:
                was = on[u][t - 1] if t else int(before["hours_on"][u] > 0)
                earlier = x[t - 1, u] if t else before["dispatch"][u] * one
                risen = p[u] - earlier
                rows += [risen - ramp * one, -risen - ramp * one] * int(now and was)
                rows += [p[u] + held - units.start_mw[u] * one] * int(now > was)
                rows += [earlier - units.stop_mw[u] * one] * int(now < was)
    result = linprog(cost[:-1], np.array(rows)[:, :-1], -np.array(rows)[:, -1])
    return result.fun + cost[-1] if result.success else np.inf


def enumerated(system, window, before):
    slow, quick = (list(patterns(system.commitment, u, before)) for u in range(2))
    return min(
        starts
        + sum(
            weight
            * min(more + dispatch_cost(system, window, before, (on, q), s) for q, more in quick)
            for s, weight in enumerate(window.probability)
        )
        for on, starts in slow
    )


@pytest.mark.parametrize("scenarios", [1, 2])
@pytest.mark.parametrize("seed", range(8))
def test_the_optimum_is_that_of_enumeration(seed, scenarios):
    system, window, before = random_day(seed, scenarios)
    schedule = committer_of(system).commit(window, HOURS, 0.0)
    best = enumerated(system, window, before)
    assert (schedule.objective, schedule.bound) == pytest.approx((best, best), rel=1e-8)
    for u in range(2):
        allowed = [on.tolist() for on, _ in patterns(system.commitment, u, before)]
        assert schedule.on[:, u].tolist() in allowed


@pytest.mark.parametrize("seed", range(8, 12))
def test_the_bound_holds_when_the_search_is_cut_short(seed, monkeypatch):
    system, window, _ = random_day(seed, 3)
    committer = committer_of(system)
    best = committer.commit(window, HOURS, 0.0).objective
    monkeypatch.setattr(search, "_FEW_BINARIES", 0)
    rough = committer.commit(window, HOURS, 0.5)
    assert rough.bound - 1e-6 <= best <= rough.objective + 1e-6


@pytest.mark.parametrize("seed", range(6))
def test_orders_bind_the_slow_unit_and_leave_no_trace(seed):
    system, window, before = random_day(seed, 1 + seed % 2)
    committer = committer_of(system)
    first = committer.commit(window, HOURS, 0.001)
    for on, _ in patterns(system.commitment, 0, before):
        is_free = (np.arange(HOURS)[:, None] >= 3) | [False, True]
        is_on = on[:, None] > 0
        notified = replace(
            window, orders=Orders(is_on & ~is_free, is_on | is_free, is_on | is_free)
        )
        try:
            assert committer.commit(notified, HOURS, 0.001).on[:3, 0].tolist() == on[:3].tolist()
        except InfeasibleError:  # it cannot come down in time
            assert dispatch_cost(system, window, before, (on, np.ones(HOURS)), 0) == np.inf
    again = committer.commit(window, HOURS, 0.001)
    assert (again.objective, again.bound) == (first.objective, first.bound)
    assert (again.on == first.on).all()


def test_a_quadratic_cost_is_followed_and_an_idle_unit_pays_nothing():
    costs = [poly(0.02, 10, 100), poly(0.02, 90, 900)]
    text = case_text([bus(1, 77)], [gen(1, 100, 20), gen(1, 100, 20)], [], costs)
    ones, full = np.ones(2, int), np.full(2, 100.0)
    units = Commitment(
        np.arange(2), ones, ones, full, full, ones[:, None], np.zeros((2, 1)), ones < 0
    )
    system = replace(system_of(text, interval_minutes=60), commitment=units)
    schedule = committer_of(system, 1).commit(problem_of(system, [[0]]), 1, 0.0)
    assert schedule.on.tolist() == [[True, False]]
    assert schedule.objective == pytest.approx(0.02 * 77**2 + 870, abs=2e-4 * 1300)


@pytest.mark.parametrize("seed", range(8))
def test_the_look_ahead_is_the_commitment_with_its_statuses_fixed(seed):
    system, window, before = random_day(4 * seed, 1)
    found = committer_of(system).commit(window, HOURS, 0.0)
    fixed = replace(window, schedule=UnitSchedule(found.on, before["hours_on"]))
    dispatch = fast_engine(planning_system(system, 1), HOURS).solve(fixed)
    assert dispatch.objective == pytest.approx(found.objective, rel=1e-7)


@pytest.mark.parametrize("seed", range(8))
def test_a_dive_ends_at_a_schedule_that_enumeration_allows(seed):
    system, window, before = random_day(seed, 1)
    milp = CommitmentModel(system, network_of(system), fleet_of(system), Shape(HOURS, HOURS)).milp(
        window, HOURS
    )
    master = RestrictedMaster(milp, None)
    x = dive(master, milp.status, master.solve())
    on = x[milp.status[0]].T
    assert on == pytest.approx(on.round(), abs=1e-6)
    starts = [
        {tuple(each): cost for each, cost in patterns(system.commitment, u, before)}[tuple(own)]
        for u, own in enumerate(on.round())
    ]
    cost = dispatch_cost(system, window, before, on.round(), 0) + sum(starts)
    assert milp.program.objective(x) == pytest.approx(cost, rel=1e-8)


@pytest.mark.parametrize("seed", range(8))
def test_relaxed_hours_bound_the_optimum_and_are_then_decided(seed):
    system, window, before = random_day(seed, 1)
    committer = committer_of(system)
    near = committer.commit(window, 2, 0.0)
    schedule = committer.commit(window, 2, 0.0, until=HOURS)
    assert schedule.bound <= enumerated(system, window, before) + 1e-6
    assert (schedule.on[:2] == near.on).all()
    for u in range(2):
        allowed = [on.tolist() for on, _ in patterns(system.commitment, u, before)]
        assert schedule.on[:, u].tolist() in allowed


@pytest.mark.parametrize("seed", range(8, 12))
def test_schedules_for_single_scenarios_can_only_improve_a_poor_one(seed, monkeypatch):
    system, window, before = random_day(seed, 2)
    monkeypatch.setattr(search, "_FEW_BINARIES", 0)
    monkeypatch.setattr(search._Incumbent, "search_near", lambda *_, **__: None)
    costs = []
    for poor_gap in (np.inf, 0.0):
        monkeypatch.setattr(search, "_POOR_GAP", poor_gap)
        costs.append(committer_of(system).commit(window, HOURS, 0.0).objective)
    assert costs[0] >= costs[1] >= enumerated(system, window, before) - 1e-6
