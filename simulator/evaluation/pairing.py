"""Whether two runs met the same weather."""

from collections.abc import Mapping

import numpy as np

from cases.common.arrays import Floats
from cases.common.errors import listing

_SAME_SHARE = 1e-4  # of a farm's capacity


def wind_differences(one: Mapping[str, Floats], other: Mapping[str, Floats]) -> list[str]:
    """From each farm's hourly output per unit of capacity. A farm may be added, or resized."""
    shared = [name for name in one if name in other]
    if changed := [name for name in shared if np.abs(one[name] - other[name]).max() > _SAME_SHARE]:
        return [f"the wind at {listing(changed, 3)} differs"]
    has_twin = any(
        np.abs(own - theirs).max() <= _SAME_SHARE
        for own in one.values()
        for theirs in other.values()
    )
    return ["no farm has the same wind in both"] if one and other and not has_twin else []
