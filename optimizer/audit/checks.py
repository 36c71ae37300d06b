"""What a check is, and what it finds."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from cases.common.arrays import Bools, Floats, Ints
from cases.common.tolerances import AUDIT_MW
from cases.system import CostCurves, System
from cases.window import Future

Results = Mapping[str, Floats]  # each (interval, unit), or (scenario, interval, unit)
Check = tuple[str, Sequence[str], Floats]  # a rule, its units' names, and how far each is past it


@dataclass(frozen=True)
class Violation:
    """The worst case of one broken rule."""

    rule: str
    unit: str
    scenario: int
    interval: int
    amount: float

    def __str__(self) -> str:
        return f"{self.rule} is broken by {self.amount:.6g} at {self.unit}"


class ComponentAudit(ABC):
    """An optional component's own rules, from its logged quantities alone."""

    def __init__(self, system: System) -> None:
        self.system = system

    @abstractmethod
    def is_present(self) -> bool: ...

    @abstractmethod
    def checks(self, results: Results, before: Results) -> Iterable[Check]: ...

    def injections(self, results: Results) -> list[tuple[Ints, Floats]]:
        """Buses, and the MW that go into them."""
        return []

    def cost_rate(self, results: Results) -> Floats | float:
        """$/h in each interval."""
        return 0.0

    def after(self, results: Results, before: Results) -> Results:
        """The state that one trajectory leaves."""
        return {}

    def carried_cost(self, results: Results) -> Floats | float:
        """The terminal cost of stored and deferred energy after each interval."""
        return 0.0

    def terminal_cost(self, results: Results, future: Future) -> Floats | float:
        """What each scenario's state at the window's end adds to the objective."""
        return 0.0


def is_running(system: System, results: Results) -> Bools:
    """(interval, generator)"""
    is_on = np.ones(results["dispatch_mw"].shape[-2:], dtype=bool)
    if "on" in results:
        is_on[:, system.commitment.generator] = results["on"] > 0.5
    return is_on & ~is_out(system, results)


def is_out(system: System, results: Results) -> Bools:
    """(interval, generator): whether it is out of service."""
    return _of_outages(system, results, "available", 1.0) < 0.5


def has_failed(system: System, results: Results) -> Bools:
    """(interval, generator): whether it is out though the hour's plan, as it is logged, had it."""
    return _of_outages(system, results, "failed", 0.0) > 0.5


def _of_outages(system: System, results: Results, quantity: str, otherwise: float) -> Floats:
    values = np.full(results["dispatch_mw"].shape[-2:], otherwise)
    if quantity in results:
        values[:, system.outages.generator] = results[quantity]
    return values


def moves_mw(system: System, results: Results) -> Floats:
    """From the schedule. A failure is none."""
    output = results["dispatch_mw"]
    return (output - results.get("scheduled_mw", output)) * ~has_failed(system, results)


def generator_limits(system: System, results: Results) -> tuple[Floats, Floats]:
    units = system.generators
    is_on = is_running(system, results)
    least = system.over_time("min_mw", results, units.min_mw) + np.zeros(is_on.shape)
    most = system.over_time("max_mw", results, units.max_mw) + np.zeros(is_on.shape)
    if "most_mw" in results:
        own = units.varying
        most[:, own] = np.minimum(results["most_mw"], most[:, own])
        is_given = np.isin(own, system.series_units.get("min_mw", ()))
        floor = np.maximum(results["least_mw"], np.where(is_given, least[:, own], -np.inf))
        least[:, own] = np.minimum(floor, most[:, own])
    return np.where(is_on, least, 0.0), np.where(is_on, most, 0.0)


def curve_rates(curves: CostCurves, output: Floats) -> Floats:
    """Of each unit, were it running."""
    rate = curves.constant + curves.linear * output + curves.quadratic * output**2
    on_lines = curves.line_intercept + curves.line_slope * output[..., curves.line_unit]
    for unit in set(curves.line_unit.tolist()):
        rate[..., unit] += on_lines[..., curves.line_unit == unit].max(axis=-1)
    return rate


def of_starts(system: System, results: Results, by_tier: Floats) -> Floats:
    """(interval, committed unit): what each start takes, from a table (unit, tier)."""
    units = system.commitment
    per_hour = system.intervals_per_hour
    taken = np.zeros(results["on"].shape)
    hours_off = -results["hours_on"][::per_hour]
    for hour, unit in np.argwhere((results["on"][::per_hour] > 0) & (hours_off > 0)):
        reached = by_tier[unit][units.start_after_hours[unit] <= hours_off[hour, unit]]
        taken[hour * per_hour, unit] = reached[-1] if reached.size else by_tier[unit, 0]
    return taken


def switching_costs(system: System, results: Results) -> Floats:
    """(interval, committed unit): $ for starts and stops."""
    paid = of_starts(system, results, system.commitment.start_cost)
    is_first = (np.arange(len(paid)) % system.intervals_per_hour == 0)[:, None]
    stops = is_first & (results["on"] <= 0) & (results["hours_on"] > 0)
    return paid + stops * system.commitment.stop_costs


def preceding(mw: Floats, before_mw: Floats | None) -> Floats:
    """Each interval's (..., interval, unit) value of the interval before, or its own if unknown."""
    first = mw[..., :1, :]
    if before_mw is not None:
        first = np.where(np.isnan(before_mw), first, before_mw)
    return np.concatenate([first, mw[..., :-1, :]], axis=-2)


def stays_on(system: System, results: Results, before: Results) -> Bools:
    """(interval, generator): whether it runs in that interval and in the one before."""
    is_on = is_running(system, results)
    was_on = np.vstack([is_on[:1], is_on[:-1]])
    if "available" in results and "available" in before:
        was_on[0, system.outages.generator] = before["available"] > 0.5
    if "on" in results:
        was_on[0, system.commitment.generator] = results["hours_on"][0] > 0
    return is_on & was_on


def stepped_value(energy_mwh: Floats, step_mwh: Floats, steps: Floats) -> Floats:
    """Of the energy (scenario, interval, unit) at the window's end."""
    below = np.pad(np.cumsum(step_mwh[:, :-1], axis=1), ((0, 0), (1, 0)))
    filled = np.clip(energy_mwh[:, -1, :, None] - below, 0.0, step_mwh)
    return (filled * steps).sum(axis=(1, 2))


def in_use(values: Floats) -> Ints:
    """The units that are not always zero."""
    return np.flatnonzero(values.any(axis=tuple(range(values.ndim - 1))))


def outside(values: Floats, least: Floats | float, most: Floats | float) -> Floats:
    return np.maximum(least - values, values - most)


def worst(rule: str, names: Sequence[str], excess: Floats) -> Violation | None:
    if not excess.size or excess.max() <= AUDIT_MW:  # a NaN is not within the tolerance
        return None
    excess = excess.reshape(-1, *excess.shape[-2:])
    scenario, interval, unit = map(int, np.unravel_index(excess.argmax(), excess.shape))
    return Violation(rule, names[unit], scenario, interval, float(excess[scenario, interval, unit]))
