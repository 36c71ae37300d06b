"""The load model: a regression on earlier days and the wind, plus its own past errors."""

from collections import deque
from typing import NamedTuple

import numpy as np

from scenarios.arrays import Floats
from scenarios.load_errors import ErrorRecord, Spread
from scenarios.load_features import COLUMNS, Outlook, outlook, steps_needed
from scenarios.model import require_enough

_HALF_LIFE_HOURS = 30 * 24
_PRIOR_HOURS = 5.0
_REFRESH_HOURS = 8
_WARM_UP_HOURS = 24  # until a day has been seen, there is no usual change


class _Issued(NamedTuple):
    """A forecast whose outcome is not all in."""

    step: int  # how many steps had been seen
    outlook: Outlook
    coefficients: Floats
    spread: Spread


class LoadModel:
    """The zones' load over the next steps, given the wind. Both are per unit, NaN in gaps.

    It forecasts once an hour, through its history too, and learns from each forecast's error.
    `wind` is the fleet's output, a value for each step of `load` (step, zone).
    """

    def __init__(
        self, load: Floats, wind: Floats, size: Floats, *, steps_per_hour: int, leads: range
    ) -> None:
        """Fit on a history that ends where a forecast is made.

        `leads` are the steps after it that the window covers, from 0. The energy of their first
        hour is calibrated, with the zones weighed by `size`.
        """
        require_enough(load, steps_per_hour)
        self._per_hour, self._horizon, zones = steps_per_hour, leads.stop, len(size)
        self._record = ErrorRecord(
            self._horizon, slice(leads.start, leads.start + steps_per_hour), size
        )
        self._kept = max(steps_needed(steps_per_hour), self._horizon + steps_per_hour + 1)
        self._past = np.full((self._kept, zones + 1), np.nan)  # the wind is the last column
        self._step = -len(load)
        self._hours_seen = 0
        shape = self._horizon, zones, COLUMNS + 1
        self._gram, self._moment = np.zeros((*shape, shape[-1])), np.zeros(shape)
        self._coefficients, self._hours = np.zeros(shape), 0.0
        self._issued: deque[_Issued] = deque()
        self._batch: list[tuple[Floats, Floats]] = []
        self.learn(load, wind)

    def learn(self, load: Floats, wind: Floats) -> None:
        """Take in the next steps, however they are split between calls."""
        past = np.concatenate([self._past, np.column_stack([load, wind])])
        first, self._step = self._step, self._step + len(load)
        for step in range(
            first + 1 + (-first - 1) % self._per_hour, self._step + 1, self._per_hour
        ):
            self._past = past[: self._kept + step - first]
            while self._issued and self._issued[0].step + self._horizon <= step:
                self._learn_from(self._issued.popleft(), step)
            self._issue(step)
        self._past = past[-self._kept :]

    def draw(self, uniforms: Floats, wind: Floats) -> Floats:
        """Load (scenario, lead, zone) from a uniform each, and the wind (scenario, lead)."""
        if self._step % self._per_hour:
            raise ValueError("the load model forecasts whole hours after its history")
        issued = self._issued[-1]
        centre = _centre(issued, np.nan_to_num(wind - self._past[-1, -1]))
        return np.clip(centre + self._record.draw(issued.spread, uniforms), 0.0, 1.0)

    def _issue(self, step: int) -> None:
        known = outlook(self._past[:, :-1], self._per_hour, self._horizon)
        spread = self._record.spread(self._hour_of_day(step), known.disagreement)
        self._issued.append(_Issued(step, known, self._coefficients, spread))

    def _learn_from(self, issued: _Issued, step: int) -> None:
        came = self._past[issued.step - step - 1 :][: 1 + self._horizon]
        if np.isnan(came[:, :-1]).any():
            return
        self._hours_seen += 1
        if self._hours_seen <= _WARM_UP_HOURS:
            return
        load, gust = came[1:, :-1], np.nan_to_num(came[1:, -1] - came[0, -1])
        error = load - _centre(issued, gust)
        self._record.add(self._hour_of_day(issued.step), issued.spread, error)
        gusts = np.broadcast_to(gust[:, None, None], (*load.shape, 1))
        columns = np.concatenate([issued.outlook.columns, gusts], axis=-1)
        # These weights bring least squares close to least absolute error.
        weight = np.maximum(np.abs(error).mean(axis=0), issued.spread.scale) ** -0.5
        self._batch.append((columns * weight[:, None], (load - issued.outlook.usual) * weight))
        if len(self._batch) == _REFRESH_HOURS:
            self._refit()

    def _refit(self) -> None:
        columns, target = (np.stack(each, axis=-1) for each in zip(*self._batch, strict=True))
        self._batch = []
        keep = 0.5 ** (_REFRESH_HOURS / _HALF_LIFE_HOURS)
        self._gram = keep * self._gram + columns @ columns.mT
        self._moment = keep * self._moment + (columns @ target[..., None])[..., 0]
        self._hours = keep * self._hours + _REFRESH_HOURS
        # The penalty is in hours of data, so it does not depend on a column's unit.
        penalty = np.diagonal(self._gram, axis1=-2, axis2=-1) * _PRIOR_HOURS / self._hours + 1e-9
        gram = self._gram + penalty[..., None] * np.eye(penalty.shape[-1])
        self._coefficients = np.asarray(
            np.linalg.solve(gram, self._moment[..., None])[..., 0], float
        )

    def _hour_of_day(self, step: int) -> int:
        return step // self._per_hour % 24


def _centre(issued: _Issued, gust: Floats) -> Floats:
    """(..., lead, zone), given the wind's change since the forecast, (..., lead)."""
    known, coefficients = issued.outlook, issued.coefficients
    calm = known.usual + (known.columns * coefficients[..., :-1]).sum(axis=-1)
    return np.asarray(calm + gust[..., None] * coefficients[..., -1])
