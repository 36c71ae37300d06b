"""The day ahead, as far as it is known, for what stored and owed energy will be worth."""

from dataclasses import replace

import numpy as np

from cases.study.loading import Study
from cases.system import System
from cases.window import Window
from optimizer.devices import carriers
from optimizer.devices.flexible import shift_limits_mw
from optimizer.valuation.terminal_value import HOURS_AHEAD, TerminalValuer

_WIND_MEMORY_HOURS = 12.0


class Outlook:
    """The same for every policy: scheduled load, and wind that returns to the history's mean."""

    def __init__(self, study: Study) -> None:
        self._study = study
        self._valuer = TerminalValuer(study.system) if carriers(study.system) else None
        history = study.wind.history
        usual = np.nansum(history, axis=0) / np.maximum(np.isfinite(history).sum(axis=0), 1)
        self._usual_wind_mw = float(usual @ study.system.farms.capacity_mw)

    def add_to(self, window: Window, hour: int) -> Window:
        if self._valuer is None:
            return window
        system, per_hour = self._study.system, self._study.system.intervals_per_hour
        hours = -(-window.intervals // per_hour) + HOURS_AHEAD
        conditions = self._study.conditions(hour, hours * per_hour)
        load_mw = conditions.demand_mw.sum(axis=1) + system.network.shunt_mw.sum()
        load_mw = (
            load_mw[window.intervals :][: HOURS_AHEAD * per_hour].reshape(-1, per_hour).mean(1)
        )
        up_mw = shift_limits_mw(system, conditions)[1][:, system.deadlines.load]
        room_mwh = up_mw.reshape(hours, per_hour, up_mw.shape[1]).mean(axis=1)
        lasting = np.exp(-(np.arange(HOURS_AHEAD) + 0.5) / _WIND_MEMORY_HOURS)
        last_mw = window.probability @ window.wind_mw[:, -1].sum(axis=1)
        wind_mw = self._usual_wind_mw + lasting * (last_mw - self._usual_wind_mw)
        return replace(window, future=self._valuer.value(load_mw - wind_mw, room_mwh))


def with_flat_outlook(system: System, window: Window) -> Window:
    """A window from files has no dates, so the day after it is taken to be like its own mean."""
    if window.future or not carriers(system):
        return window
    mean = window.expected()
    net_mw = mean.load_mw.sum(axis=1) + system.network.shunt_mw.sum() - mean.wind_mw[0].sum(axis=1)
    room_mwh = shift_limits_mw(system, window.conditions)[1][:, system.deadlines.load].mean(axis=0)
    hours = -(-window.intervals // system.intervals_per_hour) + HOURS_AHEAD
    future = TerminalValuer(system).value(
        np.full(HOURS_AHEAD, net_mw.mean()), np.tile(room_mwh, (hours, 1))
    )
    return replace(window, future=future)
