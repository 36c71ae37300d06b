import pickle

import numpy as np
import pytest

from scenarios import ShortHistoryError, WindModel, sample_path

HOUR, DAY = 12, 288


@pytest.fixture
def wind(rts_wind_per_unit):
    return rts_wind_per_unit[: 20 * DAY].copy()


def fit(history, steps_per_hour=HOUR, horizon=HOUR):
    return WindModel.fit(history, steps_per_hour=steps_per_hour, horizon=horizon)


def draw(model, count=400):
    normals = np.random.default_rng(0).standard_normal((count, model.horizon * model.farms))
    scenarios = model.draw(normals)
    assert scenarios.shape == (count, model.horizon, model.farms)
    assert np.all((scenarios >= 0) & (scenarios <= 1))
    return scenarios


@pytest.mark.parametrize("limit", [0.0, 1.0])
def test_days_at_a_limit_are_expected_to_last_and_then_left_behind(wind, limit):
    stuck = fit(wind[: 15 * DAY]).learn(np.full((5 * DAY, 4), limit))
    assert np.abs(np.median(draw(stuck), axis=0) - limit).max() < 0.01
    ramp = np.linspace(limit, 0.5, 3 * HOUR)[:, None] + np.zeros(4)
    scenarios = draw(stuck.learn(ramp))
    assert np.abs(np.median(scenarios[:, 0], axis=0) - 0.5).max() < 0.05
    assert scenarios[:, -1].std(0).min() > 0.02


def test_a_dead_farm_stays_dead_beside_live_ones(wind):
    wind[:, 1] = 0
    model = fit(wind)
    scenarios = draw(model)
    assert scenarios[..., 1].mean() < 0.002
    assert scenarios[:, -1, [0, 2, 3]].std(0).min() > 0.002
    path = sample_path(model, 200, np.random.default_rng)
    assert path[:, 1].mean() < 0.002
    assert path[:, [0, 2, 3]].std(0).min() > 0.1


@pytest.mark.parametrize("level", [0.0, 0.4, 1.0])
def test_a_constant_history_is_continued(level):
    assert np.abs(draw(fit(np.full((4 * DAY, 2), level))) - level).max() < 0.01


def test_identical_farms_move_as_one(wind):
    scenarios = draw(fit(wind[:, [0, 0, 1]]))
    for lead in range(HOUR):
        assert np.corrcoef(scenarios[:, lead, :2].T)[0, 1] > 0.99


def pinball_loss(history, observed, truth):
    """The mean loss of hourly forecasts of `truth`, by a model that is shown `observed`."""
    probabilities = np.linspace(0.05, 0.95, 10)[:, None, None] + np.zeros((HOUR, 4))
    model, losses = fit(history), []
    for now in range(0, len(truth), HOUR):
        error = truth[now : now + HOUR] - model.quantiles(probabilities)
        losses.append(error * (probabilities - (error < 0)))
        model = model.learn(observed[now : now + HOUR])
    return np.mean(losses)


def test_scattered_and_long_gaps_cost_little_skill(wind):
    holed, start = wind.copy(), 14 * DAY
    holed[np.random.default_rng(1).random(wind.shape) < 0.02] = np.nan
    holed[: 3 * DAY, 0] = holed[9 * DAY : 10 * DAY] = np.nan
    whole = pinball_loss(wind[:start], wind[start:], wind[start:])
    assert pinball_loss(holed[:start], holed[start:], wind[start:]) < 1.05 * whole


def test_uncertainty_grows_to_the_climate_while_a_farm_is_unseen(wind):
    model = fit(wind)
    blind = [model.learn(np.full((steps, 4), np.nan)) for steps in (0, HOUR, 6 * HOUR, 5 * DAY)]
    spread = np.array([draw(each, 2000)[:, 0].std(0) for each in blind])
    assert np.all(np.diff(spread, axis=0) > 0)
    np.testing.assert_allclose(spread[-1], wind.std(0), rtol=0.1)


def test_a_history_may_end_in_a_gap(wind):
    wind[-2:, 0] = np.nan
    assert abs(np.median(draw(fit(wind))[:, 0, 0]) - wind[-3, 0]) < 0.1


def test_a_hundred_farms_with_three_days_keep_a_definite_covariance(rts_wind_per_unit):
    stretches = [rts_wind_per_unit[day * DAY : (day + 3) * DAY : 3] for day in range(0, 100, 4)]
    model = fit(np.hstack(stretches), 4, 4)
    factor = model.plain.copula.correlate(np.eye(400)).transpose(1, 0, 2).reshape(400, 400)
    covariance = factor.T @ factor
    np.testing.assert_allclose(np.diag(covariance), 1, atol=1e-6)
    assert np.linalg.eigvalsh(covariance).min() > 1e-10
    assert np.median(draw(model)[:, -1].std(0)) > 0.01


def test_solar_is_dark_at_night_and_foresees_the_dawn(rts_solar_per_unit):
    now = 20 * DAY
    model = fit(rts_solar_per_unit[:now])
    dawns = []
    for start in range(now, now + 5 * DAY, HOUR):
        scenarios, actual = draw(model, 100), rts_solar_per_unit[start : start + HOUR]
        if not 5 <= start % DAY // HOUR <= 18:
            assert not scenarios.any()
        if not rts_solar_per_unit[start - 1].any() and actual[-1].min() > 0.05:
            dawns.append(scenarios[:, -1].mean() / actual[-1].mean())
        model = model.learn(actual)
    assert len(dawns) >= 3
    assert 0.7 < np.median(dawns) < 1.3


@pytest.mark.parametrize(("steps_per_hour", "horizon"), [(1, 1), (1, 30), (12, 5), (60, 60)])
def test_any_step_length_and_horizon(wind, steps_per_hour, horizon):
    times = np.arange(5 * 24 * steps_per_hour) * HOUR / steps_per_hour
    history = np.interp(times, np.arange(len(wind)), wind[:, 0])[:, None]
    model = fit(history, steps_per_hour, horizon)
    assert abs(np.median(draw(model)[:, 0]) - history[-1, 0]) < 0.15
    assert sample_path(model, 3, np.random.default_rng).shape == (3 * steps_per_hour, 1)


def test_too_little_history_is_refused_with_the_amount_needed(wind):
    wind[2 * DAY :, 2] = np.nan
    with pytest.raises(ShortHistoryError, match=r"2\.00 days.*needs 3") as caught:
        fit(wind)
    error = pickle.loads(pickle.dumps(caught.value))
    assert (error.farm, error.needed_days, error.found_days) == (2, 3, 2)
    with pytest.raises(ShortHistoryError):
        fit(wind[:0])


def test_a_stored_model_carries_on_exactly(wind):
    model = fit(wind[: 5 * DAY])
    stored, later = pickle.loads(pickle.dumps(model)), wind[5 * DAY : 6 * DAY]
    np.testing.assert_array_equal(draw(stored.learn(later)), draw(model.learn(later)))


def test_wrong_arguments_are_named(wind):
    model = fit(wind[: 3 * DAY])
    with pytest.raises(ValueError, match="observed"):
        model.learn(wind[:HOUR, :3])
    with pytest.raises(ValueError, match="guide"):
        model.learn(wind[:HOUR], wind[:HOUR])
    with pytest.raises(ValueError, match="normals"):
        model.draw(np.zeros((5, HOUR)))
    with pytest.raises(ValueError, match="uniforms"):
        model.quantiles(np.full((1, HOUR, 4), 1.5))
    with pytest.raises(ValueError, match="horizon"):
        fit(wind, horizon=0)
