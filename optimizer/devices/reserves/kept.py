"""With redispatch, reserve is room above the output, and not only above the schedule."""

from typing import Any, NamedTuple

import numpy as np

from cases.common.arrays import Floats
from cases.common.tolerances import SOLVER_MW
from cases.system import System
from optimizer.devices.equipment import Equipment
from optimizer.devices.reserves.held import holding_names
from optimizer.devices.thermal.limits import output_limits_mw, running
from optimizer.devices.thermal.redispatch import is_redispatched
from optimizer.model.device import Model
from optimizer.model.handles import Variable
from optimizer.model.problem import FORECAST_LOAD, FORECAST_WIND, Problem

RELEASED = "reserve_released"


class _Limits(NamedTuple):
    """(..., interval, generator); infinite for a unit that gives nothing."""

    least_mw: Floats
    most_mw: Floats


class KeptReserves(Equipment):
    @property
    def is_present(self) -> bool:
        return bool(self.system.redispatch and self.system.reserves.generator.size)

    def build(self, model: Model) -> None:
        """Units may use their reserve as far as a forecast error or a failure calls for it. Any
        more that they use is released: it is not held, and is short at the shortfall price."""
        system = self.system
        reserves = system.reserves
        add = model.internal.add
        moves = is_redispatched(system)
        sides = {side: own for side, own in reserves.sides.items() if moves[side[0]]}
        holder = np.array([g for g, _ in sides], dtype=np.int64)
        is_down = np.array([not is_up for _, is_up in sides], dtype=np.int64)
        called = model.series(called_mw)
        limits = model.series(self._limits)
        least = limits.part("least_mw")
        most = limits.part("most_mw")
        is_live = most.map(np.isfinite)
        may_release = model.internal.derived(
            lambda filling: _may_release(filling.problem, filling[called])
        )
        released = Variable(
            RELEASED,
            len(reserves.generator),
            upper=(is_live * may_release).map(
                lambda ok: _open((ok * moves)[..., reserves.generator])
            ),
            price=reserves.shortfall_price[reserves.reserve],
            cost_part="reserves",
        )
        most_used = is_live.map(lambda ok: ok[:, holder]) * called.map(lambda mw: mw[..., is_down])
        used = Variable("reserve_used", len(sides), upper=most_used)
        add(released)
        add(used)
        held = model.internal.variables["reserve_held"]
        output = model.internal.columns["dispatch_mw"]
        for t in model.intervals:
            for side, ((g, is_up), own) in enumerate(sides.items()):
                kept = sum(held[t, k] - released[t, k] for k in own) - used[t, side]
                if is_up:
                    model.require(output[t, g] + kept <= most[t, g])
                else:
                    model.require(least[t, g] <= output[t, g] - kept)
                with model.internal.seldom_binding():
                    for k in own if len(own) > 1 else ():
                        model.require(released[t, k] <= held[t, k])
            for way in np.unique(is_down).tolist():
                alike = np.flatnonzero(is_down == way).tolist()
                model.require(sum(used[t, side] for side in alike) <= called[t, way])
        self._log(model, released)
        model.log("reserve_called_mw", called, units=("up", "down"))

    def _log(self, model: Model, released: Variable) -> None:
        reserves = self.system.reserves
        held, short = (model.internal.columns[f"reserve_{name}_mw"] for name in ("held", "short"))
        of_reserve = [np.flatnonzero(reserves.reserve == r) for r in range(len(reserves.names))]

        def still_held(t: int, k: int) -> Any:
            return held[t, k] - released[t, k] if k < released.units else held[t, k]

        def all_short(t: int, r: int) -> Any:
            return short[t, r] + sum(released[t, k] for k in of_reserve[r].tolist())

        model.log("reserve_held_mw", still_held, units=holding_names(self.system))
        model.log("reserve_short_mw", all_short, units=reserves.names)

    def _limits(self, window: Problem) -> _Limits:
        least, most = output_limits_mw(self.system, window)
        is_on = running(self.system, window)[1:]
        return _Limits(np.where(is_on, least, -np.inf), np.where(is_on, most, np.inf))


def with_forecast(system: System, problem: Problem) -> Problem:
    """With the scenarios' mean as the forecast, which stays whatever a policy plans against."""
    if not KeptReserves(system).is_present:
        return problem
    mean = problem.expected()
    return problem.with_series(**{FORECAST_WIND: mean.wind_mw[0], FORECAST_LOAD: mean.load_mw})


def called_mw(problem: Problem) -> Floats:
    """(scenario, interval, 2): the errors and failures that call for upward reserve, and those that
    call for downward. They do not cancel, since a line may stand between them."""
    series = problem.series
    if FORECAST_WIND in series:
        wind_mw = series[FORECAST_WIND]
        load_mw = series[FORECAST_LOAD]
    else:
        mean = problem.expected()
        wind_mw = mean.wind_mw[0]
        load_mw = mean.load_mw
    errors = wind_mw - problem.wind_mw, problem.load_mw - load_mw
    up_mw, down_mw = (
        sum(np.maximum(way * mw, 0.0).sum(axis=-1) for mw in errors) for way in (1, -1)
    )
    if failure := problem.failure:
        up_mw = up_mw + np.maximum(failure.scheduled_mw, 0.0) @ failure.has_failed
    both = np.stack([up_mw, down_mw], axis=-1)
    return np.where(both > SOLVER_MW, both, 0.0)


def _may_release(problem: Problem, called: Floats) -> Floats:
    """A plan holds only what it can keep if the forecast comes true."""
    return (called.any(axis=-1, keepdims=True) | problem.is_dispatch_fixed).astype(float)


def _open(is_open: Floats) -> Floats:
    return np.where(is_open > 0, np.inf, 0.0)
