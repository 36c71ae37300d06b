"""The load model, on made-up hourly cycles with noise of a known kind."""

import numpy as np
import pytest

from scenarios import ShortHistoryError
from scenarios.load_model import LoadModel
from scenarios.sampling import draw_levels

PER_HOUR, DAY = 2, 48
LEVELS = (np.arange(100) + 0.5) / 100


def made_up(days, noise=1.0, zones=2, seed=0):
    """Load and wind. `noise` may vary by step."""
    rng, steps = np.random.default_rng(seed), np.arange(days * DAY)
    shocks = 0.002 * np.reshape(noise, (-1, 1)) * rng.standard_t(5, (len(steps), zones))
    shocks += shocks[:, :1]
    for step in steps[1:]:
        shocks[step] += 0.9 * shocks[step - 1]
    cycle = 0.4 + 0.1 * np.sin(2 * np.pi * steps / DAY)
    return cycle[:, None] + shocks, rng.uniform(0.3, 0.7, len(steps))


def fit(load, wind, days, leads=range(PER_HOUR)):
    past = slice(days * DAY)
    size = np.ones(load.shape[1])
    return LoadModel(load[past], wind[past], size, steps_per_hour=PER_HOUR, leads=leads)


def hours_inside(load, wind, days, lead=0):
    """For each hour after the history, whether the central 90% held its energy."""
    model, inside = fit(load, wind, days, range(lead, lead + PER_HOUR)), []
    for step in range(days * DAY, len(load) - lead - PER_HOUR + 1, PER_HOUR):
        ahead = slice(step, step + lead + PER_HOUR)
        drawn = model.draw(LEVELS, np.tile(wind[ahead], (len(LEVELS), 1)))
        low, high = np.quantile(drawn[:, lead:].sum(axis=(1, 2)), [0.05, 0.95], method="hazen")
        inside.append(low <= load[ahead][lead:].sum() <= high)
        model.learn(load[step : step + PER_HOUR], wind[step : step + PER_HOUR])
    return np.array(inside)


@pytest.mark.parametrize(("factor", "lead"), [(1, 0), (1, 3), (3, 0), (1 / 3, 0)])
def test_coverage_holds_when_the_noise_changes_after_the_history(factor, lead):
    noise = np.where(np.arange(34 * DAY) < 20 * DAY, 1, factor)
    assert 0.87 <= hours_inside(*made_up(34, noise), 20, lead).mean() <= 0.93


def test_coverage_holds_in_the_noisy_hours_of_the_day_too():
    is_noisy = np.arange(60 * DAY) % DAY < DAY / 4
    inside = hours_inside(*made_up(60, np.where(is_noisy, 4, 1)), 20)
    assert 0.84 <= inside[is_noisy[20 * DAY :: PER_HOUR]].mean() <= 0.96


def test_load_that_follows_the_wind_does_so_in_the_scenarios():
    load, wind = made_up(20)
    model = fit(load - 0.1 * wind[:, None], wind, 20)
    calm, windy = model.draw(np.full(2, 0.5), np.array([[0.3, 0.3], [0.7, 0.7]]))
    assert windy - calm == pytest.approx(-0.04, abs=0.005)


def test_learning_in_pieces_is_the_same_as_fitting_at_once():
    load, wind = made_up(8)
    load[100:130, 0] = wind[200:260] = np.nan
    leads = range(DAY + 6)  # further than yesterday can tell
    model = fit(load, wind, 4, leads)
    for piece in np.array_split(np.arange(4 * DAY, 8 * DAY), 37):
        model.learn(load[piece], wind[piece])
    winds = np.full((len(LEVELS), len(leads)), 0.5)
    drawn = model.draw(LEVELS, winds)
    assert np.isfinite(drawn).all()
    assert np.array_equal(drawn, fit(load, wind, 8, leads).draw(LEVELS, winds))


def test_a_meter_fault_does_not_come_back_as_a_scenario():
    load, wind = made_up(30)
    load[7 * DAY + 11] = 0.0
    drawn = fit(load, wind, 30).draw(np.linspace(0, 1, 1000), np.full((1000, PER_HOUR), 0.5))
    assert np.abs(drawn - np.median(drawn, axis=0)).max() < 0.1


def test_a_flat_load_stays_flat():
    model = fit(np.full((5 * DAY, 1), 0.5), made_up(5)[1], 5)
    assert model.draw(LEVELS, np.zeros((len(LEVELS), PER_HOUR))) == pytest.approx(0.5)


def test_too_short_a_history_is_refused():
    with pytest.raises(ShortHistoryError):
        fit(*made_up(2), 2)


def test_no_scenario_stands_further_out_than_its_weight():
    levels = draw_levels("sobol", 10, np.random.default_rng(0))
    assert np.sort(levels) == pytest.approx(np.arange(0.05, 1, 0.1))
