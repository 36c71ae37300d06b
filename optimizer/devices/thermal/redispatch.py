"""Redispatch: in each scenario a running unit gives its schedule, plus a move up or down."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from cases.common.arrays import Bools, Floats, Ints
from cases.system import System
from optimizer.devices.equipment import Equipment
from optimizer.devices.thermal.limits import output_limits_mw, ramp_limits_mw, running
from optimizer.model.columns import Outcome
from optimizer.model.device import Model
from optimizer.model.handles import Variable
from optimizer.model.problem import DISPATCH, Arrays, Problem


@dataclass(frozen=True)
class Blocks:
    """The moving units' outputs, cut at the kinks of their costs. Arrays are (block,).

    A unit's first block is its output up to its first kink, and each later one starts from zero.
    """

    generator: Ints
    is_first: Bools
    start_mw: Floats  # −∞ for a first block
    end_mw: Floats
    slope: Floats
    intercept: Floats

    @classmethod
    def of(cls, system: System) -> "Blocks":
        cost, moves = system.generators.cost, is_redispatched(system)
        lines, is_smooth = moves[cost.line_unit], moves.copy()
        is_smooth[cost.line_unit] = False
        generator = np.concatenate([cost.line_unit[lines], np.flatnonzero(is_smooth)])
        order, zeros = np.argsort(generator, kind="stable"), np.zeros(is_smooth.sum())
        slope, intercept = (
            np.concatenate([values[lines], zeros])[order]
            for values in (cost.line_slope, cost.line_intercept)
        )
        generator = generator[order]
        later = np.flatnonzero(generator[1:] == generator[:-1]) + 1
        start_mw, end_mw = np.full(len(slope), -np.inf), np.full(len(slope), np.inf)
        kinks = (intercept[later - 1] - intercept[later]) / (slope[later] - slope[later - 1])
        start_mw[later] = end_mw[later - 1] = kinks
        return cls(generator, np.isinf(start_mw), start_mw, end_mw, slope, intercept)

    def filled(self, output_mw: Floats) -> Floats:
        """(..., block), from (..., generator)."""
        within = np.minimum(np.maximum(output_mw[..., self.generator], self.start_mw), self.end_mw)
        return within - np.where(self.is_first, 0.0, self.start_mw)

    def summed(self, block_mw: Floats) -> Floats:
        """(..., moving unit)"""
        firsts = np.flatnonzero(self.is_first)
        return np.add.reduceat(block_mw, firsts, axis=-1) if firsts.size else block_mw


class _MoveLimits(NamedTuple):
    """(interval, tied unit). Output − schedule − up + down is within the last two."""

    up_mw: Floats | float
    down_mw: Floats | float
    least_mw: Floats
    most_mw: Floats


class Redispatched(Equipment):
    @property
    def is_present(self) -> bool:
        return self.system.redispatch is not None

    def build(self, model: Model) -> None:
        """The cost rate is fuel(output) + up_premium × up + down_premium × down."""
        system = self.system
        units = system.generators
        blocks = Blocks.of(system)
        own = blocks.generator
        reach = model.series(lambda window: reach_mw(system, window))
        is_on = model.series(lambda window: running(system, window)[1:, own])
        block = Variable(
            "output_block",
            len(own),
            lower=reach.map(lambda both: blocks.filled(both[0])) * is_on,
            upper=reach.map(lambda both: blocks.filled(both[1])) * is_on,
            price=units.cost.linear[own] + blocks.slope + self.extra_cost(model, own),
            quadratic=units.cost.quadratic[own],
            constant=is_on * ((units.cost.constant[own] + blocks.intercept) * blocks.is_first),
            cost_part="fuel",
            bus=units.bus[own],
        )
        model.internal.add(block)
        schedule = model.internal.variables["dispatch"]
        blocks_of = {g: np.flatnonzero(own == g).tolist() for g in set(own.tolist())}

        def output(t: int, g: int) -> Any:
            return sum(block[t, k] for k in blocks_of[g]) if g in blocks_of else schedule[t, g]

        tied = _tied(system).tolist()
        moves = model.internal.derived(
            lambda filling: _move_limits(system, filling.problem, *filling[reach])
        )
        up, down = (
            model.internal.add(
                Variable(
                    f"move_{way}",
                    len(tied),
                    0.0,
                    moves.part(f"{way}_mw"),
                    premium,
                    cost_part="redispatch",
                )
            )
            for way, premium in zip(("up", "down"), _premiums(system), strict=True)
        )
        least = moves.part("least_mw")
        most = moves.part("most_mw")
        for t in model.intervals:
            for u, g in enumerate(tied):
                unpaid = output(t, g) - schedule[t, g] - up[t, u] + down[t, u]
                model.require_within(least[t, u], unpaid, most[t, u])

        rise = model.series(self._ramp_mw)
        fall = -rise
        slow = ramp_limited(system).tolist()
        with model.internal.seldom_binding():
            for t in model.intervals[1:]:
                for g in slow:
                    model.require_within(fall[t, g], output(t, g) - output(t - 1, g), rise[t, g])

        model.log("dispatch_mw", output, units=units.names, injects_at=self.buses(units.bus))
        model.log("scheduled_mw", Outcome(_scheduled_mw), units=units.names)
        model.internal.carried[DISPATCH] = lambda hour, decisions: (
            output_mw(system, decisions)[-1] * running(system, hour)[-1]
        )

    def _ramp_mw(self, window: Problem) -> Floats:
        ramp_mw = ramp_limits_mw(self.system, window)
        ramp_mw[: _decided(window) + 1] = np.inf  # the reach holds the ramp from the past
        return ramp_mw


def _scheduled_mw(problem: Problem, decisions: Arrays) -> Floats:
    return problem.failure.scheduled_mw if problem.failure else decisions["dispatch"]


def is_redispatched(system: System) -> Bools:
    """(generator,)"""
    moves = np.zeros(len(system.generators.names), dtype=bool)
    if system.redispatch:
        moves[system.redispatch.generator] = True
    return moves


def ramp_limited(system: System) -> Ints:
    units = system.generators
    return np.flatnonzero(is_redispatched(system) & (units.ramp_mw < units.max_mw - units.min_mw))


def response_mw(system: System) -> Floats:
    """(generator,): how far each may be from its schedule."""
    units, moves = system.generators, is_redispatched(system)
    minutes = system.redispatch.response_minutes if system.redispatch else None
    if minutes is None:
        return np.where(moves, np.inf, 0.0)
    return np.where(moves & (minutes > 0), units.ramp_mw, 0.0) * minutes / system.interval_minutes


def output_mw(system: System, decisions: Arrays) -> Floats:
    """(..., interval, generator): what each gives."""
    if not system.redispatch:
        return decisions["dispatch"]
    moved_mw = Blocks.of(system).summed(decisions["output_block"])
    mw = decisions["dispatch"] + np.zeros((*moved_mw.shape[:-1], 1))
    mw[..., system.redispatch.generator] = moved_mw
    return mw


def reach_mw(system: System, problem: Problem) -> tuple[Floats, Floats]:
    """(interval, generator): the output limits, within ramping reach of the last known output."""
    (least, most), now = output_limits_mw(system, problem), _decided(problem)
    last_mw = problem.initial.get(DISPATCH)
    if now:
        past = {name: problem.fixed[name][now - 1] for name in ("dispatch", "output_block")}
        last_mw = output_mw(system, past)
    if last_mw is not None:
        ramp_mw = ramp_limits_mw(system, problem)[now:]
        least[now:], most[now:] = within_reach(least[now:], most[now:], last_mw, ramp_mw)
    return least, most


def within_reach(
    least: Floats, most: Floats, last_mw: Floats, ramp_mw: Floats
) -> tuple[Floats, Floats]:
    moved_mw = np.cumsum(ramp_mw, axis=0)
    return (
        np.minimum(np.fmax(least, last_mw - moved_mw), most),
        np.maximum(np.fmin(most, last_mw + moved_mw), least),
    )


def moves_between(system: System, schedule_mw: Floats, output_mw: Floats) -> Arrays:
    """The move variables for that schedule and those outputs."""
    move_mw = (output_mw - schedule_mw)[..., _tied(system)]
    return {"move_up": np.maximum(move_mw, 0.0), "move_down": np.maximum(-move_mw, 0.0)}


def _decided(problem: Problem) -> int:
    """The count of leading intervals whose output is past."""
    return len(problem.fixed.get("output_block", ()))


def _tied(system: System) -> Ints:
    """The units to which their schedule can matter. Strictly convex costs leave no tie to break."""
    keys, units = system.redispatch, system.generators
    assert keys
    is_tied = (response_mw(system) < units.max_mw - units.min_mw) | (units.cost.quadratic == 0)
    return keys.generator[is_tied[keys.generator] | bool(keys.up_premium or keys.down_premium)]


def _premiums(system: System) -> tuple[float, float]:
    keys = system.redispatch
    assert keys
    return max(keys.up_premium, keys.tie_premium), max(keys.down_premium, keys.tie_premium)


def _move_limits(system: System, problem: Problem, least: Floats, most: Floats) -> _MoveLimits:
    tied = _tied(system)
    least = least[:, tied]
    most = most[:, tied]
    limit_mw = response_mw(system)[tied]
    if problem.is_dispatch_fixed:
        # A schedule that was made with a lead time may be out of reach. The unit then ramps to it.
        schedule_mw = problem.fixed["dispatch"][:, tied]
        up_mw = np.maximum(np.minimum(limit_mw, most - schedule_mw), least - schedule_mw)
        down_mw = np.maximum(np.minimum(limit_mw, schedule_mw - least), schedule_mw - most)
        is_open = np.arange(problem.intervals)[:, None] >= _decided(problem)
        can_bind = (up_mw < most - schedule_mw) | (down_mw < schedule_mw - least)
    else:
        up_mw = down_mw = np.minimum(limit_mw, most - least)
        is_open = most > least
        can_bind = limit_mw < most - least
    if not any(_premiums(system)):  # with nothing to price, the row's bounds do the work
        binds = is_open & can_bind
        return _MoveLimits(
            0.0, 0.0, np.where(binds, -down_mw, -np.inf), np.where(binds, up_mw, np.inf)
        )
    slack = np.where(is_open, 0.0, np.inf)
    up_mw, down_mw = (np.where(is_open, np.maximum(mw, 0.0), 0.0) for mw in (up_mw, down_mw))
    return _MoveLimits(up_mw, down_mw, -slack, slack)
