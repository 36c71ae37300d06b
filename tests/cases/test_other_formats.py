"""PSS/E and pandapower. The RAW file's optimum is that of a separate model."""

import sys

import numpy as np
import pandas as pd
import pytest

from cases.networks.pandapower_schema import SCHEMA
from simulator import InputError, load_study, opf
from tests.helpers import ROOT, SHARED, needs_shared, triangle

RAW, UNITS = (
    ROOT / "tests/data" / name for name in ("three-winding.raw", "three-winding-units.csv")
)
# Buses 2 and 3 are joined by a switch. Of two lines of 35 MW from the grid, one is switched off.
# Units at 30 and 50 $/MWh feed 72 MW of load through windings of 25 and 38 MW.
SWITCHED = ROOT / "tests/data/switched.json"
pytestmark = pytest.mark.filterwarnings("ignore")  # pandapower's own, while a test builds with it


def test_a_three_winding_transformer_binds():
    assert opf(RAW, units=UNITS)["objective"] == pytest.approx(17_343.387)


def test_init_writes_the_table_of_costs_and_the_ac_check_works(cli, tmp_path):
    assert "fill in cost_per_mwh" in cli("init", RAW, "--out", tmp_path).err
    assert "has no cost" in cli("run", tmp_path).err
    table = pd.read_csv(tmp_path / "study-units.csv").assign(cost_per_mwh=[19.7, 33.1, 68.5])
    table.to_csv(tmp_path / "study-units.csv", index=False)
    flags = "--days", 1 / 24, "--policies", "perfect", "--ac", "--json", "--out", tmp_path / "run"
    own = cli("run", tmp_path, *flags).json["ac"]["policies"]["perfect"]
    assert own["not_converged"] == 0 < own["loss_mwh"] < 10


def test_switches_and_a_three_winding_transformer_of_pandapower():
    import pandapower

    found = opf(SWITCHED)
    assert opf(pandapower.from_json(str(SWITCHED), convert=False))["lmp"] == found["lmp"]
    assert found["objective"] == pytest.approx(35 * 10 + 25 * 30 + 12 * 50)
    assert found["lmp"]["2"] == pytest.approx(50)


def test_a_bus_may_go_by_its_name(tmp_path):
    (tmp_path / "n.m").write_text(
        triangle() + "mpc.bus_name = {\n'O''Hare';\n'Zürich 2';\n'c';\n};\n", "utf-8"
    )
    keys = {"start": "2020-07-01", "days": 1}
    for network, name, column in (
        (SWITCHED, "town", "bus2"),
        (tmp_path / "n.m", "Zürich 2", "bus2"),
    ):
        study = load_study(
            keys | {"network": network, "flexible": [{"bus": name, "down": 0.1, "up": 0.1}]}
        )
        assert study.system.flexible.names == (column,)
        assert study.buses.loc[2, "name"] == name


def test_a_file_that_would_run_code_is_refused(tmp_path):
    (tmp_path / "n.json").write_text(
        '{"_module": "this", "_class": "pandapowerNet", "_object": {}}'
    )
    with pytest.raises(InputError, match="objects of this"):
        opf(tmp_path / "n.json")


@pytest.mark.parametrize("name", ["cut.raw", "cut.nc", "cut.json"])
def test_a_damaged_file_is_named(tmp_path, name):
    (tmp_path / name).write_bytes(b'{"pandapowerNet": 0, 100.00, 33')
    with pytest.raises(InputError, match=f"{name} cannot be read"):
        opf(tmp_path / name)


def test_without_the_extra_the_error_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "powerio", None)
    with pytest.raises(InputError, match=r'pip install "\.\[psse\]"'):
        opf(RAW)


@needs_shared
def test_the_reference_pandapower_network():
    assert opf(SHARED / "networks/switches.json")["objective"] == pytest.approx(3937.293)


def test_the_table_has_every_column_of_the_installed_pandapower():
    import pandapower

    lacking = []
    for kind, table in pandapower.create_empty_network().items():
        if isinstance(table, pd.DataFrame) and not kind.startswith(("res_", "_")):
            assert SCHEMA.knows(kind), kind
            if known := SCHEMA.components.get(kind):
                lacking += [(kind, name) for name in table.columns if not known.knows(name)]
    assert lacking == []


@pytest.mark.parametrize("seed", range(4))
def test_random_networks_give_pandapowers_optimum(seed):
    import pandapower as pp

    rng = np.random.default_rng(seed)
    net = pp.create_empty_network()
    a, b, c = pp.create_buses(net, 3, 220)
    for ends in ((a, b), (b, c), (a, c)):
        line = rng.uniform(20, 60), 0.03, 0.3, 0, rng.uniform(0.1, 0.2)
        pp.create_line_from_parameters(net, *ends, *line, max_loading_percent=90)
    pp.create_load(net, c, rng.uniform(150, 200), scaling=0.9, controllable=False)
    pp.create_sgen(net, b, 10, controllable=False)
    grid = pp.create_ext_grid(net, a, min_p_mw=0, max_p_mw=500)
    unit = pp.create_gen(net, c, 0, min_p_mw=0, max_p_mw=300, controllable=True)
    way = (a, c, 10) if seed % 2 else (c, a, -10)
    link = pp.create_dcline(net, *way, 0, rng.uniform(0, 2), 1, 1, max_p_mw=rng.uniform(20, 50))
    for element, kind, price in ((grid, "ext_grid", 20), (unit, "gen", 60), (link, "dcline", 7)):
        pp.create_poly_cost(net, element, kind, cp1_eur_per_mw=price)
    ours = opf(net)["objective"]
    pp.rundcopp(net)
    assert ours == pytest.approx(net.res_cost, rel=1e-5)


TWO_BUSES = """0, 100.0, 33, 0, 1, 60.0
two buses

1,'A',230,3,1,1,1,1.0,0.0,1.1,0.9,1.1,0.9
2,'B',230,2,1,1,1,1.0,0.0,1.1,0.9,1.1,0.9
0 / BEGIN LOAD DATA
2,'1',1,1,1,300,0,0,0,0,0,1,1,0
0 / BEGIN FIXED SHUNT DATA
0 / BEGIN GENERATOR DATA
1,'1',0,0,300,-300,1,0,100,0,0.25,0,0,1,1,100,500,0,1,1
2,'1',0,0,300,-300,1,0,100,0,0.25,0,0,1,1,100,500,0,1,1
0 / BEGIN BRANCH DATA
1,2,'1',0,0.1,0,50,50,50,0,0,0,0,1,1,0,1,1
0 / BEGIN TRANSFORMER DATA
0 / BEGIN AREA DATA
0 / BEGIN TWO-TERMINAL DC DATA
0 / BEGIN VSC DC LINE DATA
'CABLE',{mode},0.0,1,1.0
2,1,1,320.0,1.0,1000.0,0.0,0.0,120.0,1500.0,1.0,80.0,-80.0,0,100.0
1,2,1,-100.0,1.0,1000.0,0.0,0.0,150.0,1500.0,1.0,80.0,-80.0,0,100.0
0 / BEGIN IMPEDANCE CORRECTION DATA
1,0.90,0.80,1.00,1.00
0 / BEGIN MULTI-TERMINAL DC DATA
Q
"""


@pytest.mark.parametrize(("mode", "cheap_mw", "dear_mw"), [(1, 170, 132), (0, 50, 250)])
def test_a_vsc_line_carries_its_converters_rating_with_their_loss(
    tmp_path, mode, cheap_mw, dear_mw
):
    (tmp_path / "grid.raw").write_text(TWO_BUSES.format(mode=mode))
    (tmp_path / "units.csv").write_text("row,cost_per_mwh\n1,20\n2,60\n")
    found = opf(tmp_path / "grid.raw", units=tmp_path / "units.csv")
    assert found["objective"] == pytest.approx(20 * cheap_mw + 60 * dear_mw)
    assert ["impedance correction" in note for note in found["warnings"]] == [True]
