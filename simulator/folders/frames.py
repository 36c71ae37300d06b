"""A run's results, read from its folder on demand, as pandas frames."""

import json
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cases.common.clock import HOUR, iso
from simulator.evaluation.savings import evaluate
from simulator.folders.diagnosis import ramp_warnings
from simulator.folders.documents import FORMAT_VERSION, check_version, damaged
from simulator.folders.reader import StoredRun
from simulator.folders.tables import INTERVALS, KEYS, as_array


class RunFrames:
    """Device frames are indexed by (time, policy), with (quantity, unit) columns."""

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
            return summarize(self.stored, self.hourly)
        try:
            summary: dict[str, Any] = json.loads(path.read_bytes())
            version = int(summary["format_version"])
        except (OSError, KeyError, TypeError, ValueError) as error:
            raise damaged(path, error) from error
        check_version(path, version)
        return summary

    @cached_property
    def intervals(self) -> pd.DataFrame:
        """The totals of intervals.csv: a row per interval and policy."""
        return self.stored.whole(INTERVALS).to_pandas()

    @cached_property
    def hourly(self) -> pd.DataFrame:
        """A row per hour and policy: costs in $, and energies."""
        return hourly_frame(self.stored)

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

    def __repr__(self) -> str:
        done, asked = self.stored.checkpoint.hours, self.stored.info.hours
        state = f"{done} hours" if self.finished else f"unfinished, {done} of {asked} hours"
        return f"<Results of {self.stored.info.name}: {state}>"

    def _frame(self, table: str) -> pd.DataFrame:
        frame: pd.DataFrame = self.stored.whole(table).to_pandas().set_index(list(KEYS))
        pairs = [tuple(name.split(":", 1)) for name in frame.columns]
        frame.columns = pd.MultiIndex.from_tuples(pairs or [], names=["quantity", "unit"])
        return frame


def hourly_frame(run: StoredRun) -> pd.DataFrame:
    info, per_hour = run.info, run.info.system.intervals_per_hour

    def hourly_sums(table: str) -> dict[str, Any]:
        names = run.columns[table]
        shape = -1, per_hour, len(info.policies), len(names)
        sums = [as_array(piece, names).reshape(shape).sum(axis=1) for piece in run.pieces(table)]
        joined = np.concatenate([np.zeros((0, *shape[2:])), *sums]).reshape(-1, len(names))
        return dict(zip(names, joined.T, strict=True))

    totals, costs = hourly_sums(INTERVALS), hourly_sums("costs")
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
        }
    )


def summarize(run: StoredRun, hourly: pd.DataFrame) -> dict[str, Any]:
    info, hours = run.info, run.checkpoint.hours
    return {
        "format_version": FORMAT_VERSION,
        "study": info.name,
        "finished": hours == info.hours,
        "start": iso(info.start),
        "hours": hours,
        "hours_asked": info.hours,
        "seed": info.settings["seed"],
        "realized": info.settings["realized"],
        "operation": info.settings["operation"],
        **evaluate(hourly, list(info.policies), info.settings["seed"]),
        "audit": {"hours_passed": hours},
        "warnings": [*info.notes, *ramp_warnings(run, hourly)],
        "versions": info.versions,
        "input_hashes": info.input_hashes,
    }
