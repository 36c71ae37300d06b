import numpy as np
import pandas as pd
import pytest

from optimizer.devices import formulation_of
from optimizer.model.problem import Problem
from simulator import load_study, simulate
from simulator.forecasting.forecaster import Forecaster
from simulator.forecasting.sources import Scenarios
from simulator.loop.clock import Loop, Phase
from simulator.loop.state import State
from simulator.policies.built_in import Stochastic
from tests.helpers import farm, fast_engine, made_up_series, one_bus, triangle, write_study

TABLES = ("dispatch", "wind", "demand", "flows", "prices", "costs")


def event_log(tmp_path, **keys):
    series = made_up_series(minutes=30)
    study = load_study(write_study(tmp_path, series=series, interval_minutes=30, **keys))
    loop = Loop(study, [Stochastic()], Forecaster(study))
    loop.log = []
    list(loop.run(range(2), {"stochastic": State()}))
    return [f"{interval}:{Phase(phase).name.lower()}{hour}" for interval, phase, hour in loop.log]


def test_order_of_events(tmp_path):
    assert " ".join(event_log(tmp_path)) == (
        "0:learn0 0:forecast0 0:plan0 0:operate0 1:operate0 "
        "2:learn1 2:forecast1 2:plan1 2:operate1 3:operate1"
    )


def test_order_of_events_with_a_lead_time(tmp_path):
    assert " ".join(event_log(tmp_path, lead_minutes=30)) == (
        "-1:learn0 -1:forecast0 -1:plan0 0:operate0 "
        "1:learn1 1:forecast1 1:plan1 1:operate0 2:operate1 3:operate1"
    )


def runs_before_and_after_a_change(tmp_path, change, **keys):
    series = made_up_series()
    changed = series.copy()
    changed.loc[change:, ["north", "south"]] = 100 - series.loc[change:, ["north", "south"]] * 0.3
    return [
        simulate(write_study(tmp_path / name, series=frame, **keys))
        for name, frame in (("a", series), ("b", changed))
    ]


@pytest.mark.parametrize(
    "keys",
    [{}, {"lookahead_minutes": 45, "lead_minutes": 30}, {"prices": {"shift": 2}}],
    ids=["plain", "lookahead and lead", "priced shifting"],
)
def test_later_wind_changes_nothing_before_it(tmp_path, keys):
    change = pd.Timestamp("2021-06-05 03:30", tz="UTC")
    first, second = runs_before_and_after_a_change(tmp_path, change.tz_localize(None), **keys)
    for table in TABLES:
        a, b = (getattr(results, table) for results in (first, second))
        is_early = a.index.get_level_values("time") < change
        is_causal = a.index.get_level_values("policy") != "perfect"
        pd.testing.assert_frame_equal(
            a[is_early & is_causal], b[is_early & is_causal], check_exact=True
        )
        assert not a[~is_early].equals(b[~is_early])
    perfect = [
        r.dispatch.xs("perfect", level="policy")[: change - pd.Timedelta("1s")]
        for r in (first, second)
    ]
    assert not perfect[0].equals(perfect[1])


def test_a_lead_time_hides_the_last_wind_from_the_plan(tmp_path):
    first, second = runs_before_and_after_a_change(tmp_path, "2021-06-05 02:30", lead_minutes=30)
    a, b = (r.dispatch["dispatch_mw"].xs("stochastic", level="policy") for r in (first, second))
    assert a[:"2021-06-05 03:45"].equals(b[:"2021-06-05 03:45"])
    assert not a["2021-06-05 04:00":].equals(b["2021-06-05 04:00":])


@pytest.mark.parametrize("spill", [0, 1])
@pytest.mark.parametrize("seed", [1, 2])
def test_causal_operation_costs_what_hindsight_does_with_no_congestion(tmp_path, spill, seed):
    keys = {
        "network": triangle(rate=0),
        "series": made_up_series(minutes=5, seed=seed),
        "interval_minutes": 5,
        "prices": {"spill": spill},
        "flexible": [{"bus": 2, "down": 0.4, "up": 0.05}, {"bus": 3, "down": 0.02, "up": 0.1}],
    }
    causal = simulate(write_study(tmp_path / "a", **keys)).hourly
    hindsight = simulate(write_study(tmp_path / "b", operation="hindsight", **keys)).hourly
    assert causal["balancing_mwh"].sum() > 1
    np.testing.assert_allclose(causal["cost"], hindsight["cost"], rtol=1e-6)


def test_hindsight_is_never_dearer_and_pays_when_shifting_is_priced(tmp_path):
    keys = {"prices": {"shift": 20}, "days": 1}
    causal = simulate(write_study(tmp_path / "a", **keys)).hourly
    hindsight = simulate(write_study(tmp_path / "b", operation="hindsight", **keys)).hourly
    assert (hindsight["cost"] <= causal["cost"] + 1e-3).all()
    assert hindsight["cost"].sum() < causal["cost"].sum() - 1
    for hours in (causal, hindsight):
        perfect = hours[hours["policy"] == "perfect"]
        np.testing.assert_allclose(perfect["cost"], perfect["planned_cost"], rtol=1e-6)


def test_perfect_pays_what_it_planned_when_lines_bind_later_in_the_hour():
    keys = {"start": "2020-08-12", "days": 1, "realized": "recorded", "policies": ["perfect"]}
    results = simulate(load_study("new-england", keys))
    prices = results.prices["planned_lmp"]
    assert (prices.max(axis=1) - prices.min(axis=1)).max() > 1
    np.testing.assert_allclose(results.hourly["cost"], results.hourly["planned_cost"], rtol=1e-6)
    np.testing.assert_allclose(results.prices["realtime_lmp"], prices, atol=0.006)


class TwoScenarios:
    def draw(self, request):
        power = np.array([0.2, 0.6])[:, None, None] * np.ones((request.intervals, 1))
        return Scenarios(power, np.array([0.25, 0.75]))


def test_an_hour_worked_out_on_paper(tmp_path):
    """Load 100, fuel 20, balancing 150, spill 1. Wind is forecast as 20 or 60, and 40 comes."""
    series = made_up_series().assign(north=40.0, load=1.0)
    study = write_study(
        tmp_path,
        network=one_bus(),
        series=series,
        days=1 / 24,
        wind={"farms": [farm(name="north", column_capacity_mw=100)]},
        flexible=[],
        balancing=[{"bus": 1, "up_mw": 100, "price": 150}],
        quantile=0.25,
    )
    results = simulate(study, scenario_source=TwoScenarios())
    summary = results.summary
    costs = {name: totals["total_cost"] for name, totals in summary["policies"].items()}
    # The quantile lies a quarter of the way from 20 (at 0.125) to 60 (at 0.625).
    expected = {"stochastic": 1620, "deterministic": 2500, "quantile": 1410, "perfect": 1200}
    assert costs == pytest.approx(expected)
    assert summary["vss"]["value"] == pytest.approx(880)
    assert summary["vss"]["percent"] == pytest.approx(100 * 880 / 1620)
    assert summary["vss_over_quantile"]["value"] == pytest.approx(-210)
    assert summary["evpi"]["value"] == pytest.approx(420)
    assert summary["policies"]["stochastic"]["planned_cost"] == pytest.approx(1630)
    eev = 50 * 20 + 0.25 * 30 * 150 + 0.75 * 10
    assert summary["in_sample_vss"]["value"] == pytest.approx(eev - 1630)
    prices = results.prices.groupby("policy").first()
    assert prices["realtime_lmp", "bus1"][["stochastic", "deterministic"]].tolist() == [-1, 150]
    assert prices["planned_lmp", "bus1"].tolist() == pytest.approx([20] * 4)


def test_ramps_bind_across_hours(tmp_path):
    results = simulate(write_study(tmp_path, generators={"ramp": 0.005}))
    dispatch = results.dispatch["dispatch_mw"].xs("deterministic", level="policy")
    change = dispatch.diff().abs().max(axis=1)
    assert change.max() == pytest.approx(1.5, abs=1e-5)
    assert change[change.index.minute == 0].max() == pytest.approx(1.5, abs=1e-5)


def test_looking_ahead_to_the_end_equals_one_solve(tmp_path):
    """With foresight over the whole run, rolling gives the one-shot optimum; myopia costs more."""
    series = made_up_series().assign(north=10.0, south=10.0, load=700.0)
    series.loc["2021-06-05 01:00":, "load"] = 1000.0
    keys = {"series": series, "days": 2 / 24, "generators": {"ramp": 0.02}, "flexible": []}
    keys["policies"] = ["perfect"]
    study = load_study(write_study(tmp_path / "a", lookahead_minutes=180, **keys))
    forecaster = Forecaster(study, TwoScenarios())
    window = Problem.of(study.series(0, 20), forecaster.real(0, 20)[0][None])
    whole = fast_engine(study.system, 20).solve(window)
    parts = formulation_of(study.system, 20).cost_parts(window, whole.decisions)
    rolling = simulate(study).summary["policies"]["perfect"]["total_cost"]
    myopic = simulate(write_study(tmp_path / "b", **keys)).summary["policies"]["perfect"]
    assert rolling == pytest.approx(parts[0, :8].sum(), rel=1e-6)
    assert myopic["total_cost"] > rolling + 100


def test_adding_a_policy_changes_no_draw(tmp_path, small_run):
    alone = simulate(write_study(tmp_path, policies=["quantile"]))
    among_others = small_run.intervals.query("policy == 'quantile'").reset_index(drop=True)
    pd.testing.assert_frame_equal(alone.intervals, among_others, check_exact=True)
    assert alone.summary["vss"] is None


def test_the_seed_draws_the_sampled_wind_and_not_the_recorded(tmp_path):
    def wind(**keys):
        study = load_study(write_study(tmp_path, **keys))
        return Forecaster(study).real(0, 24)[0]

    recorded = made_up_series().loc["2021-06-05":, ["north", "south"]][:24] * [0.5, 0.4]
    np.testing.assert_allclose(wind(seed=2), recorded)
    sampled = wind(seed=2, realized="sampled")
    assert np.array_equal(sampled, wind(seed=2, realized="sampled", lookahead_minutes=60))
    assert not np.allclose(sampled, wind(seed=3, realized="sampled"))


def test_both_engines_live_through_the_same_hours(tmp_path):
    keys = {"days": 2 / 24, "network": triangle(rate=0)}
    fast = simulate(write_study(tmp_path / "a", **keys)).intervals
    full = simulate(write_study(tmp_path / "b", engine="pyomo", **keys)).intervals
    np.testing.assert_allclose(fast["cost"], full["cost"], rtol=1e-5)


def test_each_interval_balances(small_run):
    rows = small_run.intervals
    supply = rows.eval("conventional_mw + wind_used_mw + balancing_mw + shed_mw - surplus_mw")
    np.testing.assert_allclose(supply, rows.eval("demand_mw + shift_mw"), atol=1e-4)
    assert len(rows) == 6 * 4 * 4
