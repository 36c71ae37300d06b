"""Step 3: live through an hour with the dispatch fixed, one interval at a time."""

from dataclasses import dataclass, replace

import numpy as np

from cases.arrays import Floats
from cases.study import Study
from cases.system import System
from cases.window import Window
from optimizer.devices.flexible import shift_limits_mw
from optimizer.engines import make_engine
from optimizer.grid import Grid
from optimizer.levelling import share_shift
from optimizer.outcome import describe, injections
from optimizer.solution import Solution
from simulator.failure import solving

# Free shifting gets this price in real time, so that no load is moved for nothing.
_LEAST_SHIFT_PRICE = 1e-5
_NOISE_MW = 1e-6


@dataclass(frozen=True)
class Operated:
    decisions: dict[str, Floats]  # both stages' variables by name: (interval, unit)
    lmp: Floats  # (interval, bus)


def real_time_system(system: System) -> System:
    shift = max(system.prices.shift, _LEAST_SHIFT_PRICE)
    return replace(system, prices=replace(system.prices, shift=shift))


class Operator:
    """Operates one policy's hours. Every policy's operator is the same, and sees the same."""

    def __init__(self, study: Study, grid: Grid) -> None:
        settings = study.settings
        self._system, self._grid = study.system, grid
        self._engine = make_engine(
            settings.engine,
            real_time_system(study.system),
            settings.hour_intervals,
            settings.solver,
        )

    def begin(self, window: Window) -> None:
        """`window` holds the hour's expected wind, and the first stage as fixed."""
        self._window = window
        self._decisions: dict[str, Floats] = {}
        self._lmp = np.zeros(window.conditions.demand_mw.shape)

    def step(self, now: int, wind_mw: Floats) -> None:
        """Decide one interval. `wind_mw` (interval, farm) is the real wind up to and with it.

        The outlook for the rest of the hour is the forecast, moved by its present error.
        """
        expected_mw = self._window.wind_mw[0]
        outlook_mw = expected_mw[now + 1 :] + (wind_mw[now] - expected_mw[now])
        outlook_mw = np.clip(outlook_mw, 0.0, self._system.farms.capacity_mw)
        past = {name: values[:now] for name, values in self._decisions.items()}
        window = replace(
            self._window,
            wind_mw=np.concatenate([wind_mw, outlook_mw])[None],
            fixed=self._window.fixed | {n: past[n] for n in ("shift_up", "shift_down") if now},
            now=now,
        )
        with solving(window, f"real-time step {now + 1}"):
            solution = self._engine.solve_again(window) if now else self._engine.solve(window)
        self._keep(solution, slice(now, now + 1))
        if self._system.prices.shift == 0 and len(self._system.flexible.names) > 1:
            self._level(window, now)

    def settle_with_hindsight(self, wind_mw: Floats) -> None:
        """The paper's second stage: the whole hour's wind is known at once."""
        window = replace(self._window, wind_mw=wind_mw[None])
        with solving(window, "second stage"):
            self._keep(self._engine.solve(window), slice(None))

    def end(self) -> Operated:
        decisions = {
            name: np.where(np.abs(values) < _NOISE_MW, 0.0, values)
            for name, values in self._decisions.items()
        }
        # Prices are in whole cents, which also drops what was added to break ties.
        return Operated(self._window.fixed | decisions, self._lmp.round(2))

    def _keep(self, solution: Solution, intervals: slice) -> None:
        for name, values in solution.second_stage.items():
            self._decisions.setdefault(name, np.zeros(values.shape[1:]))
            self._decisions[name][intervals] = values[0, intervals]
        self._lmp[intervals] = solution.lmp[intervals]
        shift_mw = self._decisions["shift_up"] - self._decisions["shift_down"]
        self._set_shift(shift_mw)

    def _set_shift(self, shift_mw: Floats) -> None:
        self._decisions["shift_up"] = np.maximum(shift_mw, 0.0)
        self._decisions["shift_down"] = np.maximum(-shift_mw, 0.0)

    def _level(self, window: Window, now: int) -> None:
        """Among loads that see one price, who shifts is a tie. Break it to keep options open."""
        system, decisions = self._system, self._decisions
        buses = system.flexible.bus
        if decisions["shed"][now, buses].max() > _NOISE_MW:
            return
        down, up = shift_limits_mw(system, window.conditions)
        solved_mw = decisions["shift_up"] - decisions["shift_down"]
        shift_mw = solved_mw.copy()
        for island in np.unique(system.network.island[buses]):
            loads = np.flatnonzero(system.network.island[buses] == island)
            if np.ptp(self._lmp[now, buses[loads]]) < 1e-4:
                shift_mw[now, loads] = share_shift(
                    shift_mw[now, loads].sum(keepdims=True),
                    -shift_mw[:now, loads].sum(axis=0, keepdims=True),
                    (down[now, loads], up[now, loads]),
                    (down[now + 1 :, loads].sum(axis=0), up[now + 1 :, loads].sum(axis=0)),
                )[0]
        self._set_shift(shift_mw)
        net_mw = injections(system, describe(window, window.fixed | decisions))
        if self._grid.overloads(self._grid.flows(net_mw[now : now + 1])[None], _NOISE_MW)[0].size:
            self._set_shift(solved_mw)
