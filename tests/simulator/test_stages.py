"""The commitment, the look-ahead and the hours agree. Costs are worked out on paper.

Bus 2 gets 100 MW at 20 $/MWh over the line. Its own unit gives 30 to 80 MW at 40 $/MWh, and
costs $100 an hour while it is on and $500 to start.
"""

import re

import numpy as np
import pandas as pd
import pytest

from benchmarks.stages import committed_study, compare
from simulator import InputError, load_study, simulate
from simulator.folders.audit import audit_folder
from tests.helpers import SHARED, branch, bus, case_text, gen, needs_shared, poly, write_study

LOCAL = "G2_bus2"


def pocket(*more):
    """Each further unit at bus 2 is (most, least, price)."""
    return case_text(
        [bus(1), bus(2, 200)],
        [gen(1), gen(2, 80, 30), *(gen(2, most, least) for most, least, _ in more)],
        [branch(1, 2, rate=100)],
        [poly(20, 0), poly(40, 100), *(poly(price, 0) for *_, price in more)],
    )


def study_of(folder, load_mw, local=None, *, usual_mw=90, ahead_mw=None, more=(), **keys):
    """`load_mw` maps spans of hours from the start to the load in them."""
    times = pd.date_range("2021-06-04", periods=9 * 288, freq="5min", name="time")
    hour = np.arange(len(times)) / 12 - 24

    def series(spans):
        mw = np.full(len(times), float(usual_mw))
        for (first, last), level in spans.items():
            mw[(hour > first - 1e-9) & (hour < last - 1e-9)] = level
        return pd.DataFrame({"load": mw}, times)

    demand = {"in_mw": True}
    if ahead_mw is not None:
        folder.mkdir(exist_ok=True)
        series(ahead_mw).to_csv(folder / "ahead.csv")
        demand["day_ahead_file"] = "ahead.csv"
    units = [
        {"row": 1, "must_run": True},
        {"row": 2, "quick": False, "start_cost": 500, "start_mw": 80, "stop_mw": 80}
        | (local or {}),
        *({"row": 3 + at, "quick": True, "start_cost": 50} for at in range(len(more))),
    ]
    usual = {
        "network": pocket(*more),
        "series": series(load_mw),
        "interval_minutes": 60,
        "days": 1,
        "demand": demand,
        "wind": {"farms": []},
        "flexible": [],
        "balancing": [],
        "generators": {"ramp": 1, "units": units},
        "policies": ["perfect"],
        "commitment": {"gap": 1e-6},
    }
    return write_study(folder, **usual | keys)


def totals(study):
    results = simulate(study, study.parent / "run")
    assert audit_folder(results.folder)["violations"] == []
    return next(iter(results.summary["policies"].values()))


def hours_on(results, unit=LOCAL):
    per_hour = results.stored.info.system.intervals_per_hour
    return np.flatnonzero(results.commitment["on", unit].to_numpy()[::per_hour]).tolist()


@pytest.mark.parametrize("policy", ["perfect", "deterministic"])
@pytest.mark.parametrize(("minutes", "span"), [(30, (5.5, 6)), (15, (5.25, 5.5)), (5, (5.5, 5.75))])
def test_a_peak_within_an_hour_gets_its_unit(tmp_path, minutes, span, policy):
    keys = {"interval_minutes": minutes, "days": 1 / 3, "policies": [policy]}
    found = totals(study_of(tmp_path, {span: 108}, **keys))
    energy_mwh = 8 * 90 + 18 * (span[1] - span[0])
    assert found["total_cost"] == pytest.approx(20 * energy_mwh + 30 * 20 + 100 + 500)


def test_a_unit_starts_in_time_to_ramp_to_its_peak(tmp_path):
    """From 30 MW it rises by 5 MW an interval, so 60 MW take it an hour and a half."""
    slow = {"start_mw": 30, "ramp_mw_per_minute": 1 / 3}
    results = simulate(study_of(tmp_path, {(6, 7): 160}, slow, interval_minutes=15, days=0.5))
    assert results.summary["policies"]["perfect"]["shed_mwh"] == 0
    assert hours_on(results)[0] == 4


@pytest.mark.parametrize("value", [{}, {"value": 15}, {"value": 70}])
@pytest.mark.parametrize("minutes", [60, 15])
def test_the_hours_deliver_the_battery_that_the_commitment_counts_on(tmp_path, minutes, value):
    battery = {"bus": 2, "power_mw": 20, "energy_mwh": 60, "initial": 0, "cycling_cost": 0}
    battery |= {"charge_efficiency": 1, "discharge_efficiency": 1} | value
    keys = {"storage": [battery], "interval_minutes": minutes, "days": 0.5}
    results = simulate(study_of(tmp_path, {(8, 11): 115}, **keys))
    assert results.summary["policies"]["perfect"]["shed_mwh"] == 0
    assert hours_on(results) == []


def test_a_battery_frees_a_reserve(tmp_path):
    """Only the pocket's unit may hold it, and has too little room at the peak without help."""
    battery = {"bus": 2, "power_mw": 20, "energy_mwh": 60, "initial": 0, "cycling_cost": 0}
    reserve = {"name": "spin", "mw": 30, "response_minutes": 60, "given_by": [LOCAL]}
    keys = {"storage": [battery], "reserves": [reserve], "days": 0.5}
    found = totals(study_of(tmp_path, {(8, 10): 165}, **keys))
    assert found["cost_parts"]["reserves"] == pytest.approx(0, abs=1e-3)


def test_a_late_stop_is_not_put_off_by_a_long_minimum_down_time(tmp_path):
    study = study_of(tmp_path, {(-24, 20): 150}, {"min_down_hours": 24}, days=1.25)
    assert totals(study)["total_cost"] == pytest.approx(20 * 4100 + 10 * 1800)


def test_a_unit_stays_on_if_it_could_not_be_back_in_time(tmp_path):
    load_mw = {(-24, 20): 150, (60, 200): 150}
    study = study_of(tmp_path, load_mw, {"min_down_hours": 48}, days=1.25)
    assert hours_on(simulate(study)) == list(range(30))


def test_a_horizon_that_is_too_short_is_warned_of_and_named_as_the_cause(tmp_path):
    keys = {"commitment": {"lookahead_hours": 18}, "days": 2.75}
    study = study_of(tmp_path, {(-24, 20): 150, (60, 200): 150}, {"min_down_hours": 48}, **keys)
    assert f"{LOCAL} (48 h) is longer than the 18 hours" in " ".join(load_study(study).notes)
    warnings = " ".join(simulate(study).summary["warnings"])
    assert f"held off by its minimum down time (100%; {LOCAL})" in warnings


def test_shedding_on_a_wrong_forecast_names_the_unit_left_off(tmp_path):
    study = study_of(tmp_path, {(5, 8): 150}, ahead_mw={}, policies=["deterministic"], days=0.5)
    warnings = " ".join(simulate(study).summary["warnings"])
    assert f"the commitment left a unit off (100%; {LOCAL})" in warnings


def test_surplus_names_the_unit_held_on(tmp_path):
    study = study_of(
        tmp_path, {(0, 1): 150}, {"initial_hours_on": -9, "min_up_hours": 6}, usual_mw=10, days=0.5
    )
    warnings = " ".join(simulate(study).summary["warnings"])
    assert re.search(rf"held on by its minimum up time \(\d+%; {LOCAL}\)", warnings)


@pytest.mark.parametrize("minutes", [60, 15])
def test_a_fast_start_unit_is_cancelled_when_its_load_does_not_come(tmp_path, minutes):
    keys = {"policies": ["deterministic"], "interval_minutes": minutes, "days": 0.5}
    study = study_of(tmp_path, {}, {"quick": True}, ahead_mw={(2, 11): 150}, **keys)
    assert totals(study)["total_cost"] == pytest.approx(12 * 90 * 20)


def test_of_several_fast_start_units_the_one_that_fits_is_started(tmp_path):
    keys = {"policies": ["deterministic"], "days": 0.25, "more": [(200, 150, 30), (20, 5, 60)]}
    keys["balancing"] = [{"bus": 2, "up_mw": 50, "price": 150}]
    found = totals(study_of(tmp_path, {(2, 4): 110}, ahead_mw={}, **keys))
    assert found["total_cost"] == pytest.approx(20 * (4 * 90 + 2 * 100) + 2 * 10 * 60 + 50)


def test_a_run_begins_as_the_day_before_leaves_it(tmp_path):
    """Its own first day ends with the unit off, and the day before does not."""
    study = study_of(tmp_path, {(-24, 22): 150}, {"min_down_hours": 8})
    assert totals(study)["total_cost"] == pytest.approx(22 * 4100 + 2 * 1800)


def test_a_given_state_binds_the_first_hours(tmp_path):
    """It has two of its five hours left, and comes down by 10 MW an hour."""
    local = {"initial_hours_on": 3, "initial_mw": 70, "min_up_hours": 5, "stop_mw": 50}
    results = simulate(study_of(tmp_path, {}, local | {"ramp_mw_per_minute": 1 / 6}, days=0.25))
    assert results.dispatch["dispatch_mw", LOCAL].tolist() == pytest.approx([60, 50, 0, 0, 0, 0])


@pytest.mark.parametrize(
    ("local", "words"),
    [
        ({"initial_hours_on": 0}, "minus its hours off"),
        ({"initial_hours_on": -2, "initial_mw": 40}, "begins off"),
        ({"initial_hours_on": 2, "initial_mw": 10}, "Write 30 to 80"),
        ({"initial_mw": 40}, "without initial_hours_on"),
        ({"initial_hours_on": -2, "must_run": True}, "cannot begin off"),
    ],
)
def test_a_state_that_does_not_fit_is_refused(tmp_path, local, words):
    with pytest.raises(InputError, match=f"study.toml.*{LOCAL}.*{words}"):
        load_study(study_of(tmp_path, {}, local))


@pytest.mark.parametrize("seed", range(4))
def test_perfect_nears_one_solve_of_the_whole_run(tmp_path, seed):
    excess, shed_mwh = compare(load_study(committed_study(tmp_path, seed, days=1.125)))
    assert -1e-6 <= excess <= 0.01
    assert shed_mwh <= 1e-3


@needs_shared
@pytest.mark.parametrize(
    ("name", "cost"),
    [
        ("battery-reserve", 84_379),
        ("evening-stop-undone", 114_000),
        ("hourly-mean-commitment", 42_170),
        ("min-down-past-the-horizon", 194_400),
        ("quick-never-cancelled", 43_200),
        ("quick-start-gives-up", 52_900),
        ("warm-up-state", 93_400),
    ],
)
def test_the_known_faults(name, cost):
    summary = simulate(load_study(SHARED / "faults" / "stages" / name / "study.toml")).summary
    for found in summary["policies"].values():
        assert (found["total_cost"], found["shed_mwh"]) == pytest.approx((cost, 0), abs=2)
