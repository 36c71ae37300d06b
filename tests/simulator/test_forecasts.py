"""`score`, `scenarios`, and the user's own forecasts."""

import numpy as np
import pandas as pd
import pytest

from simulator import InputError, Scenarios, load_study, simulate
from simulator.forecasting.forecaster import Forecaster
from tests.helpers import farm, made_up_series, write_study

SERIES = made_up_series(days=9)
NORTH = {"name": "north", "column_capacity_mw": 100}


def one_farm(tmp_path, series, *, wind=None, **keys):
    wind = {"farms": [farm(**NORTH, **keys)], "scenarios": 128, **(wind or {})}
    return write_study(tmp_path, series=series, start="2021-06-08", days=1, wind=wind)


def drawn(path, hour):
    forecaster = Forecaster(load_study(path))
    forecaster.learn(hour)
    return forecaster.draw(hour)[0]


def test_score_needs_no_load_and_skips_long_gaps(cli, tmp_path):
    series = SERIES.drop(columns="load")
    series.loc["2021-06-08 05:00":"2021-06-08 08:45", "north"] = np.nan
    score = cli("score", one_farm(tmp_path, series), "--json").json
    assert score["hours"] == 20
    assert len(score["crps_by_lead"]) == 4
    assert score["crps_without_copula"] == pytest.approx(score["crps"])
    north = series["north"] / 100
    last = north.ffill().shift()[north.index.minute == 0].reindex(north.index).ffill()
    assert score["crps_persistence"] == pytest.approx((north - last)["2021-06-08"].abs().mean())


def test_the_model_beats_dressed_persistence_on_rts_gmlc(cli):
    score = cli("score", "--days", 14, "--scenarios", 50, "--json").json
    assert score["crps"] < 0.85 * score["crps_dressed_persistence"]
    assert score["baselines"]["without_copula"]["coverage_90"] < 0.65 < 0.8 < score["coverage_90"]


def test_a_good_point_forecast_sharpens_the_scenarios(cli, tmp_path):
    series = SERIES.assign(
        guess=SERIES["north"] + np.random.default_rng(0).normal(0, 2, len(SERIES))
    )
    forecast = {"column": "guess", "known_minutes_before": 60}
    without = cli("score", one_farm(tmp_path / "a", series), "--json").json
    guided = cli("score", one_farm(tmp_path / "b", series, forecast=forecast), "--json").json
    assert guided["crps"] < 0.6 * without["crps"]


@pytest.mark.parametrize(
    ("known", "hour", "first_unknown"),
    [
        ({"known_minutes_before": 30}, 3, "2021-06-08 03:45"),
        ({"known_day_before_at": "23:30"}, 23, "2021-06-09 00:00"),
    ],
)
def test_a_forecast_is_not_used_before_it_is_known(tmp_path, known, hour, first_unknown):
    def scenarios(name, changed_from):
        series = SERIES.assign(guess=SERIES["north"])
        series.loc[changed_from:, "guess"] = 0.0
        path = one_farm(tmp_path / name, series, forecast={"column": "guess", **known})
        path.write_text(f"lookahead_minutes = {15 * (hour > 3)}\n" + path.read_text())
        return drawn(path, hour)

    unchanged = scenarios("a", "2030")
    assert np.array_equal(unchanged, scenarios("b", first_unknown))
    assert not np.array_equal(
        unchanged, scenarios("c", pd.Timestamp(first_unknown) - SERIES.index.freq)
    )


def test_quantile_forecasts_are_the_marginals(tmp_path):
    middle = 30 + SERIES["north"] / 3
    series = SERIES.assign(p10=middle - 20, p50=middle, p90=middle + 5)
    quantiles = {"columns": {"0.9": "p90", "0.1": "p10", "0.5": "p50"}, "known_minutes_before": 45}
    power = drawn(one_farm(tmp_path, series, quantiles=quantiles, wind={"scenarios": 4096}), 2)
    expected = series.loc["2021-06-08 02:00":"2021-06-08 02:45", ["p10", "p50", "p90"]]
    assert (
        pytest.approx(expected.values, abs=0.7)
        == np.quantile(100 * power[:, :, 0], [0.1, 0.5, 0.9], 0).T
    )
    with pytest.raises(InputError, match="00:45:00Z is not yet known"):
        load_study(one_farm(tmp_path, series, quantiles=quantiles | {"known_minutes_before": 30}))


@pytest.mark.parametrize("numbered", [False, True])
def test_ready_scenarios_from_a_file(tmp_path, numbered):
    real = SERIES.loc["2021-06-05", ["north", "south"]] * [0.5, 0.4]
    rows = pd.concat(
        [
            real.assign(scenario="real", probability=1),
            real.assign(scenario="calm", probability=0, north=0),
        ]
    )
    if numbered:
        rows = rows.assign(interval=rows.index.minute // 15 + 1).set_axis(rows.index.floor("h"))
    study = write_study(tmp_path, wind={"scenarios_file": "ready.csv"}, series=SERIES)
    rows.to_csv(tmp_path / "ready.csv")
    summary = simulate(study).summary
    planned = [totals["planned_cost"] for totals in summary["policies"].values()]
    assert planned == pytest.approx([planned[-1]] * 4, rel=1e-6)
    assert "ready.csv" in summary["input_hashes"]
    with pytest.raises(InputError, match=r"hour from 2021-06-06T00:00:00Z\) has no scenarios"):
        load_study(study, {"days": 2})


def test_scenarios_writes_what_the_run_plans_on(cli, tmp_path):
    study = write_study(tmp_path, wind={"reduce_from": 64}, generators={"ramp": 1})
    at = "2021-06-05T02:00"
    assert cli("scenarios", study, "--at", at, "--out", tmp_path / "s.csv").status == 0
    weights = pd.read_csv(tmp_path / "s.csv").groupby("scenario")["probability"].first()
    assert (len(weights), weights.sum()) == (8, 1)
    assert weights.nunique() > 1
    factors = (SERIES["load"][at:][:4] / 1000).rename("factor")
    factors.to_csv(tmp_path / "profile.csv", index=False)
    solved = cli("solve", study, "--scenarios-file", tmp_path / "s.csv", "--json").json
    planned = simulate(study).hourly.query("policy == 'stochastic'")["planned_cost"].iloc[2]
    assert solved["objective"] == pytest.approx(planned, rel=1e-6)
    assert cli("scenarios", study, "--at", at, "--out", tmp_path / "s.csv").status == 2
    assert cli("scenarios", study, "--at", "2021-06-05T02:10", "--out", tmp_path / "t").status == 2


def test_scenarios_for_the_hour_after_the_data_ends(cli, tmp_path):
    done = cli(
        "scenarios", write_study(tmp_path), "--at", "2021-06-08", "--out", tmp_path / "s.csv"
    )
    assert done.status == 0


def test_solar_runs_as_a_farm():
    solar = farm(9, 100, file="rts-gmlc:solar", column="320_PV_1")
    keys = {"wind.farms": [solar], "wind.history_days": 10, "wind.scenarios": 10, "days": 0.5}
    wind = simulate(load_study("new-england", keys | {"realized": "recorded"})).wind
    high = wind["forecast_mw", "q95"].xs("stochastic", level="policy")
    assert high[:"2020-04-01 03:00"].max() == 0
    assert high["2020-04-01 09:00":].min() > 10


@pytest.mark.parametrize(
    ("scenarios", "words"),
    [
        (Scenarios(np.zeros((3, 5, 2))), "have shape"),
        (Scenarios(np.full((3, 4, 2), 40.0)), "per unit"),
        (Scenarios(np.zeros((2, 4, 2)), np.array([0.5, 0.4])), "add up to 1"),
    ],
)
def test_a_faulty_source_is_named(tmp_path, scenarios, words):
    class Faulty:
        def draw(self, request):
            return scenarios

    with pytest.raises(InputError, match=f"Faulty for 2021-06-05T00:00:00Z.*{words}"):
        simulate(write_study(tmp_path), scenario_source=Faulty())
