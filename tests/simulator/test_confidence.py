import numpy as np
import pytest

from benchmarks.coverage import PROCESSES, RARE_EVENTS, autoregressive, judged, with_a_small_mean
from simulator.evaluation.confidence import independent_events, interval_of_mean, interval_of_sum
from simulator.evaluation.verdicts import ABOVE, BELOW, EITHER, TOO_FEW, TOO_SHORT, judge

NOISE = np.random.default_rng(0).normal(size=168)


@pytest.mark.parametrize("name", ["independent", "AR(1), 0.9", "lognormal AR(1), 0.6"])
def test_a_weeks_verdict_holds(name):
    rng = np.random.default_rng(7)
    given, covered, wrong = with_a_small_mean([PROCESSES[name](rng, 168) for _ in range(500)])
    assert given > 0.6
    assert 0.9 <= covered <= 0.99
    assert wrong <= 0.025


@pytest.mark.parametrize("hours", [48, 168])
@pytest.mark.parametrize("name", RARE_EVENTS)
def test_a_run_that_misses_the_rare_claims_calls_the_premiums_no_loss(name, hours):
    rng = np.random.default_rng(7)
    assert judged([RARE_EVENTS[name](rng, hours) for _ in range(200)], hours, hours)[2] == 0


def test_width_follows_the_long_run_variance():
    rng = np.random.default_rng(3)
    widths = [np.ptp(interval_of_sum(autoregressive(rng, 4000, 0.8))) for _ in range(30)]
    assert np.mean(widths) == pytest.approx(2 * 1.96 * np.sqrt(4000 * 1.8 / 0.2), rel=0.1)


def test_no_bound_is_clamped():
    """A clamp to the value's sign or size would not move with a shift of every hour."""
    saved = np.exp(3 * np.sin(np.arange(168) / 30) + NOISE)
    low, high = interval_of_sum(saved)
    assert interval_of_sum(saved - 50) == pytest.approx((low - 8400, high - 8400))
    assert interval_of_sum(-saved) == pytest.approx((-high, -low))
    assert high - saved.sum() > saved.sum() - low


def test_events_are_counted():
    saved = np.zeros(2400)
    saved[100::400] = 1.0
    assert independent_events(saved, 3) == pytest.approx(6, rel=0.02)
    saved[100] = 1000
    assert independent_events(saved, 3) == pytest.approx(1, rel=0.02)


def test_interval_of_replications():
    assert interval_of_mean(np.array([1.0, 2.0, 3.0])) == pytest.approx((-0.484, 4.484), abs=1e-3)


@pytest.mark.parametrize(
    ("saved", "known", "verdict"),
    [
        (NOISE[:47] + 5, {}, TOO_SHORT),
        (NOISE + 1, {}, ABOVE),
        (NOISE - 1, {}, BELOW),
        (NOISE - NOISE.mean(), {}, EITHER),
        (np.full(168, -1.0), {}, TOO_FEW),
        (NOISE + 1000 * (np.arange(168) == 9), {}, TOO_FEW),
        (NOISE - 1, {"planned": 50}, TOO_FEW),
        (NOISE + 1, {"planned": -50}, TOO_FEW),
        (NOISE + 1, {"planned": 500}, ABOVE),
        (NOISE + 1, {"surprise": 500}, TOO_FEW),
        (NOISE + 1, {"has_commitment": True}, TOO_FEW),
        (np.tile(NOISE, 5) + 1, {"has_commitment": True}, ABOVE),
    ],
)
def test_verdict(saved, known, verdict):
    assert judge(saved, **known).verdict == verdict
