"""Our power flows against PYPOWER's `runpf`, which has a Newton method of its own."""

from dataclasses import replace

import numpy as np
import pytest
from pypower.api import ppoption, runpf

from cases.networks.library import load_case
from cases.study.equipment.assembly import build_system
from cases.study.keys import Settings
from simulator.ac.network import AcNetwork
from simulator.ac.power_flow import Conventions, PowerFlow
from simulator.folders.stored_case import StoredCase


def ours(case, **conventions):
    """The voltages at the case's own point, and the units' output by bus, in MVA."""
    network = AcNetwork(
        StoredCase.of(case, "case"), build_system(case, Settings(network="x"), "x", [])
    )
    controls, net_mw = network.own_point()
    flow = PowerFlow(network, controls, Conventions(**conventions))
    power = (net_mw - 1j * network.reactive_load_mvar) / case.base_mva
    voltage = flow.solve(power, flow.setting(np.ones(len(controls.bus), dtype=bool)))
    return voltage, (voltage * (network.admittance @ voltage).conj() - power) * case.base_mva


def pypower(tables, base_mva=100.0):
    case = {name: tables[name].copy() for name in ("bus", "gen", "branch")}
    solved, is_solved = runpf(
        case | {"baseMVA": base_mva, "version": "2"}, ppoption(VERBOSE=0, OUT_ALL=0)
    )
    assert is_solved
    return solved


def voltages(solved):
    return solved["bus"][:, 7] * np.exp(1j * np.radians(solved["bus"][:, 8]))


def changed(case, **tables):
    return replace(case, tables=case.tables | tables)


# Between them: taps, phase shifters, shunts, units at load buses, and rows out of service.
PGLIB = ["5_pjm", "24_ieee_rts", "30_as", "89_pegase", "118_ieee", "200_activ", "1354_pegase"]


@pytest.mark.parametrize("name", ["case39", "case300", *(f"pglib_opf_case{n}" for n in PGLIB)])
def test_published_cases(name):
    case = load_case(name)
    np.testing.assert_allclose(
        ours(case)[0], voltages(pypower(case.tables, case.base_mva)), atol=1e-7
    )


def two_islands():
    """case9 beside case14, whose buses are numbered from 101."""
    one, other = (load_case(name) for name in ("case9", "case14"))
    moved = {name: table.copy() for name, table in other.tables.items()}
    for name, columns in (("bus", [0]), ("gen", [0]), ("branch", [0, 1])):
        moved[name][:, columns] += 100
    tables = {name: np.vstack([table, moved[name]]) for name, table in one.tables.items()}
    return changed(one, **tables), one, other


def test_each_island_has_its_own_reference():
    both, *each = two_islands()
    expected = np.concatenate([voltages(pypower(case.tables)) for case in each])
    np.testing.assert_allclose(ours(both)[0], expected, atol=1e-7)


def test_a_dc_line_is_a_unit_at_each_end():
    both = two_islands()[0]
    link = [5, 109, 1, 20, 0, 0, 0, 1.01, 1.04, 0, 50, -99, 99, -99, 99, 1, 0.05]
    bus, gen = both.tables["bus"].copy(), np.vstack([both.tables["gen"], both.tables["gen"][:2]])
    bus[np.isin(bus[:, 0], (5, 109)), 1] = 2
    gen[-2:, [0, 1, 5]] = [[5, -20, 1.01], [109, 20 * 0.95 - 1, 1.04]]
    expected = voltages(pypower(both.tables | {"bus": bus, "gen": gen}))
    np.testing.assert_allclose(ours(changed(both, dcline=np.array([link])))[0], expected, atol=1e-7)


def test_a_shared_slack_moves_every_unit_by_its_size():
    case = load_case("case39")
    case.tables["gen"][:, 1] *= 0.95
    voltage, output = ours(case, shared_slack=True)
    gen = case.tables["gen"].copy()
    more_mw = output.real[gen[:, 0].astype(int) - 1]
    np.testing.assert_allclose(more_mw / more_mw.sum(), gen[:, 8] / gen[:, 8].sum(), atol=1e-6)
    gen[:, 1] += more_mw.sum() * gen[:, 8] / gen[:, 8].sum()
    solved = pypower(case.tables | {"gen": gen})
    np.testing.assert_allclose(solved["gen"][:, 1], gen[:, 1], atol=1e-4)
    np.testing.assert_allclose(voltage, voltages(solved), atol=1e-6)


def test_a_unit_at_its_reactive_limit_lets_its_voltage_go():
    case = load_case("case118")
    tables = {name: table.copy() for name, table in case.tables.items()}
    while True:
        gen = (solved := pypower(tables))["gen"]
        within = np.clip(gen[:, 2], gen[:, 4], gen[:, 3])
        if not (is_past := np.abs(within - gen[:, 2]) > 1e-5).any():
            break
        tables["gen"][is_past, 2] = within[is_past]
        tables["bus"][np.isin(tables["bus"][:, 0], gen[is_past, 0]), 1] = 1
    assert np.sum(tables["bus"][:, 1] != case.tables["bus"][:, 1]) == 6
    np.testing.assert_allclose(ours(case, enforces_limits=True)[0], voltages(solved), atol=1e-7)
