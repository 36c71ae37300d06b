"""Charts of a study's constraints."""

from typing import Any

import numpy as np

from simulator.report import style
from simulator.report.digest import Digest
from simulator.report.power_figures import line, over_time

MOST_CONSTRAINTS = 12


def values(digest: Digest) -> Any:
    """None if the study has no constraint."""
    if not (names := _dearest(digest)):
        return None
    groups = _by_policy(digest, "value", names)
    for bound in ("at_least", "at_most"):
        for name, limit in zip(names, digest.series(bound, names)[0], strict=True):
            if np.isfinite(limit).any():
                label = bound.replace("_", " ")
                groups[name].append(line(digest, limit, label, style.INK, line={"dash": "dash"}))
    return over_time(digest, groups, "value, in its terms' units")


def shadow_prices(digest: Digest) -> Any:
    if not (names := _dearest(digest)):
        return None
    return over_time(digest, _by_policy(digest, "shadow_price", names), "shadow price ($ a unit)")


def _dearest(digest: Digest) -> list[str]:
    if "shadow_price" not in digest.quantities:
        return []
    order = np.argsort(-digest.mean("shadow_price", np.abs).sum(axis=0), kind="stable")
    return [digest.units("shadow_price")[at] for at in order[:MOST_CONSTRAINTS]]


def _by_policy(digest: Digest, quantity: str, names: list[str]) -> dict[str, style.Traces]:
    colours = style.policy_colours(digest.policies)
    series = digest.series(quantity, names)
    return {
        name: [
            line(digest, own[at], policy, colours[policy])
            for policy, own in zip(digest.policies, series, strict=True)
        ]
        for at, name in enumerate(names)
    }
