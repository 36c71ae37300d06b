"""How series become a study's wind, demand and limits."""

import numpy as np
import pandas as pd
import pytest

from simulator import InputError, load_study, simulate
from simulator.forecasting.forecaster import Forecaster
from tests.helpers import (
    SHARED,
    branch,
    bus,
    case_text,
    farm,
    gen,
    made_up_series,
    needs_shared,
    poly,
    write_study,
)

SERIES = made_up_series()
RUN = slice("2021-06-05 00:00", "2021-06-05 05:59")
AREAS = case_text(
    [bus(1, -10, area=1), bus(2, 40, gs=3, area=1), bus(3, 120, area=2)],
    [gen(1)],
    [branch(1, 2), branch(2, 3)],
    [poly(10, 0)],
)


def load(tmp_path, **keys):
    return load_study(write_study(tmp_path, **keys))


def test_finer_data_is_averaged(tmp_path):
    fine = made_up_series(minutes=5)
    expected = fine.resample("15min").mean()[RUN]
    study = load(tmp_path, series=fine)
    np.testing.assert_allclose(study.wind.recorded, expected[["north", "south"]] / 100)


def test_steps_that_do_not_divide_are_weighted_by_time(tmp_path):
    tens = made_up_series(minutes=10)
    first, second = tens["north"][RUN][:2]
    assert load(tmp_path, series=tens).wind.recorded[0, 0] == pytest.approx(
        (2 * first + second) / 300
    )


@pytest.mark.parametrize(("minutes", "lead"), [(60, 0), (60, 30), (180, 0)])
def test_coarser_wind_is_held_and_never_seen_early(tmp_path, minutes, lead):
    coarse = made_up_series(minutes=minutes)
    study = load(tmp_path / "a", series=coarse, lead_minutes=lead)
    assert any("coarser than the study's" in note for note in study.notes)
    assert set(study.wind.recorded[:, 0].round(8)) <= set((coarse["north"] / 100).round(8))
    # The forecast for 04:00 may know only values whose intervals have ended by then.
    issued = pd.Timestamp("2021-06-05 04:00") - pd.Timedelta(minutes=lead)
    coarse.loc[coarse.index + pd.Timedelta(minutes=minutes) > issued, ["north", "south"]] = 1.0
    draws = []
    for each in (study, load(tmp_path / "b", series=coarse, lead_minutes=lead)):
        forecaster = Forecaster(each)
        forecaster.learn(4)
        draws.append(forecaster.draw(4)[0])
    np.testing.assert_array_equal(*draws)


def test_short_gaps_are_filled_from_the_past_and_counted(tmp_path):
    series = SERIES.drop(SERIES["2021-06-05 01:00":"2021-06-05 01:30"].index)
    study = load(tmp_path, series=series)
    assert study.wind.recorded[3:7, 0] == pytest.approx(
        [SERIES["north"]["2021-06-05 00:45"] / 100] * 4
    )
    assert sum("3 missing interval(s) are filled" in note for note in study.notes) == 3


def test_long_gaps_are_refused_only_inside_the_period(tmp_path):
    series = SERIES.copy()
    series.loc["2021-06-02 01:00":"2021-06-02 09:45", "south"] = np.nan
    assert np.isnan(load(tmp_path, series=series).wind.history).sum() == 36
    series.loc["2021-06-05 05:00":"2021-06-05 09:45", "south"] = np.nan
    with pytest.raises(InputError, match="'south' has no values from .*T05:00:00Z to .*T10:00:00Z"):
        load(tmp_path, series=series)
    assert not np.isnan(
        load(tmp_path, series=series, wind={"max_gap_minutes": 300}).wind.recorded
    ).any()


def test_capacity_is_the_peak_before_the_start_and_the_rest_is_clipped(tmp_path):
    series = SERIES.copy()
    series.loc["2021-06-05 00:00":"2021-06-05 00:30", "north"] = [-3, 999, 40]
    study = load(tmp_path, series=series, wind={"farms": [farm(name="north")]})
    assert study.wind.recorded[:3, 0] == pytest.approx(
        [0, 1, 40 / SERIES["north"][:"2021-06-04"].max()]
    )
    assert any("1 negative value(s) are clipped" in note for note in study.notes)
    assert any("above capacity are clipped" in note for note in study.notes)


def test_start_and_stamps_are_in_the_study_zone(tmp_path):
    study = load(tmp_path, timezone="Asia/Kolkata")
    assert study.period.start == pd.Timestamp("2021-06-04 18:30").timestamp()
    np.testing.assert_allclose(study.wind.recorded[:, 0], SERIES["north"][RUN] / 100)


def test_profile_scales_pd_to_the_peak(tmp_path):
    study = load(tmp_path, network=AREAS, demand={"peak": 0.8})
    expected = np.outer(SERIES["load"][RUN] / 1000 * 0.8, [-10, 40, 120])
    np.testing.assert_allclose(study.demand.mw(slice(None)), expected)


def test_load_per_area_and_per_bus(tmp_path):
    series = SERIES.assign(**{"area 1": 60.0, "area 2": SERIES["load"]})
    study = load(tmp_path, network=AREAS, series=series, demand={"by": "area"})
    assert study.demand.mw(slice(1))[0] == pytest.approx([-10, 40, 96])
    study = load(tmp_path, network=AREAS, series=series, demand={"by": "area", "in_mw": True})
    assert study.demand.mw(slice(1))[0] == pytest.approx([-20, 80, 800])
    zones = [{"buses": [2], "column": "area 1", "peak": 0.5}]
    study = load(tmp_path, network=AREAS, series=series, demand={"zones": zones})
    assert study.demand.mw(slice(1))[0] == pytest.approx([-8, 20, 96])
    series = SERIES.assign(bus1=5.0, bus2=6.0, bus3=7.0)
    study = load(tmp_path, series=series, demand={"by": "bus", "in_mw": True})
    assert study.demand.mw(slice(1))[0] == pytest.approx([5, 6, 7])


def test_limits_and_spill_price_may_be_series(tmp_path):
    is_odd_hour = SERIES.index.hour % 2
    series = SERIES.assign(room=20.0 * is_odd_hour, price=3.0 + is_odd_hour)
    room = {"file": "series.csv", "column": "room", "scale": 0.01}
    keys = {"flexible": [{"bus": 3, "down": room, "up": room}], "policies": ["stochastic"]}
    keys["prices"] = {"spill": {"file": "series.csv", "column": "price"}}
    hours = simulate(write_study(tmp_path, series=series, **keys)).hourly
    assert hours["shifted_mwh"][::2].sum() == 0 < hours["shifted_mwh"][1::2].sum()
    np.testing.assert_allclose(hours["spill_cost"], hours["spill_mwh"] * ([3, 4] * 3), atol=1e-9)
    room["scale"] = 1
    with pytest.raises(InputError, match="gives 20 at 2021-06-05T01:00:00Z.*scale = 0.01"):
        load(tmp_path, series=series, **keys)


def test_minimum_generation_above_night_load_is_told(tmp_path):
    study = load(tmp_path, days=1, generators={"units": [{"row": 1, "min_mw": 110}]})
    assert any("minimum generation, 110.0 MW, exceeds the load" in note for note in study.notes)


def test_wrap_repeats_whole_weeks():
    demand = load_study("new-england", {"start": "2020-12-25", "days": 14}).demand.total_mw()
    january = load_study("new-england", {"start": "2020-01-03"}).demand.total_mw()
    np.testing.assert_array_equal(demand[7 * 288 :], january)
    for keys in ({"days": 400}, {"start": "2031-01-01"}, {"days": 365, "realized": "recorded"}):
        with pytest.raises(InputError, match="covers 2020-01-01"):
            load_study("new-england", keys)


@pytest.mark.parametrize(
    "rewrite",
    [
        lambda text: text.encode("utf-16"),
        lambda text: ("# Étude\n" + text).replace("\n", "\r\n").encode("cp1252"),
        lambda text: text.replace('"tiny.m"', "“tiny.m”").encode("utf-8-sig"),
        lambda text: text.replace('"tiny.m"', '".\\tiny.m"').encode(),
        lambda text: text.replace('"2021-06-05"', "2021-06-05").encode(),
    ],
)
def test_study_file_as_people_save_it(tmp_path, rewrite):
    path = write_study(tmp_path)
    expected = load_study(path)
    path.write_bytes(rewrite(path.read_text()))
    assert load_study(path).input_hashes == expected.input_hashes
    assert load_study(path).period == expected.period


@pytest.mark.parametrize("files", [[], ["--wind"], ["--demand"], ["--wind", "--demand"]])
def test_init_writes_a_study_that_runs(cli, tmp_path, monkeypatch, files):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "my grid.m").write_text(AREAS)
    SERIES.rename(columns={"north": 'N "1"'}).to_csv("data.csv", sep=";", decimal=",")
    flags = [part for flag in files for part in (flag, "data.csv")]
    assert cli("init", "my grid.m", *flags, "--out", "studies/first.toml").status == 0
    summary = cli("studies/first.toml", "--days", 1 / 24, "--scenarios", 5, "--json").json
    assert summary["policies"]["stochastic"]["wind_available_mwh"] > 0
    assert cli("init", "case9", "--out", "studies/first.toml").status == 2


@needs_shared
def test_bpa_runs_on_case39(cli, tmp_path):
    files = SHARED / "data" / "bpa" / "*.csv"
    flags = "--wind", files, "--demand", files, "--timezone", "America/Los_Angeles"
    assert cli("init", "case39", *flags, "--out", tmp_path).status == 0
    results = simulate(load_study(tmp_path, {"start": "2013-11-03", "days": 0.25}))
    wind = results.intervals.query("policy == 'perfect'")["wind_available_mw"].to_numpy()
    # The two passes of 01:00 that night, against the peak before the start.
    assert wind[[12, 24]] == pytest.approx(np.array([3153, 3340]) / 4512 * 1560)
