"""How far the commitments may be from the best ones."""

from collections.abc import Mapping
from typing import Any

from cases.common.arrays import Floats
from cases.common.errors import listing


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
