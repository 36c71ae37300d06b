"""PyPSA networks, against PyPSA's own optimum."""

import json
from functools import partial

import numpy as np
import pandas as pd
import pytest

from cases.networks.pypsa import components
from cases.networks.pypsa.grid import pypsa_optimizes_with_shifts
from cases.networks.pypsa.schema import SCHEMA
from simulator import InputError, audit, load_study, opf, simulate
from tests.helpers import SHARED, needs_shared

pytestmark = pytest.mark.filterwarnings("ignore")  # PyPSA's own, while a test builds with it
HOURS = pd.date_range("2021-03-01", periods=6, freq="h")
PERFECT = {"policies": ["perfect"], "prices": {"spill": 0}}


def ring(hours=HOURS):
    """Its lines bind, and one bus is named like a number."""
    import pypsa

    network, rng = pypsa.Network(), np.random.default_rng(0)
    network.set_snapshots(hours)
    network.add("Bus", ["Nord", "Süd", "3", "low", "isle"], v_nom=[380, 380, 380, 220, 150])
    kind = "Al/St 240/40 4-bundle 380.0"
    network.add("Line", "a", bus0="Nord", bus1="Süd", type=kind, length=90, s_nom=150, s_max_pu=0.7)
    network.add("Line", "b", bus0="Süd", bus1="3", type=kind, length=70, s_nom=300, num_parallel=2)
    network.add("Line", "c", bus0="3", bus1="Nord", x=30, r=3, s_nom=120)
    network.add("Line", "old", bus0="3", bus1="Nord", x=1, s_nom=900, active=False)
    network.add("Transformer", "a", bus0="Nord", bus1="low", x=0.1, s_nom=90, tap_ratio=1.05)
    shift = 2 if pypsa_optimizes_with_shifts() else 0
    network.add("Transformer", "t", bus0="Süd", bus1="low", x=0.1, s_nom=200, phase_shift=shift)
    network.add("Link", "cable", bus0="3", bus1="isle", p_nom=40, efficiency=0.95, marginal_cost=1)
    network.add("Generator", "coal", bus="Nord", p_nom=500, marginal_cost=20, p_min_pu=0.1)
    network.add("Generator", "gas", bus="Süd", p_nom=400, marginal_cost=60, p_max_pu=0.9)
    network.add("Generator", "oil", bus="isle", p_nom=80, marginal_cost=120)
    for name, at in (("onwind", "Nord"), ("offwind-ac", "low"), ("solar", "3")):
        shares = pd.Series(rng.uniform(0, 1, len(hours)), hours)
        network.add("Generator", f"{at} {name}", bus=at, p_nom=80, carrier=name, p_max_pu=shares)
    for at, mw in (("Süd", 300), ("low", 80), ("isle", 50)):
        network.add(
            "Load", at, bus=at, p_set=pd.Series(mw * rng.uniform(0.6, 1, len(hours)), hours)
        )
    network.add("Load", "smelter", bus="Süd", p_set=30)
    return network


def optimum(network):
    network.remove("Line", "old")  # PyPSA 1.2 keeps an inactive line in its cycles
    network.optimize(log_to_console=False)
    return network.objective


def run(network, **keys):
    results = simulate({"network": network, **PERFECT, **keys})
    assert audit(results)["ok"]
    return results, results.summary["policies"]["perfect"]["total_cost"]


def test_the_object_and_its_files_give_pypsas_optimum(tmp_path):
    network = ring()
    network.export_to_netcdf(tmp_path / "ring.nc")
    network.export_to_csv_folder(tmp_path / "ring")
    found = [run(each) for each in (network, tmp_path / "ring.nc", tmp_path / "ring")]
    assert [cost for _, cost in found] == pytest.approx([optimum(network)] * 3, rel=1e-7)
    results = found[0][0]
    assert results.summary["warnings"] == []
    assert list(results.wind["wind_used_mw"]) == ["Nord onwind", "low offwind-ac"]
    assert list(results.flows["flow_mw"]) == ["line a", "b", "c", "transformer a", "t"]
    prices = opf(network, at=HOURS[2])["lmp"]
    assert prices == pytest.approx(network.buses_t.marginal_price.iloc[2].to_dict(), abs=1e-5)
    assert np.ptp(list(prices.values())) > 30


def test_commitment_data_is_taken():
    network = ring()
    network.loads_t.p_set["Süd"] = [60, 60, 330, 60, 330, 60]
    unit = {"committable": True, "p_min_pu": 0.2, "min_up_time": 3, "up_time_before": 0}
    unit |= {"start_up_cost": 400, "stand_by_cost": 100, "marginal_cost": 35}
    network.add("Generator", "ccgt", bus="Süd", p_nom=250, **unit)
    study = load_study({"network": network, **PERFECT})
    assert study.units.loc["ccgt", ["min_up_hours", "start_cost"]].tolist() == [3, 400]
    results, cost = run(network, commitment={"gap": 1e-6})
    assert cost == pytest.approx(optimum(network), rel=1e-6)
    assert results.commitment["on", "ccgt"].tolist() == network.generators_t.status["ccgt"].tolist()


def test_a_solved_expansion_uses_its_optimal_capacities():
    network = ring()
    network.add(
        "Generator", "new", bus="Süd", p_nom_extendable=True, capital_cost=50, marginal_cost=30
    )
    assert "new are extendable" in " ".join(load_study({"network": network, **PERFECT}).notes)
    total = optimum(network)
    built_mw = network.generators.p_nom_opt["new"]
    assert built_mw > 10
    assert run(network)[1] == pytest.approx(total - 50 * built_mw, rel=1e-7)


def test_storage_and_ramps_are_taken():
    network = ring()
    network.generators.loc["coal", ["ramp_limit_up", "ramp_limit_down"]] = 0.3
    battery = {"p_nom": 30, "max_hours": 4, "efficiency_store": 0.9, "state_of_charge_initial": 30}
    network.add("StorageUnit", "pump", bus="Süd", **battery)
    study = load_study({"network": network, **PERFECT})
    own = study.settings.storage[0]
    assert (own.power_mw, own.energy_mwh, own.charge_efficiency, own.initial) == (
        30,
        120,
        0.9,
        0.25,
    )
    assert study.units["ramp_mw_per_minute"].tolist()[:2] == [2.5, np.inf]


def test_what_is_left_out_is_named_with_its_size_and_the_rest_makes_no_noise():
    network = ring()
    network.add("StorageUnit", "lake", bus="Nord", p_nom=9, spill_cost=3, capital_cost=5)
    network.generators["country"] = "DE"
    network.links["ramp_limit_up"] = 0.5
    network.snapshot_weightings["objective"] = 3
    notes = [note.partition(": ")[2] for note in load_study({"network": network, **PERFECT}).notes]
    assert notes == [
        "its snapshot weightings are left out. Each snapshot lasts 1 hour(s).",
        "the links cable (40 MW) have a ramp limit (ramp_limit_up), which is left out.",
        "the storage_units lake (9 MW) have a cost of spilled water (spill_cost), which is left "
        "out.",
    ]


def test_the_table_has_every_input_of_the_installed_release():
    import pypsa

    lacking = []
    for own in pypsa.Network().components.values():
        assert SCHEMA.knows(own.list_name)
        if known := SCHEMA.components.get(own.list_name):
            inputs = own.defaults.index[own.defaults["status"].astype(str).str.startswith("Input")]
            lacking += [(own.list_name, name) for name in inputs if not known.knows(name)]
    assert lacking == []


def between_peaks(rng, low, high, ends):
    return pd.Series([ends, *rng.uniform(low, high, 4).round(2), ends], HOURS, dtype=float)


def with_features(seed):
    """It ends at a peak that needs every unit, so what is assumed after that does not matter."""
    import pypsa

    rng = np.random.default_rng(seed)
    over = partial(between_peaks, rng)
    network = pypsa.Network()
    network.set_snapshots(HOURS)
    network.add("Bus", ["a", "b", "c"], v_nom=220)
    network.add("Carrier", "coal", co2_emissions=0.3)
    network.add("Line", "ab", bus0="a", bus1="b", x=10 * (seed % 3), s_nom=400)
    network.add("Line", "bc", bus0="b", bus1="c", x=10, s_nom=400)
    network.add("Line", "ac", bus0="a", bus1="c", x=12, s_nom=90, s_max_pu=over(0.4, 1, 1))
    network.add("Link", "k", bus0="a", bus1="c", p_nom=20, efficiency=0.9, p_max_pu=over(0, 1, 1))
    network.add("Load", "city", bus="c", p_set=over(70, 200, 520))
    unit = partial(network.add, "Generator")
    coal = {"carrier": "coal", "efficiency": 0.4, "marginal_cost": over(5, 70, 20)}
    unit("coal", bus="a", p_nom=220, p_max_pu=over(0.4, 1, 1), **coal)
    unit("oil", bus="c", p_nom=700, marginal_cost=180)
    unit("export", bus="b", p_nom=20, sign=-1, marginal_cost=-65, p_max_pu=over(0.2, 1, 1))
    if seed % 2:
        rules = {"start_up_cost": 200, "shut_down_cost": rng.integers(20, 400), "p_min_pu": 0.5}
        derate = over(0.3, 1, 1)
        unit("gas", bus="c", p_nom=40, marginal_cost=75, committable=True, p_max_pu=derate, **rules)
    else:
        unit("biogas", bus="c", p_nom=20, marginal_cost=8, e_sum_max=rng.integers(30, 90))
        network.add(
            "GlobalConstraint", "co2", carrier_attribute="co2_emissions", sense="<=", constant=450
        )
        lake = {"p_min_pu": 0, "inflow": over(0, 30, 0), "standing_loss": 0.03}
        network.add("StorageUnit", "lake", bus="c", p_nom=15, max_hours=1, **lake)
    return network


@pytest.mark.parametrize("seed", range(4))
def test_series_reservoirs_budgets_and_shutdowns_give_pypsas_optimum(seed):
    network = with_features(seed)
    cost = run(network, **({"commitment": {"gap": 1e-7}} if seed % 2 else {}))[1]
    model = network.optimize.create_model()
    model.solve("highs", log_to_console=False, mip_rel_gap=0)
    assert cost == pytest.approx(model.objective.value, rel=1e-5)


def test_a_snapshot_lasts_as_its_weighting_says_and_keeps_its_wind_on_time():
    network = ring()
    network.snapshot_weightings.loc[:, :] = np.array([3, 1, 2, 3, 1, 2])[:, None]
    assert run(network)[1] == pytest.approx(optimum(network))


def test_outages_are_guarded_against_where_lines_have_names():
    study = load_study({"network": ring(), **PERFECT, "security": {"outages": "all"}})
    assert len(study.system.security.outages) == 5
    assert "does not include the loss of a DC link: cable" in " ".join(study.notes)


def test_reading_makes_no_web_request(tmp_path, monkeypatch):
    import pypsa

    ring().export_to_csv_folder(tmp_path)
    requests = []
    monkeypatch.setattr("pypsa.common.request.urlopen", lambda *a, **_: requests.append(a))
    pypsa.common._check_for_update.cache_clear()
    with pypsa.option_context("general.allow_network_requests", True):
        load_study({"network": str(tmp_path), **PERFECT})
        assert pypsa.options.general.allow_network_requests
    assert requests == []


@pytest.mark.parametrize(("release", "is_named"), [("1.2.4", True), ("1.10.0", False)])
def test_a_shift_that_pypsa_would_ignore_is_named(release, is_named, monkeypatch):
    network = ring()
    network.transformers["phase_shift"] = 2.0 + is_named  # so that neither is read from a cache
    monkeypatch.setattr(components, "version", lambda _: release)
    notes = " ".join(load_study({"network": network, **PERFECT}).notes)
    assert ("have a phase shift" in notes) == is_named


def test_other_sectors_and_periods_are_refused():
    network = ring()
    network.add("Bus", "heat", carrier="heat")
    network.add("Load", "town", bus="heat", p_set=5)
    with pytest.raises(InputError, match="other sectors, at buses of heat"):
        load_study({"network": network})
    network = ring()
    network.investment_periods = [2030, 2040]
    with pytest.raises(InputError, match="several investment periods"):
        load_study({"network": network})


def test_other_policies_need_a_history():
    with pytest.raises(InputError, match=r"history.*`perfect` policy alone"):
        load_study({"network": ring()})
    with pytest.raises(InputError, match="3 days of history"):
        simulate(load_study({"network": ring(), **PERFECT}), policies=["stochastic"])


def test_init_writes_a_study_that_runs_with_every_policy(cli, tmp_path):
    ring(pd.date_range("2021-03-01", periods=10 * 24, freq="h")).export_to_netcdf(tmp_path / "n.nc")
    assert cli("init", tmp_path / "n.nc", "--out", tmp_path).status == 0
    done = cli("run", tmp_path, "--days", 1 / 12, "--out", tmp_path / "run", "--ac", "--json")
    assert done.json["evpi"]["value"] > -1e-3
    assert done.json["ac"]["policies"]["perfect"]["not_converged"] == 0


@needs_shared
@pytest.mark.parametrize("name", ["ring.nc", "ring"])
def test_the_reference_networks(name):
    expected = json.loads((SHARED / "networks/expected.json").read_text())[name]
    path = SHARED / "networks" / name
    assert opf(path, at=expected["at"])["objective"] == pytest.approx(expected["cost_per_hour"])
    assert run(path, start=expected["start"], days=2)[1] == pytest.approx(expected["cost"])
