"""The AC check of whole runs, against power flows built here from their logged tables."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest

from cases.networks.library import load_case
from simulator import InputError, check_ac, simulate
from tests.helpers import ROOT, branch, bus, case_text, farm, gen, poly, triangle, write_study
from tests.simulator.test_power_flow import pypower


def ac_case(rate=60, x=0.1, ends=((1, 2), (1, 3), (2, 3), (3, 4))):
    """Units at buses 1, 2 and 4, load at 2 and 3, and a set point above its limit at 2."""
    buses = [bus(1, kind=3), bus(2, 40, kind=2), bus(3, 120, gs=2), bus(4, kind=2)]
    buses[1][3], buses[2][3], buses[2][11:], buses[1][11] = 10, 50, [1.1, 0.985], 1.01
    units = [gen(1, 300, 5), gen(2, 300, 20), gen(4, 50)]
    for unit, set_point in zip(units, (1.0, 1.02, 1.01), strict=True):
        unit[1:6] = 50, 0, 40, -40, set_point
    lines = [branch(*pair, x, rate * (pair == (1, 3))) for pair in ends]
    for line in lines:
        line[2], line[4] = 0.02, 0.03
    return case_text(buses, units, lines, [poly(0.02, 10, 5), poly(0.02, 30, 400), poly(50, 0)])


def study_of(folder, network=None, **keys):
    """One farm replaces the unit at bus 4, and the other has a load bus."""
    farms = [farm(at, 40, name=n, column_capacity_mw=100) for at, n in ((4, "north"), (3, "south"))]
    keys = {"generators": {"ramp": 0.2, "remove_at_buses": [4]}, "wind": {"farms": farms}} | keys
    keys.setdefault("policies", ["stochastic", "deterministic"])
    return write_study(folder, network=network or ac_case(), **{"days": 2 / 24} | keys)


def by_pypower(results, network, key):
    """One interval and policy, with each device written into MATPOWER's tables by hand."""
    tables = {name: table.copy() for name, table in load_case(str(network)).tables.items()}
    buses, units = tables["bus"], tables["gen"]
    demand, dispatch, wind = (f.loc[key] for f in (results.demand, results.dispatch, results.wind))
    served = (
        (demand["demand_mw"] - demand["shed_mw"]).add(demand["shift_mw"], fill_value=0).to_numpy()
    )
    buses[1:3, 3] *= served[1:3] / buses[1:3, 2]
    buses[:, 2] = served + demand["surplus_mw"].to_numpy()
    buses[2, 2] -= wind["wind_used_mw", "south"] + dispatch["balancing_mw"].sum()
    if "charge_mw" in dispatch:
        buses[2, 2] += dispatch["charge_mw"].sum() - dispatch["discharge_mw"].sum()
    units[:, 1] = [*dispatch["dispatch_mw"], wind["wind_used_mw", "north"]]
    if results.commitment is not None:
        units[:2, 7] = results.commitment.loc[key]["on"].to_numpy()
    return pypower(tables)


@pytest.mark.parametrize(
    ("rate", "keys"),
    [
        (45, {}),
        (45, {"storage": [{"bus": 3, "power_mw": 10, "energy_mwh": 20}], "policies": ["perfect"]}),
        (0, {"commitment": {"scenarios": 2}, "policies": ["deterministic"]}),
    ],
    ids=["congested", "a battery", "a unit that is off"],
)
def test_every_interval_is_pypowers(tmp_path, rate, keys):
    results = simulate(study_of(tmp_path, ac_case(rate), **keys), tmp_path / "run")
    assert results.commitment is None or not results.commitment["on", "G2_bus2"].all()
    found = check_ac(results.folder)["policies"]
    rows = pd.read_parquet(results.folder / "ac.parquet").set_index(["time", "policy"])
    expected = []
    for key in rows.index:
        solved = by_pypower(results, tmp_path / "tiny.m", key)
        flows, buses, units = solved["branch"], solved["bus"], solved["gen"]
        loss_mw, mva = (
            flows[:, [13, 15]].sum(),
            np.hypot(flows[1, [13, 15]], flows[1, [14, 16]]).max(),
        )
        outside = np.maximum(buses[:, 7] - buses[:, 11], buses[:, 12] - buses[:, 7]).max()
        lmp = results.prices.loc[key]["planned_lmp"].to_numpy()
        cost = flows[:, [13, 15]].sum(axis=1) @ lmp[flows[:, :2].astype(int) - 1].mean(axis=1)
        past = (mva - rate if rate else 0, outside, np.abs(units[:, 2]).max() - 40)
        expected.append([loss_mw, cost / 4, *np.maximum(past, 0)])
    np.testing.assert_allclose(rows.drop(columns="converged"), expected, atol=1e-5)
    for policy, own in rows.groupby("policy"):
        assert found[policy]["loss_mwh"] == pytest.approx(own["loss_mw"].sum() / 4)
        assert found[policy]["overloaded_intervals"] == (own["overload_mva"] > 0).sum()
        assert bool(found[policy]["overloaded_intervals"]) == bool(rate)


def test_savings_with_losses_and_what_the_case_already_breaks(tmp_path, cli):
    summary = cli("run", study_of(tmp_path), "--out", tmp_path / "run", "--ac", "--json").json
    found, policies = summary["ac"], summary["ac"]["policies"]
    more = policies["deterministic"]["loss_cost"] - policies["stochastic"]["loss_cost"]
    assert found["vss"]["value"] == pytest.approx(summary["vss"]["value"] + more)
    own = {(each["kind"], each["place"]): each["excess"] for each in found["case"]["violations"]}
    assert own["high_voltage", "bus2"] == pytest.approx(0.01)
    (high,) = [v for v in policies["stochastic"]["violations"] if v["kind"] == "high_voltage"]
    assert (high["place"], high["intervals"], high["in_case"]) == ("bus2", 8, True)
    assert policies["stochastic"]["voltage_violation_intervals"] == 8
    assert "On the AC network" in (tmp_path / "run" / "report.html").read_text(encoding="utf-8")
    (tmp_path / "tiny.m").unlink()
    assert cli("ac", tmp_path / "run", "--json").json == found


def test_intervals_that_do_not_converge_are_counted_and_named(tmp_path, cli):
    study = study_of(tmp_path, ac_case(0, x=3.0))
    assert cli("run", study, "--out", tmp_path / "run").status == 0
    checked = cli("ac", tmp_path / "run", "--json")
    own = checked.json["policies"]["stochastic"]
    assert (own["not_converged"], own["not_converged_times"][1]) == (8, "2021-06-05T00:15:00Z")
    assert "8 interval(s) of `stochastic` did not converge" in checked.err
    assert pd.read_parquet(tmp_path / "run" / "ac.parquet")["loss_mw"].isna().all()


def test_a_folder_without_its_network_finds_it_or_is_given_it(tmp_path):
    folder = simulate(study_of(tmp_path), tmp_path / "runs" / "one").folder
    expected = check_ac(folder)
    (folder / "network.json").unlink()
    assert check_ac(folder) == expected
    (folder / "network.json").unlink()
    shutil.move(tmp_path / "tiny.m", tmp_path / "moved.m")
    with pytest.raises(InputError, match="Give the case with `network`"):
        check_ac(folder)
    (tmp_path / "other.m").write_text(ac_case().replace("0.03", "0.04"))
    with pytest.raises(InputError, match="is not the network that was run"):
        check_ac(folder, network=str(tmp_path / "other.m"))
    assert check_ac(folder, network=str(tmp_path / "moved.m")) == expected


def test_a_format_1_folders_network_is_recognised(tmp_path):
    shutil.copytree(ROOT / "tests" / "stored" / "format-1", tmp_path / "old")
    with pytest.raises(InputError, match=r"tiny\.m has no AC data"):
        check_ac(tmp_path / "old" / "finished")


def test_a_case_with_no_ac_data_is_refused_before_the_run(tmp_path, cli):
    refused = cli(
        "run", write_study(tmp_path, network=triangle()), "--ac", "--out", tmp_path / "run"
    )
    assert refused.status == 2
    assert "has no AC data" in refused.err
    assert not (tmp_path / "run").exists()


def test_a_run_that_goes_on_drops_its_old_check(tmp_path, cli):
    command = "run", study_of(tmp_path), "--out", tmp_path / "run"
    assert cli(*command, "--ac").status == 0
    assert json.loads((tmp_path / "run" / "ac.json").read_text())["hours"] == 2
    assert cli(*command, "--resume", "--days", 0.125).status == 0
    assert not (tmp_path / "run" / "ac.json").exists()
