"""Input that is allowed, but that will dominate the results or looks like a slip."""

from collections.abc import Mapping

import numpy as np

from cases.common.arrays import Floats
from cases.common.clock import iso
from cases.common.errors import listing
from cases.study.keys import RiskKeys, Settings
from cases.study.profiles.demand import Demand
from cases.study.profiles.period import Period
from cases.system import System


def least_generation_mw(system: System, series: Mapping[str, Floats], count: int) -> Floats:
    """(interval,): with every unit off that can be."""
    generators = system.generators
    is_fixed = np.ones(len(generators.names), dtype=bool)
    is_fixed[generators.varying] = is_fixed[system.commitment.generator] = False
    varying_mw = series.get("least_mw", np.zeros((count, 0)))[:count].sum(axis=1)
    min_mw = system.over_time("min_mw", series, generators.min_mw)
    min_mw = min_mw * (system.over_time("max_mw", series, generators.max_mw) >= min_mw)
    return np.atleast_2d(min_mw)[:count, is_fixed].sum(axis=1) + varying_mw


def load_mw(system: System, demand: Demand, count: int) -> Floats:
    return demand.total_mw()[:count] + system.network.shunt_mw.sum()


def system_warnings(
    system: System, demand: Demand, period: Period, series: Mapping[str, Floats]
) -> list[str]:
    warnings, generators = _reserve_warnings(system, period, series), system.generators
    total_mw = load_mw(system, demand, period.count)
    least_mw = least_generation_mw(system, series, period.count)
    if (least_mw > total_mw).any():
        at = int((least_mw - total_mw).argmax())
        whose, cure = "The units'", "Add [commitment], switch units off"
        if system.commitment.generator.size:
            whose, cure = "The must-run units'", "Clear must_run"
        warnings.append(
            f"{whose} minimum generation, {least_mw[at]:,.1f} MW, exceeds the load in "
            f"{np.sum(total_mw < least_mw):,} interval(s), down to {total_mw[at]:,.1f} MW at "
            f"{iso(period.start + at * period.step)}. The surplus will be dumped at the surplus "
            f"price (a strict study fails). {cure} or lower min_mw under [[generators.units]], "
            "or raise demand.peak."
        )
    max_mw = np.atleast_2d(system.over_time("max_mw", series, generators.max_mw))[: period.count]
    firm_mw = np.zeros(period.count) + np.delete(max_mw, generators.varying, axis=1).sum(axis=1)
    firm_mw += system.balancing.up_mw.sum() * (not system.strict)
    if "most_mw" in series:
        firm_mw += series["most_mw"][: period.count].sum(axis=1)
    if (firm_mw < total_mw).any():
        at = int((total_mw - firm_mw).argmax())
        warnings.append(
            f"The load reaches {total_mw[at]:,.1f} MW, and generators and balancing units give "
            f"{firm_mw[at]:,.1f} MW. Load will be shed when the wind is low. Add balancing units "
            "or lower demand.peak."
        )
    loads = system.flexible
    for name, bus in zip(loads.names, loads.bus, strict=True):
        if not np.any(demand.level[:, demand.zone[bus]] * demand.weight[bus] > 0):
            warnings.append(f"The flexible load at {name} has no demand, so it can shift nothing.")
    return warnings


def _reserve_warnings(system: System, period: Period, series: Mapping[str, Floats]) -> list[str]:
    if "reserve_mw" not in series:
        return []
    reserves, generators = system.reserves, system.generators
    intervals = reserves.response_minutes[reserves.reserve] / system.interval_minutes
    room_mw = np.minimum(
        (generators.max_mw - generators.min_mw)[reserves.generator],
        generators.ramp_mw[reserves.generator] * intervals,
    )
    most_mw = np.bincount(
        np.concatenate([reserves.reserve, reserves.battery_reserve]),
        np.concatenate([room_mw, system.storage.power_mw[reserves.battery]]),
    )
    needed_mw = series["reserve_mw"][: period.count].max(axis=0)
    return [
        f"The reserve {name} needs up to {needed:,.1f} MW, and its units can give {most:,.1f} MW "
        "in its response time. The rest will be paid for as a shortfall. Lower the need, or "
        "lengthen response_minutes."
        for name, needed, most in zip(reserves.names, needed_mw, most_mw, strict=True)
        if needed > most
    ]


def key_warnings(settings: Settings, system: System, source: str) -> list[str]:
    shares = {
        "generators.ramp": settings.generators.ramp,
        "generators.ramp_per_minute": settings.generators.ramp_per_minute,
        **{
            f"generators.units[{n}].ramp": u.ramp
            for n, u in enumerate(settings.generators.units, 1)
        },
        **{f"flexible[{n}].up": load.up for n, load in enumerate(settings.flexible, 1)},
    }
    warnings = [
        f"{source}: {key} = {value:g} means {value:.0%}. For {value:g}%, write {value / 100:g}."
        for key, value in shares.items()
        if isinstance(value, float) and 1 < value < np.inf
    ]
    if None not in (settings.generators.ramp, settings.generators.ramp_per_minute):
        warnings.append(f"{source}: generators.ramp is set, so ramp_per_minute is not used.")
    stuck = [
        f"of area {listing(load.area)}" if load.area else load.bus
        for load in settings.flexible
        if not load.outlasts_the_hour and load.down != 0
    ]
    if stuck and settings.interval_minutes == 60:
        warnings.append(
            f"{source}: the flexible load at bus {listing(stuck)} cannot move, since it must be "
            "made up within the hour and the hour is one interval. Set its deadline_hours to 2 or "
            "more, or interval_minutes to 30 or less."
        )
    if settings.risk != RiskKeys() and "cvar" not in settings.policies:
        warnings.append(f"{source}: [risk] is used only by the policy `cvar`. Add it to policies.")
    balancing_price = system.recourse_price
    for count, unit in enumerate(settings.storage, 1):
        if unit.value is not None and unit.value > balancing_price:
            warnings.append(
                f"{source}: storage[{count}].value = {unit.value:g} is above the cheapest "
                f"balancing, {balancing_price:g} $/MWh. The store will fill and stay full, and its "
                "charge is credited at that value. Lower it, or leave it out."
            )
    return warnings
