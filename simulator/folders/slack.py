"""Warn where a user's device could not keep to its own equations."""

import numpy as np

from cases.common.tolerances import NOTABLE_MW
from simulator.folders.reader import StoredRun

_WAYS = {"short": "appeared from nowhere", "excess": "vanished"}


def slack_warnings(run: StoredRun) -> list[str]:
    by_key = {quantity.key: quantity for quantity in run.info.quantities}
    warnings = []
    for state in (each for each in run.info.quantities if each.device and each.initial is not None):
        for way, happened in _WAYS.items():
            if not (slack := by_key.get(f"{state.key}_{way}")):
                continue
            sums = np.sum(list(run.hourly_sums(slack.table, slack.columns).values()), axis=0)
            totals = sums.reshape(-1, len(run.info.policies)).sum(axis=0)
            if totals.max(initial=0.0) > NOTABLE_MW:
                warnings.append(
                    f"The device '{state.device}' could not keep {state.name} within its bounds. "
                    f"Under `{run.info.policies[totals.argmax()]}`, {totals.max():,.6g} of it "
                    f"{happened}, which is in the cost at its slack price. Check the device's "
                    "limits, or set slack_price to what that really costs."
                )
    return warnings
