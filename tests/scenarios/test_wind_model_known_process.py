"""The model against an autoregression, whose predictive distribution is known exactly."""

import numpy as np
import pytest
from scipy.signal import lfilter
from scipy.special import ndtr, ndtri

from scenarios import WindModel

HOUR, DAY = 4, 96
MEMORY, SHOCK = 0.9, 0.03
LEADS = np.arange(1, HOUR + 1)
ERROR_DEVIATION = SHOCK * np.sqrt((1 - MEMORY ** (2 * LEADS)) / (1 - MEMORY**2))


def series_from(shocks):
    return 0.5 + lfilter([SHOCK], [1, -MEMORY], shocks, axis=0)


def gaussian_series(days, correlation, seed=0):
    covariance = [[1, correlation], [correlation, 1]]
    generator = np.random.default_rng(seed)
    return series_from(generator.multivariate_normal([0, 0], covariance, days * DAY))


def fit(history, **options):
    return WindModel.fit(history, steps_per_hour=HOUR, horizon=HOUR, **options)


def normals(model, count=4000):
    return np.random.default_rng(1).standard_normal((count, model.horizon * model.farms))


def quantiles(model, probabilities, guide=None):
    uniforms = np.multiply.outer(probabilities, np.ones((model.horizon, model.farms)))
    return model.quantiles(uniforms, guide)


def score_correlation(model):
    return np.corrcoef(ndtri(model.uniforms(normals(model, 20000))).reshape(20000, -1).T)


def guides_from(forecast):
    ahead = np.minimum(np.arange(len(forecast))[:, None] + np.arange(HOUR + 1), len(forecast) - 1)
    return forecast[ahead]


@pytest.fixture(scope="module")
def series():
    return gaussian_series(70, 0.6)


@pytest.fixture(scope="module")
def model(series):
    return fit(series[: 60 * DAY])


def test_quantiles_are_those_of_the_process(model, series):
    probabilities = np.array([0.05, 0.25, 0.5, 0.75, 0.95])
    misses = []
    for now in range(60 * DAY, 70 * DAY, HOUR):
        mean = 0.5 + np.outer(MEMORY**LEADS, series[now - 1] - 0.5)
        found = (quantiles(model, probabilities) - mean) / ERROR_DEVIATION[:, None]
        misses.append(found - ndtri(probabilities)[:, None, None])
        model = model.learn(series[now : now + HOUR])
    assert np.abs(np.mean(misses, axis=0)).max() < 0.15
    assert np.abs(misses).mean() < 0.2


def test_copula_has_the_correlation_of_the_process(model):
    early, late = np.minimum.outer(LEADS, LEADS), np.maximum.outer(LEADS, LEADS)
    by_lead = MEMORY ** (late - early) * ERROR_DEVIATION[early - 1] / ERROR_DEVIATION[late - 1]
    expected = np.kron(by_lead, [[1, 0.6], [0.6, 1]])
    np.testing.assert_allclose(score_correlation(model), expected, atol=0.06)


def test_copula_follows_a_change_of_correlation(model):
    assert score_correlation(model.learn(gaussian_series(80, -0.6, seed=2)))[0, 1] < -0.4


def test_marginals_take_the_skew_of_the_errors():
    shocks = np.random.default_rng(3).exponential(size=(60 * DAY, 1)) - 1
    low, median, high = quantiles(fit(series_from(shocks)), [0.05, 0.5, 0.95])[:, 0, 0]
    assert (high - median) / (median - low) > 2.5  # 3.6 for the exponential, 1 if symmetric


def test_uniforms_are_uniform(model):
    uniforms = np.sort(model.uniforms(normals(model)), axis=0)
    assert np.abs(uniforms - np.linspace(0, 1, 4000)[:, None, None]).max() < 0.03


def test_draw_is_the_marginals_of_the_copula(model):
    given = normals(model, 50)
    np.testing.assert_allclose(model.draw(given), model.quantiles(model.uniforms(given)), atol=1e-9)


def test_quantiles_never_cross(model):
    assert np.diff(quantiles(model, ndtr(np.linspace(-9, 9, 200))), axis=0).min() >= 0


def test_first_normal_carries_most_of_the_variance(model):
    variance = (ndtri(model.uniforms(np.eye(8))) ** 2).sum((1, 2))
    assert variance[0] > 0.5 * variance.sum()


def test_learning_does_not_depend_on_how_steps_are_split(model, series):
    later = series[60 * DAY : 62 * DAY].copy()
    later[30:41, 0] = np.nan
    before = model.draw(normals(model, 20))
    in_pieces = model
    for piece in np.split(later, [0, 1, 7, 35, 36, 100]):
        in_pieces = in_pieces.learn(piece)
    at_once = model.learn(later).draw(normals(model, 20))
    np.testing.assert_allclose(in_pieces.draw(normals(model, 20)), at_once, atol=1e-12)
    assert np.abs(at_once - before).max() > 0.01
    np.testing.assert_array_equal(model.draw(normals(model, 20)), before)


def test_an_upwind_farm_foretells_its_neighbour():
    upwind = gaussian_series(30, 0)[:, 0]
    low, high = quantiles(fit(np.column_stack([upwind[1:], upwind[:-1]])), [0.1, 0.9])[:, 0]
    assert (high - low)[1] < 0.5 * (high - low)[0]


def test_a_good_guide_sharpens_only_the_farm_that_has_it(model, series):
    guides = guides_from(series + np.random.default_rng(4).normal(0, 0.005, series.shape))
    guides[..., 1] = np.nan
    now = 60 * DAY
    guided = fit(series[:now], guide=guides[:now])
    low, high = found = quantiles(guided, [0.005, 0.995], guides[now - 1])
    plain = quantiles(model, [0.005, 0.995])
    assert (high - low)[-1, 0] < 0.4 * (plain[1] - plain[0])[-1, 0]
    assert np.all((low < series[now : now + HOUR]) & (series[now : now + HOUR] < high))
    np.testing.assert_allclose(found[..., 1], plain[..., 1])
    np.testing.assert_allclose(quantiles(guided, [0.005, 0.995]), plain)
    # The farm without a guide keeps its dependence between leads.
    expected = score_correlation(model)[1::2, 1::2]
    np.testing.assert_allclose(score_correlation(guided)[1::2, 1::2], expected, atol=0.02)


def test_a_useless_guide_is_ignored(model, series):
    guides = guides_from(gaussian_series(70, 0, seed=5))
    now = 60 * DAY
    found = quantiles(fit(series[:now], guide=guides[:now]), [0.1, 0.5, 0.9], guides[now - 1])
    change = (found - quantiles(model, [0.1, 0.5, 0.9])) / ERROR_DEVIATION[:, None]
    assert np.abs(change).max() < 0.25
