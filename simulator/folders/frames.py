"""A run's results, read from its folder on demand, as pandas frames."""

import json
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cases.common.clock import HOUR
from cases.common.errors import InputError, listing
from cases.study.frames import buses
from simulator.evaluation.expected import Replayed, degrees_of_freedom
from simulator.evaluation.savings import Evidence
from simulator.folders.documents import check_version, damaged
from simulator.folders.reader import StoredRun
from simulator.folders.summary import evidence_of, summarize
from simulator.folders.tables import INTERVALS, KEYS
from simulator.loop.records import ERROR_TERMS, REPLAYS


class RunFrames:
    """Component frames are indexed by (time, policy), with (quantity, unit) columns."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.stored = StoredRun(folder)

    @property
    def finished(self) -> bool:
        """Whether every hour that was asked for is there."""
        return self.stored.checkpoint.hours == self.stored.info.hours

    @cached_property
    def summary(self) -> dict[str, Any]:
        """The content of summary.json; worked out from the tables if the run was cut short."""
        path = self.folder / "summary.json"
        if not path.exists():
            return summarize(self.stored, self.evidence)
        return _read_json(path)

    @cached_property
    def current_summary(self) -> dict[str, Any]:
        # What an earlier release stored is kept, but its verdicts are not shown again.
        is_current = "comparisons" in self.summary
        return self.summary if is_current else summarize(self.stored, self.evidence)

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
