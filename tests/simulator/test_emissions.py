"""CO2: its price changes the merit order, and it is logged by unit."""

import numpy as np
import pytest

from cases.networks.costs import Curve
from optimizer.devices.thermal.merit_order import unit_cost_rates
from simulator import load_study
from tests.helpers import audited, bus, case_text, gen, hourly_study, points, poly, total_cost

RATES = {"units": [{"row": 1, "co2_t_per_mwh": 1.0}, {"row": 2, "co2_t_per_mwh": 0.4}]}


def coal_and_gas(coal=None):
    return case_text(
        [bus(1, 1)], [gen(1, 100), gen(1, 100)], [], [coal or poly(20, 0), poly(38, 0)]
    )


@pytest.mark.parametrize(
    "way", [{}, {"redispatch": {}}, {"engine": "pyomo"}, {"interval_minutes": 15}]
)
@pytest.mark.parametrize(("price", "coal_mw"), [(0, 100), (29, 100), (31, 50)])
def test_gas_displaces_coal_above_the_switching_price(tmp_path, way, price, coal_mw):
    study = hourly_study(
        tmp_path,
        coal_and_gas(),
        {"load": [150] * 2},
        generators=RATES,
        prices={"co2": price},
        **way,
    )
    results = audited(study)
    totals = results.summary["policies"]["perfect"]
    tonnes = 2 * (coal_mw + 0.4 * (150 - coal_mw))
    assert totals["co2_t"] == pytest.approx(tonnes)
    assert results.dispatch["co2_t", "G1_bus1"].sum() == pytest.approx(2 * coal_mw)
    assert totals["cost_parts"]["fuel"] == pytest.approx(2 * (20 * coal_mw + 38 * (150 - coal_mw)))
    assert totals["cost_parts"].get("co2", 0) == pytest.approx(price * tonnes)


def test_a_piecewise_unit_pays_on_every_segment(tmp_path):
    network = coal_and_gas(points((0, 0), (60, 600), (100, 1800)))
    study = hourly_study(
        tmp_path, network, {"load": [150] * 2}, generators=RATES, prices={"co2": 20}
    )
    assert total_cost(audited(study)) == pytest.approx(2 * (60 * 30 + 90 * 46))


def test_a_unit_with_no_rate_is_named_where_co2_has_a_price(tmp_path):
    keys = {"generators": {"units": RATES["units"][:1]}, "prices": {"co2": 5}}
    study = load_study(hourly_study(tmp_path, coal_and_gas(), {"load": [150] * 2}, **keys))
    assert any("G2_bus1 have no co2_t_per_mwh" in note for note in study.notes)


def test_the_sum_of_two_piecewise_curves_has_the_kinks_of_both():
    one = Curve(lines=((1.0, 0.0), (3.0, -20.0)))
    other = Curve(lines=((2.0, 5.0), (4.0, -25.0)))
    assert one.plus(other, 2).lines == ((5, 10), (7, -10), (11, -70))


def test_rts_gmlc_emits_what_its_heat_rates_give():
    """101_CT_1 burns 13,114 BTU/kWh at its least 8 MW, and 5 MMBTU to start, at 160 lb/MMBTU."""
    plain, priced = (load_study("rts-gmlc", {"days": 1, "prices.co2": p}).system for p in (0, 50))
    units = plain.generators
    at = units.names.index("101_CT_1")
    tonnes_per_mmbtu = 160 * 0.45359237 / 1000
    rates = unit_cost_rates(units.co2, units.min_mw)
    assert rates[at] == pytest.approx(8 * 13.114 * tonnes_per_mmbtu)
    unit = plain.commitment.generator.tolist().index(at)
    assert plain.commitment.start_co2_t[unit, -1] == pytest.approx(5 * tonnes_per_mmbtu)
    for mw in (units.min_mw, (units.min_mw + units.max_mw) / 2, units.max_mw):
        added = unit_cost_rates(priced.generators.cost, mw) - unit_cost_rates(units.cost, mw)
        np.testing.assert_allclose(added, 50 * unit_cost_rates(units.co2, mw), atol=1e-6)
    added = priced.commitment.start_cost - plain.commitment.start_cost
    np.testing.assert_allclose(added, 50 * plain.commitment.start_co2_t)
