"""Which columns `init` takes, among the others that operators publish beside them."""

import tomllib

import numpy as np
import pandas as pd
import pytest

from cases.init.column_choice import UnclearError, choose_columns
from tests.cases.test_published_layouts import read
from tests.helpers import made_up_series

MADE_UP = made_up_series(farms="abcd", minutes=60)
A, B, C, D, LOAD = (MADE_UP[name] for name in MADE_UP)
NEAR = A + np.random.default_rng(0).normal(size=len(A))
COUNTER = pd.Series(np.arange(len(A)) // 24 + 1.0, A.index)


def chosen(folder, columns, is_wind=True):
    catalog, keys = read(folder, {"w.csv": pd.DataFrame(columns).to_csv()})
    return choose_columns(catalog.by_name(keys), is_wind=is_wind)


def long(**measures):
    """Each measure is a pair, for the two sites."""
    sites = [
        pd.DataFrame({"site": site, **{name: pair[at] for name, pair in measures.items()}})
        for at, site in enumerate(("Coast", "Hills"))
    ]
    return pd.concat(sites)


@pytest.mark.parametrize(
    ("columns", "farms"),
    [
        ({"Coast": A, "Hills": B, "batch": COUNTER, "meter": A.cumsum()}, ["Coast", "Hills"]),
        ({"Output": A, "P10": A / 2, "confidence90": A * 2, "upper_bound": B}, ["Output"]),
        ({"Min": A / 2, "Most Likely": NEAR, "Max": 2 * A, "Actual": A}, ["Actual"]),
        ({"Power (kW)": A, "Wind Speed (m/s)": B, "Theoretical_Power": NEAR}, ["Power (kW)"]),
        ({"N": A, "S": B, "W": C, "NW": A + C, "ALL": A + B + C, "REST": B}, ["N", "S", "W"]),
        ({"Wind": A, "Solar": B, "Coal": C, "Load": LOAD}, ["Wind"]),
        ({"WTG01": A, "WTG02": NEAR}, ["WTG01", "WTG02"]),
        ({"Coast forecast": A, "Hills forecast": B}, ["Coast forecast", "Hills forecast"]),
        (long(MW=(A, B), serial=(C, D)), ["Coast MW", "Hills MW"]),
        (long(measured=(A, B), loadfactor=(A, B), x=(C, D)), ["Coast measured", "Hills measured"]),
    ],
)
def test_farms(tmp_path, columns, farms):
    assert chosen(tmp_path, columns) == farms


@pytest.mark.parametrize(
    ("columns", "load"),
    [
        ({"N": A, "S": B, "W": C, "NW": A + C, "ALL": A + B + C}, ["ALL"]),
        ({"N": A, "S": B, "W": C, "NW": A + C}, ["N", "S", "W"]),
        ({"Load": LOAD, "Residual load": LOAD - A, "Load MTLF": LOAD + B}, ["Load"]),
    ],
)
def test_load(tmp_path, columns, load):
    assert chosen(tmp_path, columns, is_wind=False) == load


@pytest.mark.parametrize(
    "columns",
    [
        {"Istwert": A, "Vorhersage": NEAR},
        {"Wind total": A + B, "Wind offshore": A},
        {"Day-ahead": A, "Week-ahead": B},
        {f"farm {n}": A.shift(n) for n in range(25)},
        long(first=(A, B), second=(C, D)),
    ],
)
def test_what_is_unclear_is_not_guessed(tmp_path, columns):
    with pytest.raises(UnclearError):
        chosen(tmp_path, columns)


def test_init_lists_the_candidates_and_takes_each_files_own_flags(tmp_path, cli):
    wind, load, out = (tmp_path / name for name in ("wind.csv", "load.csv", "study.toml"))
    pd.DataFrame({"Istwert": A, "Vorhersage": NEAR}).to_csv(wind)
    LOAD.to_csv(load)
    command = ("init", "case9", "--wind", wind, "--demand", load, "--out", out)
    refused = cli(*command)
    assert refused.status == 2
    assert "'Istwert', 'Vorhersage'. Name each with --wind-column" in refused.err
    flags = "--wind-column ist* --wind-timezone +01:00 --demand-stamps end --timezone UTC"
    assert cli(*command, *flags.split()).status == 0
    study = tomllib.loads(out.read_text())
    assert [farm["column"] for farm in study["wind"]["farms"]] == ["Istwert"]
    assert (study["wind"]["timezone"], study["wind"].get("stamps")) == ("+01:00", None)
    assert (study["demand"].get("timezone"), study["demand"]["stamps"]) == (None, "end")
