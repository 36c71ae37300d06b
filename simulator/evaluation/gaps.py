"""How far the commitments may be from the best ones, beside the savings that rest on them."""

from collections.abc import Mapping
from typing import Any

from cases.common.arrays import Floats
from cases.common.errors import listing
from simulator.evaluation.savings import COMPARISONS


def proven_gaps(
    cost: Mapping[str, Floats], share: Mapping[str, Floats], asked: float
) -> dict[str, Any]:
    """From each policy's gaps by hour, which are zero where no commitment was made."""
    return {
        "gap_asked": asked,
        "policies": {
            name: {
                "gap_cost": float(cost[name].sum()),
                "worst_gap": float(share[name].max(initial=0.0)),
                "schedules_over_gap": int((share[name] > asked * (1 + 1e-6)).sum()),
            }
            for name in cost
        },
    }


def beside_gaps(figures: dict[str, Any], gaps: dict[str, Any]) -> dict[str, Any]:
    """The comparisons, each with the two policies' gaps, and whether those could explain it."""
    marked = {}
    for key, pair in COMPARISONS.items():
        if figures[key]:
            gap_cost = sum(gaps["policies"][name]["gap_cost"] for name in pair)
            is_within = 0 < abs(figures[key]["value"]) <= gap_cost
            marked[key] = figures[key] | {"gap_cost": gap_cost, "is_within_gaps": is_within}
    return figures | marked


def gap_warnings(gaps: dict[str, Any]) -> list[str]:
    missed = [
        f"{each['schedules_over_gap']} of {name} (up to {each['worst_gap']:.2%})"
        for name, each in gaps["policies"].items()
        if each["schedules_over_gap"]
    ]
    return [
        f"Some schedules were used though they are not proven within commitment.gap = "
        f"{gaps['gap_asked']:g}: {listing(missed)}. Fewer commitment.scenarios are proven sooner."
    ] * bool(missed)
