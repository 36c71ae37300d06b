"""A 95% interval for the sum of paired hourly cost differences.

The hours are autocorrelated and a few of them are very costly, so the interval is the hull of
two: a t interval on a variance taken from the slowest cosine waves of the series (Lazarus,
Lewis, Stock and Watson, 2018), and a studentized block bootstrap, which follows the skew.
"""

import math

import numpy as np
from scipy.fft import dct, irfft, rfft
from scipy.special import stdtrit

from cases.common.arrays import Floats

LEAST_HOURS = 48
_RESAMPLES = 1000
_BATCH = 50
_MOST_SKEW = 2.5  # times Student's critical value
_ROUNDING = 1e-6  # of an hour's cost


def interval_of_sum(hourly: Floats, rng: np.random.Generator) -> tuple[float, float] | None:
    """None if there are too few hours to tell."""
    hours = len(hourly)
    if hours < LEAST_HOURS:
        return None
    total, centred = float(hourly.sum()), hourly - hourly.mean()
    if not np.ptp(hourly):
        return total, total
    waves = _wave_count(centred)
    error = float(_error_of_sum(centred, waves))
    critical = float(stdtrit(waves, 0.975))
    low, high = np.quantile(_bootstrap_t(centred, waves, rng), [0.025, 0.975])
    # A resample that misses the few costly hours has almost no spread, and an absurd ratio.
    below, above = np.clip([high, -low], critical, _MOST_SKEW * critical).tolist()
    return total - below * error, total + above * error


def interval_of_saving(
    costlier: Floats, cheaper: Floats, rng: np.random.Generator, expected: Floats | None = None
) -> tuple[float, float] | None:
    """From two hourly costs, within what is known for sure. It always holds the realized saving.

    `expected` is each hour's expected saving, which leaves out the luck within the hour.
    """
    realized = costlier - cheaper
    hourly = realized if expected is None else expected
    interval = interval_of_sum(hourly, rng)
    if interval is None:
        return None
    value = float(realized.sum())
    low, high = of_one_sign(interval, hourly, float(hourly.sum()), cheaper)
    low, high = of_one_sign((low, high), realized, value, cheaper)
    most = float(max(np.abs(costlier).sum(), np.abs(cheaper).sum()))
    return min(max(low, -most), value), max(min(high, most), value)


def of_one_sign(
    interval: tuple[float, float], saved: Floats, total: float, cost: Floats
) -> tuple[float, float]:
    """If every hour's saving has one sign, so has the interval.

    By Markov's inequality, such a sum passes 40 times its mean in under 2.5% of cases.
    """
    (low, high), rounding = interval, _ROUNDING * np.abs(cost).mean()
    if saved.min() >= -rounding:
        return min(max(low, total / 40), total), max(high, total)
    return (min(low, total), min(high, total / 40)) if saved.max() <= rounding else interval


def days_to_settle(hourly: Floats, interval: tuple[float, float]) -> int | None:
    """How long a run would clear zero with room to spare, if it went on like this one."""
    total = float(hourly.sum())
    toward_zero = total - interval[0] if total > 0 else interval[1] - total
    if not abs(total) > 1e-4 * toward_zero:
        return None
    days = 1.5 * len(hourly) / 24 * max(toward_zero / abs(total), 1.0) ** 2
    return math.ceil(float(f"{days:.2g}"))


def interval_of_mean(values: Floats) -> tuple[float, float] | None:
    """Student's 95% interval for independent replications; None for a single one."""
    if len(values) < 2:
        return None
    half = float(stdtrit(len(values) - 1, 0.975) * values.std(ddof=1) / np.sqrt(len(values)))
    return float(values.mean()) - half, float(values.mean()) + half


def _wave_count(centred: Floats) -> int:
    """Fewer waves for a longer memory: only those slower than the memory are unbiased."""
    hours = len(centred)
    ranks: Floats = (
        np.argsort(np.argsort(centred)).astype(float) - (hours - 1) / 2
    )  # outliers hide autocorrelation
    spread = np.abs(ranks) - np.abs(ranks).mean()  # gusty spells last days, and costs follow them
    memory = max(_memory_hours(series) for series in (centred, ranks, spread))
    return int(min(max(hours / (5 * memory), 4), 0.2 * hours ** (2 / 3) + 1))


def _memory_hours(centred: Floats) -> float:
    """The sum of the autocorrelations, in pairs for as long as these are positive (Geyer, 1992)."""
    hours = len(centred)
    covariance = irfft(np.abs(rfft(centred, 2 * hours)) ** 2)[: hours // 2 * 2]
    pairs = covariance.reshape(-1, 2).sum(axis=1) / covariance[0]
    return max(float(2 * pairs[np.minimum.accumulate(pairs) > 0].sum() - 1), 1.0)


def _error_of_sum(series: Floats, waves: int) -> Floats:
    slow = dct(series, norm="ortho", axis=-1)[..., 1 : waves + 1]
    return np.sqrt(np.mean(slow**2, axis=-1) * series.shape[-1])


def _bootstrap_t(centred: Floats, waves: int, rng: np.random.Generator) -> Floats:
    hours = len(centred)
    length = int(np.clip(hours // (2 * waves), 1, round(hours**0.5)))
    # A resample that misses every rare event has no spread of its own to be measured in.
    least_error = 0.05 * _error_of_sum(centred, waves) + 1e-300
    ratios = []
    for _ in range(_RESAMPLES // _BATCH):
        starts = rng.integers(hours, size=(_BATCH, -(-hours // length), 1))
        resamples = centred[((starts + np.arange(length)) % hours).reshape(_BATCH, -1)[:, :hours]]
        ratios.append(resamples.sum(1) / np.maximum(_error_of_sum(resamples, waves), least_error))
    return np.concatenate(ratios)
