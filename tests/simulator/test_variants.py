"""Variants, comparisons of runs, the value of flexibility, and the accounts."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

from simulator import InputError, audit, compare, load_results, load_study, simulate, sweep
from simulator.report import first_screen, style
from simulator.report.amounts import in_currency
from simulator.running import jobs
from tests.helpers import (
    audited,
    branch,
    bus,
    case_text,
    column,
    gen,
    hourly_study,
    poly,
    total_cost,
    triangle,
    write_study,
)

# Bus 2 gets up to 100 MW at 20 $/MWh over the line, and the rest from its own unit at 50.
POCKET = case_text(
    [bus(1), bus(2, 100)],
    [gen(1, 200), gen(2, 100)],
    [branch(1, 2, rate=100)],
    [poly(20, 0), poly(50, 0)],
)
LOSSLESS = {"charge_efficiency": 1, "discharge_efficiency": 1, "cycling_cost": 0, "initial": 0}
BATTERY = {"bus": 2, "power_mw": 10, "energy_mwh": 20, **LOSSLESS}
LINE = {"lines": [{"row": 1, "rating_mw": 115}]}


def pocket(folder, **keys):
    """Four hours of 80 MW, two of 130, and 80 again."""
    return hourly_study(
        folder, POCKET, {"load": [80] * 4 + [130] * 2 + [80] * 42}, days=0.25, **keys
    )


@pytest.fixture(scope="module")
def both(tmp_path_factory):
    folder = tmp_path_factory.mktemp("both")
    variants = {"battery": {"storage": [BATTERY]}, "line": LINE, "tax": {"prices": {"co2": 0}}}
    return audited(pocket(folder, variants=variants, currency="€"), out=folder / "run")


def test_each_variant_saves_what_it_should_on_paper(both):
    saved = {name: each["policies"]["perfect"] for name, each in both.summary["variants"].items()}
    assert [each["value"] for each in saved.values()] == pytest.approx([600, 900, 0], abs=0.2)
    assert saved["line"]["percent_of_baseline"] == pytest.approx(100 * 900 / total_cost(both))
    assert "The best variant, line, saved $900" in first_screen.sentence(both.summary)
    assert audit(both.folder / "variants" / "battery")["ok"]


def test_money_is_shown_in_the_studys_currency(both):
    page = (both.folder / "report.html").read_text("utf-8").partition("<script>")[0]
    assert "saved €900" in page
    assert "$" not in page.partition("<pre>")[0]
    assert (
        in_currency(in_currency("$5 at 3 $/MWh, by A$B", "US$"), "US$")
        == "US$5 at 3 US$/MWh, by A$B"
    )


def test_the_accounts_are_those_on_paper(both):
    total = both.accounts_by("total").loc["perfect"]
    assert total["load_payment"] == pytest.approx(320 * 20 + 260 * 50)
    assert both.congestion_rent["congestion_rent"].tolist() == pytest.approx([200 * 30])
    battery = both.variants["battery"].accounts.loc["perfect", "storage"].iloc[0]
    assert (battery["paid"], battery["earned"]) == pytest.approx((20 * 20, 20 * 50), abs=0.5)
    assert pd.read_csv(both.folder / "accounts" / "total.csv")["revenue"][0] == total["revenue"]


def test_uplift_is_a_days_shortfall_and_curtailment_counts_every_free_source(tmp_path):
    network = case_text(
        [bus(1), bus(2, 100)],
        [gen(1, 100), gen(1, 50, 30), gen(1, 200)],
        [branch(1, 2)],
        [poly(20, 0), poly(40, 100), poly(0, 0)],
    )
    units = [{"row": 2, "start_cost": 500}, {"row": 3, "max_mw": column("sun"), "fuel": "Solar"}]
    series = {"load": [80, 110, 80] + [80] * 45, "sun": [0, 0, 95] + [0] * 45}
    study = hourly_study(
        tmp_path, network, series, days=0.125, commitment={}, generators={"units": units}
    )
    totals = audited(study).summary["policies"]["perfect"]
    assert totals["uplift"] == pytest.approx(500 + 100 + 30 * (40 - 20))
    assert totals["curtailed_by_fuel"] == pytest.approx({"Solar": 15})


def test_the_accounts_balance_with_every_feature(tmp_path):
    keys = {
        "commitment": {"scenarios": 2},
        "redispatch": {"up_premium": 3},
        "storage": [{"bus": 2, "power_mw": 10, "energy_mwh": 20}],
        "reserves": [{"name": "up", "mw": 10}],
        "generators": {"units": [{"row": 2, "min_mw": 20, "start_cost": 90, "co2_t_per_mwh": 0.5}]},
        "prices": {"co2": 10, "shift": 1},
        "outages": {
            "planned": [{"name": "G1_bus1", "start": "2021-06-05T01:00", "end": "2021-06-05T02:00"}]
        },
        "lines": [{"row": 1, "rating_mw": 30}],
        "policies": ["deterministic", "perfect"],
        "days": 1 / 6,
        "interval_minutes": 30,
    }
    results = simulate(write_study(tmp_path, **keys))
    for policy, own in results.summary["policies"].items():
        assert abs(own["congestion_rent"]) > 100
        assert own["load_payment"] - own["revenue"] == pytest.approx(own["congestion_rent"])
        unowned = own["cost_parts"]["carried"] + own["cost_parts"]["reserves"]
        for group in ("unit", "fuel", "area", "month"):
            sums = results.accounts_by(group).loc[policy].sum()
            assert sums["cost"] + unowned == pytest.approx(own["total_cost"])
            assert (sums["energy_mwh"], sums["co2_t"]) == pytest.approx((0, own["co2_t"]), abs=1e-4)


def test_adding_a_variant_simulates_only_that_one(tmp_path, monkeypatch):
    simulate(pocket(tmp_path), tmp_path / "run")
    ratings = []
    records = jobs._records
    monkeypatch.setattr(
        jobs,
        "_records",
        lambda k, job: ratings.append(k.study.system.network.rating_mw[0]) or records(k, job),
    )
    results = simulate(pocket(tmp_path, variants={"line": LINE}), tmp_path / "run", resume=True)
    assert set(ratings) == {115}
    assert results.summary["variants"]["line"]["policies"]["perfect"]["value"] == pytest.approx(900)


def test_variants_resume_and_run_on_workers_to_the_same_numbers(tmp_path):
    keys = {
        "variants": {"line": {"lines": [{"row": 1, "rating_mw": 30}]}},
        "value_of_flexibility": True,
    }
    study = write_study(
        tmp_path, days=2, interval_minutes=30, policies=["stochastic"], replays=0, **keys
    )
    whole = simulate(study).summary
    simulate(load_study(study, {"days": 0.25}), tmp_path / "run")
    resumed = simulate(study, tmp_path / "run", resume=True, workers=2).summary
    assert resumed["variants"]["line"]["policies"] == whole["variants"]["line"]["policies"]
    assert resumed["value_of_flexibility"] == whole["value_of_flexibility"]
    assert whole["value_of_flexibility"]["low"] is not None


@pytest.mark.parametrize(
    ("variants", "words"),
    [
        ({"a": {"days": 2}}, "the base's period"),
        ({"a": {"seed": 2}}, "weather and outages"),
        ({"a": {"wind.farms.1.column": "south"}}, "changes the weather: the wind at north"),
        ({"a": {"prices": {"sheds": 1}}}, "variants.a: unknown key 'sheds'"),
        ({"../a": {}}, "cannot name a folder"),
        ({"NUL": {}}, "cannot name a folder"),
        ({"a": {}, "A": {}}, "is taken"),
    ],
)
def test_a_variant_that_cannot_be_paired_is_refused(tmp_path, variants, words):
    with pytest.raises(InputError, match=words):
        simulate(write_study(tmp_path, variants=variants), tmp_path / "run")
    assert not (tmp_path / "run").exists()


def test_a_variant_shares_the_first_state_and_another_run_may_not(tmp_path):
    network = case_text(
        [bus(1), bus(2, 100)],
        [gen(1, 100), gen(1, 100, 10)],
        [branch(1, 2)],
        [poly(20, 0), poly(50, 300)],
    )
    keys = {"commitment": {"gap": 1e-6}, "days": 0.25, "start": "2021-06-06"}
    keys["generators"] = {"units": [{"row": 2, "start_cost": 500}]}
    series = {"load": [110] * 22 + [105] * 2 + [150] * 72}
    large = BATTERY | {"energy_mwh": 400, "power_mw": 20, "initial": 0.5}
    base = simulate(
        hourly_study(tmp_path, network, series, variants={"b": {"storage": [large]}}, **keys)
    )
    assert base.summary["variants"]["b"]["is_paired"]
    keys["generators"]["units"][0]["initial_hours_on"] = -3
    other = simulate(hourly_study(tmp_path / "other", network, series, **keys))
    found = compare(base, other)
    assert "began in different states, with G2_bus1" in found["differences"][0]
    assert (found["policies"]["perfect"]["value"], found["policies"]["perfect"]["low"]) == (
        pytest.approx(-500),
        None,
    )


def test_compare_takes_the_runs_of_earlier_releases(cli, tmp_path):
    stored = next(
        p.parent
        for p in sorted((Path(__file__).parents[1] / "stored" / "format-2").rglob("intervals.csv"))
    )
    found = cli("compare", stored, shutil.copytree(stored, tmp_path / "copy"), "--json").json
    assert found["is_paired"]
    assert {each["value"] for each in found["policies"].values()} == {0}
    own = load_results(stored).accounts_by("total").iloc[0]
    assert own["load_payment"] - own["revenue"] == pytest.approx(own["congestion_rent"], abs=0.01)


def test_runs_of_other_periods_get_no_interval(cli, both, tmp_path):
    short = simulate(load_study(pocket(tmp_path), {"days": 0.125}), tmp_path / "run")
    said = cli("compare", both.folder, short.folder)
    assert "one has 6 hours" in said.err
    assert "the runs are not paired" in said.out


def test_the_value_of_flexibility_on_paper(tmp_path):
    """The load is 110 and then 90 MW in each hour, so 4.5 MWh move from 50 to 20 $/MWh."""
    times = pd.date_range("2021-06-05", periods=12, freq="30min", name="time")
    series = pd.DataFrame({"load": [110, 90] * 6}, times)
    keys = {
        "demand": {"in_mw": True},
        "wind": {"farms": []},
        "generators": {"ramp": 1},
        "balancing": [],
    }
    keys |= {"flexible": [{"bus": "all", "down": 0.1, "up": 0.1}], "interval_minutes": 30}
    study = write_study(tmp_path, network=POCKET, series=series, **keys)
    study.write_text(study.read_text().replace("value_of_flexibility = false\n", ""))
    results = simulate(study)
    assert results.summary["value_of_flexibility"]["value"] == pytest.approx(6 * 4.5 * 30)
    assert "Flexible demand, which is 10% of the load, saved $810" in first_screen.sentence(
        results.summary
    )
    assert results.flexible_loads.loc["stochastic", "bus2"]["profit_per_mw"] == pytest.approx(81)
    assert results.summary["variants"] == {}


def test_an_entry_for_one_bus_wins_over_that_for_its_area(tmp_path):
    flexible = [{"area": 1, "down": 0.1, "up": 0.1}, {"bus": [3], "down": 0.3, "up": 0}]
    study = load_study(write_study(tmp_path, network=triangle(), flexible=flexible))
    assert dict(zip(study.system.flexible.names, study.down[0], strict=True)) == {
        "bus2": 0.1,
        "bus3": 0.3,
    }


@pytest.mark.parametrize("engine", ["fast", "pyomo"])
def test_free_flexibility_does_not_raise_the_cost(tmp_path, engine):
    """The wind stays within its scenarios' 40 to 60 MW, so a level schedule pays no premium."""
    times = pd.date_range("2021-06-05", periods=8, freq="15min", name="time")
    series = pd.DataFrame({"load": 200, "W": [40, 60, 60, 40] * 2}, times)
    own = [pd.DataFrame({"scenario": n, "W": mw}, times) for n, mw in ((1, 40), (2, 60))]
    pd.concat(own).to_csv(tmp_path / "own.csv")
    farms = [{"name": "W", "bus": 2, "capacity_mw": 100, "column_capacity_mw": 100}]
    study = write_study(
        tmp_path,
        network=case_text([bus(1), bus(2, 200)], [gen(1, 300)], [branch(1, 2)], [poly(20, 0)]),
        series=series,
        demand={"in_mw": True},
        generators={"ramp": 1},
        wind={"scenarios_file": "own.csv", "farms": farms},
        flexible=[{"bus": 2, "down": 0.1, "up": 0.1}],
        redispatch={"up_premium": 30},
        balancing=[],
        policies=["stochastic"],
        days=1 / 12,
        engine=engine,
    )
    assert total_cost(simulate(study), "stochastic") == pytest.approx(2 * 150 * 20)


class Mean:
    name = "mean"

    def plan_against(self, window):
        return window.expected()


def test_a_sweep_takes_policies_keeps_runs_and_shows_what_a_saving_rests_on(tmp_path):
    study = write_study(tmp_path, days=1 / 12)
    policies = ["stochastic", "deterministic", Mean()]
    results = sweep(
        study, {"prices.spill": [1, 2]}, tmp_path / "out", policies=policies, keep_runs=True
    )
    kept = load_results(tmp_path / "out" / "runs" / "point-0002-replication-0001").summary
    row = results.table.query("measure == 'vss'").iloc[1]
    assert "mean" in kept["policies"]
    for key in ("percent_of_baseline", "from_assumed_prices"):
        assert row[key] == pytest.approx(kept["vss"][key])


def test_fuels_have_their_usual_colours():
    assert [style.fuel_colour(name, 0) for name in ("Solar", "Hard coal")] == ["#F9D002", "#404040"]
