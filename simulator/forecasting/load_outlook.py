"""Uncertain load over the coming day: what is expected, and a high case."""

import numpy as np

from cases.common.arrays import Floats

_MEMORY_HOURS = 24.0
_HIGH_SHARE = 0.1  # by which load may pass its forecast


def load_ahead(last_mw: Floats, forecast_mw: Floats, hours: Floats) -> tuple[Floats, Floats]:
    """(interval, bus), after an interval with the load `last_mw`.

    `forecast_mw` starts with that interval. Its error fades over the `hours` (interval,) since.
    """
    lasting = np.exp(-hours[:, None] / _MEMORY_HOURS)
    expected = forecast_mw[1:] + lasting * (last_mw - forecast_mw[0])
    return expected, expected + _HIGH_SHARE * np.sqrt(1 - lasting**2) * np.abs(expected)
