"""What a run assumed, in a few lines."""

import numpy as np

from cases.common.errors import listing
from simulator.folders.documents import RunInfo
from simulator.report.amounts import counted


def assumptions(info: RunInfo) -> list[str]:
    system, settings, prices = info.system, info.settings, info.system.prices
    farms, wind = system.farms, settings["wind"]
    scenarios = f"{wind['scenarios']} scenarios an hour"
    scenarios = "scenarios from a file" if "scenarios_file" in wind else scenarios
    lines = [
        f"Network: {settings['network']}, with {len(system.network.bus_ids):,} buses and "
        f"{len(system.generators.names):,} conventional units, in the DC model, at "
        f"{system.interval_minutes}-minute intervals.",
        f"Wind: {counted(len(farms.names), 'farm')} of {farms.capacity_mw.sum():,.0f} MW in all, "
        f"{settings['realized']}, with {scenarios}.",
        *_farms(info),
        f"Real time: {_response(info)}",
        "Strict: no balancing, shedding or surplus."
        if settings["strict"]
        else f"Shedding costs {prices.shed:,g} $/MWh, and dumped surplus {prices.surplus:,g}.",
    ]
    if keys := settings.get("commitment"):
        lines.append(
            f"Commitment: {counted(system.commitment.generator.size, 'unit')}, every "
            f"{counted(keys.get('every_hours', 24), 'hour')}, on "
            f"{keys['scenarios']} scenarios and to a gap of {100 * keys['gap']:g}%."
        )
    counts = [
        (len(system.flexible.names), "flexible load", ""),
        (len(system.storage.names), "battery", "batteries"),
        (len(system.constraints.names), "constraint", ""),
        (len(system.reserves.names), "reserve", ""),
        (system.outages.generator.size, "unit with outages", "units with outages"),
        (len(system.security.outages), "N-1 contingency", "N-1 contingencies"),
    ]
    if present := [counted(*each) for each in counts if each[0]]:
        lines.append(f"Also: {listing(present)}.")
    return [*lines, *filter(None, [settings.get("description")])]


def _farms(info: RunInfo) -> list[str]:
    if not info.full_output:  # as before format 3
        return []
    farms = info.system.farms
    each = []
    for at, name in enumerate(farms.names):
        words = f"{name} gives {farms.capacity_mw[at]:,g} MW at {info.full_output[at]:,g}"
        if info.capacity_factor:
            words += f" (capacity factor {info.capacity_factor[at]:.0%})"
        each.append(words)
    return [f"Farms, by their column's value: {listing(each, 30)}."]


def _response(info: RunInfo) -> str:
    keys, balancing = info.system.redispatch, info.system.balancing
    words = "conventional output is fixed for the hour"
    if keys:
        reach = (
            ""
            if keys.response_minutes is None
            else f" by {keys.response_minutes:g} minutes of ramp"
        )
        words = (
            f"running units are redispatched{reach}, at premiums of {keys.up_premium:g} up and "
            f"{keys.down_premium:g} down, in $/MWh"
        )
    if not balancing.names:
        return f"{words}. There are no balancing units."
    price = " to ".join(f"{p:g}" for p in np.unique([balancing.price.min(), balancing.price.max()]))
    return f"{words}. {balancing.up_mw.sum():,.0f} MW of balancing costs {price} $/MWh."
