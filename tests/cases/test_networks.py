"""One tiny case for each quirk of MATPOWER's format, with its optimum worked out on paper."""

import csv
import math

import numpy as np
import pytest
from scipy.io import savemat

from cases.common.errors import InputError
from cases.networks.mfile import read_m_text
from simulator.running.one_window import solve_opf
from tests.helpers import (
    SHARED,
    branch,
    bus,
    case_text,
    dcline,
    gen,
    needs_shared,
    points,
    poly,
    system_of,
)

CHEAP, DEAR = poly(10, 0), poly(30, 0)


def two_buses(*branches, load=100, costs=(CHEAP, DEAR), **more):
    """Cheap power at bus 1; dear power and the load at bus 2. It costs 3000 − 20 × the transfer."""
    return case_text([bus(1), bus(2, load)], [gen(1), gen(2)], list(branches), costs, **more)


def one_unit(cost, load=100, **more):
    return case_text([bus(1, load)], [gen(1)], [], [cost], **more)


QUIRKS = {
    "bus numbers with gaps": (
        case_text(
            [bus(9001, 100), bus(7)], [gen(7), gen(9001)], [branch(7, 9001, rate=60)], [CHEAP, DEAR]
        ),
        3000 - 20 * 60,
    ),
    "rateA of 0": (two_buses(branch(1, 2, rate=0)), 1000),
    # A tap of 2 halves the susceptance, so the transformer carries half of the line's 40 MW.
    "tap in a loop": (two_buses(branch(1, 2, rate=40), branch(1, 2, tap=2)), 3000 - 20 * 60),
    # The line's 40 MW set 0.04 rad, of which the shifter keeps 0.04 − 1°.
    "phase shifter in a loop": (
        two_buses(branch(1, 2, rate=40), branch(1, 2, shift=1)),
        3000 - 20 * (80 - 1000 * math.radians(1)),
    ),
    # Susceptances of 1000 and −250: the second carries a quarter of the first's flow back.
    "negative reactance": (two_buses(branch(1, 2, rate=40), branch(1, 2, -0.4)), 3000 - 20 * 30),
    "angle limit": (two_buses(branch(1, 2, angles=(-1, 3))), 3000 - 20_000 * math.radians(3)),
    "angle limit, backward": (
        two_buses(branch(2, 1, angles=(-1, 3))),
        3000 - 20_000 * math.radians(1),
    ),
    "angle limit on a negative reactance": (
        two_buses(branch(1, 2, -0.1, angles=(-1, 3))),
        3000 - 20_000 * math.radians(1),
    ),
    "angle limits of zero": (two_buses(branch(1, 2, angles=(0, 0))), 1000),
    "Gs": (case_text([bus(1, 100, gs=7)], [gen(1)], [], [CHEAP]), 1070),
    "negative load": (
        case_text([bus(1, -30), bus(2, 100)], [gen(2)], [branch(1, 2)], [CHEAP]),
        700,
    ),
    "unit out of service": (
        case_text([bus(1, 100)], [gen(1, status=0), gen(1)], [], [poly(1, 1, 1, 99), DEAR]),
        3000,
    ),
    "branch out of service": (two_buses(branch(1, 2, rate=40), branch(1, 2, 0, status=0)), 2200),
    "isolated bus": (
        case_text(
            [bus(1, 50, kind=4), bus(2, 100)], [gen(1), gen(2)], [branch(1, 2)], [CHEAP, DEAR]
        ),
        3000,
    ),
    "several islands": (
        case_text([bus(1, 20), bus(2, 100), bus(3)], [gen(1), gen(2)], [], [CHEAP, DEAR]),
        200 + 3000,
    ),
    "Inf": (
        case_text(
            [bus(1), bus(2, 100)], [gen(1, "Inf", "-Inf")], [branch(1, 2, rate="Inf")], [CHEAP]
        ),
        1000,
    ),
    # 50 MW leave, and 50 − 2 − 5 arrive.
    "dcline with losses": (
        two_buses(dcline=[dcline(1, 2, 0, 50, loss=2, loss_rate=0.1)]),
        500 + 30 * 57,
    ),
    "dcline backward": (two_buses(dcline=[dcline(2, 1, -40, 10)]), 3000 - 20 * 40),
    "dcline out of service": (two_buses(dcline=[dcline(1, 2, 0, 50, status=0)]), 3000),
    "dcline with a cost": (
        two_buses(dcline=[dcline(1, 2, 0, 50)], dclinecost=[poly(5, 0)]),
        3000 - 15 * 50,
    ),
    "piecewise cost": (one_unit(points((0, 5), (60, 605), (200, 3405))), 605 + 40 * 20),
    "piecewise cost with rounding": (one_unit(points((0, 0), (3, 30.01), (200, 2000))), 1000),
    "polynomials of mixed length": (
        two_buses(branch(1, 2, rate=60), costs=[poly(0.1, 10, 3), poly(30, 2)]),
        360 + 600 + 3 + 1200 + 2,
    ),
    "polynomial padded behind": (one_unit([*poly(10, 4), 0, 0]), 1004),
    "polynomial padded in front": (one_unit(poly(0, 0, 0.5, 10, 4)), 6004),
    "constant cost": (one_unit(poly(42)), 42),
    "reactive costs": (two_buses(branch(1, 2), costs=[CHEAP, DEAR, DEAR, poly(1, 1, 1, 1)]), 1000),
    # The load values its first 20 MW at 25 and the rest at 5, and power costs 10.
    "dispatchable load": (
        case_text(
            [bus(1, 100)],
            [gen(1), gen(1, 0, -50)],
            [],
            [CHEAP, points((-50, -650), (-20, -500), (0, 0))],
        ),
        1200 - 500,
    ),
}


@pytest.mark.parametrize("engine", ["fast", "pyomo"])
@pytest.mark.parametrize("name", QUIRKS)
def test_quirk(tmp_path, name, engine):
    text, cost = QUIRKS[name]
    (tmp_path / "tiny.m").write_text(text)
    result = solve_opf(str(tmp_path / "tiny.m"), {"engine": engine})
    assert result["objective"] == pytest.approx(cost, rel=1e-7)


def test_lmps_go_by_bus_number(cli, tmp_path):
    (tmp_path / "tiny.m").write_text(QUIRKS["bus numbers with gaps"][0])
    result = cli("opf", tmp_path / "tiny.m", "--json").json
    assert result["lmp"] == pytest.approx({"7": 10, "9001": 30})
    assert result["load_mw"] == 100


def test_load_that_cannot_be_served_is_status_3(cli, tmp_path):
    (tmp_path / "tiny.m").write_text(one_unit(CHEAP, load=1001))
    done = cli("opf", tmp_path / "tiny.m")
    assert done.status == 3
    assert "infeasible" in done.err


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (two_buses(costs=None), "line 9: gen row 1 has no cost"),
        (two_buses(costs=[CHEAP]), "gen row 2 has no cost"),
        (two_buses(costs=[CHEAP] * 3), "gencost row 3 belongs to no generator"),
        (two_buses(costs=[CHEAP, poly(1, 0, 30, 0)]), "gencost row 2 has a cubic"),
        (two_buses(costs=[CHEAP, poly(-0.1, 30, 0)]), "gencost row 2 has a non-convex"),
        (one_unit(points((0, 0), (50, 900), (99, 999))), "row 1 has a non-convex cost: its slope"),
        (one_unit(points((50, 900), (0, 0))), "rising order"),
        (one_unit([2, 0, 0, 3, 10, 0]), "announces 3 cost terms"),
        (two_buses(branch(1, 2), branch(1, 2, 0)), "branch row 2 has zero reactance"),
        (two_buses(branch(1, 5)), "branch row 1 names bus 5"),
        (two_buses(load="NaN"), "bus row 2 has no usable number in column 3"),
        (two_buses(load="1,5"), "line 6: this row of mpc.bus has 14 values"),
        (case_text([bus(1), bus(1)], [gen(1)], [], [CHEAP]), "bus row 2 repeats"),
        (case_text([bus(1)], [gen(1, 5, 9)], [], [CHEAP]), "gen row 1 has Pmin above Pmax"),
        (two_buses()[:90], "never closes"),
    ],
)
def test_bad_case_names_its_row(text, words):
    with pytest.raises(InputError, match=words):
        system_of(text)


@pytest.mark.parametrize(
    ("after", "loads"),
    [
        ("mpc.bus(:, [3, 4]) = mpc.bus(:, [3 4]) / 1e3;", [0, 0.1]),
        ("define_constants;\nk = 2;\nmpc.bus(:,PD) = k^2 .* mpc.bus(:,PD) + 1", [1, 401]),
        ("[A, B, C, D, ...\n E, F, P] = idx_bus; mpc.bus(end, P) = -2^2", [0, -4]),
        ("v = mpc.bus(1, 10) * 1e3; mpc.bus(1:2, 3) = [v / mpc.baseMVA; cos(0)];", [2300, 1]),
        ("on = 0;\nif on\n  mpc = scale(mpc);\nelse\n  mpc.bus(1,3) = 5;\nend", [5, 100]),
        ("%{\nmpc.bus(:,3) = 0;\n%}\n% mpc.bus(:,3) = 0;", [0, 100]),
        ("mpc.bus_name = {'a % ]'; 'it''s; b'};\nn = numel(mpc.bus); disp(n)", [0, 100]),
        ("return;\nmpc.bus(:,3) = 0;", [0, 100]),
    ],
)
def test_statements_after_the_tables_are_applied(after, loads):
    assert system_of(two_buses(after=after)).network.load_mw == pytest.approx(loads)


@pytest.mark.parametrize(
    "after",
    [
        "mpc = scale_load(2, mpc);",
        "mpc.bus(mpc.bus(:,3) > 5, 3) = 0;",
        "mpc.bus(:,3) = rand(2,1);",
        "mpc.bus(:,3) *= 2;",
        "mpc.gen(2,3) = [];",
        "mpc.bus(:,3) = mpc.bus(:,3) * mpc.bus(:,4);",
        "k = 2; k = size(mpc.bus, 1); mpc.bus(:,3) = k;",
        "for i = 1:2, mpc.bus(i,3) = 1; end",
        "eval('mpc.bus(1,3) = 9');",
        "system('touch ran');",
        "other_script",
        "mpc.A = [1 0 0 0];",
    ],
)
def test_other_statements_are_refused_by_line(after):
    text = two_buses(after=after)
    with pytest.raises(InputError, match=f"tiny.m, line {len(text.splitlines())}: cannot apply"):
        system_of(text)


@pytest.mark.parametrize(
    "rewrite",
    [
        lambda text: text.replace("\t", ", ").encode(),
        lambda text: text.replace(";\n", "\n").encode(),
        lambda text: text.replace("mpc", "grid").encode(),
        lambda text: text.replace("\t100\t0", "\t2e2/2 ... kW?\n\t0").encode(),
        lambda text: ("% Réseau\n" + text).replace("\n", "\r\n").encode("cp1252"),
        lambda text: text.encode("utf-16"),
        lambda text: text.replace("mpc.", "").replace("mpc", "[baseMVA, bus, gen]").encode(),
    ],
)
def test_ways_of_writing_one_case(tmp_path, rewrite):
    (tmp_path / "tiny.m").write_bytes(rewrite(two_buses(branch(1, 2, rate=60))))
    assert solve_opf(str(tmp_path / "tiny.m"), {})["objective"] == pytest.approx(1800)


@pytest.mark.parametrize("as_struct", [True, False])
def test_mat_file(tmp_path, as_struct):
    case = read_m_text(two_buses(branch(1, 2, rate=60)), "tiny.m")
    fields = {"baseMVA": 100, "version": "2", **case.tables}
    savemat(tmp_path / "tiny.mat", {"mpc": fields} if as_struct else fields)
    assert solve_opf(str(tmp_path / "tiny.mat"), {})["objective"] == pytest.approx(1800)
    (tmp_path / "tiny.mat").write_bytes((tmp_path / "tiny.mat").read_bytes()[:300])
    with pytest.raises(InputError, match="tiny.mat"):
        solve_opf(str(tmp_path / "tiny.mat"), {})


def test_case33bw_is_in_megawatts():
    assert solve_opf("case33bw", {})["load_mw"] == pytest.approx(3.715)


def test_ramps_costs_and_status_from_the_case_and_the_study():
    gens = [
        gen(1, ramp_agc=9, ramp_10=20, ramp_30=90),
        gen(1, ramp_30=90),
        gen(1, ramp_agc=4),
        gen(1),
        gen(2, 50, -80, status=0),
        gen(2),
    ]
    units = [
        {"bus": 1, "cost": [0.5, 7, 1]},
        {"row": 5, "on": True, "ramp": 0.1, "cost_points": [[0, 0], [10, 30]]},
        {"row": 6, "on": False},
        {"row": 3, "max_mw": 70},
    ]
    text = case_text([bus(1), bus(2)], gens, [], None)
    found = system_of(text, generators={"ramp": "case", "units": units}).generators
    assert found.ramp_mw == pytest.approx([10, 15, 20, np.inf, 8])
    assert found.cost.linear == pytest.approx([7, 7, 7, 7, 3])
    assert found.max_mw[2] == 70


def reference_rows():
    path = SHARED / "data" / "matpower-dcopf.csv"
    return list(csv.DictReader(path.read_text().splitlines())) if path.exists() else []


@needs_shared
@pytest.mark.parametrize("row", reference_rows(), ids=lambda row: row["case"])
def test_matpower_optimum(row):
    result = solve_opf(row["case"], {})
    assert result["objective"] == pytest.approx(float(row["cost_per_hour"]), rel=1e-5)
    assert result["load_mw"] == pytest.approx(float(row["load_mw"]), rel=1e-8)
