"""A sweep's results, worked out from its folder."""

import csv
import io
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from cases.study.scenario_tables import as_cell
from simulator.folders.atomic import write_json, write_text
from simulator.folders.documents import FORMAT_VERSION
from simulator.sweeps.folder import read_info, read_outcomes
from simulator.sweeps.table import COLUMNS, inflexible_points, tidy_rows


class StoredSweep:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.info = read_info(folder)
        self.outcomes = read_outcomes(folder, self.info)

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row per point, measure and policy, as in sweep.csv."""
        return pd.DataFrame(
            self.summary["table"], columns=["point", *self.summary["axes"], *COLUMNS]
        )

    @cached_property
    def summary(self) -> dict[str, Any]:
        """The content of the sweep's summary.json."""
        info = self.info
        failures = [
            {"point": number + 1, "keys": point.keys, "replication": None, "error": point.problem}
            for number, point in enumerate(info.points)
            if point.problem
        ]
        runnable = len(info.points) - len(failures)
        failures += [
            {"point": n + 1, "keys": info.points[n].keys, "replication": r + 1, "error": o.error}
            for (n, r), o in sorted(self.outcomes.items())
            if o.error
        ]
        warned = {
            n: o.warnings for (n, _), o in sorted(self.outcomes.items(), reverse=True) if o.warnings
        }
        notes = [*info.notes, *(f"Point {n + 1}: {w}" for n in sorted(warned) for w in warned[n])]
        if len({str(o.versions) for o in self.outcomes.values() if o.versions}) > 1:
            notes.append("The runs were made with different package versions; see runs/*.json.")
        return {
            "format_version": FORMAT_VERSION,
            "study": info.name,
            "finished": len(self.outcomes) == runnable * info.replications,
            "axes": list(info.points[0].keys),
            "points": len(info.points),
            "replications": info.replications,
            "currency": next(p.settings for p in info.points if p.settings).get("currency", "$"),
            "inflexible_points": inflexible_points(info),
            "table": tidy_rows(info, self.outcomes),
            "failures": failures,
            "warnings": notes,
        }

    def __repr__(self) -> str:
        unfinished = "" if self.summary["finished"] else ", unfinished"
        size = f"{len(self.info.points)} points × {self.info.replications} replications"
        return f"<Sweep of {self.info.name}: {size}{unfinished}>"


def write_tables(results: StoredSweep) -> None:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    header = ["point", *results.summary["axes"], *COLUMNS]
    for row in (header, *(row.values() for row in results.summary["table"])):
        writer.writerow([as_cell(cell) if isinstance(cell, str) else cell for cell in row])
    write_text(results.folder / "sweep.csv", text.getvalue())
    write_json(results.folder / "summary.json", results.summary)
