"""What jumps between two partitions is paid for, audited and named."""

from dataclasses import replace

import pytest

from simulator import audit
from simulator.folders.documents import Checkpoint, read_document, write_document
from simulator.report.first_screen import notes
from tests.helpers import audited, bus, case_text, gen, hourly_study, poly, total_cost


@pytest.mark.parametrize("workers", [1, 2])
def test_a_unit_that_a_warm_up_finds_running_pays_its_start(tmp_path, workers):
    """The cheap unit never earns its start, but a warm-up takes it to have been on for ever."""
    network = case_text([bus(1, 1)], [gen(1, 100, 10)] * 2, [], [poly(20, 0), poly(25, 0)])
    units = [
        {"row": 1, "initial_hours_on": -9, "start_cost": 5e4},
        {"row": 2, "initial_hours_on": 9},
    ]
    keys = {
        "commitment": {},
        "generators": {"units": units},
        "partition_days": 1,
        "warm_up_hours": 2,
    }
    study = hourly_study(tmp_path, network, {"load": [60] * 27}, **keys)
    results = audited(study, out=tmp_path / "run", workers=workers)
    assert total_cost(results) == pytest.approx(24 * 1500 + 50_000 + 3 * 1200)
    assert results.costs["cost", "start"].iloc[24] == 50_000
    (warning,) = [each for each in results.summary["warnings"] if "seam" in each]
    assert "2021-06-06T00:00:00Z" in warning
    assert "2 unit(s) switch; $+50,000" in warning

    path = tmp_path / "run" / "checkpoint.json"
    checkpoint = read_document(path, Checkpoint)
    seams = tuple(replace(seam, start_cost={}) for seam in checkpoint.seams)
    write_document(path, replace(checkpoint, seams=seams))
    assert "cost is broken by 50000" in audit(tmp_path / "run")["violations"][0]


def test_energy_that_a_warm_up_finds_in_a_battery_is_paid_for(tmp_path):
    network = case_text([bus(1, 1)], [gen(1, 100)], [], [poly(100, 0)])
    battery = {"bus": 1, "power_mw": 10, "energy_mwh": 200, "initial": 1, "value": 50}
    battery |= {"discharge_efficiency": 1, "cycling_cost": 0}
    keys = {"storage": [battery], "partition_days": 1, "warm_up_hours": 2}
    results = audited(hourly_study(tmp_path, network, {"load": [60] * 26}, **keys))
    given_mwh = results.summary["policies"]["perfect"]["discharge_mwh"]
    assert given_mwh == pytest.approx(220)
    assert total_cost(results) == pytest.approx(100 * (26 * 60 - given_mwh) + 50 * given_mwh)
    assert any("180 MWh stored; $+9,000" in each for each in results.summary["warnings"])


def test_energy_left_at_the_end_is_not_valued_at_the_price_of_a_unit_that_never_runs(tmp_path):
    units = [gen(1, 100), gen(1, 50, 10), gen(1, 20, 10)]
    network = case_text([bus(1, 1)], units, [], [poly(20, 0), poly(60, 100), poly(900, 100)])
    battery = {"bus": 1, "power_mw": 30, "energy_mwh": 90, "initial": 0, "cycling_cost": 0}
    battery |= {"charge_efficiency": 1, "discharge_efficiency": 1}
    keys = {"storage": [battery], "commitment": {"gap": 1e-6}, "days": 1}
    results = audited(
        hourly_study(tmp_path, network, {"load": ([130] * 3 + [70] * 21) * 3}, **keys)
    )
    left_mwh = results.dispatch["stored_mwh"].iloc[-1, 0]
    carried = results.costs["cost", "carried"].sum()
    assert left_mwh == pytest.approx(90)
    assert -60.001 * left_mwh <= carried <= -19.999 * left_mwh


@pytest.mark.parametrize(("carried", "is_said"), [(900.0, True), (100.0, False), (-900.0, False)])
def test_the_first_screen_says_when_the_end_could_explain_a_saving(carried, is_said):
    saving = {"baseline": "a", "policy": "b", "value": 1000.0, "verdict": "saves"}
    saving |= {"percent": 1.0, "percent_of_baseline": 1.0}
    saving |= {"parts": {"carried": carried, "fuel": 1000 - carried}, "caution": None}
    summary = {"comparisons": [saving], "expected": None, "hours": 24, "realized": "recorded"}
    summary |= {"policies": {"a": {}, "b": {}}, "variants": {}}
    assert any("at the end" in line for line in notes(summary)) == is_said
