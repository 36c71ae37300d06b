"""What one stored run saved over another, policy by policy."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from cases.common.arrays import Floats
from cases.common.clock import iso
from cases.common.errors import InputError, listing
from simulator.evaluation.expected import Replayed
from simulator.evaluation.pairing import wind_differences
from simulator.evaluation.savings import Evidence, percent
from simulator.evaluation.totals import cost_parts_in
from simulator.evaluation.verdicts import NOT_PAIRED
from simulator.folders.reader import StoredRun
from simulator.folders.tables import as_array


@dataclass(frozen=True)
class Side:
    run: StoredRun
    evidence: Evidence


def compare_runs(base: Side, other: Side) -> dict[str, Any]:
    policies = [name for name in base.run.info.policies if name in other.run.info.policies]
    if not policies:
        raise InputError(
            f"{base.run.folder} and {other.run.folder} have no policy in common: one has "
            f"{listing(base.run.info.policies)}, and the other {listing(other.run.info.policies)}."
        )
    found = differences(base.run, other.run)
    return {
        "is_paired": not found,
        "differences": found,
        "policies": {name: saving(base, name, other, name, found) for name in policies},
    }


def saving(
    base: Side, baseline: str, other: Side, policy: str, differences: list[str]
) -> dict[str, Any]:
    """With the keys of the summary's `vss`."""
    sides = {"base": (base.evidence, baseline), "other": (other.evidence, policy)}
    frames = [
        own.hourly[own.hourly["policy"] == name].assign(policy=side)
        for side, (own, name) in sides.items()
    ]
    hourly = pd.concat(frames, ignore_index=True).fillna(0.0)  # a cost part that one lacks
    gaps = {side: (own.gap_cost or {}).get(name) for side, (own, name) in sides.items()}
    has_gaps = any(gap is not None for gap in gaps.values())
    if differences:
        return _unpaired(hourly, differences)
    seasonal = {side: own.seasonal[name] for side, (own, name) in sides.items() if own.seasonal}
    is_alike = len(seasonal) == 2 and seasonal["base"].used.shape == seasonal["other"].used.shape
    evidence = Evidence(
        hourly,
        tuple(sides),
        _replayed(sides),
        base.evidence.is_sampled,
        {side: gap or 0.0 for side, gap in gaps.items()} if has_gaps else None,
        seasonal if is_alike else None,
        base.evidence.has_few_failures or other.evidence.has_few_failures,
    )
    return evidence.compare("base", "other")


def differences(one: StoredRun, other: StoredRun) -> list[str]:
    """What keeps their hours from being paired."""
    periods = [f"{run.checkpoint.hours:,} hours from {iso(run.info.start)}" for run in (one, other)]
    if periods[0] != periods[1]:
        return [f"one has {periods[0]}, and the other {periods[1]}"]
    if not one.checkpoint.hours:
        return ["neither has a finished hour"]
    found = wind_differences(_hourly_wind(one), _hourly_wind(other))
    seeds = [run.info.settings["seed"] for run in (one, other)]
    if seeds[0] != seeds[1] and all(
        run.info.system.outages.forced_rate.any() for run in (one, other)
    ):
        found.append(f"their failures come from the seeds {seeds[0]} and {seeds[1]}")
    first, second = _first_status(one), _first_status(other)
    if units := [name for name in first if second.get(name, first[name]) != first[name]]:
        found.append(
            f"they began in different states, with {listing(units, 5)} on in only one. Give both "
            "the same initial_hours_on, or make one a variant of the other"
        )
    return found


def _replayed(sides: dict[str, tuple[Evidence, str]]) -> Replayed | None:
    found = {side: (own.replayed, name) for side, (own, name) in sides.items() if own.replayed}
    if len(found) < len(sides):
        return None
    return Replayed(
        {side: own.hourly_cost[name] for side, (own, name) in found.items()},
        {side: own.errors[name] for side, (own, name) in found.items()},
        min(own.degrees for own, _ in found.values()),
    )


def _unpaired(hourly: pd.DataFrame, differences: list[str]) -> dict[str, Any]:
    sums = (
        hourly.drop(columns="time").groupby("policy").sum().reindex(["base", "other"]).fillna(0.0)
    )
    saved = sums.loc["base"] - sums.loc["other"]
    value = float(saved["cost"])
    return {
        "value": value,
        **dict.fromkeys(("low", "high", "percent_low", "percent_high", "interval_from")),
        "percent": percent(value, float(sums["cost"]["other"])),
        "percent_of_baseline": percent(value, float(sums["cost"]["base"])),
        "verdict": NOT_PAIRED,
        "days_to_settle": None,
        "parts": {part: float(saved[f"{part}_cost"]) for part in cost_parts_in(hourly)},
        "from_assumed_prices": None,
        "caution": "; ".join(differences),
    }


def _hourly_wind(run: StoredRun) -> dict[str, Floats]:
    farms = run.info.system.farms
    own = {n: mw for n, mw in zip(farms.names, farms.capacity_mw, strict=True) if mw > 0}
    if not own:
        return {}
    sums = run.hourly_sums("wind", [f"wind_available_mw:{name}" for name in own]).values()
    per_hour = run.info.system.intervals_per_hour
    return {
        name: total[:: len(run.info.policies)] / (per_hour * mw)
        for (name, mw), total in zip(own.items(), sums, strict=True)
    }


def _first_status(run: StoredRun) -> dict[str, bool]:
    columns = [name for name in run.columns.get("commitment", ()) if name.startswith("hours_on:")]
    if not columns:
        return {}
    hours_on = as_array(next(run.pieces("commitment", columns)), columns)[0]
    names = [name.partition(":")[2] for name in columns]
    return dict(zip(names, np.greater(hours_on, 0).tolist(), strict=True))
