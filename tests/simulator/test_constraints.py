"""Constraints on result columns, against answers on paper."""

import numpy as np
import pyarrow.parquet as pq
import pytest
from scipy.io import savemat

from cases.common.errors import InputError
from cases.networks.mfile import read_m_text
from optimizer.engines.fast import FastEngine
from simulator import audit, load_study, simulate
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
    poly,
    total_cost,
    triangle,
    write_study,
)

WAYS = {
    "fixed": {},
    "pyomo": {"engine": "pyomo"},
    "redispatch": {"redispatch": {}, "interval_minutes": 30},
    "commitment": {"commitment": {"gap": 1e-6}, "interval_minutes": 30},
}
each_way = pytest.mark.parametrize("way", WAYS.values(), ids=list(WAYS))
CHEAP = {"dispatch_mw:G1_bus1": 1}
TIES = {"flow_mw:L1_1-2": 1, "flow_mw:L2_2-1": -1}


def two_areas(after="", **more):
    """Power at $10 behind two lines, and at $50 beside the load."""
    units = [gen(1, 200, 5), gen(2, 200)]
    lines = [branch(1, 2), branch(2, 1)]
    costs = [poly(10, 0), poly(50, 0)]
    return case_text([bus(1), bus(2, 100)], units, lines, costs, after=after, **more)


def study_with(folder, constraint, loads=(100, 100), network=None, series=(), **keys):
    constraints = [{"name": "limit", **constraint}]
    columns = {"load": loads, **dict(series)}
    return hourly_study(folder, network or two_areas(), columns, constraints=constraints, **keys)


def by_hour(results, quantity):
    values = results.constraints[quantity, "limit"].to_numpy()
    return values.reshape(results.summary["hours"], -1)[:, -1]


@each_way
def test_an_interface_limit_has_the_price_difference_as_its_shadow_price(tmp_path, way):
    limit = {"terms": TIES, "at_most": column("most")}
    results = audited(study_with(tmp_path, limit, series={"most": [60, 120]}, **way))
    assert by_hour(results, "value") == pytest.approx([60, 100])
    assert by_hour(results, "shadow_price") == pytest.approx([40, 0], abs=1e-4)
    assert total_cost(results) == pytest.approx(600 + 2000 + 1000)
    assert results.summary["constraints"]["limit"]["policies"]["perfect"]["hours_binding"] == 1


@each_way
def test_a_violation_is_priced_by_the_mwh_and_warned_of(tmp_path, way):
    limit = {"terms": {"dispatch_mw:*_bus2": 1}, "at_least": 30, "price": 25}
    results = audited(study_with(tmp_path, limit, **way))
    assert by_hour(results, "violation") == pytest.approx([30, 30])
    assert by_hour(results, "shadow_price") == pytest.approx([-25, -25])
    assert total_cost(results) == pytest.approx(2 * (1000 + 30 * 25))
    assert any("limit is broken" in w and "$1,500" in w for w in results.summary["warnings"])


def test_a_floor_on_running_units_keeps_a_dear_one_on(tmp_path):
    limit = {"terms": {"on:*": 1}, "at_least": 2}
    keys = {"commitment": {}, "generators": {"units": [{"row": 2, "min_mw": 20}]}}
    assert total_cost(audited(study_with(tmp_path, limit, **keys))) == pytest.approx(2 * 1800)


def test_a_link_can_be_constrained(tmp_path):
    units = [gen(1, 200), gen(2, 200)]
    network = case_text(
        [bus(1), bus(2, 1)], units, [], [poly(10, 0), poly(50, 0)], dcline=[dcline(1, 2, 0, 90)]
    )
    limit = {"terms": {"link_sent_mw:*": 1, "dispatch_mw:G2_bus2": -1}, "at_most": 0}
    assert total_cost(audited(study_with(tmp_path, limit, network=network))) == pytest.approx(6000)


@pytest.mark.parametrize("minutes", [60, 15])
def test_an_interval_limit_on_co2_is_in_tonnes(tmp_path, minutes):
    limit = {"terms": {"co2_t:*": 1}, "at_most": 30 * minutes / 60}
    units = {"units": [{"row": 1, "co2_t_per_mwh": 0.5}, {"row": 2, "co2_t_per_mwh": 0}]}
    results = audited(study_with(tmp_path, limit, generators=units, interval_minutes=minutes))
    assert total_cost(results) == pytest.approx(2 * (600 + 2000))
    assert by_hour(results, "shadow_price") == pytest.approx([80, 80])


@each_way
def test_a_budget_is_kept_for_the_dearest_hours_of_each_day(tmp_path, way):
    """The dear unit costs $50, and $90 in each day's last six hours."""
    series = {"extra": np.tile([0] * 18 + [40] * 6, 2)[:30]}
    units = {"units": [{"row": 2, "extra_cost": column("extra")}, {"row": 1, "min_mw": 0}]}
    if "commitment" in way:
        units["units"][1] |= {"cost": [10, 1e-3]}
    budget = {"terms": CHEAP, "at_most": 800, "over": "day"}
    results = audited(
        study_with(tmp_path, budget, [100] * 30, series=series, generators=units, **way)
    )
    assert by_hour(results, "value")[[23, 29]] == pytest.approx([800, 200], abs=1e-4)
    # Which of the equal hours a committed unit runs in is a tie. While it is off, nothing can gain.
    runs = results.dispatch["dispatch_mw", "G1_bus1"].to_numpy().reshape(30, -1).any(axis=1)
    priced = runs[:8] | ("commitment" not in way)
    assert priced.any()
    assert by_hour(results, "shadow_price")[:8][priced] == pytest.approx(40, abs=0.5)
    assert total_cost(results) == pytest.approx(1000 * 10 + 2000 * 50, rel=1e-5)
    assert any("25% of a day" in warning for warning in results.summary["warnings"])


def test_a_budget_that_cannot_be_met_is_paid_for_once(tmp_path):
    budget = {"terms": CHEAP, "at_least": 500, "over": "run", "price": 100}
    study = study_with(tmp_path, budget, [100] * 4)
    results = audited(load_study(study, {"days": 2 / 24}), out=tmp_path / "run")
    assert total_cost(results) == pytest.approx(2000 + 300 * 100)
    results = audited(study, out=tmp_path / "run", resume=True)
    assert by_hour(results, "violation") == pytest.approx([0, 0, 0, 100])
    assert total_cost(results) == pytest.approx(4000 + 100 * 100)
    assert any("planned again" in warning for warning in results.summary["warnings"])


def test_months_follow_the_calendar_of_the_study(tmp_path):
    budget = {"terms": CHEAP, "at_most": 7200, "over": "month"}
    keys = {"start": "2021-06-30T20:00", "days": 0.5, "timezone": "Europe/Paris"}
    study = load_study(study_with(tmp_path, budget, [100] * 24 * 28, **keys))
    assert np.flatnonzero(study.real_series["period_ends"]).tolist() == [3, 11]
    assert study.real_series["budget_at_most"][[0, 4], 0] == pytest.approx([40, 7200 * 8 / 744])


def test_a_curve_of_co2_is_refused_a_floor():
    limit = {"name": "floor", "terms": {"co2_t:*": 1}, "at_least": 1}
    with pytest.raises(InputError, match="only be bounded from above"):
        load_study("rts-gmlc", {"days": 1, "constraints": [limit]})


@pytest.mark.parametrize(
    ("constraint", "message"),
    [
        ({"terms": {"flow_mw:L1_1-3": 1}, "at_most": 1}, "nearest are 'flow_mw:L1_1-2'"),
        ({"terms": {"dispach_mw:G1_bus1": 1}, "at_most": 1}, "nearest are 'dispatch_mw:G1_bus1'"),
        ({"terms": {"charge_mw:*": 1}, "at_most": 1}, "no column is named"),
        ({"terms": {"co2_t:*": 1}, "at_most": 1}, "no unit has a CO2 rate"),
        ({"terms": CHEAP}, "give at_most, at_least or both"),
        ({"terms": CHEAP, "at_most": 1, "at_least": 2}, "at_least is above at_most"),
        ({"terms": CHEAP, "at_most": 1, "at_least": column("load")}, "at 2021-06-05T00"),
        ({"terms": {"dispatch_mw:G1_bus1": 0}, "at_most": 1}, "come to nothing"),
    ],
)
def test_a_bad_constraint_is_refused(tmp_path, constraint, message):
    with pytest.raises(InputError, match=message):
        load_study(study_with(tmp_path, constraint))


INTERFACE = "mpc.if.map = [\n1 1;\n1 -2;\n];\nmpc.if.lims = [1 -20 70];\n"


@pytest.mark.parametrize("ending", ["m", "mat"])
def test_matpowers_interface_limits_are_constraints(tmp_path, capsys, ending):
    path = tmp_path / f"case.{ending}"
    path.write_text(two_areas(INTERFACE + "mpc = toggle_iflims(mpc, 'on');\n"))
    if ending == "mat":
        tables = read_m_text(two_areas(), "case").tables
        limits = {"map": np.array([[1, 1], [1, -2]]), "lims": np.array([[1, -20, 70]])}
        savemat(path, {"mpc": {"baseMVA": 100, **tables, "if": limits}})
    solved = call(capsys, "opf", path, "--json").json
    assert solved["objective"] == pytest.approx(70 * 10 + 30 * 50)
    assert solved["warnings"] == []


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (INTERFACE.replace("-2;", "-9;"), "names branch -9"),
        (INTERFACE.replace("[1 -20", "[2 -20"), "one row in mpc.if.lims"),
        (INTERFACE.partition("mpc.if.lims")[0], "lims of three"),
    ],
)
def test_a_bad_interface_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        read_m_text(two_areas(text), "case.m")


def test_the_audit_finds_a_misstated_value(tmp_path):
    study = study_with(tmp_path, {"terms": TIES, "at_most": 160})
    path = simulate(study, out=tmp_path / "run").folder / "constraints.parquet"
    table = pq.read_table(path)
    pq.write_table(table.set_column(2, "value:limit", [[100.0, 90.0]]), path)
    assert "a constraint's value is broken by 10" in audit(tmp_path / "run")["violations"][0]


EVERY_TERM = {
    "flow_mw:L3_2-3": 1, "wind_used_mw:north": 0.5, "shift_mw:bus3": 1, "dispatch_mw:G1_bus1": 0.1
}  # fmt: skip


@pytest.mark.parametrize("way", [{}, {"redispatch": {}}])
def test_slack_constraints_change_no_cost_and_need_no_further_solve(tmp_path, monkeypatch, way):
    solves = []
    monkeypatch.setattr(
        FastEngine, "_complete", lambda *a, true=FastEngine._complete: solves.append(1) or true(*a)
    )
    slack = [
        {"name": "each", "terms": EVERY_TERM, "at_most": 1e4},
        {"name": "daily", "terms": CHEAP, "at_most": 1e5, "over": "day"},
    ]
    found = []
    for constraints in ([], slack):
        solves.clear()
        results = audited(
            write_study(tmp_path, network=triangle(0), constraints=constraints, **way)
        )
        found.append((results.intervals["cost"], len(solves)))
    np.testing.assert_allclose(found[0][0], found[1][0], atol=1e-3)
    assert found[1][1] == found[0][1] + 2  # the seasonal plans, with and without foresight


@pytest.mark.parametrize("way", [{}, {"redispatch": {}}])
def test_engines_agree_on_a_constraint_that_binds_in_some_scenarios(tmp_path, way):
    limit = {"name": "limit", "terms": EVERY_TERM, "at_most": 35, "price": 400}
    keys = {"constraints": [limit], "policies": ["stochastic"], "days": 2 / 24} | way
    fast, pyomo = (
        audited(write_study(tmp_path, network=triangle(0), engine=engine, **keys))
        for engine in ("fast", "pyomo")
    )
    assert fast.constraints["shadow_price", "limit"].max() > 1
    planned = [each.summary["policies"]["stochastic"]["planned_cost"] for each in (fast, pyomo)]
    assert planned[0] == pytest.approx(planned[1], rel=1e-5)
    assert {"constraints", "shadow_prices"} <= fast.figures().keys()
