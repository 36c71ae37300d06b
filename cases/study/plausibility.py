"""Input that is allowed, but that will dominate the results or looks like a slip."""

import numpy as np

from cases.common.clock import iso
from cases.common.errors import listing
from cases.study.keys import Settings
from cases.study.profiles.demand import Demand
from cases.study.profiles.period import Period
from cases.system import System


def system_warnings(system: System, demand: Demand, period: Period) -> list[str]:
    warnings = []
    total_mw = demand.total_mw()[: period.count] + system.network.shunt_mw.sum()
    least_mw = system.generators.min_mw.sum()
    if least_mw > total_mw.min():
        when = iso(period.start + int(total_mw.argmin()) * period.step)
        warnings.append(
            f"The units' minimum generation, {least_mw:,.1f} MW, exceeds the load in "
            f"{np.sum(total_mw < least_mw):,} interval(s), down to {total_mw.min():,.1f} MW at "
            f"{when}. The surplus will be dumped at the surplus price (a strict study fails). "
            "Switch units off or lower min_mw under [[generators.units]], or raise demand.peak."
        )
    firm_mw = system.generators.max_mw.sum() + system.balancing.up_mw.sum() * (not system.strict)
    if firm_mw < total_mw.max():
        warnings.append(
            f"The load reaches {total_mw.max():,.1f} MW, and generators and balancing units give "
            f"{firm_mw:,.1f} MW. Load will be shed when the wind is low. Add balancing units or "
            "lower demand.peak."
        )
    loads = system.flexible
    for name, bus in zip(loads.names, loads.bus, strict=True):
        if not np.any(demand.level[:, demand.zone[bus]] * demand.weight[bus] > 0):
            warnings.append(f"The flexible load at {name} has no demand, so it can shift nothing.")
    return warnings


def key_warnings(settings: Settings, system: System, source: str) -> list[str]:
    shares = {
        "generators.ramp": settings.generators.ramp,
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
    stuck = [load.bus for load in settings.flexible if load.deadline_hours == 1 and load.down != 0]
    if stuck and settings.interval_minutes == 60:
        warnings.append(
            f"{source}: the flexible load at bus {listing(stuck)} cannot move, since it must be "
            "made up within the hour and the hour is one interval. Set its deadline_hours to 2 or "
            "more, or interval_minutes to 30 or less."
        )
    cover = system.cover_price
    for count, unit in enumerate(settings.storage, 1):
        if unit.value is not None and unit.value > cover:
            warnings.append(
                f"{source}: storage[{count}].value = {unit.value:g} is above the cheapest cover "
                f"for a shortfall, {cover:g} $/MWh. The store will fill and stay full, and its "
                "charge is credited at that value. Lower it, or leave it out."
            )
    return warnings
