"""`solve` and `opf` on small inputs with answers worked out on paper."""

import math
import shutil

import pytest
import tomli_w

from tests.helpers import (
    branch,
    bus,
    case_text,
    farm,
    gen,
    points,
    poly,
    system_of,
    triangle,
    write_study,
)

TWO_UNITS = case_text(
    [bus(1), bus(2, 100)], [gen(1, 80), gen(2, 80)], [branch(1, 2)], [poly(10, 0), poly(30, 0)]
)


def window(folder, scenarios="scenario,interval,W\n1,1,0", profile="interval,factor\n1,1", **keys):
    study = {"network": "grid.m", "interval_minutes": 60, "wind": {"farms": [farm(name="W")]}}
    files = {"grid.m": keys.pop("case", TWO_UNITS), "study.toml": tomli_w.dumps(study | keys)}
    for name, text in (files | {"scenarios.csv": scenarios, "profile.csv": profile}).items():
        (folder / name).write_text(text, encoding="utf-8")
    return folder / "study.toml"


def weighted(folder, heading, first=0.95, second=0.05):
    rows = f"scenario,interval,{heading},W\n1,1,{first},80\n2,1,{second},20"
    return window(folder, rows, balancing=[{"bus": 2, "up_mw": 100, "price": 50}])


@pytest.mark.parametrize(
    "column",
    [("probabilty",), ("P(s)",), ("sannsynlighet",), ("share", 95, 5), ("count", 19, 1)],
)
def test_weights_under_another_name_are_refused(tmp_path, cli, column):
    refused = cli("solve", weighted(tmp_path, *column))
    assert refused.status == 2
    assert f"column '{column[0]}' is not used" in refused.err


def test_any_other_unused_column_is_named(tmp_path, cli):
    found = cli("solve", weighted(tmp_path, "probability"), "--json").json
    assert (found["objective"], found["warnings"]) == (pytest.approx(20 * 10 + 0.05 * 60 * 50), [])
    found = cli("solve", weighted(tmp_path, "year", 2019, 2020), "--json").json
    assert found["objective"] == pytest.approx(80 * 10 + 0.5 * 60)
    assert found["warnings"][0].endswith("scenarios.csv: not used: 'year'.")


def test_a_profiles_unused_columns(tmp_path, cli):
    rows = "scenario,interval,W\n1,1,0\n1,2,0"
    assert "not used: 'step'" in cli("solve", window(tmp_path, rows, "step,factor\n1,1\n2,.5")).err
    assert cli("solve", window(tmp_path, rows, "step,factor\n2,1\n1,.5")).status == 2


@pytest.mark.parametrize("engine", ["fast", "pyomo"])
@pytest.mark.parametrize(
    ("value", "cost", "objective"),
    [
        (40, 80 * 10 + 20 * 30, 1400 - 50 * 40),  # idle
        (20, 80 * 10 + 10 * 30 + 10 * 1 + 10 * 20, 1110 - 40 * 20),  # it gives 10 MWh
        (0, 80 * 10 + 10 * 30 + 10 * 1, 1110),
    ],
)
def test_the_cost_with_a_battery(tmp_path, cli, engine, value, cost, objective):
    battery = {"bus": 2, "power_mw": 10, "energy_mwh": 100, "value": value}
    battery |= {"charge_efficiency": 0.5, "discharge_efficiency": 1}
    study = window(tmp_path, storage=[battery], engine=engine)
    found = cli("solve", study, "--json").json
    assert (found["cost"], found["objective"]) == pytest.approx((cost, objective))
    assert sum(found["cost_parts"].values()) == pytest.approx(cost)
    assert f"Expected cost ${cost:,.2f}" in cli("solve", study).out


def test_solve_says_that_it_does_not_weigh_risk(tmp_path, cli):
    assert "[risk] is not used" in cli("solve", window(tmp_path, risk={"weight": 0.9})).err


def opf(folder, cli, text):
    (folder / "grid.m").write_text(text)
    return cli("opf", folder / "grid.m", "--json")


@pytest.mark.parametrize("results", [[1, 2, -1, -2], [1, 2, -1, -2, 0, 0]])
@pytest.mark.parametrize("style", ["declared", "undeclared", "bare tables"])
def test_a_solved_version_1_case_has_flows_and_no_angle_limits(tmp_path, cli, results, style):
    units = [gen(1, 200)[:10], gen(2, 200)[:10]]
    text = case_text(
        [bus(1), bus(2, 100)], units, [branch(1, 2)[:11] + results], [poly(10, 0), poly(50, 0)]
    )
    older = text.replace("mpc.version = '2';", "mpc.version = '1';" * (style == "declared"))
    if style == "bare tables":
        older = older.replace("mpc.", "").replace("mpc =", "[baseMVA, bus, gen, branch, gencost] =")
    assert opf(tmp_path, cli, older).json["objective"] == pytest.approx(1000)
    line_mw = 1000 * math.radians(2)
    assert opf(tmp_path, cli, text).json["objective"] == pytest.approx(5000 - 40 * line_mw)


def test_tables_that_are_left_out_are_named(tmp_path, cli):
    more = "mpc.storage = [1 0 0];\nmpc.reserves.req = [50];\nmpc.switch = [];\nmpc.areas = [1 1];"
    (warning,) = opf(tmp_path, cli, TWO_UNITS + more + "mpc.bus_name = {'a'; 'b'};").json[
        "warnings"
    ]
    assert "them: mpc.storage, mpc.reserves. " in warning


def as_row(values):
    return f"[{' '.join(map(str, values))}];\n"


@pytest.mark.parametrize(
    ("statements", "cost"),
    [
        (f"mpc.gen(end+1,:) = {as_row(gen(2, 50))}mpc.gencost(3,:) = {as_row(poly(5, 0))}", 750),
        ("mpc.bus(2, PD) = 70; mpc.gen(1,:) = []; mpc.gencost(1, :) = [];", 70 * 30),
        ("mpc.gen(:, 11:end) = [];", 1400),
        (f"mpc.branch = []; mpc.branch(end+1,:) = {as_row(branch(1, 2, rate=30))}", 300 + 2100),
    ],
)
def test_rows_are_added_and_deleted(tmp_path, cli, statements, cost):
    assert opf(tmp_path, cli, TWO_UNITS + statements).json["objective"] == pytest.approx(cost)


@pytest.mark.parametrize("statement", ["mpc.gen(3,:) = [];", "mpc.gen(1,2) = [];"])
def test_a_deletion_that_matlab_refuses(tmp_path, cli, statement):
    assert opf(tmp_path, cli, TWO_UNITS + statement).status == 2


@pytest.mark.parametrize(
    ("limits", "curve", "cost"),
    [
        ((0, 0), [(0, 7)] * 3, 80 * 10 + 20 * 30 + 7),
        ((15, 15), [(15, 100)], 80 * 10 + 5 * 30 + 100),
        ((15, 0), [(15, 100)], None),
    ],
)
def test_one_cost_point_serves_only_a_fixed_unit(tmp_path, cli, limits, curve, cost):
    units, costs = [gen(1, 80), gen(2, 80), gen(2, *limits)], [poly(10, 0), poly(30, 0)]
    text = case_text([bus(1), bus(2, 100)], units, [branch(1, 2)], [*costs, points(*curve)])
    assert opf(tmp_path, cli, text).json.get("objective") == (cost and pytest.approx(cost))


def test_ramp_columns_that_repeat_the_rate_per_minute():
    units = [gen(1, ramp_agc=2, ramp_10=ten, ramp_30=thirty) for ten, thirty in ((2, 2), (8, 9))]
    text = case_text([bus(1)], units, [], [poly(10, 0)] * 2)
    system = system_of(text, interval_minutes=5, generators={"ramp": "case"})
    assert system.generators.ramp_mw.tolist() == [2 * 5, 8 / 10 * 5]


@pytest.mark.skipif(not shutil.which("cbc"), reason="cbc is not installed")
@pytest.mark.parametrize("quadratic", [0, 0.02])
def test_a_run_records_that_clarabel_stood_in_for_cbc(tmp_path, cli, quadratic):
    study = write_study(tmp_path, network=triangle(quadratic=quadratic), policies=["perfect"])
    flags = [
        "--engine",
        "pyomo",
        "--solver",
        "cbc",
        "--days",
        "0.04167",
        "--replays",
        "0",
        "--json",
    ]
    assert cli("run", study, "--out", tmp_path / "run", *flags).status == 0
    assert ("clarabel solves" in (tmp_path / "run" / "run.json").read_text()) == bool(quadratic)
