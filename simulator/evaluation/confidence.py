"""A 95% interval for the sum of paired hourly cost differences, and the events that it rests on.

The hours are autocorrelated, so the variance comes from the series' slowest cosine waves (Lazarus,
Lewis, Stock and Watson, 2018). They are skewed, so Student's interval is widened on the side of
the long tail by Hall's transformation (1992).
"""

import numpy as np
from scipy.fft import dct
from scipy.special import stdtrit

from cases.common.arrays import Floats

Interval = tuple[float, float]
LEAST_HOURS = 48


def interval_of_sum(hourly: Floats, resolution: float = 0.0) -> Interval | None:
    """None if there are too few hours, or if they all are the same within the resolution."""
    hours = len(hourly)
    if hours < LEAST_HOURS or np.ptp(hourly) * hours <= resolution:
        return None
    total, centred = float(hourly.sum()), hourly - hourly.mean()
    # The count follows the days alone. One fitted to the run's memory is too high just when the
    # run was calm by luck.
    waves = max(int((hours / 24) ** (2 / 3)), 2)
    variance = hours * np.mean(dct(centred, norm="ortho")[1 : waves + 1] ** 2)
    error, critical = float(np.sqrt(variance)), float(stdtrit(waves, 0.975))
    skews = [_skew_of_sum(centred, length) for length in (1, hours // (2 * waves))]
    below = max(critical, *(_hall(critical, skew) for skew in skews))
    above = max(critical, *(-_hall(-critical, skew) for skew in skews))
    return total - below * error, total + above * error


def independent_events(hourly: Floats, event_hours: int, resolution: float = 0.0) -> float:
    """How many equal events of that length would hold the variance: Kish's effective count."""
    if np.ptp(hourly) * len(hourly) <= resolution:
        return 0.0
    squares = _moving_sums(hourly - hourly.mean(), event_hours) ** 2
    return float(squares.sum() ** 2 / (squares**2).sum() / event_hours) if squares.any() else 0.0


def interval_of_mean(values: Floats) -> Interval | None:
    """Student's 95% interval for independent replications; None for a single one."""
    if len(values) < 2:
        return None
    half = float(stdtrit(len(values) - 1, 0.975) * values.std(ddof=1) / np.sqrt(len(values)))
    return float(values.mean()) - half, float(values.mean()) + half


def _moving_sums(centred: Floats, length: int) -> Floats:
    """Circular."""
    return np.convolve(np.resize(centred, len(centred) + length - 1), np.ones(length), "valid")


def _skew_of_sum(centred: Floats, length: int) -> float:
    """If blocks of that length are independent."""
    blocks = _moving_sums(centred, length)
    if not (variance := np.mean(blocks**2)):
        return 0.0
    return float(np.mean(blocks**3) / variance**1.5 / np.sqrt(len(centred) / length))


def _hall(quantile: float, skew: float) -> float:
    """That quantile of the t statistic. It is 3 (root − 1) / skew, in a form that holds at 0."""
    shifted = quantile - skew / 6
    root = np.cbrt(1 + skew * shifted)
    return float(3 * shifted / (root**2 + root + 1))
