"""A user's device, from the manual's page to its mistakes."""

import ast
import os
import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import windshift
from tests.helpers import ROOT, made_up_series, one_bus, triangle, write_study
from windshift import Device, InputError, audit, load_results, load_study, simulate

PAGE = (ROOT / "docs" / "how-to" / "devices.md").read_text("utf-8")
CODE = re.search(r"```python\n(.*?)```", PAGE, re.DOTALL)[1]
DEFINITIONS = CODE[: CODE.index("results = ")]
ON_PAPER = 12 * 150 * 20 + 12 * (200 * 20 + 50 * 60) + 14 * 24 / 0.7 * 22
TIMES = made_up_series().index


@pytest.fixture(scope="module")
def page():
    exec(DEFINITIONS, names := {"__name__": "page"})
    return names


def cost(results, policy="perfect"):
    return results.summary["policies"][policy]["total_cost"]


def device(build, name="mine"):
    return type("Made", (Device,), {"name": name, "build": lambda _, model: build(model)})()


def test_the_pages_code_gives_its_answer_on_paper(capsys):
    assert len(CODE.splitlines()) < 60
    exec(CODE, names := {})
    results = names["results"]
    assert capsys.readouterr().out.split()[-1] == f"{ON_PAPER:.0f}"
    assert f"${ON_PAPER:,.0f}" in PAGE
    power_mw = results.devices["power_mw", "Electrolyser"].to_numpy()
    assert power_mw[12:].max() == 0
    assert results.devices["made_mw", "Electrolyser"].to_numpy() == pytest.approx(0.7 * power_mw)
    assert results.hourly["Electrolyser_cost"].to_numpy() == pytest.approx(2 * power_mw)
    assert results.intervals["devices_mw"].to_numpy() == pytest.approx(-power_mw)
    assert results.summary["warnings"] == []
    assert audit(results)["ok"]
    assert any(trace.name == "perfect" for trace in results.figures()["devices"].data)


def committed(page):
    """Unit 2 costs $100 an hour to run and $500 to start, so it runs in the last 12 hours."""
    cheap, costly, off = page["units"]
    costly = costly | {
        "min_mw": 10,
        "cost": [0, 60, 100],
        "start_cost": 500,
        "initial_hours_on": -9,
    }
    return page["study"] | {
        "commitment": {"gap": 1e-6},
        "generators": {"units": [cheap, costly, off]},
    }


@pytest.mark.parametrize("engine", ["fast", "pyomo"])
def test_with_commitment_on_both_engines(page, engine):
    results = simulate(committed(page) | {"engine": engine}, devices=[page["electrolyser"]])
    assert cost(results) == pytest.approx(ON_PAPER + 12 * 100 + 500, rel=1e-6)
    assert audit(results)["ok"]


SCRIPT = """
import os, sys
study |= {"commitment": {"gap": 1e-6}, "days": 2, "policies": ["perfect", "deterministic"]}
def progress(done, _):
    if sys.argv[1] == "killed" and done > 24:
        os._exit(9)
windshift.simulate(study, "run", devices=[electrolyser], workers=2, resume=True, progress=progress)
"""


def test_on_two_workers_killed_and_resumed(tmp_path, cli):
    (tmp_path / "script.py").write_text(DEFINITIONS + SCRIPT)

    def run(how):
        options = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(ROOT)}}
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        return subprocess.run([sys.executable, "script.py", how], **options, **quiet).returncode

    assert run("killed") == 9
    assert load_results(tmp_path / "run").summary["hours"] == 24
    refused = cli("run", tmp_path / "run", "--out", tmp_path / "run", "--resume")
    assert refused.status == 2
    assert "without its device Electrolyser" in " ".join(refused.err.split())
    assert run("whole") == 0
    results = load_results(tmp_path / "run")  # this process has no such class
    for policy in ("perfect", "deterministic"):
        assert cost(results, policy) == pytest.approx(2 * ON_PAPER, rel=1e-6)
    assert cli("audit", tmp_path / "run").status == 0
    assert cli("report", tmp_path / "run").status == 0


def test_a_changed_device_is_not_resumed(page, tmp_path):
    study = page["study"] | {"days": 1 / 24}
    simulate(study, tmp_path, devices=[page["electrolyser"]])
    offtake_mw = page["electrolyser"].offtake_mw
    for other in (page["Electrolyser"](7, offtake_mw), page["Electrolyser"](5, offtake_mw + 1)):
        with pytest.raises(InputError, match="Electrolyser is new or has changed"):
            simulate(study | {"days": 2 / 24}, tmp_path, devices=[other], resume=True)


def test_an_offtake_that_cannot_be_met_is_priced_and_warned_of(page):
    """It can make 35 MW of the 60, so the tank's 100 MWh last four hours."""
    greedy = page["Electrolyser"](5, page["electrolyser"].offtake_mw * 0 + 60)
    results = simulate(page["study"] | {"days": 0.25}, devices=[greedy])
    assert results.devices["hydrogen_mwh_short"].to_numpy().sum() == pytest.approx(50)
    assert "could not keep hydrogen_mwh" in results.summary["warnings"][0]
    assert results.summary["policies"]["perfect"]["shed_mwh"] == 0


def own_battery(model):
    charge = model.variable("in_mw", upper=15, withdraws_at=3)
    discharge = model.variable("out_mw", upper=15, price=1, injects_at=3)
    stored = model.state("level_mwh", initial=15, upper=30, slack_price=np.inf)
    model.exclusive(charge, discharge)
    for t in model.intervals:
        change = 0.95 * charge[t] - discharge[t] / 0.95
        model.require(stored[t] == stored[t - 1] + model.hours * change)


FEATURES = {
    "plain": {},
    "redispatch and replays": {
        "redispatch": {"up_premium": 3},
        "realized": "sampled",
        "replays": 2,
    },
    "lead": {"lead_minutes": 30, "lookahead_minutes": 60},
    "outages and reserves": {
        "outages": {
            "planned": [{"name": "G2_bus2", "start": "2021-06-05T01:00", "end": "2021-06-05T02:00"}]
        },
        "reserves": [{"name": "spin", "mw": 20, "shortfall_price": 100}],
    },
}


@pytest.mark.parametrize("keys", FEATURES.values(), ids=FEATURES)
def test_a_battery_written_as_a_device_costs_what_ours_does(tmp_path, keys):
    """Behind the full line. The ramps are free, since the dispatch targets hold only ours still."""
    keys = keys | {"days": 3 / 24, "policies": ["stochastic", "perfect"], "generators": {"ramp": 1}}
    ours = simulate(
        write_study(tmp_path, storage=[{"bus": 3, "power_mw": 15, "energy_mwh": 30}], **keys)
    )
    mine = simulate(write_study(tmp_path, **keys), devices=[device(own_battery)])
    for policy in keys["policies"]:
        assert cost(mine, policy) == pytest.approx(cost(ours, policy), rel=2e-3)
    assert mine.intervals["devices_mw"].abs().max() > 1
    assert audit(mine)["ok"]


@pytest.mark.parametrize("engine", ["fast", "pyomo"])
def test_a_scheduled_device_is_a_generator(tmp_path, engine):
    """With no line limit the closed forms would hold, were it not for the device."""
    keys = {"engine": engine, "days": 2 / 24, "generators": {"ramp": 1}}
    keys |= {"policies": ["stochastic", "deterministic"]}
    network = triangle(rate=0).replace(
        "mpc.gen = [\n", "mpc.gen = [\n3 0 0 0 0 1 100 1 25" + " 0" * 12 + ";\n"
    )
    network = network.replace("mpc.gencost = [\n", "mpc.gencost = [\n2 0 0 3 0 12 0;\n")
    ours = simulate(write_study(tmp_path, network=network, **keys))
    imports = device(lambda m: m.variable("mw", upper=25, price=12, injects_at=3, scheduled=True))
    mine = simulate(write_study(tmp_path, network=triangle(rate=0), **keys), devices=[imports])
    assert mine.hourly["cost"].to_numpy() == pytest.approx(ours.hourly["cost"].to_numpy(), rel=1e-5)


@pytest.mark.parametrize(
    "keys",
    [{}, {"engine": "pyomo"}, {"redispatch": {}}, {"commitment": {"scenarios": 2}}],
    ids=["fast", "pyomo", "redispatch", "commitment"],
)
def test_a_limit_on_a_flow_is_that_lines_rating(tmp_path, keys):
    def limit(model):
        flow = model.column("flow_mw:L2_1-3")
        for t in model.intervals:
            model.require_within(-45, flow[t], 45)

    keys = keys | {"days": 2 / 24, "policies": ["perfect"], "interval_minutes": 30}
    ours = simulate(write_study(tmp_path, network=triangle(rate=45), **keys))
    mine = simulate(
        write_study(tmp_path, network=triangle(rate=0), **keys), devices=[device(limit)]
    )
    assert cost(mine) == pytest.approx(cost(ours), rel=1e-6)
    assert mine.flows["flow_mw", "L2_1-3"].max() == pytest.approx(45, abs=1e-4)
    if "commitment" not in keys:  # its dispatch targets are priced by duals that are not unique
        np.testing.assert_allclose(
            mine.prices["planned_lmp"], ours.prices["planned_lmp"], atol=0.02
        )


def test_it_may_refer_to_a_units_status_and_output(page):
    """A heat network needs unit 2 on throughout, at 30 MW or more."""

    def heat(model):
        on, output = model.column("on:G2_bus2"), model.column("dispatch_mw:G2_bus2")
        for t in model.intervals:
            model.require(on[t] >= 1)
            model.require(output[t] >= 30 * on[t])

    results = simulate(committed(page) | {"days": 0.25}, devices=[device(heat)])
    assert cost(results) == pytest.approx(500 + 6 * (120 * 20 + 30 * 60 + 100))


def test_a_backlog_is_cleared_within_its_deadline(page):
    """A mill of 20 MW may put 10 off for two hours. The day's last hour does, into the night."""

    def mill(model):
        power = model.variable("power_mw", lower=10, upper=30, withdraws_at=5)
        late = model.backlog("late_mwh", deadline_hours=2, most_added_mw=10, most_cleared_mw=10)
        for hour in model.clock_hours:
            extra_mwh = model.hours * sum(power[t] - 20 for t in hour)
            model.require(extra_mwh == late.cleared[hour[-1]] - late.added[hour[-1]])

    results = simulate(
        page["study"] | {"start": "2024-01-01T21:00", "days": 5 / 24}, devices=[device(mill)]
    )
    assert cost(results) == pytest.approx(3 * (4000 + 70 * 60) + 2 * 170 * 20 - 10 * (60 - 20))
    assert audit(results)["ok"]


def each(constraint):
    def build(model):
        x, y = model.variable("x", upper=1), model.variable("y", upper=1)
        series = model.series(pd.Series(1.0, TIMES))
        for t in model.intervals:
            model.require(constraint(x, y, series, t))

    return build


MISTAKES = {
    "multiplies two variables": each(lambda x, y, s, t: x[t] * y[t] <= 1),
    "a variable by a series": each(lambda x, y, s, t: s[t] * x[t] <= 1),
    "is not linear": each(lambda x, y, s, t: abs(x[t]) <= 1),
    "as a known number": each(lambda x, y, s, t: 0 <= x[t] <= 1),
    "State each limit": each(lambda x, y, s, t: max(x[t], y[t]) <= 1),
    "x has no interval -1": each(lambda x, y, s, t: x[t] <= x[t - 1]),
    "with ==, <= or >=": each(lambda x, y, s, t: x[t] < 1),
    "Take one interval": each(lambda x, y, s, t: x <= 1),
    "bus 9 is not in the network": lambda m: m.variable("x", injects_at=9),
    "Did you mean 'flow_mw:L2_1-3'": lambda m: m.column("flow_mw:L2_1_3"),
    "lacks an equation": lambda m: m.state("tank", initial=0, upper=1),
    "finite numbers": lambda m: m.state("tank", initial=0, upper=np.inf),
    "lower ≤ initial ≤ upper": lambda m: m.state("tank", initial=2, upper=1),
    "two variables named 'x'": lambda m: [m.variable("x") for _ in m.intervals],
    "has no times": lambda m: m.series([1, 2, 3]),
    "Change start or days": lambda m: m.series(pd.Series(1.0, TIMES[:50])),
    "multiply afterwards": lambda m: m.series(pd.Series(m.hours, TIMES)),
    "which is taken": lambda m: m.variable("dispatch_mw", units=["G1_bus1"]),
}


@pytest.mark.parametrize("words", MISTAKES)
def test_a_mistake_is_refused_with_the_devices_name_and_the_cure(tmp_path, words):
    with pytest.raises(InputError, match=f"The device 'mine'.*{re.escape(words)}"):
        simulate(write_study(tmp_path), tmp_path / "run", devices=[device(MISTAKES[words])])
    assert not (tmp_path / "run").exists()


def test_names_and_settings_that_do_not_fit_are_refused(tmp_path):
    study = load_study(
        write_study(tmp_path, network=one_bus(), flexible=[], balancing=[], wind={"farms": []})
    )
    for devices in (
        [device(own_battery)] * 2,
        [device(own_battery, "fuel")],
        [device(own_battery, "=A1")],
    ):
        with pytest.raises(InputError, match="taken or not plain"):
            simulate(study, devices=devices)
    with pytest.raises(InputError, match="give an instance"):
        simulate(study, devices=[Device])
    with pytest.raises(InputError, match="needs the look-ahead"):
        simulate(write_study(tmp_path, day_plan=False), devices=[device(own_battery)])


@pytest.mark.parametrize("name", ["storage", "flexible/shifting", "flexible/deadlines"])
def test_storage_and_flexible_demand_use_only_the_public_contract(name):
    tree = ast.parse((ROOT / "optimizer" / "devices" / f"{name}.py").read_text("utf-8"))
    attributes = [node for node in ast.walk(tree) if isinstance(node, ast.Attribute)]
    used = {node.attr for node in attributes if getattr(node.value, "id", "") == "model"}
    documented = {
        n for n, member in vars(windshift.Model).items() if callable(member) and member.__doc__
    }
    assert {"require"} <= used <= documented | set(windshift.Model.__annotations__)
