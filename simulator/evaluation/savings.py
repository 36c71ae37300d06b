"""From hourly results to the figures of summary.json."""

from typing import Any

import numpy as np
import pandas as pd

from cases.common.arrays import Floats
from cases.common.tolerances import NOTABLE_MW
from optimizer.valuation.cvar import tail_mean
from simulator.evaluation.confidence import LEAST_HOURS, days_to_settle, interval_of_saving
from simulator.evaluation.expected import Replayed, interval_across_replays
from simulator.streams import Purpose, stream

# Each comparison is the first policy's realized cost less the second's.
COMPARISONS = {
    "vss": ("deterministic", "stochastic"),
    "vss_over_quantile": ("quantile", "stochastic"),
    "evpi": ("stochastic", "perfect"),
}
TAIL_LEVEL = 0.95
RESOLUTION = 1e-7  # of the cost: a smaller difference is the solvers' rounding


def evaluate(
    hourly: pd.DataFrame, policies: list[str], seed: int, steadier: Replayed | None = None
) -> dict[str, Any]:
    """`hourly` has a row per hour and policy, as `Results.hourly` gives it.

    With `steadier`, the intervals across hours come from the hours' expected costs.
    """
    by_policy = {name: hourly[hourly["policy"] == name] for name in policies}
    figures: dict[str, Any] = {"policies": {name: _totals(h) for name, h in by_policy.items()}}
    for key, (costlier, cheaper) in COMPARISONS.items():
        figures[key] = None
        if costlier in by_policy and cheaper in by_policy and len(hourly):
            reference = float(by_policy["stochastic"]["cost"].sum())
            expected = (
                steadier.hourly_cost[costlier] - steadier.hourly_cost[cheaper] if steadier else None
            )
            figures[key] = compare(
                by_policy[costlier], by_policy[cheaper], reference, seed, expected
            )
    figures["in_sample_vss"] = None
    if "stochastic" in by_policy and len(hourly):
        value = float(by_policy["stochastic"]["in_sample_vss"].to_numpy().sum())
        planned = figures["policies"]["stochastic"]["planned_cost"]
        if np.isfinite(value):
            figures["in_sample_vss"] = {"value": value, "percent": percent(value, planned)}
    return figures


def expected_savings(replayed: Replayed) -> dict[str, Any]:
    """The comparisons' expected values, with intervals across the replays."""
    totals = {name: float(cost.sum()) for name, cost in replayed.hourly_cost.items()}
    figures: dict[str, Any] = {"policies": {name: {"total_cost": c} for name, c in totals.items()}}
    for key, (costlier, cheaper) in COMPARISONS.items():
        figures[key] = None
        if costlier in totals and cheaper in totals:
            value = totals[costlier] - totals[cheaper]
            errors = replayed.errors[costlier] - replayed.errors[cheaper]
            interval = interval_across_replays(value, errors, replayed.degrees)
            figures[key] = _with_interval(value, interval, totals["stochastic"])
    return figures


def compare(
    costlier: pd.DataFrame,
    cheaper: pd.DataFrame,
    reference: float,
    seed: int,
    expected: Floats | None,
) -> dict[str, Any]:
    costs = costlier["cost"].to_numpy(), cheaper["cost"].to_numpy()
    realized = costs[0] - costs[1]
    value, resolution = float(realized.sum()), RESOLUTION * abs(reference)
    interval = interval_of_saving(*costs, stream(seed, Purpose.BOOTSTRAP), expected)
    hourly = realized if expected is None else expected
    is_open = interval and interval[0] <= resolution and interval[1] >= -resolution
    return {
        **_with_interval(value, interval, reference),
        "interval_from": "realized hours" if expected is None else "expected hours",
        "days_to_settle": days_to_settle(hourly, interval)
        if interval and is_open and abs(value) > resolution
        else None,
        "parts": {
            part: float(costlier[f"{part}_cost"].sum() - cheaper[f"{part}_cost"].sum())
            for part in cost_parts_in(costlier)
        },
        "caution": _caution(hourly) if abs(value) > resolution else None,
    }


def _with_interval(
    value: float, interval: tuple[float, float] | None, reference: float
) -> dict[str, Any]:
    low, high = interval or (None, None)
    return {
        "value": value,
        "low": low,
        "high": high,
        "percent": percent(value, reference),
        "percent_low": None if low is None else percent(low, reference),
        "percent_high": None if high is None else percent(high, reference),
        "verdict": verdict(interval, RESOLUTION * abs(reference)),
    }


def verdict(interval: tuple[float, float] | None, resolution: float = 0.0) -> str:
    if interval is None:
        return f"too short a run for an interval, which needs {LEAST_HOURS} hours"
    if interval[0] > resolution:
        return "above zero"
    return "below zero" if interval[1] < -resolution else "not distinguishable from zero"


def percent(value: float, reference: float) -> float | None:
    return 100 * value / abs(reference) if reference else None


def cost_parts_in(hourly: pd.DataFrame) -> list[str]:
    costs = [name for name in hourly.columns if name.endswith("_cost") and name != "planned_cost"]
    return [name.removesuffix("_cost") for name in costs]


def _tails(hours: pd.DataFrame) -> dict[str, float]:
    """The mean of the costliest hours. Fuel follows the load, so the tail is also given without."""
    if not len(hours):
        return {}
    cost, equal = hours["cost"].to_numpy(), np.full(len(hours), 1 / len(hours))
    recourse = cost - hours["fuel_cost"].to_numpy() - np.asarray(hours.get("carried_cost", 0.0))
    return {
        "tail_hourly_cost": tail_mean(cost, equal, TAIL_LEVEL),
        "tail_recourse_cost": tail_mean(recourse, equal, TAIL_LEVEL),
        "max_hourly_cost": float(cost.max()),
    }


def _caution(difference: Floats) -> str | None:
    squares = np.sort((difference - difference.mean()) ** 2)
    if len(squares) < LEAST_HOURS or squares[-3:].sum() <= 0.8 * squares.sum():
        return None
    return "three hours hold over 80% of its variance, so the interval is rough; run more days"


def _totals(hours: pd.DataFrame) -> dict[str, Any]:
    energies = [name for name in hours.columns if name.endswith("_mwh")]
    return {
        "total_cost": float(hours["cost"].sum()),
        "planned_cost": float(hours["planned_cost"].sum()),
        **{name: float(hours[name].sum()) for name in energies},
        "hours_with_shedding": int((hours["shed_mwh"] > NOTABLE_MW).sum()),
        **_tails(hours),
        "cost_parts": {part: float(hours[f"{part}_cost"].sum()) for part in cost_parts_in(hours)},
    }
