"""PSS/E and pandapower. The RAW file's optimum is that of a separate model."""

import sys

import pandas as pd
import pytest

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
    with pytest.raises(InputError, match=r'pip install "\.\[formats\]"'):
        opf(RAW)


@needs_shared
def test_the_reference_pandapower_network():
    assert opf(SHARED / "networks/switches.json")["objective"] == pytest.approx(3937.293)
