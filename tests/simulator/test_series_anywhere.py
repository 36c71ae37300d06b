"""Limits and prices that follow series, against answers on paper."""

import numpy as np
import pytest

from cases.common.errors import InputError
from simulator import load_study
from tests.helpers import (
    audited,
    branch,
    bus,
    call,
    case_text,
    column,
    dcline,
    gen,
    hourly_study,
    made_up_series,
    points,
    poly,
    total_cost,
    triangle,
    write_study,
)

WAYS = {
    "fixed": {},
    "pyomo": {"engine": "pyomo"},
    "redispatch": {"redispatch": {}},
    "commitment": {"commitment": {"gap": 1e-6}},
}
each_way = pytest.mark.parametrize("way", WAYS.values(), ids=list(WAYS))


def two_units(least=0, cost=None):
    return case_text(
        [bus(1, 1)], [gen(1, 100, least), gen(1, 200)], [], [cost or poly(10, 0), poly(50, 0)]
    )


def first_unit(**keys):
    return {"units": [{"row": 1, **keys}]}


def output(results, unit="G1_bus1"):
    return results.dispatch["dispatch_mw", unit].to_numpy()


@each_way
def test_a_unit_derated_below_its_minimum_is_off(tmp_path, way):
    series = {"load": [90] * 4, "most": [100, 60, 30, 120]}
    keys = first_unit(max_mw=column("most"))
    results = audited(hourly_study(tmp_path, two_units(40), series, generators=keys, **way))
    assert output(results) == pytest.approx([90, 60, 0, 90])
    assert total_cost(results) == pytest.approx(240 * 10 + 120 * 50)
    assert any("G1_bus1 (1 h)" in warning for warning in results.summary["warnings"])


@each_way
def test_a_unit_ramps_down_in_time_for_a_derate(tmp_path, way):
    series = {"load": [100] * 5, "most": [100, 100, 100, 40, 100]}
    keys = first_unit(max_mw=column("most"), ramp=0.25)
    results = audited(hourly_study(tmp_path, two_units(), series, generators=keys, **way))
    assert output(results) == pytest.approx([100, 90, 65, 40, 65])


def test_a_run_can_be_extended_into_a_derate(tmp_path):
    series = {"load": [100] * 4, "most": [100, 100, 100, 10]}
    keys = first_unit(max_mw=column("most"), ramp=0.25)
    study = hourly_study(tmp_path, two_units(), series, generators=keys)
    audited(load_study(study, {"days": 2 / 24}), out=tmp_path / "run")
    assert output(audited(study, out=tmp_path / "run", resume=True)) == pytest.approx(
        [85, 60, 35, 10]
    )


@pytest.mark.parametrize(("keys", "given"), [({}, [20, 70, 0]), (WAYS["commitment"], [0, 0, 0])])
def test_a_minimum_binds_only_a_unit_that_runs(tmp_path, keys, given):
    series = {"load": [90] * 3, "least": [20, 70, 0]}
    units = first_unit(min_mw=column("least"), cost=[80, 0])
    results = audited(hourly_study(tmp_path, two_units(), series, generators=units, **keys))
    assert output(results) == pytest.approx(given)


def test_a_commitment_stops_a_unit_whose_minimum_passes_the_load(tmp_path):
    series = {"load": [60] * 3, "least": [20, 70, 20]}
    units = first_unit(min_mw=column("least"))
    study = hourly_study(tmp_path, two_units(), series, generators=units, **WAYS["commitment"])
    assert output(audited(study)) == pytest.approx([60, 0, 60])


@each_way
@pytest.mark.parametrize("cost", [poly(10, 0), points((0, 0), (95, 950), (100, 1100))])
def test_an_extra_cost_changes_the_merit_order(tmp_path, way, cost):
    series = {"load": [90] * 3, "extra": [5, 45, -20]}
    keys = first_unit(extra_cost=column("extra"), min_mw=10)
    results = audited(hourly_study(tmp_path, two_units(0, cost), series, generators=keys, **way))
    second_hour = 90 * 50 if "commitment" in way else 10 * 55 + 80 * 50
    assert total_cost(results) == pytest.approx(90 * 15 + second_hour - 90 * 10)


def test_a_constant_extra_cost_raises_every_segment(tmp_path):
    network = two_units(0, points((0, 0), (50, 500), (100, 2000)))
    study = hourly_study(
        tmp_path, network, {"load": [90] * 2}, generators=first_unit(extra_cost=25)
    )
    assert total_cost(audited(study)) == pytest.approx(2 * (50 * 35 + 40 * 50))


def two_buses(branches, **more):
    units = [gen(1, 200), gen(2, 200)]
    return case_text([bus(1), bus(2, 1)], units, branches, [poly(10, 0), poly(50, 0)], **more)


@each_way
def test_a_line_follows_its_rating(tmp_path, way):
    series = {"load": [90] * 3, "rating": [100, 30, 60]}
    lines = [{"name": "L1_1-2", "rating_mw": column("rating")}]
    results = audited(hourly_study(tmp_path, two_buses([branch(1, 2)]), series, lines=lines, **way))
    assert output(results) == pytest.approx([90, 30, 60])
    assert results.flows["rating_mw", "L1_1-2"].tolist() == series["rating"]


@pytest.mark.parametrize("engine", ["fast", "pyomo"])
def test_an_emergency_rating_moves_with_the_usual_one(tmp_path, engine):
    network = two_buses([branch(1, 2, rate=50, rate_c=60), branch(1, 2, rate=100, rate_c=120)])
    lines = [{"row": 1, "rating_mw": column("rating")}, {"row": 2, "rating_mw": 60}]
    series = {"load": [90] * 2, "rating": [25, 100]}
    keys = {"lines": lines, "security": {"outages": "all"}, "engine": engine}
    assert output(audited(hourly_study(tmp_path, network, series, **keys))) == pytest.approx(
        [30, 72]
    )


def test_a_line_can_be_switched_off(tmp_path):
    network = two_buses([branch(1, 2, rate=40), branch(1, 2, rate=40)])
    study = hourly_study(tmp_path, network, {"load": [90] * 2}, lines=[{"row": 2, "on": False}])
    assert output(audited(study)) == pytest.approx([40, 40])


@pytest.mark.parametrize(
    "keys",
    [
        {"links": [{"row": 1, "max_mw": column("most")}]},
        {"lines": [{"name": "DC1_1-2", "rating_mw": column("most")}]},
    ],
)
def test_a_link_follows_its_limits(tmp_path, keys):
    network = two_buses([], dcline=[dcline(1, 2, -50, 50)])
    study = hourly_study(tmp_path, network, {"load": [90] * 2, "most": [70, 0]}, **keys)
    assert output(audited(study)) == pytest.approx([70, 0])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"lines": [{"name": "L1_1-3", "on": False}]}, r"lines\[1\].*L1_1-2"),
        ({"lines": [{"row": 4, "on": False}]}, "Choose from 1 to 1"),
        ({"links": [{"row": 1, "on": False}]}, "has no links"),
        ({"lines": [{"row": 1, "rating_mw": column("a")}]}, "rating_mw of 0 at 2021-06-05T01"),
        (
            {"generators": first_unit(max_mw=column("a"), min_mw=column("b"), ramp=0.01)},
            "G1_bus1 cannot ramp",
        ),
    ],
)
def test_bad_keys_are_refused_with_their_place(tmp_path, keys, message):
    series = {"load": [90] * 2, "a": [80, 0], "b": [70, 0]}
    with pytest.raises(InputError, match=message):
        load_study(hourly_study(tmp_path, two_buses([branch(1, 2)]), series, **keys))


def test_solve_takes_the_series_from_its_profile(tmp_path, capsys):
    (tmp_path / "tiny.m").write_text(two_buses([branch(1, 2)]))
    (tmp_path / "scenarios.csv").write_text("scenario,interval\n1,1\n1,2\n")
    (tmp_path / "profile.csv").write_text("interval,factor,rating\n1,90,40\n2,90,70\n")
    (tmp_path / "study.toml").write_text(
        'network = "tiny.m"\n[[lines]]\nrow = 1\nrating_mw = { column = "rating" }\n'
    )
    solved = call(capsys, "solve", tmp_path / "study.toml", "--json").json
    assert solved["dispatch_mw"]["G1_bus1"] == pytest.approx([40, 70])


def everything_varies(folder, **keys):
    series = made_up_series()
    rng = np.random.default_rng(3)

    def spells(low, high, steps):
        return np.repeat(rng.uniform(low, high, len(series)), steps)[: len(series)].round(1)

    series = series.assign(
        most=spells(10, 120, 6),
        least=spells(5, 30, 7),
        extra=spells(-9, 9, 3),
        line=spells(40, 80, 2),
    )
    units = [
        {"row": 1, "min_mw": 20, "max_mw": column("most"), "extra_cost": column("extra")},
        {"row": 2, "min_mw": column("least")},
    ]
    lines = [{"row": 2, "rating_mw": column("line")}]
    generators = {"ramp": 0.1, "units": units}
    return write_study(
        folder, network=triangle(), series=series, generators=generators, lines=lines, **keys
    )


def test_engines_agree_where_everything_varies(tmp_path):
    keys = {"policies": ["stochastic"], "days": 2 / 24}
    fast, pyomo = (
        total_cost(audited(everything_varies(tmp_path, engine=engine, **keys)), "stochastic")
        for engine in ("fast", "pyomo")
    )
    assert fast == pytest.approx(pyomo, rel=1e-5)


@pytest.mark.parametrize("way", [{}, {"redispatch": {}}])
def test_series_work_with_commitment_storage_and_reserves(tmp_path, way):
    keys = {
        "commitment": {"scenarios": 2},
        "storage": [{"bus": 3, "power_mw": 10, "energy_mwh": 20}],
        "reserves": [{"name": "up", "mw": 10}, {"name": "down", "mw": 5, "direction": "down"}],
        "policies": ["quantile", "perfect"],
    }
    results = audited(everything_varies(tmp_path, **keys, **way))
    flows = results.flows
    assert np.isclose(flows["flow_mw", "L2_1-3"], flows["rating_mw", "L2_1-3"]).any()
    assert results.figures()["congestion"]


@pytest.mark.parametrize("engine", ["fast", "pyomo"])
@pytest.mark.parametrize(("stop_cost", "paid"), [(100, 100), (500, 400)])
def test_a_unit_stops_only_if_that_saves_its_shutdown_cost(tmp_path, engine, stop_cost, paid):
    """In the second hour, its minimum of 40 MW costs 10 $/MWh more than the other unit."""
    series = {"load": [90] * 3, "extra": [0, 50, 0]}
    units = first_unit(min_mw=40, extra_cost=column("extra"), stop_cost=stop_cost)
    keys = {"generators": units, "engine": engine, **WAYS["commitment"]}
    results = audited(hourly_study(tmp_path, two_units(), series, **keys))
    assert total_cost(results) == pytest.approx(2 * 900 + 4500 + paid)
