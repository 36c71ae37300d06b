"""`windshift commit`, its reader and its audit."""

import csv
import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from cases.networks.pglib_uc import Instance
from optimizer.audit.schedule import audit_schedule
from optimizer.errors import AuditError
from tests.helpers import call

FOLDER = Path(__file__).parent / "pglib_uc"
OPTIMA = dict(list(csv.reader((FOLDER / "optima.csv").read_text().splitlines()))[1:])


def restarting(**changes):
    content = json.loads((FOLDER / "early_restart_after_long_initial_off.json").read_text())
    content["thermal_generators"]["g"] |= changes
    return content


@pytest.mark.parametrize("solver", ["highs", "cbc"])
@pytest.mark.parametrize("name", OPTIMA)
def test_known_optima(capsys, name, solver):
    if solver == "cbc" and not shutil.which("cbc"):
        pytest.skip("cbc is not installed")
    result = call(
        capsys, "commit", FOLDER / f"{name}.json", "--gap", 0, "--solver", solver, "--json"
    ).json
    assert result["objective"] == pytest.approx(float(OPTIMA[name]), rel=1e-9)
    assert result["bound"] == pytest.approx(result["objective"], rel=1e-9)
    assert result["on"].keys() == result["dispatch_mw"].keys()


@pytest.mark.parametrize(
    "changes",
    [
        {"time_up_minimum": -1},
        {"power_output_minimum": 200},
        {"unit_on_t0": 1, "time_down_t0": 0, "power_output_t0": 500},
        {"ramp_startup_limit": 5},
        {"must_run": 1, "time_down_minimum": 20},
        {"startup": []},
        {"ramp_up_limit": float("nan")},
        {"piecewise_production": [{"mw": m, "cost": c} for m, c in ((20, 0), (50, 9), (100, 10))]},
    ],
)
def test_bad_units_are_named(capsys, tmp_path, changes):
    (tmp_path / "bad.json").write_text(json.dumps(restarting(**changes)))
    outcome = call(capsys, "commit", tmp_path / "bad.json")
    assert outcome.status == 2
    assert "bad.json" in outcome.err
    assert "unit g:" in outcome.err or ".g." in outcome.err


def test_an_impossible_instance_has_no_schedule(capsys, tmp_path):
    (tmp_path / "stuck.json").write_text(json.dumps(restarting(must_run=1)))
    outcome = call(capsys, "commit", tmp_path / "stuck.json")
    assert outcome.status == 3
    assert "stuck.json" in outcome.err


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"time_up_minimum": 2}, "on for 1 hours"),
        ({"time_down_minimum": 2}, "off for 1 hours"),
        ({"ramp_startup_limit": 40}, "start-up limit"),
        ({"ramp_shutdown_limit": 40}, "shut-down limit"),
        ({"ramp_up_limit": 20}, "ramps up"),
        ({"ramp_down_limit": 20}, "ramps down"),
        ({"must_run": 1}, "must run"),
        ({"time_down_t0": 4}, "costs 2600"),
    ],
)
def test_the_audit_finds_each_broken_rule(changes, words):
    mw = np.array([[0.0] * 6, [50, 0, 50, 50, 50, 50]]).T
    on = (mw > 0) | [True, False]
    audit_schedule(Instance(**restarting()), on, mw, 3050)
    with pytest.raises(AuditError, match=words):
        audit_schedule(Instance(**restarting(**changes)), on, mw, 3050)
    with pytest.raises(AuditError, match="reserve is short"):
        audit_schedule(Instance(**restarting() | {"reserves": [351] * 6}), on, mw, 3050)
