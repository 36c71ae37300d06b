"""What a run assumed, in a few lines."""

import numpy as np

from cases.common.errors import listing
from simulator.folders.documents import RunInfo


def assumptions(info: RunInfo) -> list[str]:
    system, settings, prices = info.system, info.settings, info.system.prices
    farms, wind = system.farms, settings["wind"]
    scenarios = f"{wind['scenarios']} scenarios an hour"
    scenarios = "scenarios from a file" if "scenarios_file" in wind else scenarios
    lines = [
        f"Network: {settings['network']}, with {len(system.network.bus_ids):,} buses and "
        f"{len(system.generators.names):,} conventional units, in the DC model, at "
        f"{system.interval_minutes}-minute intervals.",
        f"Wind: {len(farms.names):,} farm(s) of {farms.capacity_mw.sum():,.0f} MW in all, "
        f"{settings['realized']}, with {scenarios}.",
        f"Real time: {_response(info)}",
        "Strict: no balancing, shedding or surplus."
        if settings["strict"]
        else f"Shedding costs {prices.shed:,g} $/MWh, and dumped surplus {prices.surplus:,g}.",
    ]
    if keys := settings.get("commitment"):
        lines.append(
            f"Commitment: {system.commitment.generator.size:,} unit(s), daily, on "
            f"{keys['scenarios']} scenarios and to a gap of {100 * keys['gap']:g}%."
        )
    counts = {
        "flexible load(s)": len(system.flexible.names),
        "battery(ies)": len(system.storage.names),
        "constraint(s)": len(system.constraints.names),
        "reserve(s)": len(system.reserves.names),
        "unit(s) with outages": system.outages.generator.size,
        "N-1 contingency(ies)": len(system.security.outages),
    }
    if present := [f"{count:,} {words}" for words, count in counts.items() if count]:
        lines.append(f"Also: {listing(present)}.")
    return [*lines, *filter(None, [settings.get("description")])]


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
