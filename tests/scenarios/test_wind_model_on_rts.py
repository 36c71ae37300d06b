"""Forecast quality and long sampled paths, against the RTS-GMLC series itself."""

import numpy as np
import pytest
import scoringrules

from scenarios import WindModel, sample_path

HOUR, DAY = 12, 288
START = 91 * DAY


def stream(seed):
    return lambda hour: np.random.default_rng([seed, hour])


def changes(series, steps):
    return series[steps:] - series[:-steps]


def autocorrelation(series, steps):
    return np.mean([np.corrcoef(farm[steps:], farm[:-steps])[0, 1] for farm in series.T])


@pytest.fixture(scope="module")
def history(rts_wind_per_unit):
    return rts_wind_per_unit[START - 60 * DAY : START]


@pytest.fixture(scope="module")
def model(history):
    return WindModel.fit(history, steps_per_hour=HOUR, horizon=HOUR)


@pytest.fixture(scope="module")
def april(model, rts_wind_per_unit):
    """Scenarios (hour, scenario, lead, farm), outcomes (hour, lead, farm), values before."""
    generator = np.random.default_rng(0)
    outcomes = rts_wind_per_unit[START:].reshape(-1, HOUR, 4)
    scenarios = []
    for outcome in outcomes:
        scenarios.append(model.draw(generator.standard_normal((200, HOUR * 4))))
        model = model.learn(outcome)
    return np.array(scenarios), outcomes, rts_wind_per_unit[START - 1 : -1 : HOUR]


@pytest.fixture(scope="module")
def year(model):
    return sample_path(model, 8760, stream(1))


def test_crps_beats_dressed_persistence(april, history):
    scenarios, outcomes, before = april
    origins = np.random.default_rng(1).integers(len(history) - HOUR, size=scenarios.shape[:2])
    errors = history[origins[..., None] + np.arange(1, HOUR + 1)] - history[origins][:, :, None]
    dressed = np.clip(before[:, None, None] + errors, 0, 1)
    ours, theirs = (
        scoringrules.crps_ensemble(outcomes, np.moveaxis(each, 1, -1)).mean()
        for each in (scenarios, dressed)
    )
    assert ours < 0.85 * theirs


def test_fleet_energy_is_calibrated(april):
    scenarios, outcomes, _ = april
    rank = (scenarios.sum((2, 3)) < outcomes.sum((1, 2))[:, None]).mean(1)
    # Three standard errors of a frequency in 720 hours.
    assert np.mean((rank >= 0.05) & (rank <= 0.95)) == pytest.approx(0.9, abs=0.034)
    assert np.mean(rank < 0.05) == pytest.approx(0.05, abs=0.025)
    assert np.mean(rank < 0.01) == pytest.approx(0.01, abs=0.012)


def test_scenarios_are_as_smooth_as_the_wind(april):
    scenarios, outcomes, _ = april
    drawn, real = np.abs(np.diff(scenarios, axis=2)), np.abs(np.diff(outcomes, axis=1))
    assert drawn.mean() == pytest.approx(real.mean(), rel=0.15)


def test_a_year_keeps_the_level(year, history):
    np.testing.assert_allclose(year.mean(0), history.mean(0), atol=0.06)
    np.testing.assert_allclose(year.std(0), history.std(0), rtol=0.1)
    assert np.mean(year < 0.05) == pytest.approx(np.mean(history < 0.05), abs=0.06)
    assert np.mean(year > 0.9) == pytest.approx(np.mean(history > 0.9), abs=0.04)


@pytest.mark.parametrize("steps", [1, HOUR])
def test_a_year_keeps_the_variability(year, history, steps):
    drawn, real = changes(year, steps), changes(history, steps)
    np.testing.assert_allclose(np.abs(drawn).mean(0), np.abs(real).mean(0), rtol=0.15)
    assert drawn.std() == pytest.approx(real.std(), rel=0.25)


def test_a_year_keeps_the_correlation(year, history):
    np.testing.assert_allclose(np.corrcoef(year.T), np.corrcoef(history.T), atol=0.12)
    for steps, tolerance in [(HOUR, 0.02), (6 * HOUR, 0.1), (DAY, 0.15)]:
        expected = pytest.approx(autocorrelation(history, steps), abs=tolerance)
        assert autocorrelation(year, steps) == expected


def test_a_path_continues_the_history_and_starts_every_longer_one(model, year, history):
    day = sample_path(model, 24, stream(1))
    np.testing.assert_array_equal(day, year[:DAY])
    assert np.abs(day[0] - history[-1]).max() < 0.1
    assert np.abs(sample_path(model, 24, stream(2)) - day).mean() > 0.01


def test_a_solar_path_keeps_its_nights(rts_solar_per_unit):
    history = rts_solar_per_unit[: 20 * DAY]
    model = WindModel.fit(history, steps_per_hour=HOUR, horizon=HOUR)
    days = sample_path(model, 30 * 24, stream(1)).reshape(30, DAY, 2)
    assert not days[:, : 5 * HOUR].any()
    assert not days[:, 19 * HOUR :].any()
    assert days.mean() == pytest.approx(history.mean(), rel=0.15)
