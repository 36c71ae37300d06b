"""A run's results, read from its folder on demand, as pandas frames."""

import json
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cases.common.clock import HOUR, iso
from cases.common.serialization import to_plain
from simulator.evaluation.expected import Replayed, degrees_of_freedom
from simulator.evaluation.gaps import beside_gaps, gap_warnings, proven_gaps
from simulator.evaluation.savings import evaluate, expected_savings
from simulator.folders.diagnosis import ramp_warnings
from simulator.folders.documents import FORMAT_VERSION, check_version, damaged
from simulator.folders.last_resort import last_resort_warnings
from simulator.folders.reader import StoredRun
from simulator.folders.tables import INTERVALS, KEYS, as_array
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
            return summarize(self.stored, self.hourly, self.replayed)
        return _read_json(path)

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
        sums = np.array(list(_hourly_sums(self.stored, REPLAYS).values()))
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


def _hourly_sums(run: StoredRun, table: str, names: list[str] | None = None) -> dict[str, Any]:
    """Each column's values, by hour and then policy."""
    names = names or run.columns[table]
    shape = -1, run.info.system.intervals_per_hour, len(run.info.policies), len(names)
    sums = [as_array(piece, names).reshape(shape).sum(axis=1) for piece in run.pieces(table, names)]
    joined = np.concatenate([np.zeros((0, *shape[2:])), *sums]).reshape(-1, len(names))
    return dict(zip(names, joined.T, strict=True))


def hourly_frame(run: StoredRun) -> pd.DataFrame:
    info, per_hour = run.info, run.info.system.intervals_per_hour
    totals, costs = _hourly_sums(run, INTERVALS), _hourly_sums(run, "costs")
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


def summarize(run: StoredRun, hourly: pd.DataFrame, replayed: Replayed | None) -> dict[str, Any]:
    info, hours = run.info, run.checkpoint.hours
    warnings = [*info.notes, *last_resort_warnings(run, hourly), *ramp_warnings(run, hourly)]
    expected, steadier = None, None
    if replayed and replayed.is_whole:
        is_sampled = info.settings["realized"] == "sampled"
        steadier = replayed if is_sampled else None
        caution = None if is_sampled else "it holds only if the wind model is right"
        expected = {"replays": info.replays, **expected_savings(replayed), "caution": caution}
    elif replayed and hours:
        warnings.append(
            "There are no expected savings, since some replay of the wind had no solution. "
            "In a strict study, set strict = false, so that a shortfall has a price."
        )
    figures = evaluate(hourly, list(info.policies), info.settings["seed"], steadier)
    if "commitment" in run.columns:
        sums = _hourly_sums(run, "commitment", ["gap:cost", "gap:share"]).values()
        cost, share = (
            dict(zip(info.policies, s.reshape(-1, len(info.policies)).T, strict=True)) for s in sums
        )
        gaps = proven_gaps(cost, share, info.settings["commitment"]["gap"])
        figures = beside_gaps(figures, gaps) | {"commitment": gaps}
        warnings += gap_warnings(gaps)
    if "outages" in run.columns:
        figures["outages"] = _outage_counts(run)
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
        **figures,
        "expected": expected,
        "audit": {"hours_passed": hours},
        "warnings": warnings,
        "versions": info.versions,
        "input_hashes": info.input_hashes,
        "unused_columns": to_plain(info.unused_columns),
    }


def _outage_counts(run: StoredRun) -> dict[str, int]:
    """They are the same for every policy."""
    sums, per_hour = _hourly_sums(run, "outages"), run.info.system.intervals_per_hour
    available, failed = (
        np.array([v[:: len(run.info.policies)] for n, v in sums.items() if n.startswith(quantity)])
        for quantity in ("available:", "failed:")
    )
    return {
        "failures": int((failed > 0).sum()),
        "unit_hours_out": int((available < per_hour).sum()),
    }
