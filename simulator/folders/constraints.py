"""What a run's summary says of its constraints, and of the stores that miss their final level."""

from typing import Any

import numpy as np

from cases.common.clock import iso
from cases.common.tolerances import NOTABLE_MW
from simulator.folders.reader import StoredRun
from simulator.folders.tables import as_array

_NOTABLE_HOURS = 0.01  # of a store's full output


def describe_constraints(run: StoredRun) -> dict[str, Any]:
    """By name and policy. An interval's violation in MW adds up to MWh."""
    system = run.info.system
    constraints = system.constraints
    policies = run.info.policies
    shape = -1, len(policies), len(constraints.names)
    columns = [
        f"{each}:{name}" for each in ("violation", "shadow_price") for name in constraints.names
    ]
    violation, binding, price = np.zeros((3, *shape[1:]))
    first_broken = np.full(violation.shape, np.inf)
    intervals = 0
    for piece in run.pieces("constraints", columns):
        past, shadow = (
            each.reshape(shape) for each in np.split(as_array(piece, columns), 2, axis=1)
        )
        violation += past.sum(axis=0)
        binding += (np.abs(shadow) >= 0.01).sum(axis=0)
        price += shadow.sum(axis=0)
        at = intervals + np.arange(len(past))[:, None, None]
        first_broken = np.minimum(first_broken, np.where(past > NOTABLE_MW, at, np.inf).min(axis=0))
        intervals += len(past)
    scale = constraints.hourly_share * system.interval_hours
    scale[constraints.budgets] = 1.0

    def of(policy: int, k: int) -> dict[str, Any]:
        at = first_broken[policy, k]
        step = 60 * system.interval_minutes
        return {
            "violation": float(violation[policy, k] * scale[k]),
            "violation_cost": float(violation[policy, k] * scale[k] * constraints.price[k]),
            "first_broken": iso(run.info.start + int(at) * step) if np.isfinite(at) else None,
            "hours_binding": float(binding[policy, k] * system.interval_hours),
            "mean_shadow_price": float(price[policy, k] / max(intervals, 1)),
        }

    return {
        name: {"over": over, "policies": {policy: of(at, k) for at, policy in enumerate(policies)}}
        for k, (name, over) in enumerate(zip(constraints.names, constraints.over, strict=True))
    }


def constraint_warnings(described: dict[str, Any]) -> list[str]:
    warnings = []
    for name, own in described.items():
        policy, worst = max(own["policies"].items(), key=lambda pair: pair[1]["violation"])
        if worst["first_broken"]:
            warnings.append(
                f"The constraint {name} is broken, first at {worst['first_broken']}. Under "
                f"`{policy}` the violation comes to {worst['violation']:,.6g}, and its price adds "
                f"${worst['violation_cost']:,.0f} to the cost. Check its bounds, or set its price "
                "to what a violation really costs."
            )
    return warnings


def final_warnings(run: StoredRun) -> list[str]:
    stores = run.info.system.storage
    own = np.flatnonzero(stores.is_seasonal)
    if not own.size or run.checkpoint.hours < run.info.hours:
        return []
    columns = [
        f"{each}:{stores.names[at]}" for each in ("stored_mwh", "stored_price") for at in own
    ]
    *_, last = run.pieces("dispatch", columns)
    stored_mwh, price = np.split(as_array(last, columns)[-len(run.info.policies) :], 2, axis=1)
    short_mwh = stores.final_mwh[own] - stored_mwh
    return [
        f"Under `{run.info.policies[policy]}`, {stores.names[own[unit]]} ends "
        f"{short_mwh[policy, unit]:,.6g} MWh below its final level, which adds "
        f"${short_mwh[policy, unit] * price[policy, unit]:,.0f} to the cost. Lower its final, or "
        "give it a value."
        for unit, policy in enumerate(short_mwh.argmax(axis=0))
        if short_mwh[policy, unit] > _NOTABLE_HOURS * stores.power_mw[own[unit]] + NOTABLE_MW
    ]
