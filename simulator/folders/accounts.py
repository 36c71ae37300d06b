"""A run's accounts, by participant and month, and the frames and files made from them."""

from collections import defaultdict
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from cases.common.arrays import Floats
from cases.common.clock import HOUR, find_zone
from cases.common.errors import InputError, suggest
from cases.study.scenario_tables import as_cell
from simulator.folders.atomic import write_text
from simulator.folders.ledger import (
    AMOUNTS,
    FLEXIBLE,
    UNIT,
    Entries,
    entries_of,
    line_rents,
    loss_surplus,
)
from simulator.folders.reader import StoredRun
from simulator.folders.tables import as_array

_TABLES = ("dispatch", "wind", "demand", "flows", "prices", "commitment", "outages", "devices")
_LABELS = ["policy", "month", "kind", "name", "fuel", "area"]
COLUMNS = [
    "energy_mwh", "cost", "starts", "co2_t", "curtailed_mwh", "paid", "earned", "revenue", "profit",
    "uplift", "load_payment",
]  # fmt: skip
GROUPS = {
    "unit": ["kind", "name"],
    "fuel": ["fuel"],
    "area": ["area"],
    "month": ["month"],
    "total": [],
}


class Accounts:
    """Revenue is what is earned less what is paid, and profit is that less the cost. Uplift is a
    unit's daily shortfall against its costs, starts included."""

    def __init__(self, run: StoredRun) -> None:
        self._run = run

    def by(self, group: str) -> pd.DataFrame:
        if group not in GROUPS:
            raise InputError(f"Accounts are not kept by {group!r}. {suggest(group, GROUPS)}")
        keys = ["policy", *GROUPS[group]]
        frame = self._ledger.groupby(keys, sort=False)[COLUMNS].sum()
        if group in ("month", "total"):
            rents = self._rents.groupby(keys, sort=False)["congestion_rent"].sum()
            frame["congestion_rent"] = rents.reindex(frame.index, fill_value=0.0)
            if self._run.info.system.network.resistance is not None:
                frame["loss_surplus"] = self._frames[2].groupby(keys, sort=False).sum()
        return frame

    @property
    def lines(self) -> pd.DataFrame:
        return self._rents.groupby(["policy", "line"], sort=False)[["congestion_rent"]].sum()

    @cached_property
    def flexible_loads(self) -> pd.DataFrame:
        """Within each policy, ranked by what a MW that may be moved down earned."""
        own = self._ledger[self._ledger["kind"] == FLEXIBLE]
        sums = own.groupby(["policy", "name"], sort=False)[["flexible_mwh", "profit"]].sum()
        mw = sums.pop("flexible_mwh") / max(self._run.checkpoint.hours, 1)
        frame = sums.assign(
            flexible_mw=mw, profit_per_mw=(sums["profit"] / mw.where(mw > 0)).fillna(0.0)
        )
        ranked = frame.sort_values("profit_per_mw", ascending=False, kind="stable")
        return ranked.sort_index(level="policy", sort_remaining=False, kind="stable")

    def totals(self) -> dict[str, dict[str, Any]]:
        """By policy, for summary.json."""
        names = ["curtailed_mwh", "load_payment", "revenue", "congestion_rent", "uplift"]
        names += ["loss_surplus"] * (self._run.info.system.network.resistance is not None)
        curtailed = self.by("fuel")["curtailed_mwh"]
        return {
            str(policy): {name: float(row[name]) for name in names}
            | {"curtailed_by_fuel": {str(f): float(x) for f, x in curtailed[policy].items() if x}}
            for policy, row in self.by("total").iterrows()
        }

    @property
    def flexible_share(self) -> float:
        """Of the whole load, that which may be moved down."""
        own = self._ledger[self._ledger["policy"] == self._run.info.policies[0]]
        load_mwh = -own["energy_mwh"][own["kind"] == "load"].sum()
        return float(own["flexible_mwh"].sum() / load_mwh) if load_mwh > 0 else 0.0

    def write(self) -> None:
        folder = self._run.folder / "accounts"
        folder.mkdir(exist_ok=True)
        frames = {group if group == "total" else f"by-{group}": self.by(group) for group in GROUPS}
        for name, frame in (
            frames | {"lines": self.lines, "flexible-loads": self.flexible_loads}
        ).items():
            cells = (
                frame.round(4).reset_index().map(lambda x: as_cell(x) if isinstance(x, str) else x)
            )
            # The mark lets Excel read names as UTF-8.
            write_text(
                folder / f"{name}.csv", "\ufeff" + cells.to_csv(index=False, lineterminator="\n")
            )

    @property
    def _ledger(self) -> pd.DataFrame:
        return self._frames[0]

    @property
    def _rents(self) -> pd.DataFrame:
        return self._frames[1]

    @cached_property
    def _frames(self) -> tuple[pd.DataFrame, pd.DataFrame, pd.Series]:
        info = self._run.info
        system = info.system
        per_hour = system.intervals_per_hour
        starts = pd.to_datetime(
            info.start + HOUR * np.arange(self._run.checkpoint.hours), unit="s", utc=True
        )
        zone = find_zone(info.settings.get("timezone") or "UTC")
        months, month_of = np.unique(
            starts.tz_convert(zone).strftime("%Y-%m").to_numpy(str), return_inverse=True
        )
        sums: dict[tuple[str, int, str], Any] = defaultdict(float)  # (month, participant)
        rents: dict[str, Any] = defaultdict(float)
        surplus = np.zeros((len(info.policies), len(months)))
        daily = {
            p: np.zeros((-(-len(starts) // 24), len(system.generators.names)))
            for p in info.policies
        }
        kinds: list[Entries] = []
        tables = [table for table in _TABLES if table in self._run.columns]
        done = 0
        for pieces in zip(*map(self._run.pieces, tables), strict=True):
            by_table = dict(zip(tables, pieces, strict=True))
            logged = {
                q.key: as_array(by_table[q.table], q.columns)
                for q in info.quantities
                if q.table in tables
            }
            hour = done + np.arange(pieces[0].num_rows // len(info.policies)) // per_hour
            done = hour[-1] + 1
            in_month = month_of[hour] == np.arange(len(months))[:, None]
            for at, policy in enumerate(info.policies):
                own = {key: values[at :: len(info.policies)] for key, values in logged.items()}
                kinds = list(entries_of(system, info.quantities, own))
                for number, entries in enumerate(kinds):
                    for name, values in entries.amounts.items():
                        sums[policy, number, name] += in_month @ values
                units = kinds[0].amounts
                np.add.at(
                    daily[policy], hour // 24, units["cost"] + units["paid"] - units["earned"]
                )
                rents[policy] += in_month @ line_rents(system, own)
                if "loss_mw" in own:
                    surplus[at] += in_month @ loss_surplus(system, own)
        day_in_month = month_of[::24] == np.arange(len(months))[:, None]
        rows = []
        for policy in info.policies:
            for number, entries in enumerate(kinds):
                amounts = {name: sums[policy, number, name] for name in AMOUNTS}
                uplift = day_in_month @ np.maximum(daily[policy], 0.0)
                amounts["uplift"] = uplift if entries.kind == UNIT else 0.0
                rows.append(self._rows(policy, months, entries, amounts))
        rows = [frame for frame in rows if len(frame)]
        ledger = pd.concat(rows) if rows else pd.DataFrame(columns=[*_LABELS, *AMOUNTS, "uplift"])
        ledger["revenue"] = ledger["earned"] - ledger["paid"]
        ledger["profit"] = (ledger["revenue"] - ledger["cost"]).where(ledger["kind"] != "load", 0.0)
        lines = (*system.network.branch_names, *system.links.names)
        index = pd.MultiIndex.from_product(
            [list(rents), months, lines], names=["policy", "month", "line"]
        )
        by_line = pd.DataFrame({"congestion_rent": np.ravel(list(rents.values()))}, index)
        by_month = pd.MultiIndex.from_product([info.policies, months], names=["policy", "month"])
        return ledger, by_line.reset_index(), pd.Series(surplus.ravel(), by_month)

    def _rows(
        self, policy: str, months: Any, entries: Entries, amounts: dict[str, Floats]
    ) -> pd.DataFrame:
        count = len(entries.names)
        area = (
            np.zeros(count, int)
            if entries.bus is None
            else self._run.info.system.network.area[entries.bus]
        )
        fuel = [name or "other" for name in entries.fuel or [entries.kind] * count]
        labels = {"name": list(entries.names), "fuel": fuel, "area": area}
        return pd.DataFrame(
            {
                "policy": policy,
                "month": np.repeat(months, count),
                "kind": entries.kind,
                **{key: np.tile(values, len(months)) for key, values in labels.items()},
                **{
                    key: np.broadcast_to(x, (len(months), count)).ravel()
                    for key, x in amounts.items()
                },
            }
        )
