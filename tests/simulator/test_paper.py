import numpy as np
import pytest

from cases.study.toml_file import built_in_studies
from simulator import load_study
from simulator.paper.table_one import ROWS, in_sample
from simulator.paper.windows import saving_percent, solve_strictly
from simulator.paper.winds import authors_winds
from tests.helpers import SHARED, needs_shared

# From a separate implementation of the model, on the authors' scenarios.
WITH_EQUATION_4 = [1.59, 2.32, 1.87, 2.98, 2.06, 0.37, 3.51, 0.43, 0.90, 1.08, 0.23, 3.41]
WITHOUT_IT = [1.59, 3.99, 1.87, 2.98, 2.06, 0.37, 4.03, 0.43, 1.17, 3.17, 0.23, 3.49]


@needs_shared
def test_table_one_matches_a_separate_implementation():
    power = authors_winds(SHARED / "data" / "danish-scenarios").power
    rows = [in_sample(row, power) for row in ROWS]
    assert [row["saving_percent"] for row in rows] == pytest.approx(WITH_EQUATION_4, abs=0.006)
    assert [row["without_equation_4_percent"] for row in rows] == pytest.approx(
        WITHOUT_IT, abs=0.006
    )


def test_flat_wind_leaves_only_the_saving_of_dropping_equation_4():
    window = "four-bus", {}, np.full((1, 12, 1), 0.5), np.ones(12)
    rigid = solve_strictly(*window, 0.0)
    assert rigid.generation_cost == pytest.approx(0.1 * 70**2 + 20 * 70)
    assert saving_percent(rigid, solve_strictly(*window, 0.1)) == pytest.approx(0, abs=1e-6)
    ceiling = solve_strictly(*window, 0.1, conserves_energy=False)
    assert ceiling.generation_cost == pytest.approx(0.1 * 60**2 + 20 * 60)


@pytest.mark.parametrize("name", built_in_studies())
def test_built_in_studies_load_without_a_warning(name):
    assert [note for note in load_study(name).notes if "rts-gmlc: left out are" not in note] == []
