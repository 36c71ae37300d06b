"""The day-ahead model on a process whose true distribution is known, and on hard cases."""

import numpy as np
import pytest
from scipy.signal import lfilter

from scenarios import draw_normals
from scenarios.day_ahead import baselines
from scenarios.day_ahead.inputs import Known
from scenarios.day_ahead.model import DayAheadForecast
from scenarios.day_ahead.reduction import representatives

LEADS, KEEP, DEVIATION, TOGETHER = 24, 0.8, 0.08, 0.6


def process(days, seed=0):
    """Two farms that follow a guide, but for errors that are AR(1) and correlated."""
    rng, hours = np.random.default_rng(seed), 24 * days
    guide = 0.5 + 0.2 * np.sin(np.cumsum(rng.normal(0, 0.3, (hours, 2)), axis=0))
    shocks = rng.multivariate_normal([0, 0], [[1, TOGETHER], [TOGETHER, 1]], hours)
    return guide + DEVIATION * lfilter([np.sqrt(1 - KEEP**2)], [1, -KEEP], shocks, axis=0), guide


def known_at(now, wind, guide=None, leads=LEADS):
    latest = np.vstack([np.full(wind.shape[1], np.nan), wind[:now]])
    guide = np.full(wind.shape, np.nan) if guide is None else guide
    return Known(wind[:now], latest, guide[: now + leads])


def drawn(known, count=512):
    size = known.point_forecast.size - known.means.size
    return DayAheadForecast(known).draw(
        draw_normals("sobol", count, size, np.random.default_rng(1))
    )


def test_it_finds_the_mean_the_spread_and_the_dependence():
    (wind, guide), now = process(201), 4800
    power, lasting = drawn(known_at(now, wind, guide)), KEEP ** np.arange(1, LEADS + 1)[:, None]
    mean = guide[now:] + lasting * (wind - guide)[now - 1]
    assert np.abs(power.mean(axis=0) - mean).mean() < DEVIATION / 5
    assert power.std(axis=0) / (DEVIATION * np.sqrt(1 - lasting**2)) == pytest.approx(1, abs=0.2)
    assert np.corrcoef(power[:, 12].T)[0, 1] == pytest.approx(TOGETHER, abs=0.1)
    assert np.corrcoef(power[:, 12:14, 0].T)[0, 1] == pytest.approx(KEEP, abs=0.07)


def test_the_days_energy_is_calibrated():
    wind, guide = process(160)
    inside = []
    for now in range(24 * 60, 24 * 160, 24):
        energy = drawn(known_at(now, wind, guide), 128).sum(axis=(1, 2))
        inside.append(0.05 < np.mean(energy < wind[now : now + LEADS].sum()) < 0.95)
    assert 0.83 <= np.mean(inside) <= 0.97


def test_it_widens_where_the_guide_ends_and_after_a_gap():
    (wind, guide), now = process(61), 1440
    whole = drawn(known_at(now, wind, guide)).std(axis=0)
    guide[now + 12 :, 0] = wind[now - 30 : now, 1] = np.nan
    ratio = drawn(known_at(now, wind, guide)).std(axis=0) / whole
    assert ratio[:12, 0] == pytest.approx(1, abs=0.15)
    assert ratio[16:, 0].min() > 1.4
    assert ratio[0, 1] > 1.3


@pytest.mark.parametrize("days", [3, 40])
def test_solar_is_dark_at_night_and_a_dead_farm_stays_dead(days):
    sun = np.maximum(np.sin((np.arange(24 * (days + 2)) - 6) * np.pi / 12), 0).round(9)
    clear = np.repeat(np.random.default_rng(0).uniform(0.5, 0.9, days + 2), 24)
    wind = np.column_stack([sun * clear, 0 * sun, process(days + 2)[0][:, 0]])
    power = drawn(known_at(24 * days, wind, leads=48))
    assert not power[:, sun[:48] == 0, 0].any()
    assert power[:, [12, 36], 0].mean(axis=0) == pytest.approx(wind[12:-48:24, 0].mean(), abs=0.1)
    assert power[..., 1].max() < 0.02


@pytest.mark.parametrize("hours", [24, 71, 500])
def test_short_histories_full_of_gaps_give_scenarios(hours):
    wind, guide = process(25)
    rng = np.random.default_rng(2)
    wind[rng.random(wind.shape) < 0.3] = guide[rng.random(wind.shape) < 0.3] = np.nan
    known = known_at(hours, wind, guide, leads=48)
    assert drawn(known).std(axis=0).min() > 0.01
    for rival in baselines.climatology, baselines.dressed_forecast, baselines.dressed_persistence:
        assert np.isfinite(rival(known)).all()


def test_the_dressed_forecast_adds_each_earlier_days_errors():
    wind, guide = process(4)
    expected = guide[72:] + (wind - guide)[:72].reshape(3, 24, 2)
    assert baselines.dressed_forecast(known_at(72, wind, guide)) == pytest.approx(expected)


@pytest.mark.parametrize("count", [1, 5, 10, 100])
def test_a_reduced_set_keeps_the_mean_the_spread_and_the_low_tail(count):
    size = np.array([100.0, 40.0])
    many = np.maximum(drawn(known_at(1440, process(61)[0])) - 0.35, 0)  # often calm
    few, probability = representatives(many, size, count)
    assert (len(few), probability.sum()) == (count, pytest.approx(1))
    assert few.min() >= 0
    assert np.tensordot(probability, few, 1) == pytest.approx(many.mean(axis=0), abs=1e-3)
    if count > 1:
        fleet, energy = few @ size, (many @ size).sum(axis=1)
        spread = np.sqrt(probability @ (fleet - probability @ fleet) ** 2).mean()
        assert spread == pytest.approx((many @ size).std(axis=0).mean(), rel=0.1)
        assert fleet[0].sum() < np.quantile(energy, 1 / count)
