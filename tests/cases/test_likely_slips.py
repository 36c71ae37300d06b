"""Input that loads, but would give a wrong answer if nothing were said or done."""

import tomllib

import numpy as np
import pytest

from simulator import load_study
from tests.helpers import farm, made_up_series, write_study

SERIES = made_up_series()
SPIKED = SERIES.copy()
SPIKED.iloc[5, 2] = 9000
COPIED = {"column": "north", "known_minutes_before": 120}


def test_a_plain_study_has_no_warning(tmp_path):
    assert load_study(write_study(tmp_path)).notes == ()


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"series": SPIKED}, "scaled by its peak of 9,000"),
        ({"generators": {"ramp": 5}}, "ramp = 5 means 500%"),
        ({"flexible": [{"bus": 2, "down": 0.1, "up": 10}]}, "flexible[1].up = 10 means"),
        ({"storage": [{"bus": 2, "power_mw": 1, "energy_mwh": 1, "value": 900}]}, "stay full"),
        ({"wind": {"farms": [farm(1, name="north", column_capacity_mw=400)]}}, "own unit"),
        ({"wind": {"farms": [farm(1, name="north", forecast=COPIED)]}}, "see the future"),
    ],
)
def test_a_likely_slip_is_named(tmp_path, keys, words):
    assert any(words in note for note in load_study(write_study(tmp_path, **keys)).notes)


@pytest.mark.parametrize(
    ("heading", "per_mw"),
    [
        ("load", 1),
        ("load (MW)", 1),
        ("load [kW]", 1000),
        ("load_gw", 0.001),
        ("LoadMWh", 0.25),
        ("load kWh", 250),
        ("load MWh/h", 1),
        ("Glasgow", 1),
    ],
)
def test_load_in_mw_follows_the_unit_of_its_heading(tmp_path, heading, per_mw):
    series = SERIES[["north", "south"]].assign(**{heading: SERIES["load"] / 10 * per_mw})
    demand = {"column": heading, "in_mw": True}
    study = load_study(write_study(tmp_path, series=series, demand=demand))
    expected = SERIES["load"]["2021-06-05":][:24] / 10
    np.testing.assert_allclose(study.demand.total_mw()[:24], expected)
    assert any("multiplied by" in note for note in study.notes) == (per_mw != 1)


def first_study(cli, folder, *flags):
    assert cli("init", "case9", *flags, "--out", folder / "first.toml").status == 0
    return tomllib.loads((folder / "first.toml").read_text())


def test_init_counts_nothing_twice_and_takes_no_identifier(cli, tmp_path):
    table = SERIES[["north", "south"]].assign(MW=SERIES["north"] + SERIES["south"], datasetId=75)
    table.to_csv(file := tmp_path / "data.csv")
    study = first_study(cli, tmp_path, "--wind", file, "--demand", file)
    assert [site["column"] for site in study["wind"]["farms"]] == ["north", "south"]
    assert study["demand"]["column"] == "MW"


def test_init_makes_a_farm_of_each_site_file(cli, tmp_path):
    for site in ("north", "south"):
        SERIES.assign(wind=SERIES[site])[["wind", "load"]].to_csv(tmp_path / f"{site}.csv")
    study = first_study(cli, tmp_path, "--wind", tmp_path / "*.csv")
    assert [site["column"] for site in study["wind"]["farms"]] == ["north wind", "south wind"]
