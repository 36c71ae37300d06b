"""Planned and forced outages, behind a full line: on paper, causally, and under the audit."""

import shutil

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from simulator import InputError, load_study, simulate
from simulator.folders.audit import audit_folder
from simulator.forecasting import availability
from simulator.forecasting.availability import forced_states
from tests.helpers import system_of, triangle, write_study
from tests.simulator.test_commitment_in_the_loop import RESERVE, UNITS, WINDY
from tests.simulator.test_lookahead import scheduled
from tests.simulator.test_stages import LOCAL, hours_on, study_of

RATE = {"forced_outage_rate": 0.2, "repair_hours": 5}


def planned(name, first, last):
    start, end = (f"2021-06-05T{hour:02d}:00" for hour in (first, last))
    return {"planned": [{"name": name, "start": start, "end": end}]}


def run(study):
    results = simulate(study, study.parent / "run")
    assert audit_folder(results.folder)["violations"] == []
    return results, next(iter(results.summary["policies"].values()))


@pytest.fixture
def second_unit_fails(monkeypatch):
    """For the hours 3, 4 and 5."""

    def states(system, seed, hours):
        is_up = np.ones((1 + hours, len(system.generators.names)), dtype=bool)
        is_up[4:7, 1] = False
        return is_up

    monkeypatch.setattr(availability, "forced_states", states)


def test_the_chain_has_its_rate_and_its_repair_time():
    units = [{"row": 1, **RATE}, {"row": 2, "forced_outage_rate": 0.9, "repair_hours": 0.5}]
    system = system_of(triangle(), generators={"units": units}, outages={"forced": True})
    is_out = ~forced_states(system, 1, 50_000)
    assert is_out.mean(axis=0) == pytest.approx([0.2, 0.9], abs=0.01)
    assert is_out[:, 0].sum() / (np.diff(1 * is_out[:, 0]) > 0).sum() == pytest.approx(5, rel=0.05)
    assert np.mean([~forced_states(system, seed, 0)[0, 0] for seed in range(999)]) == pytest.approx(
        0.2, abs=0.04
    )


def test_a_units_outages_depend_on_the_seed_and_on_nothing_else():
    def states(hours, seed=1, **more):
        generators = {"units": [{"row": 1, **RATE}, {"row": 2, **RATE}], **more}
        return forced_states(
            system_of(triangle(), generators=generators, outages={"forced": True}), seed, hours
        )

    both = states(200)
    assert (states(99, remove_at_buses=[1])[:, 0] == both[:100, 1]).all()
    assert (both[:, 0] != both[:, 1]).any()
    assert (states(200, seed=2) != both).any()


def test_rates_alone_make_no_outage(tmp_path):
    study = scheduled(tmp_path, [130] * 6, generators={"units": [{"row": 2, **RATE}]})
    assert simulate(study).outages is None


@pytest.mark.parametrize("redispatch", [True, False])
def test_a_unit_ramps_down_to_a_planned_outage_and_up_after_it(tmp_path, redispatch):
    keys = {"interval_minutes": 30, "redispatch": redispatch, "outages": planned("G1_bus1", 2, 3)}
    keys["generators"] = {
        "units": [{"row": 1, "ramp_mw_per_minute": 1}, {"row": 2, "max_mw": 99, "ramp": 1}]
    }
    results, totals = run(scheduled(tmp_path, [80] * 5, **keys))
    expected_mw = [80, 80, 60, 30, 0, 0, 30, 60, 80, 80]
    assert results.dispatch["dispatch_mw", "G1_bus1"].tolist() == pytest.approx(expected_mw)
    assert totals["total_cost"] == pytest.approx(250 * 20 + 150 * 60)
    assert results.summary["outages"] == {"failures": 0, "unit_hours_out": 1}


def test_the_commitment_and_the_battery_prepare_for_a_planned_outage(tmp_path):
    """Only the battery can give the 2 × 30 MWh that the line cannot carry."""
    battery = {"bus": 2, "power_mw": 30, "energy_mwh": 70, "initial": 0}
    keys = {"outages": planned(LOCAL, 6, 8), "storage": [battery], "days": 0.5}
    results, totals = run(study_of(tmp_path, {(4, 10): 130}, **keys))
    assert totals["shed_mwh"] == 0
    assert not {6, 7} & set(hours_on(results))


def test_an_outage_overrides_a_given_state(tmp_path):
    local = {"initial_hours_on": 1, "initial_mw": 80, "min_up_hours": 9, "stop_mw": 30}
    local["ramp_mw_per_minute"] = 1 / 6
    results, _ = run(study_of(tmp_path, {}, local, outages=planned(LOCAL, 2, 4), days=0.25))
    assert results.dispatch["dispatch_mw", LOCAL].tolist() == pytest.approx([70, 60, 0, 0, 0, 0])


@pytest.mark.usefixtures("second_unit_fails")
@pytest.mark.parametrize("engine", ["fast", "pyomo"])
@pytest.mark.parametrize(("redispatch", "shed_mwh"), [(True, 40), (False, 50)])
def test_perfect_does_not_foresee_a_failure_and_then_plans_around_it(
    tmp_path, redispatch, shed_mwh, engine
):
    """The pocket needs 40 MW, or 50 if the line is left slack. The spare unit is off at first."""
    local = RATE | {"min_mw": 50, "min_down_hours": 2}
    keys = {
        "outages": {"forced": True},
        "redispatch": redispatch,
        "more": [(60, 10, 70)],
        "engine": engine,
    }
    results, totals = run(study_of(tmp_path, {}, local, usual_mw=140, days=0.375, **keys))
    assert (totals["shed_mwh"], totals["hours_with_shedding"]) == pytest.approx((shed_mwh, 1))
    assert hours_on(results) == [0, 1, 2, 7, 8]  # it is back at 6, with an hour's notice
    assert hours_on(results, "G3_bus2") == [4, 5, 6]
    assert totals["cost_parts"]["start"] == 550
    assert results.summary["outages"] == {
        "failures": 1,
        "unit_hours_out": 3,
        "failures_of_large_units": 1,
    }
    assert f"a unit is out of service (100%; {LOCAL})" in " ".join(results.summary["warnings"])
    if redispatch:
        assert results.dispatch["scheduled_mw", LOCAL].tolist()[3:5] == pytest.approx([50, 0])


@pytest.mark.usefixtures("second_unit_fails")
def test_reserve_covers_a_failure(tmp_path):
    reserve = {"name": "spin", "mw": 40, "response_minutes": 60, "given_by": ["G3_bus2"]}
    keys = {"outages": {"forced": True}, "redispatch": {}, "more": [(60, 10, 70)], "days": 0.25}
    results, totals = run(study_of(tmp_path, {}, RATE, usual_mw=140, reserves=[reserve], **keys))
    assert totals["shed_mwh"] == 0
    assert results.reserves["reserve_deployed_mw"].to_numpy()[3] == pytest.approx([30])


def everything(folder, **keys):
    units = [unit | {"forced_outage_rate": 0.3, "repair_hours": 2} for unit in UNITS]
    usual = WINDY | {"generators": {"ramp": 0.3, "units": units}, "days": 0.25, "replays": 2}
    usual |= {"outages": {"forced": True} | planned("G2_bus2", 3, 5), "reserves": [RESERVE]}
    usual |= {"storage": [{"bus": 2, "power_mw": 10, "energy_mwh": 20}]}
    usual |= {"policies": ["stochastic", "quantile", "perfect"], "commitment": {"scenarios": 2}}
    return write_study(folder, **usual | keys)


@pytest.mark.parametrize(
    "keys",
    [
        {"seed": 1},
        {"seed": 2, "redispatch": {}},
        {"seed": 3, "redispatch": {"up_premium": 4}, "lead_minutes": 30},
    ],
    ids=["fixed", "redispatch", "lead"],
)
def test_with_every_other_feature_all_policies_meet_the_same_outages(tmp_path, keys):
    results, _ = run(everything(tmp_path, **keys))
    assert results.summary["outages"]["failures"] > 0
    assert (results.outages.groupby("time").nunique() == 1).all(axis=None)
    is_out = results.outages["available"] == 0
    assert (results.dispatch["dispatch_mw"][is_out].fillna(0) == 0).all(axis=None)


def test_it_resumes_to_the_same_numbers(tmp_path):
    study = everything(tmp_path, redispatch={}, policies=["stochastic"], replays=0)
    simulate(load_study(study, {"days": 0.125}), tmp_path / "run")
    assert simulate(study, tmp_path / "run", resume=True).dispatch.equals(simulate(study).dispatch)


@pytest.mark.parametrize(
    ("unit", "outages", "words"),
    [
        ({}, planned("G2_bus3", 1, 2), r"planned\[1\]: no generator .* 'G2_bus3'.*G2_bus2"),
        ({}, planned("G2_bus2", 2, 1), r"planned\[1\]: the end .* is not after its start"),
        (
            {},
            {"planned": [{"name": "G2_bus2", "start": "5 June", "end": "2021-06-06"}]},
            "not a date",
        ),
        (RATE | {"forced_outage_rate": 5}, {}, "G2_bus2 has forced_outage_rate = 5.*0.05 for 5%"),
        (RATE | {"forced_outage_rate": -0.1}, {"forced": True}, "from 0 to 1"),
        (RATE | {"repair_hours": 0}, {"forced": True}, "G2_bus2 has repair_hours = 0"),
        ({"forced_outage_rate": 0.1}, {"forced": True}, "and no repair_hours"),
    ],
)
def test_bad_outages_are_refused(tmp_path, unit, outages, words):
    with pytest.raises(InputError, match=f"study.toml.*{words}"):
        load_study(
            write_study(tmp_path, generators={"units": [{"row": 2, **unit}]}, outages=outages)
        )


@pytest.mark.parametrize(
    ("outages", "words"),
    [
        ({"forced": True}, "so none fails"),
        (planned("G2_bus2", 7, 9), "are outside the run"),
        (
            {"planned": [{"name": "G2_bus2", "start": "2021-06-05T01:30", "end": "2021-06-06"}]},
            "last all of it",
        ),
    ],
)
def test_doubtful_outages_are_warned_of(tmp_path, outages, words):
    assert words in " ".join(load_study(write_study(tmp_path, outages=outages)).notes)


@pytest.mark.parametrize(
    ("column", "row", "value", "words"),
    [
        ("available", 0, 0, "generator limits"),
        ("failed", 2, 1, "never failing"),
        ("failed", 0, 1, "being out after a failure"),
        ("available", 1, 0.5, "whole hours"),
    ],
)
def test_the_audit_catches(tmp_path, column, row, value, words):
    results, _ = run(scheduled(tmp_path, [30] * 4, outages=planned("G1_bus1", 2, 3)))
    path = shutil.copytree(results.folder, tmp_path / "copy") / "outages.parquet"
    frame = pd.read_parquet(path)
    frame.loc[row, f"{column}:G1_bus1"] = value
    pq.write_table(pa.Table.from_pandas(frame), path)
    assert words in " ".join(audit_folder(path.parent)["violations"])


@pytest.mark.usefixtures("second_unit_fails")
def test_the_report_shows_the_failure_and_the_response(tmp_path):
    keys = {"outages": {"forced": True}, "redispatch": {}, "more": [(60, 10, 70)], "days": 0.375}
    results, _ = run(study_of(tmp_path, {}, RATE, usual_mw=140, **keys))
    figures = results.figures()
    assert figures["outages"].data[0].z.tolist() == [[0, 0, 0, 1, 1, 1, 0, 0, 0]]
    schedule, output = (trace.y for trace in figures["redispatch"].data[:2])
    assert schedule - output == pytest.approx([0, 0, 0, 40, 0, 0, 0, 0, 0], abs=1e-3)
    assert "hours with shedding" in (results.folder / "report.html").read_text("utf-8")
