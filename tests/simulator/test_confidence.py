import numpy as np
import pytest

from benchmarks.coverage import PROCESSES, autoregressive, coverage
from simulator.evaluation.confidence import (
    days_to_settle,
    interval_of_mean,
    interval_of_saving,
    interval_of_sum,
)
from simulator.evaluation.savings import verdict


@pytest.mark.parametrize("name", ["independent", "AR(1), 0.5", "AR(1), 0.9", "clustered spikes"])
def test_a_week_is_covered_about_95_percent_of_the_time(name):
    rng = np.random.default_rng(7)
    # 300 trials give a standard error of 1.3 points.
    assert 0.91 <= coverage([PROCESSES[name](rng, 168) for _ in range(300)], rng) <= 0.99


def test_width_follows_the_long_run_variance():
    rng = np.random.default_rng(3)
    widths = [np.ptp(interval_of_sum(autoregressive(rng, 2000, 0.8), rng)) for _ in range(15)]
    assert np.mean(widths) == pytest.approx(2 * 1.96 * np.sqrt(2000 * 1.8 / 0.2), rel=0.15)


def test_short_and_constant_series():
    rng = np.random.default_rng(0)
    assert interval_of_sum(rng.normal(size=47), rng) is None
    assert interval_of_sum(np.full(50, 2.0), rng) == (100, 100)


def test_interval_of_replications():
    assert interval_of_mean(np.array([1.0, 2.0, 3.0])) == pytest.approx((-0.484, 4.484), abs=1e-3)


@pytest.mark.parametrize(
    ("interval", "words"),
    [(None, "too short"), ((-1, 2), "not distinguishable"), ((1, 2), "above"), ((-2, -1), "below")],
)
def test_verdict(interval, words):
    assert verdict(interval).startswith(words)


def test_a_saving_in_every_hour_has_no_negative_bound():
    rng = np.random.default_rng(0)
    cost, saved = np.full(168, 1e4), np.exp(3 * np.sin(np.arange(168) / 30) + rng.normal(size=168))
    assert interval_of_sum(saved, rng)[0] < 0
    assert 0 < interval_of_saving(cost + saved, cost, rng)[0] < saved.sum()
    assert -saved.sum() < interval_of_saving(cost, cost + saved, rng)[1] < 0


def test_one_disastrous_hour_gives_no_absurd_bound():
    rng = np.random.default_rng(0)
    cost, saved = np.full(48, 16e3), rng.normal(100, 100, 48)
    saved[40] = -440e3
    low, high = interval_of_saving(cost, cost - saved, rng)
    assert -(cost - saved).sum() <= low < saved.sum() < high <= (cost - saved).sum()


def test_the_days_that_it_names_usually_settle_the_question():
    rng = np.random.default_rng(0)
    week = rng.normal(size=168)
    week += 0.1 - week.mean()
    days = days_to_settle(week, interval_of_sum(week, rng))
    settled = [interval_of_sum(rng.normal(0.1, 1, 24 * days), rng)[0] > 0 for _ in range(40)]
    assert 7 < days < 100
    assert np.mean(settled) > 0.5
