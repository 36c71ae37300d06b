from dataclasses import replace

import numpy as np
import pytest

from optimizer.devices.thermal.merit_order import MeritOrder
from simulator import InputError, load_study, simulate
from simulator.policies.built_in import Deterministic, Quantile, make_policies
from tests.helpers import (
    bus,
    case_text,
    farm,
    gen,
    one_bus,
    points,
    poly,
    system_of,
    window_of,
    write_study,
)
from tests.simulator.test_commitment_in_the_loop import WINDY

TWO_FARMS = {"farms": [farm(name="a"), farm(name="b")]}


def test_merit_order_price():
    costs = [poly(0.1, 10, 0), poly(40, 0), points((0, 0), (10, 50), (30, 1050))]
    gens = [gen(1, 100, 20), gen(1, 50), gen(1, 30)]
    order = MeritOrder(system_of(case_text([bus(1)], gens, [], costs)).generators)
    assert order.price(np.array([25, 60, 130, 170])) == pytest.approx([5, 16 + 4, 40, 50], abs=1e-3)


def test_quantile_is_of_the_fleet_total_and_not_of_each_farm():
    system = system_of(one_bus(), wind=TWO_FARMS)
    wind = np.random.default_rng(0).uniform(0, 100, (200, 3, 2))
    planned = Quantile(system, 0.1).plan_against(window_of(system, wind)).wind_mw[0]
    assert planned.sum(axis=1) == pytest.approx(np.quantile(wind.sum(2), 0.1, 0, method="hazen"))
    assert np.all((planned >= wind.min(axis=0)) & (planned <= wind.max(axis=0)))


def test_mean_is_weighted():
    system = system_of(one_bus(), wind={"farms": [farm()]})
    window = window_of(system, [[10], [50]], probability=[0.25, 0.75])
    assert Deterministic().plan_against(window).wind_mw.item() == pytest.approx(40)


@pytest.mark.parametrize("most_wind", [0.1, 10, 60])
def test_quantile_with_uncertain_demand_minimizes_the_expected_cost(most_wind):
    units = [{"bus": 1, "up_mw": 500, "price": 150}]
    system = system_of(one_bus(cost=(30, 0)), wind={"farms": [farm()]}, balancing=units)
    rng = np.random.default_rng(0)
    wind, load = rng.uniform(0, most_wind, 2000), rng.normal(100, 5, 2000)
    window = window_of(system, wind[:, None], demand_mw=load[:, None, None])
    planned = Quantile(system, None).plan_against(window)
    grid = np.linspace(40, 130, 901)[:, None]
    cost = (
        30 * grid
        + 150 * (load - wind - grid).clip(0)
        + (grid + wind - load).clip(0, wind)
        + system.prices.surplus * (grid - load).clip(0)
    )
    best = grid[cost.mean(axis=1).argmin()].item()
    assert planned.load_mw.sum() - planned.wind_mw.sum() == pytest.approx(best, abs=0.2)


@pytest.mark.parametrize(
    "flag",
    [
        {"cover": "cheap"},
        {"tail_weight": 1.5},
        {"tail_level": 1},
        {"now": 7},
        {"balances_early": "yes"},
        {"direction": np.full((1, 1, 1), 2)},
    ],
    ids=lambda flag: next(iter(flag)),
)
def test_a_wrong_flag_of_a_window_is_refused(flag):
    window = window_of(system_of(one_bus()), [[0]])
    with pytest.raises(InputError, match=f"window's {next(iter(flag))} cannot be .* Use "):
        replace(window, **flag)


class Copy:
    """A user's policy that has nothing of a built-in one but its hooks."""

    def __init__(self, policy):
        self.name = f"my-{policy.name}"
        hooks = ("plan_against", "commit_against", "headroom_mw", "has_foresight")
        for hook in (*hooks, "reports_in_sample_vss"):
            if hasattr(policy, hook):
                setattr(self, hook, getattr(policy, hook))


def test_a_users_policy_can_do_all_that_a_built_in_one_does(tmp_path):
    study = load_study(write_study(tmp_path, **WINDY | {"days": 0.125, "replays": 0}))
    built_in = make_policies(study)
    results = simulate(study, policies=[*(p.name for p in built_in), *map(Copy, built_in)])
    hourly = results.hourly.set_index("policy")
    for policy in built_in:
        own, copied = (hourly.loc[name] for name in (policy.name, f"my-{policy.name}"))
        assert own.reset_index(drop=True).equals(copied.reset_index(drop=True))
