"""A run's results, read from its folder on demand, as pandas frames."""

import json
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from cases.common.clock import HOUR
from cases.common.errors import InputError, listing
from cases.study.frames import buses
from cases.study.keys import NO_FLEXIBILITY
from simulator.evaluation.expected import Replayed, degrees_of_freedom
from simulator.evaluation.savings import Evidence
from simulator.folders.accounts import Accounts
from simulator.folders.atomic import write_json
from simulator.folders.comparison import Side
from simulator.folders.documents import FORMAT_VERSION, check_version, damaged
from simulator.folders.reader import StoredRun
from simulator.folders.summary import evidence_of, summarize
from simulator.folders.tables import INTERVALS, KEYS
from simulator.folders.variants import variant_figures, variant_folder
from simulator.loop.records import ERROR_TERMS, REPLAYS


class RunFrames:
    """Component frames are indexed by (time, policy), with (quantity, unit) columns."""

    def __init__(self, folder: Path | str) -> None:
        self.folder = Path(folder)
        self.stored = StoredRun(self.folder)

    @property
    def finished(self) -> bool:
        """Whether every hour that was asked for is there."""
        return self.stored.checkpoint.hours == self.stored.info.hours

    @cached_property
    def summary(self) -> dict[str, Any]:
        """The content of summary.json; worked out from the tables if the run was cut short."""
        path = self.folder / "summary.json"
        if not path.exists():
            return self.fresh_summary()
        return _read_json(path)

    @cached_property
    def current_summary(self) -> dict[str, Any]:
        # What an earlier release stored is kept, but its verdicts are not shown again.
        is_current = self.summary["format_version"] == FORMAT_VERSION
        return self.summary if is_current else self.fresh_summary()

    def fresh_summary(self) -> dict[str, Any]:
        """Worked out from the tables now."""
        summary = summarize(self.stored, self.evidence)
        for policy, totals in self._accounts.totals().items():
            summary["policies"][policy] |= totals
        sides = {name: each.side for name, each in self._variants.items()}
        figures, warnings = variant_figures(self.side, sides, self._accounts.flexible_share)
        for name, each in figures["variants"].items():
            own = self._variants[name].current_summary
            each["totals"] = own["policies"]
            known = summary["warnings"]
            warnings += [
                w if w.startswith("variants.") else f"variants.{name}: {w}"
                for w in own["warnings"]
                if w not in known
            ]
        return summary | figures | {"warnings": [*summary["warnings"], *warnings]}

    @property
    def side(self) -> Side:
        return Side(self.stored, self.evidence)

    @property
    def variants(self) -> dict[str, Self]:
        """Each variant's own results, by its name."""
        return {name: each for name, each in self._variants.items() if name != NO_FLEXIBILITY}

    @cached_property
    def _variants(self) -> dict[str, Self]:
        names = [*self.stored.info.settings.get("variants", {}), NO_FLEXIBILITY]
        if self.stored.info.settings.get("value_of_flexibility") is False:
            names.pop()
        folders = {name: variant_folder(self.folder, name) for name in names}
        return {n: type(self)(path) for n, path in folders.items() if (path / "run.json").exists()}

    @property
    def accounts(self) -> pd.DataFrame:
        """By policy and participant: energy, cost, starts, CO2, curtailment, revenue and uplift."""
        return self._accounts.by("unit")

    def accounts_by(self, group: str) -> pd.DataFrame:
        """The same by policy and `"fuel"`, `"area"` or `"month"`, or in `"total"`."""
        return self._accounts.by(group)

    @property
    def flexible_loads(self) -> pd.DataFrame:
        """By policy, the flexible loads ranked by what a MW of their flexibility earned."""
        return self._accounts.flexible_loads

    @property
    def congestion_rent(self) -> pd.DataFrame:
        """By policy and line. It is below zero where power flowed toward the lower price."""
        return self._accounts.lines

    def write_summary(self) -> None:
        summary = self.fresh_summary()
        self._accounts.write()
        write_json(self.folder / "summary.json", summary)

    @cached_property
    def _accounts(self) -> Accounts:
        return Accounts(self.stored)

    def compare(self, a: str, b: str) -> dict[str, Any]:
        """What policy `b` saves over policy `a`, with the keys of the summary's `vss`."""
        policies = self.stored.info.policies
        for name in (a, b):
            if name not in policies:
                raise InputError(
                    f"{self.folder} holds no policy {name!r}. Compare two of {listing(policies)}."
                )
        return self.evidence.compare(a, b)

    @cached_property
    def evidence(self) -> Evidence:
        return evidence_of(self.stored, self.hourly, self.replayed)

    @property
    def ac(self) -> dict[str, Any] | None:
        """The content of ac.json, once the run has had its AC check."""
        path = self.folder / "ac.json"
        return _read_json(path) if path.exists() else None

    @cached_property
    def intervals(self) -> pd.DataFrame:
        """The totals of intervals.csv: a row per interval and policy."""
        return self.stored.whole(INTERVALS).to_pandas()

    @cached_property
    def hourly(self) -> pd.DataFrame:
        """A row per hour and policy: costs in $, and energies."""
        return hourly_frame(self.stored)

    @cached_property
    def replayed(self) -> Replayed | None:
        """With replays, its `hourly_cost` holds each policy's expected cost of every hour."""
        info = self.stored.info
        if not info.replays:
            return None
        sums = np.array(list(self.stored.hourly_sums(REPLAYS).values()))
        by_policy = dict(
            zip(info.policies, sums.reshape(len(sums), -1, len(info.policies)).T, strict=True)
        )
        return Replayed(
            {name: each[:, 0] for name, each in by_policy.items()},
            {name: each[:, 1:].sum(axis=0) for name, each in by_policy.items()},
            degrees_of_freedom(self.stored.checkpoint.hours, info.solved_replays, ERROR_TERMS),
        )

    @cached_property
    def dispatch(self) -> pd.DataFrame:
        """The output of conventional units, balancing units and batteries."""
        return self._frame("dispatch")

    @cached_property
    def wind(self) -> pd.DataFrame:
        """Each farm's available and used wind, and the forecast's quantiles."""
        return self._frame("wind")

    @cached_property
    def demand(self) -> pd.DataFrame:
        """Each bus's demand, shift, shedding and surplus."""
        return self._frame("demand")

    @cached_property
    def flows(self) -> pd.DataFrame:
        """The flows on branches and DC lines."""
        return self._frame("flows")

    @cached_property
    def prices(self) -> pd.DataFrame:
        """Planned and real-time LMPs, in $/MWh."""
        return self._frame("prices")

    @cached_property
    def costs(self) -> pd.DataFrame:
        """The realized cost by part, and the planned cost, in $ an interval."""
        return self._frame("costs")

    @cached_property
    def commitment(self) -> pd.DataFrame | None:
        """With commitment: which units were on, for how long, and the gaps that were proven."""
        return self._frame("commitment") if "commitment" in self.stored.columns else None

    @cached_property
    def reserves(self) -> pd.DataFrame | None:
        """With reserves: what was needed, held and deployed by each unit, and short."""
        return self._frame("reserves") if "reserves" in self.stored.columns else None

    @cached_property
    def outages(self) -> pd.DataFrame | None:
        """With outages: which units were in service, and the hours in which they failed."""
        return self._frame("outages") if "outages" in self.stored.columns else None

    @cached_property
    def constraints(self) -> pd.DataFrame | None:
        """With constraints: each one's value, bounds, violation and shadow price."""
        return self._frame("constraints") if "constraints" in self.stored.columns else None

    @cached_property
    def devices(self) -> pd.DataFrame | None:
        """With your own devices: their variables, states and costs."""
        return self._frame("devices") if "devices" in self.stored.columns else None

    @property
    def buses(self) -> pd.DataFrame:
        """Each bus's name, and its `column` in the other frames."""
        return buses(self.stored.info.system.network)

    def __repr__(self) -> str:
        done, asked = self.stored.checkpoint.hours, self.stored.info.hours
        state = f"{done} hours" if self.finished else f"unfinished, {done} of {asked} hours"
        return f"<Results of {self.stored.info.name}: {state}>"

    def _frame(self, table: str) -> pd.DataFrame:
        frame: pd.DataFrame = self.stored.whole(table).to_pandas().set_index(list(KEYS))
        pairs = [tuple(name.split(":", 1)) for name in frame.columns]
        frame.columns = pd.MultiIndex.from_tuples(pairs or [], names=["quantity", "unit"])
        return frame


def _read_json(path: Path) -> dict[str, Any]:
    try:
        content: dict[str, Any] = json.loads(path.read_bytes())
        version = int(content["format_version"])
    except (OSError, KeyError, TypeError, ValueError) as error:
        raise damaged(path, error) from error
    check_version(path, version)
    return content


def hourly_frame(run: StoredRun) -> pd.DataFrame:
    info, per_hour = run.info, run.info.system.intervals_per_hour
    totals, costs = run.hourly_sums(INTERVALS), run.hourly_sums("costs")
    tonnes = {"co2_t": totals.pop("co2_t")} if "co2_t" in totals else {}
    starts = info.start + HOUR * np.arange(run.checkpoint.hours)
    return pd.DataFrame(
        {
            "time": pd.to_datetime(np.repeat(starts, len(info.policies)), unit="s", utc=True),
            "policy": list(info.policies) * len(starts),
            "cost": totals.pop("cost"),
            "planned_cost": costs.pop("plan:cost"),
            "in_sample_vss": costs.pop("plan:in_sample_vss"),
            **{f"{name.partition(':')[2]}_cost": values for name, values in costs.items()},
            **{f"{n}h": mw / per_hour for n, mw in totals.items() if n != "shift_mw"},
            **tonnes,
        }
    )
