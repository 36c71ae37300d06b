"""The day-ahead errors of one kind of series, such as load by zone or solar by unit.

Their centre is the usual error at each time of day, plus a regression on the latest ones. Around it
stand whole trajectories of earlier days' residuals (a block bootstrap), which keeps the dependence
between hours and between series.
"""

import numpy as np

from scenarios.arrays import Floats, Integers

DAYS = 60  # of the past that it learns from
_LEAST_DAYS = 3  # for a trajectory to stand for a distribution
_RECENT_DAYS = 7


class ErrorForecast:
    def __init__(self, past: Floats, leads: int) -> None:
        """`past` is (hour, series) in MW: real less forecast, or NaN, up to the first lead."""
        past = past[-24 * DAYS :]
        past = np.pad(past, ((24 * DAYS - len(past), 0), (0, 0)), constant_values=np.nan)
        self._leads = np.arange(leads)
        self._is_known = np.isfinite(past.sum(axis=1))
        self._usual = _usual(past[self._is_known], np.flatnonzero(self._is_known) % 24)
        self._anomaly = np.where(self._is_known[:, None], past - np.tile(self._usual, (DAYS, 1)), 0)
        self._slopes = self._fitted()

    @property
    def mean(self) -> Floats:
        """(lead, series)"""
        now = np.array([len(self._anomaly)])
        return np.asarray(self._usual[self._leads % 24] + self._predicted(now)[0])

    def residuals(self) -> tuple[Floats, Integers]:
        """(day, lead, series) about a mean of zero, from this time of day on every earlier one; and
        (day, lead), the hours that they are of, counted back from −1."""
        hours = len(self._anomaly)
        origins = np.arange(0, hours, 24)
        # Past the present, a trajectory goes on with the first days that are known.
        first = int(self._is_known.argmax()) // 24 * 24
        targets = first + (origins[:, None] + self._leads - first) % (hours - first)
        is_whole = self._is_known[targets[:, :24]].all(axis=1) & (origins >= first)
        if is_whole.sum() < _LEAST_DAYS:
            return np.zeros((1, len(self._leads), self._anomaly.shape[1])), 0 * targets[:1] - 1
        found = self._anomaly[targets[is_whole]] - self._predicted(origins[is_whole])
        return found - found.mean(axis=0), targets[is_whole] - hours

    def _predicted(self, origins: Integers) -> Floats:
        columns = _columns(self._anomaly, origins, self._leads)
        return np.asarray(np.einsum("olsc,lc->ols", columns, self._slopes))

    def _fitted(self) -> Floats:
        """(lead, column), from the series' total. A slope is shrunk by its own standard error, so
        that errors with no memory get none."""
        total = self._anomaly.sum(axis=1, keepdims=True)
        origins = np.arange(len(total))
        targets = np.minimum(origins[:, None] + self._leads, len(total))
        is_known = np.append(self._is_known, False)[targets]
        columns = _columns(total, origins, self._leads)[:, :, 0] * is_known[..., None]
        outcome = np.append(total, 0.0)[targets]
        variance = (total**2).sum() / max(self._is_known.sum(), 1) + 1e-12
        gram = np.einsum("olc,old->lcd", columns, columns) + 24 * variance * np.eye(3)
        inverse = np.linalg.inv(gram)
        slopes = np.einsum("lcd,ld->lc", inverse, np.einsum("olc,ol->lc", columns, outcome))
        noise = variance * np.diagonal(inverse, axis1=1, axis2=2)
        return np.asarray(slopes * np.maximum(1 - noise / (slopes**2 + 1e-12), 0.0))


def _usual(errors: Floats, hour_of_day: Integers) -> Floats:
    """(hour of the day, series): the bias, shrunk toward that of all hours (James and Stein)."""
    if not len(errors):
        return np.zeros((24, errors.shape[1]))
    overall = errors.mean(axis=0)
    is_own = hour_of_day == np.arange(24)[:, None]
    count = np.maximum(is_own.sum(axis=1, keepdims=True), 1)
    departure = is_own @ (errors - overall) / count
    within = ((errors - overall - departure[hour_of_day]) ** 2).sum(axis=0) / max(
        len(errors) - 24, 1
    )
    noise = within * (1 / count).mean()
    share = np.maximum(1 - noise / ((departure**2).mean(axis=0) + 1e-12), 0.0)
    return np.asarray(overall + share * departure * (len(errors) > 24))


def _columns(anomaly: Floats, origins: Integers, leads: Integers) -> Floats:
    """(origin, lead, series, column): the last hour, the last day's mean, and the last week's mean
    at the lead's time of day."""
    week = 24 * _RECENT_DAYS
    padded = np.pad(anomaly, ((week, 0), (0, 0)))
    sums = np.cumsum(padded, axis=0)
    last = origins + week - 1
    by_day = np.cumsum(padded.reshape(-1, 24, padded.shape[1]), axis=0).reshape(padded.shape)
    by_day[week:] = by_day[week:] - by_day[:-week]
    same_hour = by_day[last[:, None] - 23 + leads % 24] / _RECENT_DAYS
    latest = padded[last][:, None], (sums[last] - sums[last - 24])[:, None] / 24
    return np.stack(np.broadcast_arrays(*latest, same_hour), axis=-1)
