"""Where one partition of a run meets the next, and how far their states differ there."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from cases.common.arrays import Floats
from cases.common.clock import HOUR, iso
from cases.common.errors import listing
from cases.common.tolerances import NOTABLE_MW
from cases.system import System
from optimizer.devices.storage import STORED
from optimizer.devices.thermal.limits import start_costs
from optimizer.model.problem import DISPATCH, HOURS_ON, OWED, TERMINAL_COST, Carried
from simulator.folders.documents import Seam
from simulator.folders.reader import StoredRun

_JUMPS = {"units_on": "unit(s) switch", "stored_mwh": "MWh stored", "deferred_mwh": "MWh deferred"}


def seams_of(run: StoredRun) -> dict[int, Seam]:
    """By hour, those inside the run's finished hours. An extended run goes on with no warm-up."""
    checkpoint = run.checkpoint
    return {s.hour: s for s in checkpoint.seams if s.entered and s.hour < checkpoint.hours}


def with_start_costs(system: System, seam: Seam) -> Seam:
    """A jump in a level needs no such charge: it is in the change of the terminal cost."""
    units = system.commitment
    if not (seam.left and seam.entered and units.generator.size):
        return seam
    costs = {}
    for name, entered in seam.entered.items():
        hours_off = -seam.left[name][HOURS_ON]
        starts = (hours_off > 0) & (entered[HOURS_ON] > 0)
        stops = (hours_off < 0) & (entered[HOURS_ON] < 0)
        each = np.arange(len(starts))
        costs[name] = float(start_costs(units, hours_off, each) @ starts + units.stop_costs @ stops)
    return replace(seam, start_cost=costs)


def seam_warnings(described: list[dict[str, Any]]) -> list[str]:
    """One for the whole run, which names the seams at which a status or a level jumps."""
    jumps = []
    for seam in described:
        policy, worst = max(seam["policies"].items(), key=lambda pair: _size(pair[1]))
        if moved := _moved(worst):
            cost = f"{worst['cost']:+,.0f}"
            jumps.append(f"{seam['time']} (under `{policy}`: {', '.join(moved)}; ${cost})")
    warning = (
        f"The state jumps at {len(jumps):,} seam(s) between partitions: {listing(jumps, 5)}. That "
        "much is charged for the starts and the energy, which may not be all that they are worth. "
        "For a run in one piece, set partition_days = 0."
    )
    return [warning] if jumps else []


def _moved(differences: dict[str, float]) -> list[str]:
    return [
        f"{amount:,.4g} {_JUMPS.get(name, f'of {name}')}"
        for name, amount in differences.items()
        if name not in ("dispatch_mw", "cost") and amount > NOTABLE_MW
    ]


def _size(differences: dict[str, float]) -> tuple[bool, float]:
    return bool(_moved(differences)), abs(differences["cost"])


def describe_seams(run: StoredRun) -> list[dict[str, Any]]:
    return [
        {
            "time": iso(run.info.start + hour * HOUR),
            "hour": hour,
            "policies": {
                name: _differences(seam.left[name], seam.entered[name])
                | {"cost": _cost(seam, name)}
                for name in run.info.policies
            },
        }
        for hour, seam in sorted(seams_of(run).items())
    ]


def _cost(seam: Seam, policy: str) -> float:
    left, entered = (
        np.sum(own[policy].get(TERMINAL_COST, 0.0)) for own in (seam.left, seam.entered)
    )
    return float(left - entered) + seam.start_cost.get(policy, 0.0)


def _differences(left: Carried, entered: Carried) -> dict[str, float]:
    """Each is summed over the units."""

    def apart(name: str, measure: Callable[[Floats], Floats] = np.asarray) -> float:
        if name not in left or name not in entered:
            return 0.0
        return float(np.nansum(np.abs(measure(left[name]) - measure(entered[name]))))

    return {
        "dispatch_mw": apart(DISPATCH),
        "units_on": apart(HOURS_ON, np.sign) / 2,
        "stored_mwh": apart(STORED),
        "deferred_mwh": apart(OWED),
        **{name: apart(name) for name in left if "/" in name},  # the states of users' devices
    }
