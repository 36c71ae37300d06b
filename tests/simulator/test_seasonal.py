"""Reservoirs and budgets that outlast the look-ahead."""

import numpy as np
import pandas as pd
import pytest

import windshift
from benchmarks.coverage import with_a_reservoir
from benchmarks.whole_run import whole_run
from optimizer.stages.seasonal import planner
from simulator import load_study
from tests.helpers import (
    audited,
    branch,
    bus,
    case_text,
    column,
    gen,
    hourly_study,
    made_up_series,
    poly,
    total_cost,
    write_study,
)

LAKE = {
    "name": "lake", "bus": 1, "power_mw": 50, "charge_mw": 0, "energy_mwh": 2000,
    "discharge_efficiency": 1, "cycling_cost": 0,
}  # fmt: skip


def base_and_peak():
    return case_text([bus(1, 1)], [gen(1, 100), gen(1, 100)], [], [poly(10, 0), poly(90, 0)])


def with_lake(folder, loads, lake, series=(), **keys):
    columns = {"load": loads, **dict(series)}
    return hourly_study(folder, base_and_peak(), columns, storage=[LAKE | lake], **keys)


def stored(results):
    return results.dispatch["stored_mwh", "lake"].to_numpy()


@pytest.mark.parametrize("energy_mwh", [2000, 1e8])
@pytest.mark.parametrize("quadratic", [0, 1e-7])
def test_water_is_kept_for_a_peak_days_ahead(tmp_path, energy_mwh, quadratic):
    lake = {"energy_mwh": energy_mwh, "inflow_mw": column("inflow")}
    series = {"inflow": [20] * 12 + [0] * 60}
    units = {"units": [{"row": 1, "cost": [quadratic, 10, 0]}]}
    study = with_lake(tmp_path, [80] * 60 + [130] * 12, lake, series, generators=units)
    results = audited(study)
    assert total_cost(results) == pytest.approx((80 * 60 + 100 * 12) * 10 + 120 * 90, rel=1e-5)
    assert stored(results)[-1] == pytest.approx(energy_mwh / 2, abs=1e-3)
    assert results.dispatch["stored_price", "lake"].iloc[20] == pytest.approx(90, rel=0.02)


def test_a_full_reservoir_spills_freely(tmp_path):
    results = audited(with_lake(tmp_path, [80] * 4, {"initial": 1, "inflow_mw": 70}))
    assert total_cost(results) == pytest.approx(4 * 30 * 10)
    assert results.summary["policies"]["perfect"]["inflow_spilled_mwh"] == pytest.approx(4 * 20)


@pytest.mark.parametrize("minutes", [60, 15])
def test_a_standing_loss_compounds_and_a_missed_final_level_is_paid_for(tmp_path, minutes):
    study = with_lake(tmp_path, [80] * 4, {"standing_loss": 0.01}, interval_minutes=minutes)
    results = audited(study)
    assert stored(results)[-1] == pytest.approx(1000 * 0.99**4)
    price = 90 + (10_000 - 90) / 4
    assert total_cost(results) == pytest.approx(3200 + price * 1000 * (1 - 0.99**4))
    assert any("below its final level" in warning for warning in results.summary["warnings"])


def test_the_final_level_gives_way_before_load_is_shed(tmp_path):
    results = audited(with_lake(tmp_path, [80, 230], {}))
    assert results.summary["policies"]["perfect"]["shed_mwh"] == 0
    assert stored(results)[-1] == pytest.approx(970)


@pytest.mark.parametrize(("value", "left_mwh"), [(None, 900), (5, 800), (50, 940)])
def test_a_value_replaces_the_price_of_the_final_level(tmp_path, value, left_mwh):
    lake = {"final": 0.45} | ({"value": value} if value else {})
    results = audited(with_lake(tmp_path, [80, 80, 130, 130], lake))
    assert stored(results)[-1] == pytest.approx(left_mwh)
    fuel = 10 * (420 - (1000 - left_mwh))
    assert total_cost(results) == pytest.approx(fuel + (value or 0) * (900 - left_mwh))


def test_a_slow_store_has_no_partitions_and_the_run_says_why(tmp_path):
    lake = {"charge_mw": 10, "power_mw": 10, "energy_mwh": 480, "initial": 1, "value": 50}
    results = audited(with_lake(tmp_path, [120] * 60, lake, partition_days=1))
    assert results.summary["policies"]["perfect"]["discharge_mwh"] == pytest.approx(480)
    assert results.summary["seams"] == []
    assert any("run in sequence" in warning for warning in results.summary["warnings"])


def test_a_coarse_plan_of_a_long_run_keeps_water_and_budgets_for_its_end(tmp_path, monkeypatch):
    monkeypatch.setattr(planner, "_MOST_STEPS", 50)
    loads = np.repeat([70, 80, 75, 80, 125], 24) + np.tile([-5, 5], 60)
    budget = {"name": "base", "terms": {"dispatch_mw:G1_bus1": 1}, "at_most": 2300, "over": "day"}
    study = load_study(with_lake(tmp_path, loads, {"inflow_mw": 4}, constraints=[budget]))
    assert total_cost(audited(study)) == pytest.approx(whole_run(study)[0], rel=1e-4)


def test_a_users_state_with_a_final_value_is_planned_for_the_season(tmp_path):
    class Pile(windshift.Device):
        def build(self, model):
            power = model.variable("power_mw", upper=50, injects_at=1)
            fuel = model.state("fuel_t", initial=150, upper=1000, final=30)
            for t in model.intervals:
                model.require(fuel[t] == fuel[t - 1] - 0.5 * model.hours * power[t])

    study = hourly_study(tmp_path, base_and_peak(), {"load": [80] * 48 + [130] * 12})
    results = audited(study, devices=[Pile()])
    assert total_cost(results) == pytest.approx((80 * 48 + 100 * 12) * 10 + 120 * 90)


def season(folder, seed, series=None, **keys):
    """Three days behind a line: a wet and mild one, and later a heavy one."""
    rng = np.random.default_rng(seed)
    if series is None:
        series = made_up_series(days=10, minutes=5, seed=seed)
    day = np.clip((series.index - pd.Timestamp("2021-06-05")).days, 0, 2)
    series = series.assign(
        load=series["load"] * 0.3 * np.array([0.75, *rng.permutation([1.1, 0.9])])[day],
        inflow=np.array([25, 4, 2])[day],
    )
    network = case_text(
        [bus(1), bus(2, 40), bus(3, 60)],
        [gen(1, 170), gen(2, 60, 0), gen(3, 200)],
        [branch(1, 2), branch(1, 3, rate=120), branch(2, 3)],
        [poly(rng.uniform(10, 20), 0), poly(rng.uniform(30, 40), 0), poly(rng.uniform(70, 90), 0)],
    )
    lake = LAKE | {"bus": 2, "power_mw": 40, "inflow_mw": column("inflow"), "standing_loss": 1e-4}
    usual = {
        "days": 3,
        "interval_minutes": 60,
        "policies": ["perfect"],
        "generators": {"ramp": 0.5},
        "demand": {"in_mw": True},
        "flexible": [],
        "storage": [lake, *keys.pop("storage", [])],
    }
    return write_study(folder, network=network, series=series, **usual | keys)


FLOOR = {"name": "peaker", "terms": {"dispatch_mw:G3_bus3": 1}, "at_least": 1500, "over": "run"}
CAP = {"name": "coal", "terms": {"dispatch_mw:G1_bus1": 1}, "at_most": 3000, "over": "day"}
PARTS = {
    "five minutes": {"interval_minutes": 5, "constraints": [CAP]},
    "a floor": {"constraints": [FLOOR, CAP]},
    "a battery": {"storage": [{"bus": 3, "power_mw": 20, "energy_mwh": 60}], "constraints": [CAP]},
    "commitment": {
        "commitment": {"gap": 1e-4, "start_cost_per_mw": 5, "min_up_hours": 3},
        "generators": {"ramp": 1.0, "units": [{"row": 2, "min_mw": 30}]},
        "constraints": [FLOOR],
    },
}


@pytest.mark.parametrize(("seed", "part"), list(enumerate(PARTS)))
def test_perfect_nears_one_solve_of_the_whole_season(tmp_path, seed, part):
    study = load_study(season(tmp_path, seed, **PARTS[part]))
    results = audited(study)
    statuses = {}
    if results.commitment is not None:
        statuses["hours_on"] = results.commitment["hours_on"].to_numpy()[0]
        statuses["last_on"] = results.commitment["on"].to_numpy()[-1]
    ends_mwh = results.dispatch["stored_mwh"].to_numpy()[-1]
    assert ends_mwh[0] == pytest.approx(1000, rel=1e-5)
    totals = results.summary["policies"]["perfect"]
    paid = totals["total_cost"] - totals["cost_parts"]["carried"]
    assert -1e-6 < paid / whole_run(study, ends_mwh, **statuses)[0] - 1 < 0.005


def test_the_future_wind_changes_no_earlier_decision(tmp_path):
    series = made_up_series(days=10, minutes=5)
    calm = series.copy()
    calm.loc["2021-06-06 06:00":, ["north", "south"]] = 0.0
    keys = {"policies": ["stochastic", "perfect"], "days": 2, "constraints": [FLOOR]}
    runs = [
        audited(season(tmp_path / n, 0, own, **keys)) for n, own in (("a", series), ("b", calm))
    ]
    for policy, is_same in (("stochastic", True), ("perfect", False)):
        one, other = (r.dispatch.xs(policy, level="policy")[:30].to_numpy() for r in runs)
        assert np.array_equal(one, other) == is_same


def test_every_feature_resumes_exactly_with_a_season(tmp_path):
    keys = {
        "policies": ["quantile", "deterministic"],
        "days": 0.5,
        "interval_minutes": 30,
        "lead_minutes": 30,
        "commitment": {"scenarios": 2},
        "redispatch": {},
        "reserves": [{"name": "up", "mw": 10}],
        "generators": {"ramp": 0.3, "units": [{"row": 2, "min_mw": 20, "quick": True}]},
        "outages": {
            "planned": [{"name": "G1_bus1", "start": "2021-06-05T03:00", "end": "2021-06-05T05:00"}]
        },
        "constraints": [CAP, {"name": "tie", "terms": {"flow_mw:L1*": 1}, "at_most": 60}],
    }
    study = season(tmp_path, 1, **keys)

    def stop(done, total):
        if done == 5:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        windshift.simulate(study, out=tmp_path / "run", progress=stop)
    resumed = audited(study, out=tmp_path / "run", resume=True)
    pd.testing.assert_frame_equal(resumed.dispatch, audited(study).dispatch)


def test_intervals_hold_and_stay_narrow_when_water_is_spent_in_other_weeks():
    found = with_a_reservoir(np.random.default_rng(0), 200)
    (_, covered, _), width = found["at the shadow price"]
    assert covered > 0.9
    assert width < 2 * found["with no reservoir"][1] < found["as the cost fell"][1] / 10
