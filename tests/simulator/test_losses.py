"""The DC OPF with losses. A line with r = 0.02 per unit of 100 MVA loses f² / 5,000 MW."""

import pandas as pd
import pytest

from optimizer.engines import lossy
from optimizer.errors import SolveError
from simulator import InputError, opf
from tests.helpers import SHARED, branch, bus, case_text, gen, needs_shared, poly


def resistive(*ends, **keys):
    row = branch(*ends, **keys)
    row[2] = 0.02
    return row


def solved(folder, *tables):
    path = folder / f"case{len(list(folder.iterdir()))}.m"
    path.write_text(case_text(*tables))
    return opf(path, losses=True)


@pytest.mark.parametrize("price", [20, -20])
def test_a_line_loses_what_its_flow_does_at_any_price(tmp_path, price):
    """A flow of 100 MW at the middle takes 101 and gives 99."""
    found = solved(tmp_path, [bus(1), bus(2, 99)], [gen(1)], [resistive(1, 2)], [poly(price, 0)])
    assert (found["objective"], found["loss_mw"]) == pytest.approx((101 * price, 2))
    assert found["lmp"]["2"] == pytest.approx(price * 1.02 / 0.98, rel=1e-4)
    assert list(found["lmp_parts"]["congestion"].values()) == pytest.approx([0, 0], abs=1e-3)


def test_the_marginal_loss_splits_the_load_between_two_linear_units(tmp_path):
    """The far unit gives way where (1 + f / 5,000) / (1 − f / 5,000) = 51 / 49, at f = 100."""
    tables = [bus(1), bus(2, 300)], [gen(1), gen(2)], [resistive(1, 2)], [poly(49, 0), poly(51, 0)]
    assert list(solved(tmp_path, *tables)["dispatch_mw"].values()) == pytest.approx(
        [101, 201], abs=0.01
    )


def meshed(folder, order=(0, 1, 2), load=150):
    buses = [bus(1), bus(2, 30), bus(3, load)]
    lines = [resistive(1, 2), resistive(2, 3), resistive(1, 3, rate=80)]
    costs = [poly(10, 0), poly(0.05, 30, 0)]
    return solved(folder, [buses[at] for at in order], [gen(1), gen(2)], lines, costs)


def test_behind_a_full_line_a_price_is_the_cost_of_one_more_mw_whatever_the_reference(tmp_path):
    found = meshed(tmp_path)
    more, less = (meshed(tmp_path, load=150 + step)["objective"] for step in (0.1, -0.1))
    assert found["lmp"]["3"] == pytest.approx((more - less) / 0.2, rel=1e-4)
    assert abs(found["lmp_parts"]["congestion"]["1"]) > 10
    other = meshed(tmp_path, order=(2, 0, 1))
    assert other["objective"] == pytest.approx(found["objective"])
    for name, part in found["lmp_parts"].items():
        assert other["lmp_parts"][name] == pytest.approx(part, abs=1e-3)


def test_losses_that_do_not_settle_are_an_error(tmp_path, monkeypatch):
    monkeypatch.setattr(lossy, "_MOST_ROUNDS", 2)
    with pytest.raises(SolveError, match="did not settle"):
        meshed(tmp_path)


def test_another_solver_is_refused():
    with pytest.raises(InputError, match="Leave out solver"):
        opf("case9", losses=True, solver="highs")


@needs_shared
def test_the_reference_optima():
    for row in pd.read_csv(SHARED / "losses/optima.csv").head(12).itertuples():
        found = opf(row.case, losses=True)
        assert found["objective"] == pytest.approx(row.cost_per_hour, rel=2e-4)
        assert found["loss_mw"] == pytest.approx(row.loss_mw, rel=0.02)
