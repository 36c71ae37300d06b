"""Many farms as a few regions: the wind model forecasts the regions, and the farms follow them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage

from scenarios.arrays import Floats, Integers


@dataclass(frozen=True)
class Regions:
    region: Integers  # (farm,)
    weight: Floats  # (farm, region): its capacity, in its own region's column

    @classmethod
    def of(cls, hourly: Floats, capacity: Floats, count: int) -> Regions:
        """Farms whose output moves together from hour to hour, by Ward's clustering."""
        changes = np.nan_to_num(np.diff(hourly, axis=0)).T
        changes /= np.maximum(np.linalg.norm(changes, axis=1, keepdims=True), 1e-12)
        labels = fcluster(linkage(changes, "ward"), count, "maxclust")
        region = np.unique(labels, return_inverse=True)[1]
        return cls(region, np.eye(region.max() + 1)[region] * np.maximum(capacity, 1e-9)[:, None])

    def means(self, output: Floats) -> Floats:
        """(step, region), per unit, from the farms that were observed."""
        known = np.isfinite(output) @ self.weight
        return np.asarray(np.nan_to_num(output) @ self.weight / np.where(known > 0, known, np.nan))

    def shared_out(self, scenarios: Floats, latest: Floats) -> Floats:
        """(scenario, lead, farm), from the regions' scenarios and each farm's latest output.

        A fall takes the same share of each farm's output, and a rise of its idle capacity. So every
        farm stays within its limits, and each region's mean is kept.
        """
        now = np.nan_to_num(self.means(latest[None])[0], nan=0.5)[self.region]
        latest, later = np.where(np.isnan(latest), now, latest), scenarios[..., self.region]
        fallen = latest * later / np.maximum(now, 1e-12)
        risen = 1 - (1 - latest) * (1 - later) / np.maximum(1 - now, 1e-12)
        return np.clip(np.where(later < now, fallen, risen), 0.0, 1.0)
