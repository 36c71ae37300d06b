import numpy as np
import pytest
import scoringrules
from scipy.special import ndtr, ndtri

from scenarios import draw_normals, reduce_scenarios
from scenarios.baselines import DressedPersistence, last_values
from scenarios.given_quantiles import QuantileModel
from scenarios.scores import Scoreboard, energy_score, variogram_score


@pytest.mark.parametrize("method", ["latin", "sobol"])
def test_even_sampling_puts_one_point_in_each_stratum(method):
    normals = draw_normals(method, 64, 40, np.random.default_rng(0))
    strata = np.sort(np.floor(ndtr(normals) * 64), axis=0)
    assert (strata == np.arange(64)[:, None]).all()


@pytest.mark.parametrize("method", ["random", "latin", "sobol"])
def test_each_row_is_standard_normal(method):
    rng = np.random.default_rng(1)
    rows = np.array([draw_normals(method, 5, 3, rng)[4] for _ in range(1500)])
    assert rows.mean(axis=0) == pytest.approx(0, abs=0.1)
    assert np.cov(rows.T) == pytest.approx(np.eye(3), abs=0.12)


def test_reduction_worked_out_on_paper():
    # The median, 2, comes first. Of the rest, 11 brings the mean distance down most.
    values = np.array([[0.0], [1], [2], [10], [11], [12]])
    kept, weights = reduce_scenarios(values, np.array([0.1, 0.1, 0.4, 0.1, 0.2, 0.1]), 2)
    assert kept.tolist() == [2, 4]
    assert weights == pytest.approx([0.6, 0.4])


def test_reduction_keeps_no_copies():
    kept, weights = reduce_scenarios(np.array([[1.0], [1], [1], [5]]), np.full(4, 0.25), 3)
    assert (kept.tolist(), weights.tolist()) == ([0, 3], [0.75, 0.25])


def test_multivariate_scores_match_the_library():
    rng = np.random.default_rng(2)
    members, observed, equal = rng.random((30, 6)), rng.random(6), np.full(30, 1 / 30)
    expected = scoringrules.es_ensemble(observed, members)
    assert energy_score(members, equal, observed) == pytest.approx(expected)
    expected = scoringrules.vs_ensemble(observed, members) / 30
    found = variogram_score(members, equal, observed, np.triu_indices(6, 1))
    assert found == pytest.approx(expected)


@pytest.mark.parametrize(("weights", "crps"), [([0.5, 0.5], 0.1), ([0.25, 0.75], 0.125)])
def test_crps_worked_out_on_paper(weights, crps):
    board = Scoreboard(1, np.ones(1))
    power = np.array([0.2, 0.6])[:, None, None]
    board.add(power, np.array(weights), np.array([[0.4]]), np.random.default_rng(0))
    assert board.figures()["crps"] == pytest.approx(crps)


def test_a_true_forecast_is_calibrated_and_a_narrow_one_is_not():
    rng = np.random.default_rng(3)
    true, narrow = Scoreboard(2, np.ones(2)), Scoreboard(2, np.ones(2))
    for _ in range(1200):
        observed, *members = rng.normal(0.5, 0.1, (41, 2, 2))
        true.add(np.array(members), np.full(40, 1 / 40), observed, rng)
        narrow.add(0.25 + np.array(members) / 2, np.full(40, 1 / 40), observed, rng)
    assert true.figures()["coverage_90"] == pytest.approx(36 / 41, abs=0.03)
    assert true.figures()["rank_histogram_farms"] == pytest.approx([0.1] * 10, abs=0.015)
    assert narrow.figures()["coverage_90"] == pytest.approx(2 * ndtr(1.645 / 2) - 1, abs=0.05)


def test_dressed_persistence_takes_whole_trajectories():
    history = np.array([0.1, 0.2, 0.5, np.nan, 0.9, 0.8, 0.4])[:, None]
    drawn = DressedPersistence(history, 2).draw(np.array([0.7]), 50, np.random.default_rng(0))
    assert {tuple(path) for path in drawn[:, :, 0].round(6)} == {(0.8, 1.0), (0.6, 0.2)}
    assert last_values(history[:4]) == [0.5]


def test_given_quantiles_are_the_marginals_and_their_errors_set_the_copula():
    rng = np.random.default_rng(4)
    levels = np.array([0.1, 0.5, 0.9])
    quantiles = np.broadcast_to(0.5 + 0.1 * ndtri(levels), (600, 2, 2, 3))
    correlation = np.kron([[1, 0.9], [0.9, 1]], [[1, -0.6], [-0.6, 1]])
    observed = rng.multivariate_normal(np.full(4, 0.5), 0.01 * correlation, 600).reshape(600, 2, 2)
    model = QuantileModel.blank(levels, 2, 2).learn(quantiles, observed)
    drawn = model.draw(quantiles[0], draw_normals("sobol", 4096, 4, rng)).reshape(-1, 4)
    wanted = np.array([0.01, 0.1, 0.3, 0.9])
    assert np.quantile(drawn[:, 3], wanted) == pytest.approx(0.5 + 0.1 * ndtri(wanted), abs=0.004)
    assert np.corrcoef(drawn.T) == pytest.approx(correlation, abs=0.08)
