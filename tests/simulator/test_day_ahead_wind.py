"""Day-ahead wind scenarios in a study: causal, repeatable, and scored."""

import numpy as np
import pytest

from simulator import InputError, load_study
from simulator.forecasting.forecaster import Forecaster
from tests.helpers import farm, made_up_series, write_study

SERIES = made_up_series(days=10)
SERIES["guess"] = SERIES["north"] + np.random.default_rng(0).normal(0, 3, len(SERIES))
FORECAST = {"column": "guess", "known_day_before_at": "12:00"}


class Unused:
    """Stands in for the hourly scenarios, on which those of the day do not depend."""


def study_file(folder, series=SERIES, forecast=FORECAST, **keys):
    north = farm(
        name="north", column_capacity_mw=100, **({"forecast": forecast} if forecast else {})
    )
    keys = {"start": "2021-06-07", "days": 2, "realized": "recorded", **keys}
    return write_study(folder, series=series, wind={"farms": [north]}, **keys)


def ahead(path, hour, hours=36):
    forecaster = Forecaster(load_study(path), Unused())
    forecaster.learn(max(hour, 0))
    return forecaster.day_ahead(hour, hours, 5)[0]


def changed(column, since):
    series = SERIES.copy()
    series.loc[since:, column] = 1.0
    return series


@pytest.mark.parametrize(
    ("hour", "lead", "column", "first_unknown", "last_known"),
    [
        (12, 0, "north", "2021-06-07 12:00", "2021-06-07 11:45"),
        (12, 30, "north", "2021-06-07 11:30", "2021-06-07 11:15"),
        (-1, 0, "north", "2021-06-06 23:00", "2021-06-06 22:45"),
        (12, 0, "guess", "2021-06-09 00:00", "2021-06-08 23:45"),
        (12, 30, "guess", "2021-06-08 00:00", "2021-06-07 23:45"),
    ],
)
def test_it_uses_what_is_known_and_no_more(tmp_path, hour, lead, column, first_unknown, last_known):
    def scenarios(series):
        return ahead(study_file(tmp_path, series, days=3, lead_minutes=lead), hour, 48)

    unchanged = scenarios(SERIES)
    assert np.array_equal(unchanged, scenarios(changed(column, first_unknown)))
    assert not np.array_equal(unchanged, scenarios(changed(column, last_known)))


@pytest.mark.parametrize("realized", ["recorded", "sampled"])
def test_a_resumed_run_draws_the_same_bits(tmp_path, realized):
    study = load_study(study_file(tmp_path, forecast=None, realized=realized))
    steady, resumed = Forecaster(study), Forecaster(study, Unused())
    for hour in range(48):
        steady.learn(hour)
        if hour % 24 == 23:
            wind_mw, probability = steady.day_ahead(hour, 48, 4)
    resumed.learn(47)
    assert (wind_mw.shape, probability.sum()) == ((4, 48, 1), pytest.approx(1))
    assert np.array_equal(wind_mw, resumed.day_ahead(47, 48, 4)[0])


def test_the_seed_changes_the_draws(tmp_path):
    assert not np.array_equal(*(ahead(study_file(tmp_path, seed=seed), 0) for seed in (1, 2)))


def test_quantile_forecasts_guide_by_their_mean(tmp_path):
    series = SERIES.assign(low=SERIES["guess"] - 5, high=SERIES["guess"] + 5)
    quantiles = {"columns": {"0.1": "low", "0.9": "high"}, "known_minutes_before": 2880}
    wind = {"farms": [farm(name="north", column_capacity_mw=100, quantiles=quantiles)]}
    path = write_study(tmp_path, series=series, start="2021-06-07", days=1, wind=wind)
    real = SERIES.loc["2021-06-07", "north"].resample("h").mean()
    assert np.abs(ahead(path, 0, 24).mean(axis=0)[:, 0] - real).mean() < 8


def test_no_farms(tmp_path):
    assert ahead(write_study(tmp_path, wind={"farms": []}), 0).shape == (5, 36, 0)


def test_scenarios_from_a_file_need_a_history_too(tmp_path):
    rows = "".join(f"{time},1,20\n" for time in SERIES.index[:96])
    (tmp_path / "ready.csv").write_text("time,scenario,north\n" + rows)
    wind = {"farms": [farm(name="north", column_capacity_mw=100)], "scenarios_file": "ready.csv"}
    with pytest.raises(InputError, match="need 24 hours of recorded wind"):
        ahead(write_study(tmp_path, start="2021-06-01", wind=wind), 0)


def test_score_covers_the_day_when_asked_or_when_units_are_committed(cli, tmp_path):
    path = study_file(tmp_path)
    hourly, both = (cli("score", path, "--json", *flag).json for flag in ([], ["--day-ahead"]))
    day = both.pop("day_ahead")
    assert both == hourly | {"net_load": None}
    assert (day["days"], day["notice_hours"], day["baseline"]) == (2, 1, "dressed_forecast")
    assert day["crps"] < 0.5 * day["baselines"]["climatology"]["crps"]
    shown = cli("score", study_file(tmp_path, forecast=None, commitment={"notice_hours": 12})).out
    assert "2 days, 12 h of notice" in shown
    assert "dressed_forecast" not in shown


def test_score_says_when_there_is_no_whole_day(cli, tmp_path):
    score = cli("score", study_file(tmp_path, days=0.25), "--day-ahead", "--json").json
    assert score["day_ahead"] is None
    assert "no whole day" in score["warnings"][-1]
