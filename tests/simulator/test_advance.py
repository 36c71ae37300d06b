"""Demand that can run early."""

import numpy as np
import pytest

from benchmarks.whole_run import whole_run
from optimizer.audit import Auditor
from simulator import load_study
from tests.helpers import (
    audited,
    bus,
    case_text,
    gen,
    hourly_study,
    poly,
    total_cost,
    triangle,
    write_study,
)


def before_a_peak(folder, loads, **keys):
    network = case_text([bus(1, 1)], [gen(1, 100), gen(1, 100)], [], [poly(10, 0), poly(90, 0)])
    load = {"bus": 1, "down": 1, "up": 1, "max_down_mw": 30, "max_up_mw": 10} | keys
    return hourly_study(folder, network, {"load": loads}, flexible=[load])


@pytest.mark.parametrize(("hours", "moved_mwh"), [(2, 10), (3, 20), (4, 30), (24, 30)])
def test_use_is_brought_forward_by_no_more_than_its_hours(tmp_path, hours, moved_mwh):
    results = audited(before_a_peak(tmp_path, [50] * 4 + [140, 50], advance_hours=hours))
    assert total_cost(results) == pytest.approx(350 * 10 + 40 * 90 - moved_mwh * 80)
    assert results.demand["owed_mwh"].iloc[3, 0] < 1e-6 - moved_mwh


def test_a_rebound_costs_energy_in_both_directions(tmp_path):
    keys = {"advance_hours": 2, "deadline_hours": 2, "rebound": 0.25}
    results = audited(before_a_peak(tmp_path, [50, 50, 140, 50, 50], **keys))
    assert results.demand["shift_mw"].iloc[:, 0].tolist() == pytest.approx([0, 10, -16, 10, 0])
    assert total_cost(results) == pytest.approx(320 * 10 + 24 * 90)


def test_the_audit_finds_use_that_is_not_given_back_in_time(tmp_path):
    system = load_study(before_a_peak(tmp_path, [50] * 3, advance_hours=2)).system
    (audit,) = [each for each in Auditor(system).components if "Deadline" in type(each).__name__]
    shift = np.array([[10.0], [-4.0], [-6.0]])
    checks = audit.checks({"shift_mw": shift, "owed_mwh": -shift.cumsum(axis=0)}, {})
    broken = {name: amount.max() for name, _, amount in checks if amount.max() > 0}
    assert broken == {"giving back in time what was used early": 6.0}


@pytest.mark.parametrize("seed", range(4))
def test_perfect_nears_one_solve_of_the_whole_run(tmp_path, seed):
    rng = np.random.default_rng(seed)
    load = {"bus": 3, "down": 0.2, "up": 0.15, "rebound": 0.05 * (seed % 2)}
    load |= {"advance_hours": int(rng.integers(2, 5)), "deadline_hours": seed % 3 + 1}
    loads = np.r_[rng.uniform(90, 200, 8), [140] * 6]
    study = load_study(hourly_study(tmp_path, triangle(80, 0), {"load": loads}, flexible=[load]))
    results = audited(study)
    owed_mwh = results.demand["owed_mwh"].to_numpy()
    assert owed_mwh.min() < -1
    totals = results.summary["policies"]["perfect"]
    paid = totals["total_cost"] - totals["cost_parts"]["carried"]
    assert -1e-6 < paid / whole_run(study, owed_mwh=owed_mwh[-1])[0] - 1 < 0.002


@pytest.mark.parametrize(
    "keys",
    [
        {"lookahead_minutes": 120, "policies": ["stochastic", "quantile"]},
        {"commitment": {}, "storage": [{"bus": 3, "power_mw": 10, "energy_mwh": 30}]},
        {"engine": "pyomo", "policies": ["stochastic"], "days": 0.125},
    ],
)
def test_it_passes_the_audit_in_the_wind_and_across_a_resume(tmp_path, keys):
    flexible = [
        {"bus": 2, "down": 0.1, "up": 0.1, "deadline_hours": 2},
        {"bus": 3, "down": 0.1, "up": 0.1, "advance_hours": 3, "rebound": 0.02},
    ]
    study = write_study(tmp_path, **({"flexible": flexible} | keys))
    audited(load_study(study, {"days": 1 / 12}), out=tmp_path / "run")
    results = audited(study, out=tmp_path / "run", resume=True)
    owed_mwh = results.demand["owed_mwh"].to_numpy()
    assert owed_mwh[:, 0].min() > -1e-6
    assert owed_mwh[:, 1].min() < -0.1
    assert owed_mwh[:, 1].max() < 1e-6
