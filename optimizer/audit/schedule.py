"""Check a schedule against a PGLib-UC instance's own numbers. No code is shared with the model."""

from itertools import groupby

import numpy as np

from cases.common.arrays import Bools, Floats
from cases.common.tolerances import VIOLATION_MW
from cases.networks.pglib_uc import Instance, Thermal
from optimizer.errors import AuditError

_COST_SHARE = 1e-7


def audit_schedule(instance: Instance, on: Bools, dispatch_mw: Floats, cost: float) -> None:
    """Both arrays are (period, thermal unit). Raises AuditError at the first broken rule."""
    total, reserve_mw = 0.0, np.zeros(instance.time_periods)
    for at, (name, unit) in enumerate(instance.thermal_generators.items()):
        try:
            total += _start_costs(unit, on[:, at])
            reserve_mw += _room_mw(unit, on[:, at], dispatch_mw[:, at])
        except AuditError as error:
            raise AuditError(f"unit {name} {error}") from None
        mw, rate = np.array([(point.mw, point.cost) for point in unit.piecewise_production]).T
        total += float(np.interp(dispatch_mw[:, at], mw, rate) @ on[:, at])
    left_mw = np.array(instance.demand) - dispatch_mw.sum(axis=1)
    renewables, slack_mw = instance.renewable_generators.values(), VIOLATION_MW * on.shape[1]
    least = sum(np.array(each.power_output_minimum) for each in renewables)
    most = sum(np.array(each.power_output_maximum) for each in renewables)
    _require((least - slack_mw <= left_mw) & (left_mw <= most + slack_mw), "demand is not met")
    _require(reserve_mw >= np.array(instance.reserves) - slack_mw, "reserve is short")
    if not abs(total - cost) <= _COST_SHARE * abs(total) + 1e-4:
        raise AuditError(f"the schedule costs {total:.4f}, not {cost:.4f}")


def _require(holds: Bools, otherwise: str) -> None:
    if not holds.all():
        raise AuditError(f"{otherwise} in period {np.argmin(holds) + 1}")


def _start_costs(unit: Thermal, on: Bools) -> float:
    """Also checks each finished run and rest against its minimum time."""
    _require(on | (not unit.must_run), "must run but is off")
    spells = [(state, len(list(hours))) for state, hours in groupby([unit.unit_on_t0, *on])]
    earlier = unit.time_up_t0 if unit.unit_on_t0 else unit.time_down_t0
    spells[0] = spells[0][0], spells[0][1] - 1 + earlier
    total = 0.0
    for is_on, hours in spells[:-1]:
        least = unit.time_up_minimum if is_on else unit.time_down_minimum
        if hours < least:
            state = "on" if is_on else "off"
            raise AuditError(f"is {state} for {hours} hours, under its minimum of {least}")
        if not is_on:
            reached = [tier for tier in unit.startup if tier.lag <= hours] or unit.startup[:1]
            total += reached[-1].cost
    return total


def _room_mw(unit: Thermal, on: Bools, mw: Floats) -> Floats:
    """Checks the output, and returns the most reserve that the unit could hold beside it."""
    least, most = unit.power_output_minimum, unit.power_output_maximum
    _require(
        (mw >= least * on - VIOLATION_MW) & (mw <= most * on + VIOLATION_MW),
        "is outside its limits",
    )
    was_on = np.append(bool(unit.unit_on_t0), on[:-1])
    was_mw = np.append(unit.power_output_t0 * unit.unit_on_t0, mw[:-1])
    risen = (mw - least * on) - (was_mw - least * was_on)
    _require(risen <= unit.ramp_up_limit + VIOLATION_MW, "ramps up too fast")
    _require(-risen <= unit.ramp_down_limit + VIOLATION_MW, "ramps down too fast")
    starts, stops = on & ~was_on, was_on & ~on
    _require(~starts | (mw <= unit.ramp_startup_limit + VIOLATION_MW), "passes its start-up limit")
    _require(
        ~stops | (was_mw <= unit.ramp_shutdown_limit + VIOLATION_MW), "passes its shut-down limit"
    )
    top = np.where(starts, min(unit.ramp_startup_limit, most), most)
    top = np.where(np.append(stops[1:], False), np.minimum(top, unit.ramp_shutdown_limit), top)
    return np.minimum(top - mw, unit.ramp_up_limit - risen) * on
