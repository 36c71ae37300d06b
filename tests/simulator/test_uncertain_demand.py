"""Uncertain demand: its scenarios, its scores, and the risk-averse policies under it."""

from dataclasses import replace

import numpy as np
import pytest

from optimizer.engines.real_time.ties import paying_later, with_least_prices
from simulator import load_study, score, simulate
from simulator.forecasting.forecaster import Forecaster
from tests.helpers import (
    engine_of,
    farm,
    made_up_series,
    one_bus,
    problem_of,
    system_of,
    triangle,
    write_study,
)

SERIES = made_up_series(days=12)
SERIES["load"] += np.random.default_rng(0).normal(0, 25, len(SERIES))


def study_of(folder, series=SERIES, **keys):
    keys = {"demand": {"uncertain": True}, "start": "2021-06-10", "days": 1, **keys}
    return write_study(folder, series=series, **keys)


def draw(path, hour):
    forecaster = Forecaster(load_study(path, {"realized": "recorded"}))
    forecaster.learn(hour)
    return forecaster.draw(hour)[0]


@pytest.mark.parametrize(("lead", "unseen"), [(0, "09:00"), (30, "08:30")])
def test_scenarios_see_no_later_load(tmp_path, lead, unseen):
    def scenarios(name, changed_from):
        series = SERIES.copy()
        series.loc[changed_from:"2021-06-10 20:00", "load"] -= 100  # not the peak, which scales it
        return draw(study_of(tmp_path / name, series, lead_minutes=lead), 9)

    same = scenarios("a", "2021-06-10 20:00")
    assert np.array_equal(scenarios("b", f"2021-06-10 {unseen}"), same)
    assert not np.array_equal(scenarios("c", "2021-06-10 08:15"), same)


def test_the_wind_is_the_same_as_with_known_demand(tmp_path):
    known = draw(study_of(tmp_path / "a", demand={}), 3)
    assert np.array_equal(draw(study_of(tmp_path / "b"), 3)[..., :2], known)


def test_score_adds_the_load_and_keeps_the_rest(cli, tmp_path):
    series = SERIES.copy()
    series.loc["2021-06-10 05:00":"2021-06-10 08:45", "load"] = np.nan
    study = study_of(tmp_path / "a", series)
    score = cli("score", study, "--json").json
    load = score.pop("load")
    wind = cli("score", study_of(tmp_path / "b", demand={}), "--json").json
    assert score | {"study": "b", "warnings": wind["warnings"]} == wind
    assert (score["hours"], load["hours"]) == (24, 20)
    assert 0 < load["crps"] < load["crps_dressed_persistence"]
    assert len(load["crps_by_zone"]) == 1
    assert "Load: 20 hours" in cli("score", study).out


def test_score_goes_on_without_usable_load(cli, tmp_path):
    study = study_of(tmp_path, SERIES.drop(columns="load"))
    score = cli("score", study, "--json").json
    assert (score["hours"], score["load"]) == (24, None)
    assert "Load is not scored" in cli("score", study).err


def test_load_is_calibrated_on_rts_gmlc():
    keys = {"demand.uncertain": True, "start": "2020-11-01", "days": 14, "interval_minutes": 15}
    load = score("new-england", keys, scenarios=40)["load"]
    assert 0.87 <= load["coverage_90"] <= 0.93


@pytest.mark.parametrize("rate", [0, 60], ids=["free", "congested"])
def test_robust_does_not_dump_to_avoid_balancing_in_a_calm(tmp_path, rate):
    calm = SERIES.assign(north=SERIES["north"] / 100, south=SERIES["south"] / 100)
    keys = {"policies": ["stochastic", "robust"], "realized": "recorded", "flexible": []}
    study = study_of(tmp_path, calm, network=triangle(rate), generators={"ramp": 0.2}, **keys)
    neutral, robust = simulate(study).summary["policies"].values()
    assert robust["tail_recourse_cost"] <= 1.01 * neutral["tail_recourse_cost"]


@pytest.mark.parametrize(("dispatch_mw", "is_put_off"), [(70, True), (95, False)])
def test_spill_is_put_off_only_where_no_surplus_can_come_of_it(dispatch_mw, is_put_off):
    flexible = [{"bus": 1, "down": 0.1, "up": 0.1}]
    system = system_of(one_bus(), wind={"farms": [farm()]}, flexible=flexible, interval_minutes=30)
    window = problem_of(system, [[60, 60]], down=0.1, up=0.1, now=0)
    window = replace(
        window.with_series(load_mw=window.load_mw[None]),
        fixed={"dispatch": np.full((2, 1), float(dispatch_mw))},
    )
    step = (
        engine_of("fast", with_least_prices(system), 2)
        .solve(paying_later(system, window))
        .second_stage
    )
    assert step["shift_up"][0, 0, 0] == pytest.approx(10 * is_put_off, abs=1e-3)
