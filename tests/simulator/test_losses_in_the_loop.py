"""Runs with [losses]. A line with r = 0.02 per unit of 100 MVA loses f² / 5,000 MW."""

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from optimizer.engines.real_time import engine
from simulator import SolveError, audit, check_ac, load_study, opf, simulate
from tests.helpers import (
    audited,
    bus,
    case_text,
    gen,
    hourly_study,
    made_up_series,
    poly,
    total_cost,
    write_study,
)
from tests.simulator.test_losses import resistive

LOSSES = {"losses": {}}


def meshed(order=(0, 1, 2), rate=80, least=0):
    buses = [bus(1, kind=3), bus(2, 30), bus(3, 150)]
    lines = [resistive(1, 2), resistive(2, 3), resistive(1, 3, rate=rate, rate_c=170)]
    units = [gen(1, 300, least), gen(2, 200, least)]
    return case_text([buses[at] for at in order], units, lines, [poly(10, 0), poly(0.05, 30, 0)])


@pytest.mark.parametrize("engine", ["fast", "pyomo"])
@pytest.mark.parametrize("price", [20, -20])
def test_a_line_loses_what_its_flow_does_at_any_price(tmp_path, engine, price):
    """A flow of 100 MW at the middle takes 101 and gives 99."""
    grid = case_text([bus(1), bus(2, 99)], [gen(1)], [resistive(1, 2)], [poly(price, 0)])
    results = audited(hourly_study(tmp_path, grid, {"load": [99] * 2}, engine=engine, **LOSSES))
    assert total_cost(results) == pytest.approx(2 * 101 * price)
    assert results.intervals["loss_mw"].tolist() == pytest.approx([2, 2])
    prices = results.prices
    assert prices["realtime_lmp"].iloc[:, 1].tolist() == pytest.approx(
        [price * 1.02 / 0.98] * 2, abs=0.03
    )
    parts = prices["energy_lmp"] + prices["loss_lmp"]
    assert parts.to_numpy() == pytest.approx(prices["realtime_lmp"].to_numpy(), abs=0.02)


@pytest.mark.parametrize("rate", [80, 0])
def test_a_known_hour_costs_the_exact_optimum(tmp_path, rate):
    results = audited(hourly_study(tmp_path, meshed(rate=rate), {"load": [180] * 2}, **LOSSES))
    exact = opf(tmp_path / "tiny.m", losses=True)
    assert total_cost(results) == pytest.approx(2 * exact["objective"], rel=1e-5)


BATTERY = {"bus": 3, "power_mw": 20, "energy_mwh": 40}
LIMIT = {"name": "path", "terms": {"flow_mw:L2_2-3": 1}, "at_most": 65}
OUTAGE = {"name": "G2_bus2", "start": "2021-06-05T01:00", "end": "2021-06-05T02:00"}
FEATURES = {
    "plain": {},
    "redispatch and storage": {"redispatch": {}, "storage": [BATTERY]},
    "commitment, reserve and an outage": {
        "commitment": {"scenarios": 3},
        "reserves": [{"name": "up", "mw": 20, "response_minutes": 60}],
        "outages": {"planned": [OUTAGE]},
    },
    "a constraint and N-1": {"constraints": [LIMIT], "security": {"outages": "all"}},
    "hindsight": {"operation": "hindsight"},
}


def windy(folder, network, **keys):
    folder.mkdir(exist_ok=True)
    policies = ["stochastic", "perfect"]
    series = made_up_series(minutes=30)
    keys = {"days": 0.125, "interval_minutes": 30, "policies": policies, "replays": 0} | keys
    return write_study(folder, network=network, series=series, **LOSSES, **keys)


@pytest.mark.parametrize("keys", FEATURES.values(), ids=list(FEATURES))
def test_real_time_is_physical_on_both_engines_and_for_any_reference_bus(tmp_path, keys):
    least = 10 * ("commitment" in keys)
    results = audited(windy(tmp_path / "a", meshed(least=least), **keys))
    flows = results.flows
    assert flows["loss_mw"].to_numpy() == pytest.approx(flows["flow_mw"].to_numpy() ** 2 / 5000)
    assert flows["loss_mw"].to_numpy().sum() > 1
    other = audited(windy(tmp_path / "b", meshed((2, 0, 1), least=least), **keys))
    by_pyomo = audited(windy(tmp_path / "c", meshed(least=least), engine="pyomo", **keys))
    for policy in ("stochastic", "perfect"):
        assert total_cost(other, policy) == pytest.approx(total_cost(results, policy), rel=1e-5)
        assert total_cost(by_pyomo, policy) == pytest.approx(total_cost(results, policy), rel=1e-5)
    own = results.summary["policies"]["stochastic"]
    left = own["load_payment"] - own["revenue"]
    assert left == pytest.approx(own["congestion_rent"] + own["loss_surplus"], abs=0.01)
    assert own["loss_surplus"] != 0


def test_the_audit_finds_a_loss_that_was_changed(tmp_path):
    simulate(hourly_study(tmp_path, meshed(), {"load": [180] * 2}, **LOSSES), tmp_path / "run")
    table = pq.read_table(tmp_path / "run/flows.parquet")
    name = "loss_mw:L1_1-2"
    changed = pa.array(table[name].to_numpy() + 0.1)
    pq.write_table(
        table.set_column(table.column_names.index(name), name, changed),
        tmp_path / "run/flows.parquet",
    )
    assert "losses" in str(audit(tmp_path / "run")["violations"])


def test_a_run_goes_on_as_it_would_have_and_across_a_seam(tmp_path):
    series = {"load": 150 + 30 * np.sin(np.arange(30))}
    path = hourly_study(tmp_path, meshed(), series, storage=[BATTERY], partition_days=1, **LOSSES)
    simulate(load_study(path, {"days": 0.5}), tmp_path / "run")
    resumed = simulate(path, tmp_path / "run", resume=True)
    assert audit(resumed)["ok"]
    assert total_cost(resumed) == pytest.approx(total_cost(simulate(path)))


def test_the_ac_check_prices_only_the_losses_that_the_run_has_not_paid_for(tmp_path):
    path = hourly_study(tmp_path, meshed(rate=0), {"load": [180] * 2})
    found = {}
    for has_losses in (False, True):
        results = simulate(load_study(path, {"losses": has_losses}), tmp_path / str(has_losses))
        found[has_losses] = check_ac(results.folder)["policies"]["perfect"]
    assert results.intervals["loss_mw"].sum() == pytest.approx(found[True]["loss_mwh"], rel=0.15)
    assert abs(found[True]["loss_cost"]) < 0.15 * found[False]["loss_cost"]


def test_losses_that_do_not_settle_stop_the_run(tmp_path, monkeypatch):
    monkeypatch.setattr(engine, "MOST_ROUNDS", 1)
    with pytest.raises(SolveError, match="losses did not settle"):
        simulate(windy(tmp_path, meshed()))
