"""The units that can be committed, in the terms that the model's rows use."""

from dataclasses import dataclass

import numpy as np

from cases.common.arrays import Bools, Floats, Ints
from cases.system import System
from optimizer.components.base import Component


@dataclass(frozen=True)
class Fleet:
    """Arrays are (unit,). A unit's output is counted from its minimum up."""

    generator: Ints
    min_mw: Floats
    span_mw: Floats
    rise_mw: Floats  # in an hour; at most the span
    fall_mw: Floats
    start_mw: Floats  # the most in its first hour on
    stop_mw: Floats  # the most in its last
    up_hours: Ints
    down_hours: Ints
    is_slow: Bools
    must_run: Bools
    # As in PGLib-UC: output plus upward reserve keeps to the ramp, start and stop limits.
    reserve_shares_ramp: bool = False

    def __len__(self) -> int:
        return len(self.generator)

    def unit_of(self, system: System) -> list[int]:
        """Each generator's place among the units, or −1 if it is always on."""
        unit = np.full(len(system.generators.names), -1)
        unit[self.generator] = np.arange(len(self))
        return unit.tolist()


def fleet_of(
    system: System,
    *,
    fall_mw: Floats | None = None,
    must_run: Bools | None = None,
    reserve_shares_ramp: bool = False,
) -> Fleet:
    """The keywords are for what PGLib-UC has and a system has not."""
    units, at = system.commitment, system.commitment.generator
    least, most = (mw[at] for mw in finite_limits_mw(system))
    rise = np.minimum(system.generators.ramp_mw[at], most - least)
    fall = rise if fall_mw is None else np.minimum(fall_mw, most - least)
    return Fleet(
        generator=at,
        min_mw=least,
        span_mw=most - least,
        rise_mw=rise,
        fall_mw=fall,
        start_mw=np.clip(units.start_mw - least, 0.0, rise),
        stop_mw=np.clip(units.stop_mw - least, 0.0, fall),
        up_hours=np.maximum(units.min_up_hours, 1),
        down_hours=np.maximum(units.min_down_hours, 1),
        is_slow=~units.is_fast_start,
        must_run=np.zeros(len(at), dtype=bool) if must_run is None else must_run,
        reserve_shares_ramp=reserve_shares_ramp,
    )


def finite_limits_mw(system: System) -> tuple[Floats, Floats]:
    """Every generator's limits, with a missing one put far beyond the load."""
    units, far_mw = system.generators, 10 * np.abs(system.network.load_mw).sum() + 1e3
    return (
        np.where(np.isfinite(units.min_mw), units.min_mw, -far_mw),
        np.where(np.isfinite(units.max_mw), units.max_mw, far_mw),
    )


class FleetComponent(Component):
    """A part of the commitment model."""

    is_first_stage = False  # whether a slow unit's variables are the same in every scenario

    def __init__(self, fleet: Fleet) -> None:
        self.fleet = fleet

    def owners(self, system: System, hours: int) -> dict[str, Ints]:
        """By variable, the unit of the fleet that each entry belongs to, or −1."""
        return {}

    def prices(self, system: System) -> dict[str, Floats]:
        """What it adds to the prices (unit,) of other parts' variables."""
        return {}
