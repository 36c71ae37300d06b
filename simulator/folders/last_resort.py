"""Where and why load is shed or power dumped, when that is a large part of a run's cost."""

from collections import Counter, defaultdict

import numpy as np
import pandas as pd

from cases.common.errors import listing
from simulator.folders.causes import Diagnosis
from simulator.folders.reader import StoredRun

_LARGE_SHARE = 0.05  # of a policy's cost
_NOTABLE_SHARE = 0.1  # of the energy
_KINDS = {"shed": "Shedding", "surplus": "Dumped surplus"}
_TABLES = ("demand", "prices", "flows", "wind", "dispatch", "commitment", "outages")


def last_resort_warnings(run: StoredRun, hourly: pd.DataFrame) -> list[str]:
    """Each is about the policy for which it is the largest share."""
    if hourly.empty:
        return []
    sums = hourly.drop(columns="time").groupby("policy", sort=False).sum()
    parts = [
        f"{name.partition(':')[2]}_cost" for name in run.columns["costs"] if "plan:" not in name
    ]
    warnings = []
    for kind, what in _KINDS.items():
        shares = (sums[f"{kind}_cost"] / sums[parts].abs().sum(axis=1)).fillna(0.0)
        if shares.max() > _LARGE_SHARE:
            policy = str(shares.idxmax())
            warnings.append(
                f"{what} is {shares[policy]:.1%} of the cost of `{policy}`, so the savings "
                f"depend on prices.{kind}. {_where_and_why(run, kind, policy)}"
            )
    return warnings


def _where_and_why(run: StoredRun, kind: str, policy: str) -> str:
    system, network = run.info.system, run.info.system.network
    rows = slice(run.info.policies.index(policy), None, len(run.info.policies))
    tables = [table for table in _TABLES if table in run.columns]
    by_bus = np.zeros(len(network.bus_ids))
    by_cause: Counter[str] = Counter()
    by_name: defaultdict[str, Counter[str]] = defaultdict(Counter)
    for pieces in zip(*map(run.pieces, tables), strict=True):
        hours = Diagnosis(system, dict(zip(tables, pieces, strict=True)), rows)
        left_mwh = hours.logged("demand", f"{kind}_mw", network.bus_names) * system.interval_hours
        by_bus += left_mwh.sum(axis=0)
        for cause in hours.of_shedding() if kind == "shed" else hours.of_surplus():
            mwh = left_mwh * cause.holds
            by_cause[cause.text] += mwh.sum()
            left_mwh = left_mwh - mwh
            if cause.is_behind is not None:
                amounts = mwh.sum(axis=1) @ cause.is_behind
                by_name[cause.text].update(dict(zip(cause.names, amounts, strict=True)))
    total, reasons = by_bus.sum(), []
    for text, cause_mwh in by_cause.most_common():
        if cause_mwh > _NOTABLE_SHARE * total:
            names = listing(_top(by_name[text]))
            reasons.append(f"{text} ({cause_mwh / total:.0%}{'; ' if names else ''}{names})")
    places = {
        f"bus {bus} ({mwh / total:.0%})": mwh
        for bus, mwh in zip(network.bus_keys, by_bus, strict=True)
    }
    where = listing(_top(Counter(places)))
    return f"Its {total:,.1f} MWh are mostly at {where}. Why: {'; '.join(reasons)}."


def _top(amounts: Counter[str]) -> list[str]:
    top = amounts.most_common(3)
    return [name for name, amount in top if amount > _NOTABLE_SHARE * top[0][1]]
