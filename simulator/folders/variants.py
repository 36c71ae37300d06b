"""What a run's variants saved, as its summary gives it."""

from pathlib import Path
from typing import Any

from cases.study.keys import NO_FLEXIBILITY
from simulator.folders.comparison import Side, compare_runs, differences, saving


def variant_folder(folder: Path, name: str) -> Path:
    return folder / "variants" / Path(name).name


def variant_figures(
    base: Side, variants: dict[str, Side], flexible_share: float
) -> tuple[dict[str, Any], list[str]]:
    """And warnings of those that cannot be compared."""
    hours = base.run.checkpoint.hours
    whole = {
        name: side for name, side in variants.items() if side.run.checkpoint.hours == hours > 0
    }
    warnings = [
        f"The variant '{name}' is left out, since it does not hold the same hours as the base."
        for name in variants.keys() - whole.keys()
        if hours == base.run.info.hours
    ]
    figures: dict[str, Any] = dict.fromkeys(["value_of_flexibility", "value_of_both"])
    figures["flexible_share"] = flexible_share
    if rigid := whole.pop(NO_FLEXIBILITY, None):
        found = differences(rigid.run, base.run)
        policy, *others = rigid.run.info.policies
        figures["value_of_flexibility"] = saving(rigid, policy, base, policy, found) | {
            "policy": policy
        }
        if others:
            figures["value_of_both"] = saving(rigid, others[0], base, policy, found)
    figures["variants"] = {name: compare_runs(base, side) for name, side in whole.items()}
    return figures, warnings
