"""A run's accounts as the report's tables."""

import pandas as pd

from simulator.folders.frames import RunFrames
from simulator.report.amounts import about
from simulator.report.page import Section, Table
from simulator.report.summary_text import Summary

_MOST_ROWS = 15
_HEADINGS = {
    "energy_mwh": "MWh",
    "cost": "cost $",
    "starts": "starts",
    "co2_t": "CO2 t",
    "curtailed_mwh": "curtailed MWh",
    "paid": "paid $",
    "earned": "earned $",
    "profit": "profit $",
    "uplift": "uplift $",
    "load_payment": "load pays $",
    "congestion_rent": "congestion rent $",
    "loss_surplus": "loss surplus $",
    "flexible_mw": "flexible MW",
    "profit_per_mw": "profit $ a MW",
}
_GAINS = {
    "load_payment": "load pays $",
    "revenue": "suppliers earn $",
    "congestion_rent": "congestion rent $",
    "loss_surplus": "loss surplus $",
    "uplift": "uplift $",
    "curtailed_mwh": "curtailed MWh",
    "co2_t": "CO2 t",
}


def who_gains(summary: Summary) -> Section:
    """Each policy, and each variant under the first."""
    first = next(iter(summary["policies"]))
    totals = dict(summary["policies"])
    totals |= {
        f"variant {name}": each["totals"][first] for name, each in summary["variants"].items()
    }
    keys = [key for key in _GAINS if any(abs(own.get(key, 0.0)) >= 0.5 for own in totals.values())]
    rows = [
        [name, *(f"{round(own.get(key, 0.0)):,}" for key in keys)] for name, own in totals.items()
    ]
    rent = "the congestion rent" + " and the loss surplus" * ("loss_surplus" in keys)
    text = f"At real-time prices. What load pays, less what suppliers earn, is {rent}."
    return Section(
        "Who gains", text, table=(["", *(_GAINS[key] for key in keys)], rows), has_cards=True
    )


def account_sections(results: RunFrames) -> list[Section]:
    """Under the first policy."""
    policy = results.stored.info.policies[0]
    text = f"Under {policy}. The folder accounts has every row, for every policy."
    units = results.accounts.loc[policy].droplevel("kind")
    largest = units.iloc[(-units["profit"].abs()).argsort(kind="stable")]
    frames = {
        "Accounts by fuel": results.accounts_by("fuel").loc[policy],
        "Accounts by area": results.accounts_by("area").loc[policy],
        "Accounts by month": results.accounts_by("month").loc[policy],
        "The largest profits and losses": largest,
    }
    if results.stored.info.system.flexible.names:
        frames = {"Where flexibility is worth most": results.flexible_loads.loc[policy]} | frames
    if len(rents := results.congestion_rent):
        own = rents.loc[policy]
        frames["Congestion rent by line"] = own.iloc[
            (-own["congestion_rent"].abs()).argsort(kind="stable")
        ]
    tables = {title: _table(frame) for title, frame in frames.items()}
    return [Section(title, text, table=table) for title, table in tables.items() if table[1]]


def _table(frame: pd.DataFrame) -> Table:
    notable = frame.abs() >= 0.5
    keys = [key for key in _HEADINGS if key in frame and notable[key].any()]
    shown = frame[notable[keys].any(axis=1)][keys][:_MOST_ROWS]
    rows = [
        [
            str(name),
            *(about(x) if key == "profit_per_mw" else f"{round(x):,}" for key, x in row.items()),
        ]
        for name, row in shown.iterrows()
    ]
    return ["", *(_HEADINGS[key] for key in keys)], rows
