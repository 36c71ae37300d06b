"""Expected savings: against brute force through the ordinary loop, and their coverage."""

import copy

import numpy as np
import pytest

from optimizer.devices.thermal.merit_order import MeritOrder
from scenarios import WindModel
from scenarios.path import _GRAIN, WindProcess
from simulator import InputError, load_results, load_study, simulate, sweep
from simulator.evaluation.expected import degrees_of_freedom, interval_across_replays
from simulator.forecasting.forecaster import Forecaster
from simulator.loop.clock import Loop
from simulator.loop.replay import effort
from simulator.loop.replay.effort import Effort
from simulator.loop.replay.estimate import corrected_mean, folded
from simulator.loop.state import State
from simulator.policies.built_in import make_policies
from tests.helpers import farm, made_up_series, one_bus, system_of, triangle, write_study

SAMPLED = {"realized": "sampled", "days": 2 / 24}
BATTERY = [{"bus": 3, "power_mw": 5, "energy_mwh": 15}]
ONE_BUS = {
    "wind": {"farms": [farm(name="north", column_capacity_mw=100)]},
    "flexible": [],
    "balancing": [],
}
SYSTEMS = {
    "copper plate": {
        "network": triangle(rate=0),
        "flexible": [{"bus": 3, "down": 0.03, "up": 0.03}],
    },
    "sometimes congested": {
        "network": triangle(rate=70),
        "flexible": [{"bus": 3, "down": 0.03, "up": 0.03}],
    },
    "congested, with a lead time": {"lead_minutes": 30},
    "hindsight": {"operation": "hindsight"},
    "battery and deadline": {
        "storage": BATTERY,
        "flexible": [{"bus": 2, "down": 0.1, "up": 0.1, "deadline_hours": 2}],
        "policies": ["stochastic", "deterministic"],
    },
    "uncertain demand": {
        "demand": {"uncertain": True},
        "series": made_up_series(days=12),
        "start": "2021-06-09",
    },
}


class Derated:
    name = "derated"

    def plan_against(self, window):
        return window.certain(0.8 * window.expected().wind_mw[0])


def brute_force(study, policies, draws):
    """The second hour's cost (draw, policy), from runs whose real wind is swapped for a draw."""
    plain, chosen = study.with_keys(replays=0), make_policies(study, policies)
    first = Forecaster(plain)
    draws_mw, costs = first.redraw(1, draws), []
    for wind_mw in draws_mw:
        forecaster = copy.deepcopy(first)
        at = forecaster._position(1)
        forecaster._wind[at : at + len(wind_mw), :2] = wind_mw / study.system.farms.capacity_mw
        *_, last = Loop(plain, chosen, forecaster).run(range(2), {p.name: State() for p in chosen})
        costs.append([last.quantities[p.name]["cost"].sum() for p in chosen])
    return np.array(costs)


@pytest.mark.parametrize("name", SYSTEMS)
def test_replays_cost_what_the_ordinary_loop_does(tmp_path, monkeypatch, name):
    draws = 8
    monkeypatch.setattr(
        "simulator.loop.clock.replay_effort", lambda s: Effort(s.replays, 4 * s.replays)
    )
    study = load_study(write_study(tmp_path, **SAMPLED, **SYSTEMS[name], replays=draws))
    policies = [*study.settings.policies, *[Derated()] * (name != "uncertain demand")]
    replayed = simulate(study, policies=policies).replayed
    found = [costs[1] for costs in replayed.hourly_cost.values()]
    costs = brute_force(study, policies, draws)
    assert np.ptp(costs, axis=0).min() > 1
    assert found == pytest.approx(costs.mean(axis=0), abs=0.02)


def test_a_redraw_is_a_draw_of_the_process_that_made_the_path():
    history = made_up_series()[["north", "south"]].to_numpy() / 100
    process = WindProcess(WindModel.fit(history, steps_per_hour=4, horizon=4))
    path = process.path(60, np.random.default_rng)
    for hour in (0, 1, 59):
        again = process.redraw(path, hour, 3, np.random.default_rng(hour))
        np.testing.assert_allclose(again[0], path[4 * hour : 4 * hour + 4], atol=_GRAIN / 2)
        assert np.ptp(again, axis=0).min() > 0


def test_the_interval_covers_95_percent_with_few_draws_solved():
    """Two policies' costs are hinges of a normal wind, and the rough cost misses a further one."""
    rng, hours, covered, errors_of_mean = np.random.default_rng(1), 24, [], []
    hinge = {0.0: 0.398942, 0.5: 0.197797, 1.0: 0.083315, 1.5: 0.029307}  # E (z − k)⁺
    truth = hours * (hinge[0.0] + 2 * hinge[1.0] - hinge[0.5] - 2 * hinge[1.5])
    for _ in range(500):
        value, terms = 0.0, 0.0
        for wind in rng.normal(size=(hours, 50)):
            seed = rng.integers(2**32)
            for sign, kink in ((1, 0.0), (-1, 0.5)):
                rough, in_doubt = np.maximum(wind - kink, 0), np.flatnonzero(wind > kink + 0.7)
                exact = rough + 2 * np.maximum(wind - kink - 1, 0)
                mean, errors = corrected_mean(rough, in_doubt, exact[in_doubt[:3]])
                value, terms = (
                    value + sign * mean,
                    terms + sign * folded(errors, np.random.default_rng(seed)),
                )
        low, high = interval_across_replays(value, terms, degrees_of_freedom(hours, 3, 32))
        covered.append(low <= truth <= high)
        errors_of_mean.append(value - truth)
    assert 0.925 <= np.mean(covered) <= 0.98
    assert abs(np.mean(errors_of_mean)) < 3 * np.std(errors_of_mean) / np.sqrt(500)


def test_the_merit_orders_cost_on_paper():
    units = system_of(triangle(quadratic=0.1)).generators
    # The cheap unit runs alone to 100 MW, where it costs 30 $/MWh; then the two share equally.
    expected = [5 + 500 + 250, 5 + 1500 + 2250 + 1500 + 250]
    assert MeritOrder(units).cost_rate(np.array([50.0, 200.0])) == pytest.approx(expected)


@pytest.mark.parametrize(
    "keys", [SAMPLED, {"days": 2 / 24, "storage": BATTERY}], ids=["sampled", "recorded"]
)
def test_replays_change_nothing_realized_and_survive_resuming(tmp_path, keys):
    study = write_study(tmp_path, **keys)
    without, whole = (simulate(load_study(study, {"replays": count})) for count in (0, 12))
    assert without.summary["expected"] is None
    for table in ("intervals", "hourly", "dispatch", "prices", "costs"):
        assert getattr(whole, table).equals(getattr(without, table))
    simulate(load_study(study, {"replays": 12, "days": 1 / 24}), tmp_path / "run")
    with pytest.raises(InputError, match="replays was 12 and is now 5"):
        simulate(load_study(study, {"replays": 5}), tmp_path / "run", resume=True)
    simulate(study, tmp_path / "run", resume=True)
    expected = load_results(tmp_path / "run").summary["expected"]
    assert expected == whole.summary["expected"]
    assert expected["replays"] == 12
    assert expected["vss"]["low"] < expected["vss"]["value"] < expected["vss"]["high"]
    assert ("wind model" in (expected["caution"] or "")) == ("realized" not in keys)


def test_on_by_default_only_on_sampled_wind(cli, tmp_path, small_run):
    assert small_run.summary["expected"] is None
    outcome = cli("run", write_study(tmp_path, **SAMPLED), "--out", tmp_path / "run")
    assert "when only the wind within each hour is drawn again" in outcome.out.replace("\n", " ")
    assert cli("audit", tmp_path / "run").status == 0


def test_a_long_runs_light_effort_agrees_with_the_full_one(tmp_path, monkeypatch):
    study = write_study(tmp_path, **SYSTEMS["sometimes congested"], realized="sampled", days=2)
    full = simulate(study).summary["expected"]
    monkeypatch.setattr(effort, "LONG_RUN_HOURS", 1)
    light = simulate(study).summary["expected"]
    assert light["replays"] < full["replays"]
    for key in ("vss", "vss_over_quantile", "evpi"):
        standard_error = np.hypot(
            *((each[key]["high"] - each[key]["low"]) / 4 for each in (light, full))
        )
        assert abs(light[key]["value"] - full[key]["value"]) < 3 * standard_error
        assert standard_error < 0.2 * full["evpi"]["value"]


def test_a_replay_with_no_solution_does_not_end_a_strict_run(tmp_path):
    class Calm:
        name = "calm"

        def plan_against(self, window):
            return window.certain(np.minimum(window.wind_mw.min(axis=0), real_mw))

    study = load_study(
        write_study(tmp_path, network=one_bus(), **ONE_BUS, strict=True, replays=300, days=1 / 24)
    )
    real_mw = Forecaster(study).real(0, 4)[0]
    summary = simulate(study, policies=[Calm()]).summary
    assert summary["finished"]
    assert summary["expected"] is None
    assert "no expected savings" in summary["warnings"][-1]


def test_a_sweep_replays_only_when_asked(tmp_path):
    study = write_study(tmp_path, realized="sampled", policies=["stochastic", "deterministic"])
    plain = sweep(study, {"flexibility": [0.1]}, tmp_path / "plain").table
    assert not plain["measure"].str.startswith("expected").any()
    table = sweep(study, {"flexibility": [0.1], "replays": [40]}, tmp_path / "replayed").table
    row = table.query("flexibility == 0.1 and measure == 'expected_value_of_flexibility'").iloc[0]
    rigid, flexible = (
        simulate(
            load_study(study, {"flexible.up": share, "flexible.down": share, "replays": 40})
        ).summary["expected"]["policies"]["stochastic"]["total_cost"]
        for share in (0, 0.1)
    )
    assert row["value"] == pytest.approx(rigid - flexible)
    assert (row["interval"], 0 < row["low"] < row["value"]) == ("replays", True)
