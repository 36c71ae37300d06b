"""The report's picture of the network."""

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from cases.networks.library import load_case
from simulator import check_ac, load_results, simulate
from simulator.report.network_layout import layout, parted
from tests.simulator.test_ac import ac_case, study_of


def test_a_lattice_is_laid_out_as_a_lattice():
    cells = np.arange(15 * 20).reshape(15, 20)
    start = np.concatenate([cells[:-1].ravel(), cells[:, :-1].ravel()])
    end = np.concatenate([cells[1:].ravel(), cells[:, 1:].ravel()])
    apart = pdist(layout(cells.size, start, end))
    assert np.corrcoef(apart, pdist(np.argwhere(cells >= 0)))[0, 1] > 0.98
    assert apart.min() > 0.5


@pytest.mark.parametrize(
    ("buses", "start", "end"),
    [(1, [], []), (2, [], []), (2, [0, 0], [1, 1]), (6, [0, 0, 0, 4], [1, 2, 3, 5])],
)
def test_islands_twins_and_lone_buses_get_places_of_their_own(buses, start, end):
    place = layout(buses, np.array(start, dtype=int), np.array(end, dtype=int))
    assert np.isfinite(place).all()
    assert pdist(place).min(initial=1) > 0.5


def test_coordinates_come_with_rts_gmlc():
    given = load_case("rts-gmlc").coordinates
    assert given[0] == pytest.approx([-113.8356, 33.3961], abs=1e-4)
    drawn, width = parted(given), np.ptp(given[:, 0])
    assert pdist(given).min() < 0.002 * width < 0.02 * width < pdist(drawn).min()
    assert np.abs(drawn - given).max() < 0.05 * width


def test_what_the_picture_marks(tmp_path):
    results = simulate(study_of(tmp_path, ac_case(45)), tmp_path / "run")
    check_ac(results.folder)
    traces = {t.name: t for t in load_results(results.folder).figures()["network"].data}
    place = np.column_stack([traces["bus"].x, traces["bus"].y])
    prices = results.prices["planned_lmp"].xs("stochastic", level="policy").mean()
    np.testing.assert_allclose(traces["bus"].marker.color, prices, rtol=1e-6)
    assert traces["wind farm"].x.tolist() == place[[3, 2], 0].tolist()
    (flexible,) = (trace for name, trace in traces.items() if str(name).startswith("flexible load"))
    assert flexible.x.tolist() == place[[1, 2], 0].tolist()
    assert traces["full over 50%"].x[:2].tolist() == place[[0, 2], 0].tolist()
    assert traces["AC voltage, also in the case"].hovertext[0].startswith("bus2: high voltage in 8")


def test_one_price_gets_no_colour_scale(tmp_path):
    study = study_of(tmp_path, ac_case(0))
    figure = simulate(study).figures()["network"]
    assert not any(trace.marker.colorbar.title.text for trace in figure.data)
    assert "$/MWh at every bus" in figure.layout.title.text
