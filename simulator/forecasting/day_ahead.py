"""The coming day's wind and load, for the day plan: what is expected, and a cautious case."""

from dataclasses import dataclass

import numpy as np

from cases.common.arrays import Floats

_USUAL_MEMORY_HOURS = 12.0
_MEMORY_LAG_HOURS = 6
_CAUTION = 2.0  # standard deviations
_LOAD_MEMORY_HOURS = 24.0
_LOAD_CAUTION = 0.1  # share by which load may pass that of a week before


@dataclass(frozen=True)
class Climate:
    """What a farm's output returns to, and how soon. Per unit of capacity."""

    usual: Floats  # (hour of the day, farm), counted from the first hour of the past
    deviation: Floats  # (farm,)
    memory_hours: Floats

    @classmethod
    def of(cls, past: Floats, per_hour: int, days: int) -> "Climate":
        """From the last whole `days` of `past` (interval, farm), with NaN in its gaps."""
        count = len(past) // (24 * per_hour)
        recent = past[max(count - days, 0) * 24 * per_hour : count * 24 * per_hour : per_hour]
        by_day = recent.reshape(min(count, days), 24, past.shape[1])
        mean = _mean(recent)
        cycle = _mean(by_day - mean)
        variance = _mean(((by_day - mean - cycle) ** 2).reshape(recent.shape))
        # A daily cycle is believed as far as it stands out of the noise of so few days.
        noise = variance / max(len(by_day) - 1, 1e-9)
        cycle *= np.clip(1 - noise / np.maximum((cycle**2).mean(axis=0), 1e-12), 0.0, 1.0)
        error = (by_day - mean - cycle).reshape(recent.shape)
        variance = _mean(error**2)
        lasting = _mean(error[_MEMORY_LAG_HOURS:] * error[:-_MEMORY_LAG_HOURS])
        lasting = np.clip(lasting / np.maximum(variance, 1e-12), 0.05, 0.9)
        memory = np.where(variance > 0, -_MEMORY_LAG_HOURS / np.log(lasting), _USUAL_MEMORY_HOURS)
        return cls(mean + cycle, np.sqrt(variance), memory)


def wind_ahead(
    climate: Climate, last: Floats, centre: Floats, hours: Floats
) -> tuple[Floats, Floats]:
    """Expected and cautious output (interval, farm), after an interval with the output `last`.

    `centre` is a forecast or the usual output, from that interval on. The departure from it
    fades over the `hours` (interval,) since.
    """
    lasting = np.exp(-hours[:, None] / climate.memory_hours)
    expected = np.clip(centre[1:] + lasting * (last - centre[0]), 0.0, 1.0)
    spread = climate.deviation * np.sqrt(1 - lasting**2)
    return expected, np.maximum(expected - _CAUTION * spread, 0.0)


def load_ahead(last_mw: Floats, scheduled_mw: Floats, hours: Floats) -> tuple[Floats, Floats]:
    """Expected and cautious load (interval, bus), in the same way, around its schedule."""
    lasting = np.exp(-hours[:, None] / _LOAD_MEMORY_HOURS)
    expected = scheduled_mw[1:] + lasting * (last_mw - scheduled_mw[0])
    return expected, expected + _LOAD_CAUTION * np.sqrt(1 - lasting**2) * np.abs(expected)


def _mean(values: Floats) -> Floats:
    """Over the first axis, leaving gaps out; 0 where there is nothing."""
    return np.nansum(values, axis=0) / np.maximum(np.isfinite(values).sum(axis=0), 1)
