"""Redispatch: in each scenario a running unit gives its schedule, plus a move up or down."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from cases.common.arrays import Bools, Floats, Ints
from cases.system import System
from optimizer.devices.thermal.limits import output_limits_mw, ramp_limits_mw, running
from optimizer.model.base import Arrays, Component, Quantity, Stage, Terms
from optimizer.model.problem import Problem

# $/MWh, in real time: among units of one price, none leaves its schedule for nothing. It is below
# the price that free shifting gets there, so that load keeps its flexibility for later.
_LEAST_PREMIUM = 2e-6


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


class Redispatched(Component):
    cost_parts = (("output_block", "fuel"), ("move_up", "redispatch"), ("move_down", "redispatch"))
    binds_later = ("output_block",)

    def is_present(self, system: System) -> bool:
        return system.redispatch is not None

    def declare(self, system: System, stage: Stage) -> None:
        """output = schedule + up − down, and |output[t+1] − output[t]| ≤ ramp.

        The cost rate is fuel(output) + up_premium × up + down_premium × down.
        """
        blocks, tied = Blocks.of(system), _tied(system).tolist()
        slow = ramp_limited(system).tolist()
        buses = system.generators.bus[blocks.generator]
        stage.add_variable("output_block", len(buses), bus=buses)
        up, down = (stage.add_variable(name, len(tied)) for name in ("move_up", "move_down"))
        output, schedule = output_in(system, stage), stage.first.dispatch

        def move(t: int, u: int) -> Any:
            return output(t, tied[u]) - schedule[t, tied[u]] - up[t, u] + down[t, u]

        def change(t: int, u: int) -> Any:
            return output(t + 1, slow[u]) - output(t, slow[u])

        stage.add_rows("move", stage.intervals, len(tied), move)
        stage.add_rows("output_ramp", stage.intervals - 1, len(slow), change, lazy=True)

    def terms(self, system: System, problem: Problem) -> dict[str, Terms]:
        blocks, cost = Blocks.of(system), system.generators.cost
        own, is_on = blocks.generator, running(system, problem)[1:, blocks.generator]
        ramp_mw = ramp_limits_mw(system, problem)
        least, most = reach_mw(system, problem)
        ramp_mw[: _decided(problem) + 1] = np.inf  # the reach holds the ramp from the past
        ramp_mw = ramp_mw[1:, ramp_limited(system)]
        return {
            "output_block": Terms(
                blocks.filled(least) * is_on,
                blocks.filled(most) * is_on,
                cost.linear[own] + blocks.slope,
                cost.quadratic[own],
                (cost.constant[own] + blocks.intercept) * blocks.is_first * is_on,
            ),
            "output_ramp": Terms(-ramp_mw, ramp_mw),
            **_move_terms(system, problem, least, most),
        }

    def quantities(self, system: System) -> list[Quantity]:
        return [Quantity("scheduled_mw", "dispatch", system.generators.names)]

    def outcome(self, system: System, problem: Problem, decisions: Arrays) -> Arrays:
        scheduled_mw = problem.failure.scheduled_mw if problem.failure else decisions["dispatch"]
        return {"dispatch_mw": output_mw(system, decisions), "scheduled_mw": scheduled_mw}

    def after_hour(self, system: System, problem: Problem, decisions: Arrays) -> Arrays:
        return {"dispatch_mw": output_mw(system, decisions)[-1] * running(system, problem)[-1]}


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


def output_in(system: System, stage: Stage) -> Any:
    """The expression of a moving generator's output, by interval and generator."""
    block, own = stage.block.output_block, Blocks.of(system).generator
    blocks_of = {g: np.flatnonzero(own == g).tolist() for g in set(own.tolist())}
    return lambda t, g: sum(block[t, k] for k in blocks_of[g])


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
    last_mw = problem.initial.dispatch_mw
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


def _move_terms(system: System, problem: Problem, least: Floats, most: Floats) -> dict[str, Terms]:
    assert system.redispatch
    tied, up_premium, down_premium = (
        _tied(system),
        system.redispatch.up_premium,
        system.redispatch.down_premium,
    )
    if problem.step:
        up_premium, down_premium = (max(p, _LEAST_PREMIUM) for p in (up_premium, down_premium))
    least, most, limit_mw = least[:, tied], most[:, tied], response_mw(system)[tied]
    if "dispatch" in problem.fixed:
        # A schedule that was made with a lead time may be out of reach. The unit then ramps to it.
        schedule_mw = problem.fixed["dispatch"][:, tied]
        up_mw = np.maximum(np.minimum(limit_mw, most - schedule_mw), least - schedule_mw)
        down_mw = np.maximum(np.minimum(limit_mw, schedule_mw - least), schedule_mw - most)
        is_open = np.arange(problem.intervals)[:, None] >= _decided(problem)
        can_bind = (up_mw < most - schedule_mw) | (down_mw < schedule_mw - least)
    else:
        up_mw = down_mw = np.minimum(limit_mw, most - least)
        is_open, can_bind = most > least, limit_mw < most - least
    if not (up_premium or down_premium):  # with nothing to price, the row's bounds do the work
        lower = np.where(is_open & can_bind, -down_mw, -np.inf)
        upper = np.where(is_open & can_bind, up_mw, np.inf)
        return {
            "move_up": Terms(0.0, 0.0),
            "move_down": Terms(0.0, 0.0),
            "move": Terms(lower, upper),
        }
    slack = np.where(is_open, 0.0, np.inf)
    return {
        "move_up": Terms(0.0, np.where(is_open, np.maximum(up_mw, 0.0), 0.0), up_premium),
        "move_down": Terms(0.0, np.where(is_open, np.maximum(down_mw, 0.0), 0.0), down_premium),
        "move": Terms(-slack, slack),
    }
