"""Where shedding or surplus makes up the cost, the output says where and why."""

import re

import pytest

import simulator
from tests.helpers import (
    branch,
    bus,
    case_text,
    dcline,
    farm,
    gen,
    made_up_series,
    poly,
    write_study,
)


def chain(last_mw=5, units=((1, 300),), **last_branch):
    """Buses 1, 2 and 3 in a row, with 100 MW of load at bus 2."""
    return case_text(
        [bus(1), bus(2, 100), bus(3, last_mw)],
        [gen(*unit) for unit in units],
        [branch(1, 2), branch(2, 3, **last_branch)],
        [poly(10, 0)] * len(units),
    )


def warnings_of(folder, network, farm_bus=1, **keys):
    keys = {"flexible": [], "generators": {"ramp": 1.0}, "replays": 0} | keys
    keys.setdefault("balancing", [{"bus": 2, "up_mw": 100, "price": 20}])
    wind = {"farms": [farm(farm_bus, 50, name="north", column_capacity_mw=100)]}
    study = write_study(folder, network=network, wind=wind, **keys)
    return " ".join(simulator.simulate(study, policies=["deterministic"]).summary["warnings"])


def test_load_that_is_cut_off(tmp_path, cli):
    found = warnings_of(tmp_path, chain(status=0))
    assert re.search(
        r"bus 3 has 4.99\d* MW of load and no path to any supply. Branch row 2,", found
    )
    failed = cli("opf", tmp_path / "tiny.m")
    assert failed.status == 3
    assert "bus 3 has 5 MW of load and no path to any supply" in failed.err


def test_a_farm_that_is_cut_off(tmp_path):
    found = warnings_of(tmp_path, chain(0, status=0), farm_bus=3)
    assert "bus 3 has the wind farm north and no path to any load" in found


def test_an_island_behind_a_dc_line_is_served(tmp_path):
    link = " ".join(map(str, dcline(1, 3, 0, 50)))
    assert warnings_of(tmp_path, chain(status=0) + f"mpc.dcline = [{link}];") == ""


NO_COVER = {"balancing": []}


@pytest.mark.parametrize(
    ("network", "keys", "phrases"),
    [
        (chain(status=0), {}, ["Shedding is", "at bus 3 (100%)", "no path to any unit (100%)"]),
        (chain(rate=2), {}, ["at bus 3 (100%)", "full lines keep", "(100%; L2_2-3)"]),
        (chain(units=[(1, 20)]), NO_COVER, ["above what all units and the wind can give (100%)"]),
        (chain(), NO_COVER, ["the dispatch was fixed", "ran out (100%)"]),
        (chain(units=[(1, 300, 200)]), {}, ["Dumped surplus is", "above the demand (100%)"]),
        (chain(units=[(1, 300), (3, 50, 40)], rate=9), {}, ["surplus", "bus 3 (100%)", "L2_2-3"]),
    ],
    ids=[
        "cut off",
        "a full line",
        "too few units",
        "no cover",
        "must run",
        "must run behind a line",
    ],
)
def test_where_and_why(tmp_path, network, keys, phrases):
    found = warnings_of(tmp_path, network, **keys)
    assert [phrase for phrase in phrases if phrase not in found] == [], found


def test_a_run_names_the_unused_columns(tmp_path, cli):
    series = made_up_series(farms=("north", "south", "spare")).assign(remark="ok")
    study = write_study(tmp_path, series=series, policies=["perfect"], replays=0)
    assert "from series.csv: 'spare', 'remark'" in cli("run", study, "--out", tmp_path / "run").out
