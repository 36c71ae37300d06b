"""Each policy's totals, from the hourly results."""

from typing import Any

import numpy as np
import pandas as pd

from cases.common.tolerances import NOTABLE_MW
from optimizer.engines.risk.tail import tail_mean

TAIL_LEVEL = 0.95


def totals_of(hours: pd.DataFrame) -> dict[str, Any]:
    """From one policy's rows of `Results.hourly`."""
    energies = [name for name in hours.columns if name.endswith(("_mwh", "_t"))]
    return {
        "total_cost": float(hours["cost"].sum()),
        "planned_cost": float(hours["planned_cost"].sum()),
        **{name: float(hours[name].sum()) for name in energies},
        "hours_with_shedding": int((hours["shed_mwh"] > NOTABLE_MW).sum()),
        **_tails(hours),
        "cost_parts": {part: float(hours[f"{part}_cost"].sum()) for part in cost_parts_in(hours)},
    }


def cost_parts_in(hourly: pd.DataFrame) -> list[str]:
    costs = [name for name in hourly.columns if name.endswith("_cost") and name != "planned_cost"]
    return [name.removesuffix("_cost") for name in costs]


def _tails(hours: pd.DataFrame) -> dict[str, float]:
    """The mean of the costliest hours. Fuel follows the load, so the tail is also given without."""
    if not len(hours):
        return {}
    cost, equal = hours["cost"].to_numpy(), np.full(len(hours), 1 / len(hours))
    recourse = cost - hours["fuel_cost"].to_numpy() - np.asarray(hours.get("carried_cost", 0.0))
    recourse -= np.asarray(hours.get("co2_cost", 0.0))
    return {
        "tail_hourly_cost": tail_mean(cost, equal, TAIL_LEVEL),
        "tail_recourse_cost": tail_mean(recourse, equal, TAIL_LEVEL),
        "max_hourly_cost": float(cost.max()),
    }
